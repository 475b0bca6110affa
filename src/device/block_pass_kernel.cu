// The passes of kernels/block_sweeps.h. A block of threads has a tile with its halo, and each
// thread marches along z, with each of the three stages a layer behind the one before. Its own
// column stays in registers, and shared memory holds what the columns beside it read.
#include "device/launch.cuh"
#include "kernels/block_sweeps.h"
#include "kernels/block_view.h"

namespace {

constexpr int halo = 2, most_threads = 512;

// What a thread keeps of a point for the stages after the first.
struct point_state {
  mg_equation equation;
  real damping, inverse, f;
  int code;
  bool is_black;
};

struct column {
  mg_point p; // wrapped, but for z
  int thread, width, plane;
  bool has_y, is_inside, is_inner, is_own; // the third has a neighbour in the tile on each side

  __device__ real pull(const point_state &point, const real *values, real below, real above) const {
    const real beside[MG_FACES] = {values[thread - 1],
                                   values[thread + 1],
                                   has_y ? values[thread - width] : 0,
                                   has_y ? values[thread + width] : 0,
                                   below,
                                   above};
    const real pulled = mg_block_pull(&point.equation, beside);
    return point.damping > 0 ? pulled + point.damping * values[thread] : pulled;
  }
};

__device__ mg_index wrapped(const mg_grid *grid, int axis, mg_index i) {
  const mg_index n = grid->n[axis];
  return i >= 0 && i < n                          ? i
         : !mg_wraps(grid, axis) || i >= n + halo ? mg_index{MG_OUTSIDE}
         : i < 0                                  ? i + n
                                                  : i - n;
}

__device__ column find_column(const mg_grid *grid, const mg_lattice &points, unsigned tile,
                              unsigned tiles_along_x) {
  const int x = static_cast<int>(threadIdx.x), y = static_cast<int>(threadIdx.y),
            width = static_cast<int>(blockDim.x), height = static_cast<int>(blockDim.y);
  const int margin = height > 1 ? halo : 0;
  const mg_index at_x = points.first[MG_X] + mg_index{tile % tiles_along_x} * (width - 2 * halo) +
                        x - halo,
                 at_y = points.first[MG_Y] +
                        mg_index{tile / tiles_along_x} * (height - 2 * margin) + y - margin;
  column c = {mg_point_at(wrapped(grid, MG_X, at_x), wrapped(grid, MG_Y, at_y), 0),
              y * width + x,
              width,
              width * height,
              height > 1,
              false,
              false,
              false};
  c.is_inside = c.p.at[MG_X] != MG_OUTSIDE && c.p.at[MG_Y] != MG_OUTSIDE;
  c.is_inner = c.is_inside && x > 0 && x + 1 < width && (!c.has_y || (y > 0 && y + 1 < height));
  c.is_own = x >= halo && x < width - halo && y >= margin && y < height - margin &&
             at_x < points.end[MG_X] && at_y < points.end[MG_Y];
  return c;
}

// The thread at the corner of a block adds a layer of it to its nodes, in the order of the points.
__device__ void restrict_layer(const mg_operator *op, const column &c, mg_index z,
                               const real *residual, const int *groups, real *coarse) {
  const mg_boxes *blocks = &op->fine.blocks;
  const int side_x = 1 << blocks->bits[MG_X], side_y = 1 << blocks->bits[MG_Y];
  if (!c.is_own || c.p.at[MG_X] & (side_x - 1) || c.p.at[MG_Y] & (side_y - 1))
    return;
  const mg_span nodes =
      mg_nodes_of_box(blocks, mg_box_of(blocks, mg_point_at(c.p.at[MG_X], c.p.at[MG_Y], z)));
  for (mg_index node = nodes.first; node < nodes.end; node++) {
    real sum = z & ((1 << blocks->bits[MG_Z]) - 1) ? coarse[node] : 0;
    for (int y = 0; y < side_y; y++)
      for (int x = 0, i = c.thread + y * c.width; x < side_x; x++, i++)
        sum += groups[i] == node - nodes.first ? residual[i] : 0;
    coarse[node] = sum;
  }
}

// Shared memory has two planes each of started and of swept values, and on the way down of
// residuals and groups. One is read while the other is written.
template <bool is_down>
__global__ void __launch_bounds__(most_threads, 1)
    block_pass_kernel(const mg_operator *__restrict__ level, const MG_GRID_CONSTANT mg_task task,
                      unsigned tiles_along_x, unsigned tiles, int layers_each) {
  const mg_operator &op = *level;
  const mg_sweep_args &args = task.sweep;
  const column c = find_column(&op.grid, task.points, blockIdx.x % tiles, tiles_along_x);
  const mg_index first = task.points.first[MG_Z] + mg_index{blockIdx.x / tiles} * layers_each,
                 end = mg_min(first + layers_each, task.points.end[MG_Z]);
  real *started = mg::shared_reals(), *swept = started + 2 * c.plane,
       *residuals = swept + 2 * c.plane;
  int *groups = reinterpret_cast<int *>(residuals + 2 * c.plane);
  const bool has_seams = mg_has_odd_seam(&op.grid);
  point_state second = {}, third = {};
  real started_second = 0, started_third = 0, swept_third = 0, swept_below = 0, seam_pull = 0;
#pragma unroll 1
  for (mg_index z = first - halo; z < end + halo; z++) {
    const int written = z & 1 ? c.plane : 0, read = c.plane - written;
    mg_point p = mg_point_at(c.p.at[MG_X], c.p.at[MG_Y], wrapped(&op.grid, MG_Z, z));
    point_state newest = {};
    real started_newest = 0;
    if (c.is_inside && p.at[MG_Z] != MG_OUTSIDE) {
      const mg_index i = mg_offset(&op.grid, p);
      newest = {mg_shifted_equation(&op, p, i),
                0,
                0,
                args.f[i],
                is_down ? op.fine.code[i] : 0,
                mg_is_black(p)};
      newest.damping = has_seams ? mg_seam_damping(&op.grid, p, &newest.equation) : 0;
      newest.inverse = mg_inverse_or_zero(mg_block_diagonal(&newest.equation) + newest.damping);
      started_newest = mg_starting_value(&op, &args, p, i, newest.f * newest.inverse);
    }
    started[written + c.thread] = started_newest;

    const real pulled = c.is_inner && z >= first
                            ? c.pull(second, started + read, started_third, started_newest)
                            : 0;
    const real relaxed = second.is_black ? (second.f + pulled) * second.inverse : started_second,
               swept_second = is_down && !second.is_black ? 0 : relaxed;
    swept[written + c.thread] = swept_second;
    if (is_down && args.out && c.is_own && z > first && z <= end)
      args.out[mg_offset(&op.grid, mg_point_at(p.at[MG_X], p.at[MG_Y], z - 1))] = relaxed;

    const bool finishes = z >= first + halo;
    const real last =
        c.is_own && finishes ? c.pull(third, swept + read, swept_below, swept_second) : 0;
    if (is_down) {
      residuals[written + c.thread] = last + seam_pull;
      groups[written + c.thread] =
          c.is_own && third.code & MG_IS_GROUPED ? third.code & MG_GROUP : -1;
    } else if (c.is_own && finishes) {
      args.out[mg_offset(&op.grid, mg_point_at(p.at[MG_X], p.at[MG_Y], z - halo))] =
          third.is_black ? swept_third : (third.f + last) * third.inverse;
    }
    __syncthreads();
    if (is_down && finishes)
      restrict_layer(&op, c, z - halo, residuals + written, groups + written, args.coarse_f);

    seam_pull = second.is_black ? 0 : pulled;
    third = second;
    second = newest;
    started_third = started_second;
    started_second = started_newest;
    swept_below = swept_third;
    swept_third = swept_second;
  }
}

} // namespace

cudaError_t MG_FOR_PRECISION(mg_launch_sweep)(const mg_pass_capacity *capacity,
                                              const mg_model *model, int dim, const mg_task *task,
                                              cudaStream_t stream) {
  const mg_lattice *points = &task->points;
  if (mg_lattice_size(points) == 0)
    return cudaSuccess;
  const dim3 block =
      dim == 3 ? dim3(mg::warp_size, most_threads / mg::warp_size) : dim3(4 * mg::warp_size);
  const mg_index along_x = mg_ceil_div(mg_lattice_count(points, MG_X), block.x - 2 * halo),
                 tiles = along_x * (block.y > 1 ? mg_ceil_div(mg_lattice_count(points, MG_Y),
                                                              block.y - 2 * halo)
                                                : 1);
  // Enough cuts along z to fill the GPU a few times, as far as their halos are worth it.
  const mg_index wanted =
                     mg_index{capacity->multiprocessors} * 4 * most_threads / (block.x * block.y),
                 layers = mg_lattice_count(points, MG_Z);
  const mg_index each = mg_min(
      1 << 20, mg_ceil_div(mg_ceil_div(layers, mg_ceil_div(wanted, tiles)), MG_LONGEST_BLOCK) *
                   MG_LONGEST_BLOCK);
  return mg::launch(
      task->kernel == MG_SWEEP_DOWN ? block_pass_kernel<true> : block_pass_kernel<false>,
      dim3(static_cast<unsigned>(tiles * mg_ceil_div(layers, each))), block,
      size_t{block.x} * block.y * 2 * (3 * sizeof(real) + sizeof(int)), stream, &model->level[0],
      *task, static_cast<unsigned>(along_x), static_cast<unsigned>(tiles), static_cast<int>(each));
}
