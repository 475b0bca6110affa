// The small networks of a cycle in one launch: a single block works through their tasks, their sums
// and the coarsest solve included, so that no scalar leaves the device.
#include "device/launch.cuh"
#include "kernels/dispatch.h"

namespace {

constexpr int block_threads = 512;
constexpr int most_segments = MG_SMALL_NETWORK / MG_SEGMENT_POINTS;
static_assert(most_segments <= block_threads / mg::warp_size && most_segments <= mg::warp_size);

__device__ int thread() {
  return static_cast<int>(threadIdx.x);
}

// As mg_lu_solve, with x in shared memory.
__device__ void apply_factors(const mg_coarse_solve_args &args) {
  const mg_factors &factors = args.on_device;
  const int n = static_cast<int>(factors.n);
  double *x = mg_shared_memory;
  for (int i = thread(); i < n; i += block_threads)
    x[i] = args.f[factors.offset[i]];
  for (int k = 0; k < n; k++) {
    __syncthreads();
    for (int j = k + 1 + thread(); j < factors.end[k]; j += block_threads)
      x[j] -= factors.matrix[k * n + j] * x[k];
  }
  for (int k = n - 1; k >= 0; k--) {
    __syncthreads();
    const int first = static_cast<int>(factors.first[k]);
    if (thread() > k - first)
      continue;
    const double value = x[k] * factors.matrix[k * n + k];
    if (thread() == 0)
      args.u[factors.offset[k]] = static_cast<real>(value);
    for (int j = first + thread(); j < k; j += block_threads)
      x[j] -= factors.matrix[k * n + j] * value;
  }
}

template <int kernel> __device__ void map_nodes(const mg_model *model, const mg_task *task) {
  for (mg_index i = task->points.first[MG_X] + thread(); i < task->points.end[MG_X];
       i += block_threads)
    mg_map_point(model, task, kernel, mg_point_at(i, 0, 0));
}

// The order of fold.h. The final lanes beyond the first warp would hold zeros.
template <int kernel> __device__ void reduce_nodes(const mg_model *model, const mg_task *task) {
  const int warp = thread() / mg::warp_size, lane = thread() % mg::warp_size;
  if (warp < most_segments) {
    const mg_index first = mg_index{warp} * MG_SEGMENT_POINTS,
                   end = mg_min(first + MG_SEGMENT_POINTS, task->points.end[MG_X]);
    double sum = 0;
    for (mg_index i = first + lane; i < end; i += MG_SEGMENT_LANES)
      sum += mg_term_at(model, task, kernel, mg_point_at(i, 0, 0));
    sum = mg::fold_warp(MG_FOLD_SUM, sum);
    if (lane == 0)
      mg_shared_memory[warp] = sum;
  }
  __syncthreads();
  if (warp == 0) {
    const double total =
        mg::fold_warp(MG_FOLD_SUM, lane < most_segments ? mg_shared_memory[lane] : 0);
    if (lane == 0)
      model->scalars[task->fold.slot] = total;
  }
}

__global__ void __launch_bounds__(block_threads, 1)
    network_kernel(const mg_model *__restrict__ model, const mg_task *__restrict__ tasks,
                   int count) {
  for (const mg_task *task = tasks; task < tasks + count; task++) {
    if (task->kernel == MG_NETWORK_RELAX)
      map_nodes<MG_NETWORK_RELAX>(model, task);
    else if (task->kernel == MG_NETWORK_RESIDUAL)
      map_nodes<MG_NETWORK_RESIDUAL>(model, task);
    else if (task->kernel == MG_GATHER)
      map_nodes<MG_GATHER>(model, task);
    else if (task->kernel == MG_SPREAD)
      map_nodes<MG_SPREAD>(model, task);
    else if (task->kernel == MG_AXPY)
      map_nodes<MG_AXPY>(model, task);
    else if (task->kernel == MG_DOT)
      reduce_nodes<MG_DOT>(model, task);
    else if (task->kernel == MG_NETWORK_ENERGY)
      reduce_nodes<MG_NETWORK_ENERGY>(model, task);
    else
      apply_factors(task->coarse_solve);
    __syncthreads();
  }
}

__global__ void __launch_bounds__(block_threads, 1)
    coarse_solve_kernel(const MG_GRID_CONSTANT mg_coarse_solve_args args) {
  apply_factors(args);
}

size_t shared_bytes(mg_index unknowns) {
  return static_cast<size_t>(mg_max(most_segments, unknowns)) * sizeof(double);
}

} // namespace

cudaError_t MG_FOR_PRECISION(mg_launch_network_batch)(const mg_model *model, const mg_task *tasks,
                                                      int count, cudaStream_t stream) {
  return mg::launch(network_kernel, dim3(1), dim3(block_threads), shared_bytes(MG_SMALL_NETWORK),
                    stream, model, tasks, count);
}

cudaError_t MG_FOR_PRECISION(mg_launch_coarse_solve)(const mg_model * /*model*/,
                                                     const mg_task *task, cudaStream_t stream) {
  const mg_coarse_solve_args *args = &task->coarse_solve;
  return mg::launch(coarse_solve_kernel, dim3(1), dim3(block_threads),
                    shared_bytes(args->on_device.n), stream, *args);
}

#ifndef MG_SINGLE
bool mg_can_batch_on_network(const mg_task *task) {
  const mg_index kernel = task->kernel;
  return kernel == MG_NETWORK_RELAX || kernel == MG_NETWORK_RESIDUAL || kernel == MG_GATHER ||
         kernel == MG_SPREAD || kernel == MG_AXPY || kernel == MG_DOT ||
         kernel == MG_NETWORK_ENERGY ||
         (kernel == MG_COARSE_SOLVE && task->coarse_solve.on_device.matrix);
}
#endif
