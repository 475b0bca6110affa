// The small levels of a cycle in one launch: a single block works through their tasks.
#include "device/launch.cuh"
#include "kernels/dispatch.h"

namespace {

constexpr int block_threads = 512;

template <int... kernels> struct kernel_set {
  static bool contains(mg_index kernel) { return ((kernel == kernels) || ...); }

  __device__ static void run(const mg_model *model, const mg_task *task, mg_point p) {
    const mg_index kernel = task->kernel;
    ((kernel == kernels ? mg_map_point(model, task, kernels, p) : void()), ...);
  }
};

using cycle_kernels = kernel_set<MG_ASSIGN, MG_AXPY, MG_RELAX, MG_JACOBI, MG_RESIDUAL, MG_RESTRICT,
                                 MG_INJECT, MG_PROLONG>;

__global__ void __launch_bounds__(block_threads, 1)
    batch_kernel(const mg_model *__restrict__ model, const mg_task *__restrict__ tasks, int count) {
  for (const mg_task *task = tasks; task < tasks + count; task++) {
    const auto width = static_cast<unsigned>(mg_lattice_count(&task->points, MG_X));
    const auto rows = static_cast<unsigned>(mg_lattice_count(&task->points, MG_Y));
    const auto size = width * rows * static_cast<unsigned>(mg_lattice_count(&task->points, MG_Z));
    for (unsigned i = threadIdx.x; i < size; i += block_threads) {
      const mg_lattice &points = task->points;
      mg_point p = mg_row_start(&points, points.first[MG_Y] + i / width % rows * points.step[MG_Y],
                                points.first[MG_Z] + i / width / rows * points.step[MG_Z]);
      p.at[MG_X] += i % width * points.step[MG_X];
      if (p.at[MG_X] < task->points.end[MG_X])
        cycle_kernels::run(model, task, p);
    }
    __syncthreads();
  }
}

} // namespace

cudaError_t MG_FOR_PRECISION(mg_launch_batch)(const mg_model *model, const mg_task *tasks,
                                              int count, cudaStream_t stream) {
  return mg::launch(batch_kernel, dim3(1), dim3(block_threads), 0, stream, model, tasks, count);
}

#ifndef MG_SINGLE
bool mg_can_batch(mg_index kernel) {
  return cycle_kernels::contains(kernel);
}
#endif
