// A kernel for each map and each reduction, with a thread for each point.
#include "device/launch.cuh"
#include "kernels/dispatch.h"

namespace {

constexpr int block_threads = 256;

// A block is some rows by some points along x; blocks are numbered along x first.
template <int kernel>
__global__ void __launch_bounds__(block_threads, 1)
    map_kernel(const mg_model *__restrict__ model, const MG_GRID_CONSTANT mg_task task,
               unsigned blocks_per_row) {
  const mg_index row = mg_index{blockIdx.x / blocks_per_row} * blockDim.y + threadIdx.y;
  if (row >= mg_lattice_rows(&task.points))
    return;
  mg_point p = mg_lattice_row(&task.points, row);
  p.at[MG_X] +=
      (mg_index{blockIdx.x % blocks_per_row} * blockDim.x + threadIdx.x) * task.points.step[MG_X];
  if (p.at[MG_X] < task.points.end[MG_X])
    mg_map_point(model, &task, kernel, p);
}

// A warp for each segment, whose threads are the segment's lanes.
template <int kernel>
__global__ void __launch_bounds__(block_threads, 1)
    reduce_kernel(const mg_model *__restrict__ model, const MG_GRID_CONSTANT mg_task task) {
  static_assert(MG_SEGMENT_LANES == mg::warp_size);
  const mg_index index = mg_index{blockIdx.x} * blockDim.y + threadIdx.y;
  if (index >= mg_segment_count(&task.points))
    return;
  const mg_segment segment = mg_lattice_segment(&task.points, index);
  double value = 0;
  for (mg_index i = threadIdx.x; i < segment.count; i += MG_SEGMENT_LANES)
    value = mg_fold_in(task.fold, value,
                       mg_term_at(model, &task, kernel, mg_segment_point(&segment, i)));
  value = mg::fold_warp(task.fold.kind, value);
  if (threadIdx.x == 0)
    model->partials[index] = value;
}

template <int kernel> auto find_map(mg_index wanted) {
  if constexpr (kernel + 1 < MG_END_OF_MAPS)
    return wanted == kernel ? map_kernel<kernel> : find_map<kernel + 1>(wanted);
  else
    return map_kernel<kernel>;
}

template <int kernel> auto find_reduction(mg_index wanted) {
  if constexpr (kernel + 1 < MG_END_OF_REDUCTIONS)
    return wanted == kernel ? reduce_kernel<kernel> : find_reduction<kernel + 1>(wanted);
  else
    return reduce_kernel<kernel>;
}

} // namespace

cudaError_t MG_FOR_PRECISION(mg_launch_map)(const mg_model *model, const mg_task *task,
                                            cudaStream_t stream) {
  if (mg_lattice_size(&task->points) == 0)
    return cudaSuccess;
  const mg_index width = mg_lattice_count(&task->points, MG_X);
  unsigned columns = 1;
  while (columns < width && columns < block_threads / 4)
    columns *= 2;
  if (mg_lattice_rows(&task->points) == 1)
    columns = block_threads;
  const unsigned rows = block_threads / columns;
  const auto blocks_per_row = static_cast<unsigned>(mg_ceil_div(width, columns));
  const auto blocks =
      static_cast<unsigned>(blocks_per_row * mg_ceil_div(mg_lattice_rows(&task->points), rows));
  return mg::launch(find_map<0>(task->kernel), dim3(blocks), dim3(columns, rows), 0, stream, model,
                    *task, blocks_per_row);
}

cudaError_t MG_FOR_PRECISION(mg_launch_reduction)(const mg_model *model, const mg_task *task,
                                                  cudaStream_t stream) {
  constexpr unsigned warps = block_threads / mg::warp_size;
  const auto blocks = static_cast<unsigned>(mg_ceil_div(mg_segment_count(&task->points), warps));
  if (blocks == 0)
    return cudaSuccess;
  return mg::launch(find_reduction<MG_RESIDUAL_NORM>(task->kernel), dim3(blocks),
                    dim3(mg::warp_size, warps), 0, stream, model, *task);
}

#ifndef MG_SINGLE
namespace {

__global__ void __launch_bounds__(MG_FINAL_LANES)
    finish_kernel(const mg_model *__restrict__ model, mg_fold fold, mg_index count) {
  real value = 0;
  for (mg_index i = threadIdx.x; i < count; i += MG_FINAL_LANES)
    value = mg_fold_join(fold.kind, value, model->partials[i]);
  value = mg::fold_block(fold.kind, value, static_cast<int>(threadIdx.x), MG_FINAL_LANES);
  if (threadIdx.x == 0)
    model->scalars[fold.slot] = value;
}

} // namespace

cudaError_t mg_launch_finish(const mg_model *model, mg_fold fold, mg_index partials,
                             cudaStream_t stream) {
  return mg::launch(finish_kernel, dim3(1), dim3(MG_FINAL_LANES), MG_FINAL_LANES * sizeof(real),
                    stream, model, fold, partials);
}
#endif
