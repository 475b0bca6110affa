// The fused pass on a 2D level with a stored operator. Each thread keeps the equations of a cell
// of 2 x 2 points in registers, so a tile reads them once for all its sweeps; u is in shared
// memory.
#include "device/launch.cuh"
#include "kernels/operator.h"

namespace {

constexpr int columns = 32, rows = 16; // of cells in a tile
constexpr int pitch = columns + 2, plane = pitch * (rows + 2), tile_reals = 4 * plane;

// The stored directions, in their order: +x, then along +z from -x to +x.
__host__ __device__ constexpr int step_x(int couplings, int s) {
  return s == 0 ? 1 : couplings == 2 ? 0 : s - 2;
}
__host__ __device__ constexpr int step_z(int s) {
  return s > 0;
}

struct stored_parameters {
  mg_grid grid, coarse;
  mg_stencil stencil;
  mg_pass_args args;
  real restriction_scale;
  int halo_x, halo_z, tiles_x; // in cells
};

// Points of a cell, and their neighbours, have x and z from -1 to 2.
template <int couplings> class cell {
public:
  __device__ explicit cell(const stored_parameters &parameters) : p(parameters) {
    const int column = static_cast<int>(threadIdx.x), row = static_cast<int>(threadIdx.y);
    cell_x = mg_index{blockIdx.x % p.tiles_x} * (columns - 2 * p.halo_x) + column - p.halo_x;
    cell_z = mg_index{blockIdx.x / p.tiles_x} * (rows - 2 * p.halo_z) + row - p.halo_z;
    is_owned = column >= p.halo_x && column < columns - p.halo_x && row >= p.halo_z &&
               row < rows - p.halo_z && 2 * cell_x < p.grid.n[MG_X] && 2 * cell_z < p.grid.n[MG_Z];
    own = mg::shared_reals() + (row + 1) * pitch + column + 1;
  }

  __device__ void run() {
    for (unsigned i = threadIdx.y * columns + threadIdx.x; i < tile_reals; i += columns * rows)
      mg::shared_reals()[i] = 0;
    __syncthreads();
    for_each_point([&](int x, int z) { enter(x, z); });
    __syncthreads();
    constexpr int colours = couplings;
    for (int stage = 0; stage < p.args.half_sweeps / 2 * colours; stage++) {
      const int order =
          static_cast<int>(colours == 2 ? mg_first_colour(&p.grid, &p.args) : p.args.backward);
      const int colour = order ? colours - 1 - stage % colours : stage % colours;
      // The colours of mg_colours.
      for_each_point([&](int x, int z) {
        if (colour == (colours == 2 ? (x + z) % 2 : 2 * z + 1 - x))
          relax(x, z);
      });
      __syncthreads();
    }
    if (p.args.out && is_owned)
      for_each_point([&](int x, int z) {
        if (const mg_index i = fine_offset(x, z); i != MG_OUTSIDE)
          p.args.out[i] = at(x, z);
      });
    if (p.args.coarse_f)
      restrict_residual();
  }

private:
  template <typename Action> __device__ static void for_each_point(Action action) {
    action(0, 0);
    action(1, 0);
    action(0, 1);
    action(1, 1);
  }

  // A plane for each point of the cells keeps a warp's accesses in different banks.
  __device__ real &at(int x, int z) const {
    return own[(2 * (z & 1) + (x & 1)) * plane + (z >> 1) * pitch + (x >> 1)];
  }

  __device__ static mg_index offset_in(const mg_grid &grid, mg_index x, mg_index z) {
    const mg_point q = mg_point_at(mg_wrap(&grid, MG_X, x), 0, mg_wrap(&grid, MG_Z, z));
    return q.at[MG_X] == MG_OUTSIDE || q.at[MG_Z] == MG_OUTSIDE ? mg_index{MG_OUTSIDE}
                                                                : mg_offset(&grid, q);
  }

  __device__ mg_index fine_offset(int x, int z) const {
    return offset_in(p.grid, 2 * cell_x + x, 2 * cell_z + z);
  }

  // As mg_stencil_prolonged. The cell's coarse point is at (1, 1).
  __device__ real correction(int x, int z) const {
    real sum = 0;
#pragma unroll
    for (int parent = 0; parent < 4; parent++) {
      const int dx = x + 1 - 2 * (parent % 2), dz = z + 1 - 2 * (parent / 2);
      if (dx > 1 || dz > 1)
        continue;
      const mg_index i = offset_in(p.coarse, cell_x - 1 + parent % 2, cell_z - 1 + parent / 2);
      if (i != MG_OUTSIDE)
        sum += x && z ? p.args.correction[i]
                      : p.stencil.interpolation[mg_direction(dx, 0, dz)][i] * p.args.correction[i];
    }
    return sum;
  }

  // Beyond the grid everything is 0, and so adds nothing to any sum.
  __device__ void enter(int x, int z) {
    const mg_index i = fine_offset(x, z);
    const bool exists = i != MG_OUTSIDE;
    f[z][x] = exists ? mg_rhs_at(p.args.f, i) : 0;
    diagonal[z][x] = exists ? p.stencil.diagonal[i] : 0;
    gain[z][x] = static_cast<real>(p.args.omega) * mg_inverse_or_zero(diagonal[z][x]);
#pragma unroll
    for (int s = 0; s < couplings; s++) {
      const mg_index j = fine_offset(x - step_x(couplings, s), z - step_z(s));
      forward[z][x][s] = exists ? p.stencil.coupling[s][i] : 0;
      backward[z][x][s] = exists && j != MG_OUTSIDE ? p.stencil.coupling[s][j] : 0;
    }
    real u = exists && p.args.in ? p.args.in[i] : 0;
    if (p.args.correction)
      u += diagonal[z][x] > 0 ? correction(x, z) : 0;
    at(x, z) = u;
  }

  // As mg_stencil_pull, plus f.
  __device__ real balance(int x, int z) const {
    real pull = 0;
#pragma unroll
    for (int s = couplings - 1; s >= 0; s--) {
      const int dx = step_x(couplings, s), dz = step_z(s);
      const bool is_in_cell = x - dx >= 0 && x - dx <= 1 && z - dz >= 0;
      pull += forward[z][x][s] * at(x + dx, z + dz);
      pull += (is_in_cell ? forward[(z - dz) & 1][(x - dx) & 1][s] : backward[z][x][s]) *
              at(x - dx, z - dz);
    }
    return f[z][x] + pull;
  }

  __device__ void relax(int x, int z) const {
    at(x, z) = mg_relaxed(at(x, z), balance(x, z), 1 - static_cast<real>(p.args.omega), gain[z][x]);
  }

  // As mg_stencil_restricted.
  __device__ void restrict_residual() const {
    real residual[2][2];
    for_each_point([&](int x, int z) {
      residual[z][x] = fine_offset(x, z) == MG_OUTSIDE
                           ? 0
                           : mg_residual_of(at(x, z), balance(x, z), diagonal[z][x]);
    });
    __syncthreads();
    for_each_point([&](int x, int z) { at(x, z) = residual[z][x]; });
    __syncthreads();
    const mg_index i = offset_in(p.coarse, cell_x, cell_z);
    if (!is_owned || i == MG_OUTSIDE)
      return;
    real sum = residual[1][1] + 0;
#pragma unroll
    for (int point = 0; point < 9; point++)
      if (const int x = point % 3, z = point / 3; x != 1 || z != 1)
        sum += p.stencil.interpolation[mg_direction(x - 1, 0, z - 1)][i] * at(x, z);
    p.args.coarse_f[i] = p.restriction_scale * sum;
  }

  const stored_parameters &p;
  mg_index cell_x, cell_z;
  bool is_owned;
  real *own;
  real f[2][2], diagonal[2][2], gain[2][2];
  real forward[2][2][couplings], backward[2][2][couplings];
};

template <int couplings>
__global__ void __launch_bounds__(columns *rows, 1)
    stored_pass_kernel(const MG_GRID_CONSTANT stored_parameters parameters) {
  cell<couplings>(parameters).run();
}

int pass_depth(const mg_pass_capacity * /*capacity*/, const mg_operator *op) {
  const mg_index *n = op->grid.n;
  return op->grid.dim == 2 && n[MG_X] > 1 && n[MG_Z] > 1 ? 4 : 0;
}

bool has_corners(const mg_operator *op) {
  return op->stencil.count == 4;
}

stored_parameters parameters_of(const mg_operator *op, const mg_task *task) {
  const mg_pass_args &args = task->pass;
  stored_parameters p = {
      op->grid, op[1].grid, op->stencil, args, static_cast<real>(op->restriction_scale), 0, 0, 0};
  // Four colours alternate along x, so each of them spoils one more point there.
  p.halo_z = static_cast<int>(mg_pass_halo(task) / 2);
  p.halo_x = p.halo_z + static_cast<int>(has_corners(op) ? args.half_sweeps / 2 : 0);
  p.tiles_x = static_cast<int>(mg_ceil_div(op->grid.n[MG_X], 2 * (columns - 2 * p.halo_x)));
  return p;
}

mg_index pass_blocks(const mg_pass_capacity * /*capacity*/, const mg_operator *op,
                     const mg_task *task) {
  const stored_parameters p = parameters_of(op, task);
  return p.tiles_x * mg_ceil_div(op->grid.n[MG_Z], 2 * (rows - 2 * p.halo_z));
}

// These passes have no fold, since the norm needs the precise residual.
cudaError_t launch_pass(const mg_pass_capacity *capacity, const mg_operator *op,
                        const mg_task *task, double * /*partials*/, cudaStream_t stream) {
  return mg::launch(has_corners(op) ? stored_pass_kernel<4> : stored_pass_kernel<2>,
                    dim3(static_cast<unsigned>(pass_blocks(capacity, op, task))),
                    dim3(columns, rows), tile_reals * sizeof(real), stream,
                    parameters_of(op, task));
}

} // namespace

const mg_pass_launcher *MG_FOR_PRECISION(mg_stencil_pass)() {
  static const mg_pass_launcher launcher = {pass_depth, pass_blocks, launch_pass};
  return &launcher;
}
