// The small networks of a cycle in one launch: a single block works through their tasks, their sums
// and the coarsest solve included, so that no scalar leaves the device.
#include "device/launch.cuh"
#include "kernels/dispatch.h"

namespace {

constexpr int block_threads = 1024;
constexpr int most_segments = MG_SMALL_NETWORK / MG_SEGMENT_POINTS;
static_assert(most_segments <= block_threads / mg::warp_size && most_segments <= mg::warp_size);

__device__ int thread() {
  return static_cast<int>(threadIdx.x);
}

// As mg_lu_solve with inverted factors: a thread for each row of both products.
__device__ void multiply_twice(const mg_coarse_solve_args &args) {
  const int n = static_cast<int>(args.on_device.n), i = thread();
  const double *column = args.on_device.matrix + i;
  double *given = mg_shared_memory, *halfway = given + n, x = i < n ? args.f[i] : 0;
  if (i < n)
    given[i] = x;
  __syncthreads();
  if (i < n) {
#pragma unroll 8
    for (int k = 0; k < i; k++)
      x += column[k * n] * given[k];
    halfway[i] = x *= column[i * n];
  }
  __syncthreads();
  if (i < n) {
#pragma unroll 8
    for (int k = i + 1; k < n; k++)
      x += column[k * n] * halfway[k];
    args.u[i] = static_cast<real>(x);
  }
}

// As mg_lu_solve, with x in shared memory.
__device__ void apply_factors(const mg_coarse_solve_args &args) {
  const mg_factors &factors = args.on_device;
  if (factors.is_inverted) {
    multiply_twice(args);
    return;
  }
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

template <typename Work> __device__ void for_nodes(const mg_task *task, Work work) {
  const auto end = static_cast<unsigned>(task->points.end[MG_X]);
#pragma unroll 1
  for (unsigned i = static_cast<unsigned>(task->points.first[MG_X]) + threadIdx.x; i < end;
       i += block_threads)
    work(i);
}

// All threads find the terms, and a warp for each segment adds them in the order of fold.h. The
// final lanes beyond the first warp would hold zeros.
template <typename Term>
__device__ void sum_nodes(const mg_model *model, const mg_task *task, Term term) {
  const int warp = thread() / mg::warp_size, lane = thread() % mg::warp_size,
            count = static_cast<int>(task->points.end[MG_X]);
  double *sums = mg_shared_memory, *terms = sums + most_segments;
  for_nodes(task, [&](unsigned i) { terms[i] = term(i); });
  __syncthreads();
  if (warp < most_segments) {
    const int first = warp * MG_SEGMENT_POINTS,
              end = first + MG_SEGMENT_POINTS < count ? first + MG_SEGMENT_POINTS : count;
    double sum = 0;
#pragma unroll 8
    for (int i = first + lane; i < end; i += MG_SEGMENT_LANES)
      sum += terms[i];
    sum = mg::fold_warp(MG_FOLD_SUM, sum);
    if (lane == 0)
      sums[warp] = sum;
  }
  __syncthreads();
  if (warp == 0) {
    const double total = mg::fold_warp(MG_FOLD_SUM, lane < most_segments ? sums[lane] : 0);
    if (lane == 0)
      model->scalars[task->fold.slot] = total;
  }
}

// As cycle_dispatch.h, with copies of the arguments that stay in registers from node to node.
__device__ void run_task(const mg_model *model, const mg_task *task) {
  const mg_operator *op = &model->level[task->level];
  const mg_index kernel = task->kernel;
  if (kernel == MG_NETWORK_RELAX) {
    for_nodes(task, [network = op->network, args = task->node_relax](unsigned i) {
      mg_relax_node(&network, &args, i);
    });
  } else if (kernel == MG_AXPY) {
    for_nodes(task, [args = task->axpy, factor = mg_value_of(model, task->axpy.quotient)](
                        unsigned i) { args.out[i] = mg_axpy_of(&args, factor, i); });
  } else if (kernel == MG_NETWORK_RESIDUAL) {
    for_nodes(task, [network = op->network, args = task->residual](unsigned i) {
      mg_node_residual(&network, &args, i);
    });
  } else if (kernel == MG_GATHER) {
    for_nodes(task, [groups = op->aggregates, args = task->restriction](unsigned i) {
      mg_gather_node(&groups, &args, i);
    });
  } else if (kernel == MG_SPREAD) {
    for_nodes(task, [groups = op->aggregates, args = task->spread](unsigned i) {
      mg_spread_to_node(&groups, &args, i);
    });
  } else if (kernel == MG_DOT) {
    sum_nodes(model, task, [args = task->pair, scale = task->fold.scale](unsigned i) {
      return mg_scaled_product(args.a[i], args.b[i], scale);
    });
  } else if (kernel == MG_NETWORK_ENERGY) {
    sum_nodes(model, task,
              [rows = op->network.rows, args = task->energy, scale = task->fold.scale](unsigned i) {
                return mg_energy_of(&args, i, mg_node_image(&rows, args.u, i), scale);
              });
  } else {
    apply_factors(task->coarse_solve);
  }
}

__global__ void __launch_bounds__(block_threads, 1)
    network_kernel(const mg_model *__restrict__ model, const mg_task *__restrict__ tasks,
                   int count) {
  for (const mg_task *task = tasks; task < tasks + count; task++) {
    run_task(model, task);
    __syncthreads();
  }
}

__global__ void __launch_bounds__(block_threads, 1)
    coarse_solve_kernel(const MG_GRID_CONSTANT mg_coarse_solve_args args) {
  apply_factors(args);
}

size_t shared_bytes(mg_index unknowns) {
  return static_cast<size_t>(unknowns) * sizeof(double);
}

} // namespace

cudaError_t MG_FOR_PRECISION(mg_launch_network_batch)(const mg_model *model, const mg_task *tasks,
                                                      int count, cudaStream_t stream) {
  return mg::launch(network_kernel, dim3(1), dim3(block_threads),
                    shared_bytes(most_segments + MG_SMALL_NETWORK), stream, model, tasks, count);
}

cudaError_t MG_FOR_PRECISION(mg_launch_coarse_solve)(const mg_model * /*model*/,
                                                     const mg_task *task, cudaStream_t stream) {
  const mg_coarse_solve_args *args = &task->coarse_solve;
  return mg::launch(coarse_solve_kernel, dim3(1), dim3(block_threads),
                    shared_bytes(args->on_device.n * (1 + args->on_device.is_inverted)), stream,
                    *args);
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
