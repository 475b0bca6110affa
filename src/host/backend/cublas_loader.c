#include "host/backend/cublas_loader.h"

#include "host/error.h"

#include <dlfcn.h>
#include <stdbool.h>
#include <string.h>

#define TEXT_OF(token) #token
#define TEXT(token) TEXT_OF(token)
#define LIBRARY "libcublas.so." TEXT(CUBLAS_VER_MAJOR)

static bool find(void *library, const char *name, void *function) {
  void *symbol = dlsym(library, name);
  memcpy(function, &symbol, sizeof symbol);
  return symbol;
}

/* The library is never closed: the CUDA runtime calls into it as the process exits. */
mg_gpu_code mg_load_cublas(mg_cublas *cublas, mg_gpu_error *error) {
  void *library = dlopen(LIBRARY, RTLD_NOW | RTLD_LOCAL);
  if (!library)
    library = dlopen(MG_CUDA_LIBRARY_DIR "/" LIBRARY, RTLD_NOW | RTLD_LOCAL);
  if (library && find(library, "cublasCreate_v2", &cublas->create) &&
      find(library, "cublasDestroy_v2", &cublas->destroy) &&
      find(library, "cublasSetStream_v2", &cublas->set_stream) &&
      find(library, "cublasSetPointerMode_v2", &cublas->set_pointer_mode) &&
      find(library, "cublasDasum_v2", &cublas->asum))
    return MG_GPU_OK;
  return mg_fail(error, MG_GPU_ERROR_NO_DEVICE,
                 "no GPU is usable: " LIBRARY
                 " cannot be loaded; install cuBLAS or add its folder to LD_LIBRARY_PATH");
}
