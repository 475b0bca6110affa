#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for dladdr */

#include "host/backend/cuda/nvidia_libraries.h"

#include "host/base/error.h"

#include <dlfcn.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TEXT_OF(token) #token
#define TEXT(token) TEXT_OF(token)
#define LIBRARY "libcublas.so." TEXT(CUBLAS_VER_MAJOR)

static bool find(void *library, const char *name, void *function) {
  void *symbol = dlsym(library, name);
  memcpy(function, &symbol, sizeof symbol);
  return symbol;
}

static void *open_in(const char *folder, size_t length, const char *below) {
  char path[PATH_MAX];
  snprintf(path, sizeof path, "%.*s%s/" LIBRARY, (int)length, folder, below);
  return dlopen(path, RTLD_NOW | RTLD_LOCAL);
}

/* In a Python package, NVIDIA's wheels lie beside our folder. Their layout changed with CUDA 13. */
static void *open_from_wheel(void) {
  static const char here = 0;
  Dl_info self;
  const char *slash = dladdr(&here, &self) ? strrchr(self.dli_fname, '/') : NULL;
  if (!slash)
    return NULL;
  return open_in(self.dli_fname, (size_t)(slash - self.dli_fname),
                 CUBLAS_VER_MAJOR < 13 ? "/../nvidia/cublas/lib"
                                       : "/../nvidia/cu" TEXT(CUBLAS_VER_MAJOR) "/lib");
}

/* The library is never closed: the CUDA runtime calls into it as the process exits. */
mg_gpu_code mg_load_cublas(mg_cublas *cublas, mg_gpu_error *error) {
  void *library = dlopen(LIBRARY, RTLD_NOW | RTLD_LOCAL);
  if (!library)
    library = open_from_wheel();
  if (!library)
    library = open_in(MG_CUDA_LIBRARY_DIR, strlen(MG_CUDA_LIBRARY_DIR), "");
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

bool mg_find_driver(mg_driver *driver) {
  void *library = dlopen("libcuda.so.1", RTLD_NOW | RTLD_NOLOAD);
  if (!library)
    return false;
  const bool found = find(library, "cuCtxGetCurrent", &driver->get_context) &&
                     find(library, "cuCtxSetCurrent", &driver->set_context);
  dlclose(library);
  return found;
}
