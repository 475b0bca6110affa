// A kernel for each map and each reduction, with a thread for each point.
#include "device/launch.cuh"
#include "kernels/dispatch.h"

namespace {

constexpr int block_threads = 256;

// With more work than about this many threads, each takes several points and shares their set-up.
constexpr mg_index threads_at_once = 1 << 17;

// A lattice's rows as the host has counted them, which spares each thread long divisions.
struct row_layout {
  unsigned parts;    // of a row: blocks of a map, or segments
  unsigned in_layer; // rows
  mg_index rows;

  __device__ mg_point start(const mg_lattice &points, mg_index row) const {
    const mg_index layer = in_layer == 1 ? row
                           : row >> 32   ? row / in_layer
                                         : static_cast<unsigned>(row) / in_layer;
    return mg_row_start(&points, points.first[MG_Y] + (row - layer * in_layer) * points.step[MG_Y],
                        points.first[MG_Z] + layer * points.step[MG_Z]);
  }
};

row_layout layout_of(const mg_lattice *points, mg_index parts) {
  return {static_cast<unsigned>(parts), static_cast<unsigned>(mg_lattice_count(points, MG_Y)),
          mg_lattice_rows(points)};
}

// A block is some rows by some points along x; blocks are numbered along x first.
template <int kernel>
__global__ void __launch_bounds__(block_threads, 1)
    map_kernel(const mg_model *__restrict__ model, const MG_GRID_CONSTANT mg_task task,
               row_layout layout, unsigned points_each) {
  const mg_index row = mg_index{blockIdx.x / layout.parts} * blockDim.y + threadIdx.y;
  if (row >= layout.rows)
    return;
  mg_point p = layout.start(task.points, row);
  p.at[MG_X] += (mg_index{blockIdx.x % layout.parts} * blockDim.x * points_each + threadIdx.x) *
                task.points.step[MG_X];
#pragma unroll 1
  for (unsigned i = 0; i < points_each && p.at[MG_X] < task.points.end[MG_X];
       i++, p.at[MG_X] += blockDim.x * task.points.step[MG_X])
    mg_map_point(model, &task, kernel, p);
}

// Of every `step`th point. A maximum has no order, so it need not be found in double, which is
// dear.
__device__ real largest_difference(const mg_model *model, const mg_task &task,
                                   const mg_segment &segment, int first, int end, int step) {
  real largest = 0;
  for (int i = first; i < end; i += step) {
    const real size = mg_abs(mg_difference_at(
        &task.pair, mg_offset(&model->level[task.level].grid, mg_segment_point(&segment, i))));
    largest = largest >= size || largest != largest ? largest : size;
  }
  return largest;
}

// A block is the same segment of some rows, by some warps. A segment's first warp is its lanes, and
// the others only bring it terms.
template <int kernel>
__global__ void __launch_bounds__(block_threads, 1)
    reduce_kernel(const mg_model *__restrict__ model, const MG_GRID_CONSTANT mg_task task,
                  row_layout layout, int longest) {
  static_assert(MG_SEGMENT_LANES == mg::warp_size);
  const mg_index row = mg_index{blockIdx.x / layout.parts} * blockDim.y + threadIdx.y,
                 part = blockIdx.x % layout.parts;
  const mg_segment segment = mg_row_segment(&task.points, layout.start(task.points, row), part);
  const int count = row < layout.rows ? static_cast<int>(segment.count) : 0,
            lane = static_cast<int>(threadIdx.x), width = static_cast<int>(blockDim.x);
  double *terms = mg_shared_memory + threadIdx.y * blockDim.x, value = 0;
  const bool is_largest = kernel == MG_DIFFERENCE && task.fold.kind == MG_FOLD_MAX;
#pragma unroll 1
  for (int first = 0; first < (is_largest ? 1 : longest); first += width) {
    const double term =
        is_largest ? largest_difference(model, task, segment, lane, count, width)
        : first + lane < count
            ? mg_term_at(model, &task, kernel, mg_segment_point(&segment, first + lane))
            : 0;
    value = mg_fold_in(task.fold, value, term);
    if (width == mg::warp_size)
      continue;
    terms[lane] = term;
    __syncthreads();
    for (int other = lane + mg::warp_size; lane < mg::warp_size && other < width;
         other += mg::warp_size)
      value = mg_fold_in(task.fold, value, terms[other]);
    __syncthreads();
  }
  if (lane >= mg::warp_size)
    return;
  value = mg::fold_warp(task.fold.kind, value);
  if (lane == 0 && row < layout.rows)
    model->partials[task.first_partial + row * layout.parts + part] = value;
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
  const mg_index most_each = mg_max(1, mg_min(8, mg_lattice_size(&task->points) / threads_at_once));
  const row_layout layout = layout_of(&task->points, mg_ceil_div(width, columns * most_each));
  const auto blocks = static_cast<unsigned>(layout.parts * mg_ceil_div(layout.rows, rows));
  return mg::launch(find_map<0>(task->kernel), dim3(blocks), dim3(columns, rows), 0, stream, model,
                    *task, layout,
                    static_cast<unsigned>(mg_ceil_div(width, mg_index{columns} * layout.parts)));
}

cudaError_t MG_FOR_PRECISION(mg_launch_reduction)(const mg_model *model, const mg_task *task,
                                                  cudaStream_t stream) {
  const mg_index segments = mg_segment_count(&task->points),
                 longest = mg_min(MG_SEGMENT_POINTS, mg_lattice_count(&task->points, MG_X));
  if (segments == 0)
    return cudaSuccess;
  unsigned width = mg::warp_size;
  while (width < block_threads && 2 * width < longest && segments * width < threads_at_once)
    width *= 2;
  const row_layout layout = layout_of(&task->points, mg_segments_per_row(&task->points));
  const dim3 block(width, static_cast<unsigned>(mg_min(layout.rows, block_threads / width)));
  return mg::launch(find_reduction<MG_RESIDUAL_NORM>(task->kernel),
                    dim3(static_cast<unsigned>(layout.parts * mg_ceil_div(layout.rows, block.y))),
                    block, block_threads * sizeof(double), stream, model, *task, layout,
                    static_cast<int>(longest));
}

#ifndef MG_SINGLE
namespace {

__global__ void __launch_bounds__(MG_FINAL_LANES)
    finish_kernel(const mg_model *__restrict__ model, const MG_GRID_CONSTANT mg_endings endings) {
  const mg_ending &ending = endings.of[blockIdx.x];
  const mg_index count = ending.count, in_turn = ending.in_turn, kind = ending.fold.kind;
  const real *partials = model->partials + ending.first;
  real value = 0;
  if (in_turn == 1)
    for (mg_index i = threadIdx.x; i < count; i += MG_FINAL_LANES)
      value = mg_fold_join(kind, value, partials[i]);
  else
    for (mg_index i = threadIdx.x * in_turn; i < count; i += MG_FINAL_LANES * in_turn)
      value += mg_sum_in_turn(partials + i, in_turn);
  value = mg::fold_block(kind, value, static_cast<int>(threadIdx.x), MG_FINAL_LANES);
  if (threadIdx.x == 0)
    model->scalars[ending.fold.slot] = value;
}

} // namespace

cudaError_t mg_launch_finish(const mg_model *model, const mg_endings *endings,
                             cudaStream_t stream) {
  return mg::launch(finish_kernel, dim3(static_cast<unsigned>(endings->count)),
                    dim3(MG_FINAL_LANES), MG_FINAL_LANES * sizeof(real), stream, model, *endings);
}
#endif
