#include "host/backend/cuda/device.h"

#include "host/backend/backend.h"
#include "host/base/error.h"

static cudaError_t note_current(mg_device_scope *scope) {
  *scope = (mg_device_scope){0};
  scope->has_context =
      mg_find_driver(&scope->driver) && scope->driver.get_context(&scope->context) == 0;
  /* With no context the runtime would answer with the device of our own last call. */
  return scope->has_context && !scope->context ? cudaSuccess : cudaGetDevice(&scope->device);
}

cudaError_t mg_enter_device(int device, mg_device_scope *scope) {
  const cudaError_t status = note_current(scope);
  /* Also on the right device, since a thread's first call must bind its context for cuBLAS. */
  return status != cudaSuccess ? status : cudaSetDevice(device);
}

void mg_leave_device(const mg_device_scope *scope) {
  if (scope->has_context)
    (void)scope->driver.set_context(scope->context);
  else
    (void)cudaSetDevice(scope->device);
}

mg_gpu_code mg_cuda_check_installed(mg_gpu_error *error) {
  int version = 0;
  if (cudaDriverGetVersion(&version) == cudaSuccess && version == 0)
    return mg_fail(error, MG_GPU_ERROR_NO_DEVICE,
                   "no GPU is usable: no NVIDIA driver is installed");
  return MG_GPU_OK;
}

int mg_cuda_device_count(void) {
  int count = 0;
  if (cudaGetDeviceCount(&count) == cudaSuccess)
    return count;
  (void)cudaGetLastError();
  return 0;
}

bool mg_cuda_sees_gpu(void) {
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  (void)cudaGetLastError();
  return status != cudaErrorNoDevice && status != cudaErrorStubLibrary &&
         !mg_cuda_check_installed(&(mg_gpu_error){MG_GPU_OK, ""});
}

mg_gpu_code mg_find_device(int *device, struct cudaDeviceProp *properties, mg_gpu_error *error) {
  int count = 0;
  cudaError_t status = cudaGetDeviceCount(&count);
  if (status == cudaSuccess && *device >= count)
    return mg_fail(error, MG_GPU_ERROR_NO_DEVICE, "there is no GPU number %d: this machine has %d",
                   *device, count);
  if (status == cudaSuccess && *device == MG_GPU_DEFAULT) {
    mg_device_scope current;
    status = note_current(&current);
    *device = current.device;
  }
  if (status == cudaSuccess)
    status = cudaGetDeviceProperties(properties, *device);
  if (status == cudaSuccess)
    return MG_GPU_OK;
  (void)cudaGetLastError();
  if (mg_cuda_check_installed(error))
    return error->code;
  return mg_fail(error, MG_GPU_ERROR_NO_DEVICE, "no GPU is usable: %s", cudaGetErrorString(status));
}

mg_gpu_code mg_cuda_fetch(int device, void *stream, void *to, const void *from, size_t bytes,
                          mg_gpu_error *error) {
  mg_device_scope scope;
  cudaError_t status = mg_enter_device(device, &scope);
  if (status == cudaSuccess)
    status = cudaMemcpyAsync(to, from, bytes, cudaMemcpyDefault, stream);
  if (status == cudaSuccess)
    status = cudaStreamSynchronize(stream);
  mg_leave_device(&scope);
  if (status == cudaSuccess)
    return MG_GPU_OK;
  (void)cudaGetLastError();
  return mg_fail(error, MG_GPU_ERROR_CUDA, "a copy from GPU %d failed: %s", device,
                 cudaGetErrorString(status));
}
