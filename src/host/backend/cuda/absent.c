/* Stands in for the CUDA back end in a build without the toolkit. */
#include "host/backend/backend.h"
#include "host/base/error.h"

#include <stdlib.h>
#include <unistd.h>

mg_gpu_code mg_cuda_check_installed(mg_gpu_error *error) {
  return mg_fail(error, MG_GPU_ERROR_NO_DEVICE,
                 "no GPU is usable: this build has no CUDA back end (nvcc was not found, or "
                 "MG_GPU_CUDA is OFF)");
}

int mg_cuda_device_count(void) {
  return 0;
}

/* By the driver's files on Linux and under WSL. An empty list of devices, or -1, hides them all. */
bool mg_cuda_sees_gpu(void) {
  const char *visible = getenv("CUDA_VISIBLE_DEVICES");
  return !(visible && (*visible == '\0' || *visible == '-')) &&
         (access("/dev/nvidiactl", F_OK) == 0 ||
          access("/usr/lib/wsl/lib/libcuda.so.1", F_OK) == 0);
}

mg_backend *mg_cuda_backend_create(int device, int threads, mg_gpu_error *error) {
  (void)device;
  (void)threads;
  mg_cuda_check_installed(error);
  return NULL;
}

mg_gpu_code mg_cuda_fetch(int device, void *stream, void *to, const void *from, size_t bytes,
                          mg_gpu_error *error) {
  (void)device;
  (void)stream;
  (void)to;
  (void)from;
  (void)bytes;
  return mg_cuda_check_installed(error);
}
