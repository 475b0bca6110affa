/* The CUDA back end's device, memory and stream. */
#include "host/backend/cuda/backend.h"

#include "device/array_launchers.h"
#include "host/base/error.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static mg_cuda_backend *cuda_of(mg_backend *backend) {
  return (mg_cuda_backend *)backend;
}

bool mg_cuda_check(mg_cuda_backend *cuda, cudaError_t status, const char *call) {
  if (status != cudaSuccess) {
    (void)cudaGetLastError();
    mg_fail(&cuda->base.error, MG_GPU_ERROR_CUDA, "CUDA error in %.*s: %s", (int)strcspn(call, "("),
            call, cudaGetErrorString(status));
  }
  return status == cudaSuccess;
}

bool mg_cublas_check(mg_cuda_backend *cuda, cublasStatus_t status, const char *call) {
  if (status != CUBLAS_STATUS_SUCCESS)
    mg_fail(&cuda->base.error, MG_GPU_ERROR_CUDA, "cuBLAS error %d in %.*s", (int)status,
            (int)strcspn(call, "("), call);
  return status == CUBLAS_STATUS_SUCCESS;
}

static void enter(mg_backend *backend) {
  mg_cuda_backend *cuda = cuda_of(backend);
  mg_cuda_check(cuda, mg_enter_device(backend->device, &cuda->callers_device), "cudaSetDevice");
}

static void leave(mg_backend *backend) {
  mg_leave_device(&cuda_of(backend)->callers_device);
}

static size_t available(mg_backend *backend) {
  /* There CUDA would count cached files as used, and know nothing of a job's limit. */
  if (cuda_of(backend)->is_integrated)
    return mg_gpu_host_memory_available();
  size_t free_bytes = 0, total = 0;
  return MG_CUDA(cuda_of(backend), cudaMemGetInfo(&free_bytes, &total)) ? free_bytes : 0;
}

static void *allocate(mg_backend *backend, size_t bytes, mg_place place) {
  void *memory = NULL;
  if (backend->error.code)
    return NULL;
  const cudaError_t status =
      place == MG_PINNED ? cudaMallocHost(&memory, bytes) : cudaMalloc(&memory, bytes);
  if (status == cudaErrorMemoryAllocation)
    (void)cudaGetLastError();
  else
    mg_cuda_check(cuda_of(backend), status, place == MG_PINNED ? "cudaMallocHost" : "cudaMalloc");
  return status == cudaSuccess ? memory : NULL;
}

/* Like destroy, this has no one to report a failure to, and carries on. */
static void release(int device, void *memory, mg_place place) {
  mg_device_scope callers_device;
  if (!memory)
    return;
  if (mg_enter_device(device, &callers_device) == cudaSuccess)
    (void)(place == MG_PINNED ? cudaFreeHost(memory) : cudaFree(memory));
  (void)cudaGetLastError();
  mg_leave_device(&callers_device);
}

static bool reaches(mg_backend *backend, const void *pointer, mg_gpu_memory memory) {
  struct cudaPointerAttributes attributes;
  if (!MG_CUDA(cuda_of(backend), cudaPointerGetAttributes(&attributes, pointer)))
    return false;
  if (attributes.type == cudaMemoryTypeDevice)
    return memory == MG_GPU_DEVICE && attributes.device == backend->device;
  return memory == MG_GPU_HOST || attributes.type == cudaMemoryTypeManaged;
}

static void follow(mg_backend *backend, void *stream) {
  mg_cuda_backend *cuda = cuda_of(backend);
  if (MG_CUDA(cuda, cudaEventRecord(cuda->callers_work, (cudaStream_t)stream)))
    (void)MG_CUDA(cuda, cudaStreamWaitEvent(mg_busy_stream(cuda), cuda->callers_work, 0));
}

static void zero(mg_backend *backend, void *memory, size_t bytes) {
  mg_cuda_backend *cuda = cuda_of(backend);
  (void)MG_CUDA(cuda, cudaMemsetAsync(memory, 0, bytes, mg_busy_stream(cuda)));
}

static void publish(mg_backend *backend, const mg_model *model, const mg_model *single,
                    int levels) {
  _Static_assert(offsetof(mg_model, level) + sizeof model->level == sizeof *model,
                 "levels come last");
  const size_t bytes = offsetof(mg_model, level) + (size_t)levels * sizeof(mg_operator);
  mg_model *on_device = cuda_of(backend)->device->model;
  mg_cuda_forget_graphs(cuda_of(backend));
  backend->model = model;
  backend->single_model = single;
  mg_cuda_copy(backend, on_device, model, bytes);
  if (single)
    mg_cuda_copy(backend, on_device + 1, single, bytes);
}

static int pass_depth(const mg_backend *backend, const mg_operator *op, bool single) {
  (void)backend;
  /* The kernels keep coordinates, and offsets within a layer, in 32 bits. */
  const bool fits = mg_max(op->grid.stride[MG_Z], op->grid.n[MG_Z]) < 1 << 30;
  return fits ? mg_pass_of(op, single)->depth(op) : 0;
}

/* Also after a failure, so that nothing is left running on the caller's arrays. */
static void wait(mg_backend *backend) {
  mg_cuda_backend *cuda = cuda_of(backend);
  if (!cuda->is_idle)
    cuda->is_idle =
        mg_cuda_check(cuda, cudaStreamSynchronize(cuda->stream), "cudaStreamSynchronize");
}

static const real *read_scalars(mg_backend *backend) {
  mg_cuda_backend *cuda = cuda_of(backend);
  real *scalars = cuda->pinned->scalars;
  if (!cuda->has_scalars)
    mg_cuda_copy(backend, scalars, backend->model->scalars, sizeof cuda->pinned->scalars);
  wait(backend);
  cuda->has_scalars = true;
  for (int slot = 0; backend->error.code && slot < MG_SLOTS; slot++)
    scalars[slot] = NAN;
  return scalars;
}

static void scan_on_device(mg_backend *backend, const mg_scan *scan, mg_summary *bands) {
  mg_cuda_backend *cuda = cuda_of(backend);
  (void)MG_CUDA(cuda, mg_launch_scan(scan, cuda->device->bands, mg_busy_stream(cuda)));
  mg_cuda_copy(backend, bands, cuda->device->bands, (size_t)mg_scan_bands(scan) * sizeof *bands);
  wait(backend);
}

static void convert_on_device(mg_backend *backend, const mg_conversion *conversion) {
  mg_cuda_backend *cuda = cuda_of(backend);
  (void)MG_CUDA(cuda, mg_launch_conversion(conversion, mg_busy_stream(cuda)));
}

static void copy_blocks(mg_backend *backend, const mg_block_copies *copies) {
  mg_cuda_backend *cuda = cuda_of(backend);
  (void)MG_CUDA(cuda, mg_launch_block_copies(copies, mg_busy_stream(cuda)));
}

static void destroy(mg_backend *backend) {
  mg_cuda_backend *cuda = cuda_of(backend);
  enter(backend);
  if (cuda->stream)
    wait(backend);
  mg_cuda_forget_graphs(cuda);
  if (cuda->handle)
    (void)cuda->cublas.destroy(cuda->handle);
  if (cuda->callers_work)
    (void)cudaEventDestroy(cuda->callers_work);
  for (int i = 0; i < MG_STAGES; i++)
    if (cuda->stage_done[i])
      (void)cudaEventDestroy(cuda->stage_done[i]);
  if (cuda->stream)
    (void)cudaStreamDestroy(cuda->stream);
  if (cuda->pinned)
    (void)cudaFreeHost(cuda->pinned);
  if (cuda->device)
    (void)cudaFree(cuda->device);
  (void)cudaGetLastError();
  leave(backend);
  free(cuda);
}

static const mg_backend_ops cuda_ops = {
    .destroy = destroy,
    .enter = enter,
    .leave = leave,
    .available = available,
    .allocate = allocate,
    .release = release,
    .reaches = reaches,
    .follow = follow,
    .zero = zero,
    .copy = mg_cuda_copy,
    .scan = scan_on_device,
    .convert = convert_on_device,
    .copy_blocks = copy_blocks,
    .publish = publish,
    .pass_depth = pass_depth,
    .run = mg_cuda_run,
    .wait = wait,
    .read_scalars = read_scalars,
};

static void acquire(mg_cuda_backend *cuda, const struct cudaDeviceProp *properties) {
  cudaError_t prepared =
      cuda->base.error.code ? cudaSuccess : mg_prepare_passes(properties, cuda->capacity);
  if (!cuda->base.error.code && prepared == cudaSuccess)
    prepared = mg_prepare_passes_single(properties, cuda->capacity + 1);
  if (prepared != cudaSuccess) {
    (void)cudaGetLastError();
    mg_fail(&cuda->base.error, MG_GPU_ERROR_NO_DEVICE,
            "no GPU is usable: this build's kernels do not run on %s (sm_%d%d): %s",
            properties->name, properties->major, properties->minor, cudaGetErrorString(prepared));
  }
  (void)(MG_CUDA(cuda, cudaStreamCreateWithFlags(&cuda->stream, cudaStreamNonBlocking)) &&
         MG_CUDA(cuda, cudaEventCreateWithFlags(&cuda->callers_work, cudaEventDisableTiming)) &&
         MG_CUDA(cuda, cudaMallocHost((void **)&cuda->pinned, sizeof *cuda->pinned)) &&
         MG_CUDA(cuda, cudaMalloc((void **)&cuda->device, sizeof *cuda->device)) &&
         MG_CUBLAS(cuda, cuda->cublas.create(&cuda->handle)) &&
         MG_CUBLAS(cuda, cuda->cublas.set_stream(cuda->handle, cuda->stream)) &&
         MG_CUBLAS(cuda, cuda->cublas.set_pointer_mode(cuda->handle, CUBLAS_POINTER_MODE_DEVICE)));
  for (int i = 0; i < MG_STAGES; i++)
    (void)MG_CUDA(cuda, cudaEventCreateWithFlags(&cuda->stage_done[i], cudaEventDisableTiming));
  if (cuda->pinned)
    memset(cuda->pinned, 0, offsetof(mg_pinned, stage));
}

mg_backend *mg_cuda_backend_create(int device, int threads, mg_gpu_error *error) {
  struct cudaDeviceProp properties = {0};
  mg_cublas cublas;
  if (mg_find_device(&device, &properties, error) || mg_load_cublas(&cublas, error))
    return NULL;
  mg_cuda_backend *cuda = calloc(1, sizeof *cuda);
  if (!cuda) {
    mg_fail_memory(error, "host", sizeof *cuda, 0);
    return NULL;
  }
  mg_backend *backend = &cuda->base;
  *backend = (mg_backend){.ops = &cuda_ops,
                          .kind = MG_GPU_BACKEND_CUDA,
                          .device = device,
                          .threads = threads,
                          .bytes = sizeof *cuda->device};
  snprintf(backend->name, sizeof backend->name, "%s, device %d, sm_%d%d", properties.name, device,
           properties.major, properties.minor);
  cuda->cublas = cublas;
  cuda->is_integrated = properties.integrated != 0;
  enter(backend);
  acquire(cuda, &properties);
  leave(backend);
  if (!backend->error.code)
    return backend;
  *error = backend->error;
  destroy(backend);
  return NULL;
}
