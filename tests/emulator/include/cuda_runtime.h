// What a .cu file needs to compile as plain C++ for the emulator.
#pragma once

#include <cuda_runtime_api.h>

#define MG_EMULATED_RUNTIME

#include <cstring>
#include <utility>

// Inlined throughout, as on a GPU, so that an instruction's address tells one access from another.
// NOLINTBEGIN(bugprone-reserved-identifier): CUDA's names
#define __global__ __attribute__((flatten))
#define __device__
#define __host__
#define __shared__
#define __grid_constant__
#define __launch_bounds__(...)
// NOLINTEND(bugprone-reserved-identifier)

struct dim3 {
  unsigned x, y, z;
  constexpr dim3(unsigned x_size = 1, unsigned y_size = 1, unsigned z_size = 1)
      : x(x_size), y(y_size), z(z_size) {}
};

namespace emulator {

struct built_in_variables {
  dim3 thread, block, block_size, grid_size;
};
extern built_in_variables built_in;

constexpr size_t max_parameter_bytes = 4096, parameter_alignment = 8;

// Calls a kernel with the parameters that lie, each at a multiple of 8 bytes, in `parameters`.
using invoker = void (*)(void (*kernel)(), const char *parameters);

// What nvcc tells the runtime of a kernel.
struct kernel_type {
  invoker invoke;
  void (*pack)(char *parameters, void **arguments);
  size_t parameter_bytes;
};
void register_kernel(const void *kernel, kernel_type type);

// NOLINTNEXTLINE(bugprone-sizeof-expression): parameters are often pointers
template <typename T> constexpr size_t size_of = sizeof(T);

template <typename... Parameters> struct parameter_layout {
  static constexpr size_t offset(size_t index) {
    constexpr size_t sizes[] = {size_of<Parameters>..., 0};
    size_t sum = 0;
    for (size_t i = 0; i < index; i++)
      sum += (sizes[i] + parameter_alignment - 1) / parameter_alignment * parameter_alignment;
    return sum;
  }
  static constexpr size_t bytes = offset(sizeof...(Parameters));

  template <size_t... i>
  static void pack([[maybe_unused]] char *to, [[maybe_unused]] void **arguments,
                   std::index_sequence<i...>) {
    (std::memcpy(to + offset(i), arguments[i], size_of<Parameters>), ...);
  }

  template <size_t... i>
  static void call(void (*kernel)(), [[maybe_unused]] const char *from, std::index_sequence<i...>) {
    reinterpret_cast<void (*)(Parameters...)>(kernel)(*reinterpret_cast<const Parameters *>(
        from + std::integral_constant<size_t, offset(i)>::value)...);
  }

  static void invoke(void (*kernel)(), const char *from) {
    call(kernel, from, std::index_sequence_for<Parameters...>());
  }

  static void pack_all(char *to, void **arguments) {
    pack(to, arguments, std::index_sequence_for<Parameters...>());
  }
};

template <typename... Parameters> void register_kernel(void (*kernel)(Parameters...)) {
  using layout = parameter_layout<Parameters...>;
  static_assert(layout::bytes <= max_parameter_bytes, "a kernel takes at most 4 KiB of parameters");
  register_kernel(reinterpret_cast<const void *>(kernel),
                  {layout::invoke, layout::pack_all, layout::bytes});
}

} // namespace emulator

#define threadIdx (emulator::built_in.thread)
#define blockIdx (emulator::built_in.block)
#define blockDim (emulator::built_in.block_size)
#define gridDim (emulator::built_in.grid_size)

// NOLINTBEGIN(bugprone-reserved-identifier): CUDA's names
void __syncthreads();
double __shfl_down_sync(unsigned mask, double value, int distance);
// NOLINTEND(bugprone-reserved-identifier)

// Only the C forms, since the overloads for C++ differ from one toolkit to the next.
cudaError_t cudaLaunchKernel(const void *kernel, dim3 grid, dim3 size, void **arguments,
                             size_t shared_bytes, cudaStream_t stream);
cudaError_t cudaFuncSetAttribute(const void *kernel, cudaFuncAttribute attribute, int bytes);
cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessor(int *blocks, const void *kernel,
                                                          int threads, size_t shared_bytes);
