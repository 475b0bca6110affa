#include "wrong_kernels.h"

extern __shared__ double mg_shared_memory[];

namespace {
__device__ int thread() {
  return static_cast<int>(blockIdx.x * blockDim.x + threadIdx.x);
}
} // namespace

__global__ void fill(double *out, double value) {
  out[thread()] = value + thread();
}

__global__ void copy_shifted(double *out, const double *in, int shift) {
  out[thread()] = in[thread() + shift];
}

__global__ void load_pair(double *out, const double *in) {
  using pair = double __attribute__((vector_size(16)));
  *reinterpret_cast<pair *>(out) = *reinterpret_cast<const pair *>(in);
}

__global__ void reverse_through_shared(double *values, bool with_barrier) {
  mg_shared_memory[threadIdx.x] = values[threadIdx.x];
  if (with_barrier)
    __syncthreads();
  values[threadIdx.x] = mg_shared_memory[blockDim.x - 1 - threadIdx.x];
}

__global__ void read_shared(double *out, int stride) {
  out[thread()] = mg_shared_memory[thread() * stride];
}

__global__ void barrier_for_some() {
  if (threadIdx.x < 5)
    __syncthreads();
}

__global__ void shuffle_down(double *values, int lanes) {
  if (thread() < lanes)
    values[thread()] = __shfl_down_sync(0xffffffffU, values[thread()], 1);
}

__global__ void last_writer_wins(double *out) {
  *out = thread();
}
