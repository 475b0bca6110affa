// cuBLAS, and the loader that hands it to the CUDA back end.
#include "internal.h"

#include <cmath>

extern "C" {
#include "host/backend/cuda/nvidia_libraries.h"
}

struct cublasContext {
  int device;
  cudaStream_t stream;
  cublasPointerMode_t mode;
};

using namespace emulator;

namespace {

cublasStatus_t status_of(cudaError_t error) {
  return error ? CUBLAS_STATUS_EXECUTION_FAILED : CUBLAS_STATUS_SUCCESS;
}

bool is_on(int device, const double *values, int count) {
  const allocation *held = allocation_holding(values);
  return held && held->device == device && held == allocation_holding(values + count - 1);
}

} // namespace

cublasStatus_t cublasCreate_v2(cublasHandle_t *handle) {
  const auto turn = take_turn();
  if (const cudaError_t error = begin_call(call_kind::unsafe_in_capture))
    return status_of(error);
  *handle = new cublasContext{current_device, nullptr, CUBLAS_POINTER_MODE_HOST};
  objects++;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasDestroy_v2(cublasHandle_t handle) {
  const auto turn = take_turn();
  synchronise_device();
  delete handle;
  objects--;
  return status_of(begin_call(call_kind::release));
}

cublasStatus_t cublasSetStream_v2(cublasHandle_t handle, cudaStream_t stream) {
  const auto turn = take_turn();
  handle->stream = stream;
  return status_of(begin_call());
}

cublasStatus_t cublasSetPointerMode_v2(cublasHandle_t handle, cublasPointerMode_t mode) {
  const auto turn = take_turn();
  handle->mode = mode;
  return status_of(begin_call());
}

// Sums backward, since cuBLAS promises no order. Counts as the two kernels it takes on a GPU.
cublasStatus_t cublasDasum_v2(cublasHandle_t handle, int n, const double *x, int step,
                              double *result) {
  const auto turn = take_turn();
  if (const cudaError_t error = begin_call(call_kind::unsafe_in_capture))
    return status_of(error);
  const bool result_on_device = handle->mode == CUBLAS_POINTER_MODE_DEVICE;
  if (handle->device != current_device || step != 1 || n < 1 || !is_on(handle->device, x, n) ||
      is_on(handle->device, result, 1) != result_on_device)
    return status_of(reject(cudaErrorInvalidValue, "cuBLAS was given the wrong device or memory"));
  const cudaError_t error = enqueue(handle->stream, [=] {
    counted.launches += 2;
    double sum = 0;
    for (int i = n - 1; i >= 0; i--)
      sum += std::fabs(x[i]);
    *result = sum;
  });
  return status_of(error || result_on_device ? error : wait_for(handle->stream));
}

mg_gpu_code mg_load_cublas(mg_cublas *cublas, mg_gpu_error * /*error*/) {
  *cublas = {cublasCreate_v2, cublasDestroy_v2, cublasSetStream_v2, cublasSetPointerMode_v2,
             cublasDasum_v2};
  return MG_GPU_OK;
}
