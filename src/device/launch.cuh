// What the kernels share. They are plain C++, with no <<< >>>, so that a host compiler can build
// them for the tests' emulator.
#pragma once

#include "device/launchers.h"
#include "kernels/fold.h"

#include <cuda_runtime.h>

// Lets a kernel take a parameter's address without copying it to local memory. Pascal lacks it.
#if CUDART_VERSION >= 11070 && (!defined(__CUDA_ARCH__) || __CUDA_ARCH__ >= 700)
#define MG_GRID_CONSTANT __grid_constant__
#else
#define MG_GRID_CONSTANT
#endif

extern __shared__ double mg_shared_memory[];

// The two precisions' functions must not be taken for each other by the linker.
#define MG_PRECISION MG_FOR_PRECISION(kernels)

namespace mg {
inline namespace MG_PRECISION {

constexpr int warp_size = 32;

template <typename T> struct exactly { using type = T; };

// The runtime's C calls take this in every toolkit; its C++ overloads have changed.
template <typename... Parameters> const void *address_of(void (*kernel)(Parameters...)) {
#ifdef MG_EMULATED_RUNTIME
  emulator::register_kernel(kernel);
#endif
  return reinterpret_cast<const void *>(kernel);
}

template <typename... Parameters>
cudaError_t launch(void (*kernel)(Parameters...), dim3 grid, dim3 block, size_t shared_bytes,
                   cudaStream_t stream, typename exactly<Parameters>::type... arguments) {
  void *pointers[] = {&arguments...};
  return cudaLaunchKernel(address_of(kernel), grid, block, pointers, shared_bytes, stream);
}

__device__ inline real *shared_reals() {
  return reinterpret_cast<real *>(mg_shared_memory);
}

// mg_fold_tree over a warp. The result is in lane 0.
__device__ inline double fold_warp(mg_index kind, double value) {
  for (int half = warp_size / 2; half > 0; half /= 2)
    value = mg_fold_join(kind, value, __shfl_down_sync(0xffffffffU, value, half));
  return value;
}

// mg_fold_tree over a block of whole warps, through shared memory. The result is in thread 0.
__device__ inline double fold_block(mg_index kind, double value, int thread, int threads) {
  int half = warp_size;
  while (2 * half < threads)
    half *= 2;
  for (; half >= warp_size; half /= 2) {
    if (thread >= half && thread < 2 * half)
      mg_shared_memory[thread] = value;
    __syncthreads();
    if (thread < half && thread + half < threads)
      value = mg_fold_join(kind, value, mg_shared_memory[thread + half]);
  }
  return thread < warp_size ? fold_warp(kind, value) : 0;
}

} // namespace MG_PRECISION
} // namespace mg
