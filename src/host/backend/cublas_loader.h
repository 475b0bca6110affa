/* cuBLAS is loaded when a GPU is first used, so that the library starts on machines without it. */
#ifndef MG_HOST_CUBLAS_LOADER_H
#define MG_HOST_CUBLAS_LOADER_H

#include "mg_gpu.h"

#include <cublas_v2.h>

typedef struct {
  __typeof__(&cublasCreate_v2) create;
  __typeof__(&cublasDestroy_v2) destroy;
  __typeof__(&cublasSetStream_v2) set_stream;
  __typeof__(&cublasSetPointerMode_v2) set_pointer_mode;
  __typeof__(&cublasDasum_v2) asum;
} mg_cublas;

mg_gpu_code mg_load_cublas(mg_cublas *cublas, mg_gpu_error *error);

#endif
