/* cuBLAS and the driver are looked up when a GPU is first used, so that the library starts on
 * machines without them. */
#ifndef MG_HOST_BACKEND_CUDA_NVIDIA_LIBRARIES_H
#define MG_HOST_BACKEND_CUDA_NVIDIA_LIBRARIES_H

#include "mg_gpu.h"

#include <cublas_v2.h>
#include <stdbool.h>

typedef struct {
  __typeof__(&cublasCreate_v2) create;
  __typeof__(&cublasDestroy_v2) destroy;
  __typeof__(&cublasSetStream_v2) set_stream;
  __typeof__(&cublasSetPointerMode_v2) set_pointer_mode;
  __typeof__(&cublasDasum_v2) asum;
} mg_cublas;

mg_gpu_code mg_load_cublas(mg_cublas *cublas, mg_gpu_error *error);

/* cuCtxGetCurrent and cuCtxSetCurrent, which return 0 on success. */
typedef struct {
  int (*get_context)(void **context);
  int (*set_context)(void *context);
} mg_driver;

/* False unless the runtime has loaded the driver. */
bool mg_find_driver(mg_driver *driver);

#endif
