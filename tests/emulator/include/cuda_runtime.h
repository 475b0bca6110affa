// What a .cu file needs to compile as plain C++ for the emulator.
#pragma once

#include <cuda_runtime_api.h>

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

cudaError_t launch(void (*kernel)(), invoker invoke, const char *parameters, size_t parameter_bytes,
                   dim3 grid, dim3 size, size_t shared_bytes, cudaStream_t stream);
cudaError_t allow_shared_memory(void (*kernel)(), int bytes);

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
};

} // namespace emulator

#define threadIdx (emulator::built_in.thread)
#define blockIdx (emulator::built_in.block)
#define blockDim (emulator::built_in.block_size)
#define gridDim (emulator::built_in.grid_size)

// NOLINTBEGIN(bugprone-reserved-identifier): CUDA's names
void __syncthreads();
double __shfl_down_sync(unsigned mask, double value, int distance);
// NOLINTEND(bugprone-reserved-identifier)

template <typename... Parameters>
cudaError_t cudaLaunchKernel(void (*kernel)(Parameters...), dim3 grid, dim3 block, void **arguments,
                             size_t shared_bytes, cudaStream_t stream) {
  using layout = emulator::parameter_layout<Parameters...>;
  static_assert(layout::bytes <= emulator::max_parameter_bytes,
                "a kernel takes at most 4 KiB of parameters");
  char packed[layout::bytes + 1] = {};
  layout::pack(packed, arguments, std::index_sequence_for<Parameters...>());
  return emulator::launch(reinterpret_cast<void (*)()>(kernel), layout::invoke, packed,
                          layout::bytes, grid, block, shared_bytes, stream);
}

template <typename... Parameters>
cudaError_t cudaFuncSetAttribute(void (*kernel)(Parameters...),
                                 cudaFuncAttribute /*shared_memory_size*/, int bytes) {
  return emulator::allow_shared_memory(reinterpret_cast<void (*)()>(kernel), bytes);
}
