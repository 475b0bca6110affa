/* Choosing a GPU, and working on it without disturbing the caller's own choice. */
#ifndef MG_HOST_BACKEND_CUDA_DEVICE_H
#define MG_HOST_BACKEND_CUDA_DEVICE_H

#include "host/backend/cuda/nvidia_libraries.h"

#include <cuda_runtime_api.h>

/* Resolves MG_GPU_DEFAULT to the caller's current device. Makes no context. */
mg_gpu_code mg_find_device(int *device, struct cudaDeviceProp *properties, mg_gpu_error *error);

/* What was current in the calling thread. It is restored as a context, which may be none, because
 * cudaSetDevice would make one: that takes memory on a GPU which the caller may never use, and
 * fails if another process has that GPU to itself. */
typedef struct {
  mg_driver driver;
  bool has_context; /* or else, without a driver to ask, only the device's number */
  void *context;
  int device;
} mg_device_scope;

cudaError_t mg_enter_device(int device, mg_device_scope *scope);
void mg_leave_device(const mg_device_scope *scope);

#endif
