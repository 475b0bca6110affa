// The fused pass on a 2D level with a stored operator.
#include "device/cell_tile.cuh"

namespace {

using mg::cell_tile;

// The stored directions, in their order: +x, then along +z from -x to +x.
__host__ __device__ constexpr int step_x(int couplings, int s) {
  return s == 0 ? 1 : couplings == 2 ? 0 : s - 2;
}
__host__ __device__ constexpr int step_z(int s) {
  return s > 0;
}

struct stored_parameters {
  mg::small_grid grid, coarse;
  mg_stencil stencil;
  mg_pass_args args;
  real restriction_scale;
  int first_colour, halo_x, halo_z, tiles_x;
};

template <int couplings> class cell : cell_tile {
public:
  __device__ explicit cell(const stored_parameters &parameters)
      : cell_tile(parameters.grid, parameters.coarse, parameters.halo_x, parameters.halo_z,
                  parameters.tiles_x),
        p(parameters) {}

  __device__ void run() {
    for_each_point([&](int x, int z) { enter(x, z); });
    __syncthreads();
    constexpr int colours = couplings;
    for (int stage = 0; stage < p.args.half_sweeps / 2 * colours; stage++) {
      const int colour = p.first_colour ? colours - 1 - stage % colours : stage % colours;
      // The colours of mg_colours.
      for_each_point([&](int x, int z) {
        if (colour == (colours == 2 ? (x + z) % 2 : 2 * z + 1 - x))
          relax(x, z);
      });
      __syncthreads();
    }
    write_out(p.args.out);
    if (p.args.coarse_f)
      restrict_residual();
  }

private:
  // As mg_stencil_prolonged.
  __device__ real correction(int x, int z) const {
    real sum = 0;
#pragma unroll
    for (int parent = 0; parent < 4; parent++) {
      const int dx = x + 1 - 2 * (parent % 2), dz = z + 1 - 2 * (parent / 2);
      if (dx > 1 || dz > 1)
        continue;
      if (mg_index i; find_coarse(parent % 2, parent / 2, &i))
        sum += x && z ? p.args.correction[i]
                      : p.stencil.interpolation[mg_direction(dx, 0, dz)][i] * p.args.correction[i];
    }
    return sum;
  }

  // Beyond the grid everything is 0, and so adds nothing to any sum.
  __device__ void enter(int x, int z) {
    const mg_index i = offset(x, z);
    f[z][x] = exists(x, z) ? mg_rhs_at(p.args.f, i) : 0;
    diagonal[z][x] = exists(x, z) ? p.stencil.diagonal[i] : 0;
    gain[z][x] = static_cast<real>(p.args.omega) * mg_inverse_or_zero(diagonal[z][x]);
#pragma unroll
    for (int s = 0; s < couplings; s++) {
      const int from_x = x - step_x(couplings, s), from_z = z - step_z(s);
      forward[z][x][s] = exists(x, z) ? p.stencil.coupling[s][i] : 0;
      backward[z][x][s] = exists(x, z) && exists(from_x, from_z)
                              ? p.stencil.coupling[s][offset(from_x, from_z)]
                              : 0;
    }
    real u = exists(x, z) && p.args.in ? p.args.in[i] : 0;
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
    if (exists(x, z))
      at(x, z) =
          mg_relaxed(at(x, z), balance(x, z), 1 - static_cast<real>(p.args.omega), gain[z][x]);
  }

  // As mg_stencil_restricted.
  __device__ void restrict_residual() const {
    real residual[2][2];
    for_each_point([&](int x, int z) {
      residual[z][x] = exists(x, z) ? mg_residual_of(at(x, z), balance(x, z), diagonal[z][x]) : 0;
    });
    share(residual);
    mg_index i;
    if (!is_owned || !find_coarse(1, 1, &i))
      return;
    real sum = residual[1][1] + 0;
#pragma unroll
    for (int point = 0; point < 9; point++)
      if (const int x = point % 3, z = point / 3; x != 1 || z != 1)
        sum += p.stencil.interpolation[mg_direction(x - 1, 0, z - 1)][i] * at(x, z);
    p.args.coarse_f[i] = p.restriction_scale * sum;
  }

  const stored_parameters &p;
  real f[2][2], diagonal[2][2], gain[2][2];
  real forward[2][2][couplings], backward[2][2][couplings];
};

template <int couplings>
__global__ void __launch_bounds__(cell_tile::threads, 1)
    stored_pass_kernel(const MG_GRID_CONSTANT stored_parameters parameters) {
  cell<couplings>(parameters).run();
}

int pass_depth(const mg_operator *op) {
  const mg_index *n = op->grid.n;
  return op->grid.dim == 2 && n[MG_X] > 1 && n[MG_Z] > 1 ? 4 : 0;
}

bool has_corners(const mg_operator *op) {
  return op->stencil.count == 4;
}

stored_parameters parameters_of(const mg_operator *op, const mg_task *task) {
  const mg_pass_args &args = task->pass;
  stored_parameters p = {mg::small_grid::from(op->grid),
                         mg::small_grid::from(op[1].grid),
                         op->stencil,
                         args,
                         static_cast<real>(op->restriction_scale),
                         0,
                         0,
                         0,
                         0};
  p.first_colour =
      has_corners(op) ? static_cast<int>(args.backward) : mg_first_colour(&op->grid, &args);
  // Four colours alternate along x, so each of them spoils one more point there.
  p.halo_z = static_cast<int>(mg_pass_halo(task));
  p.halo_x = p.halo_z + static_cast<int>(has_corners(op) ? args.half_sweeps : 0);
  p.tiles_x = static_cast<int>(mg_ceil_div(op->grid.n[MG_X], cell_tile::own_width(p.halo_x)));
  return p;
}

mg_index pass_blocks(const mg_pass_capacity * /*capacity*/, const mg_operator *op,
                     const mg_task *task) {
  const stored_parameters p = parameters_of(op, task);
  return p.tiles_x * mg_ceil_div(op->grid.n[MG_Z], cell_tile::own_height(p.halo_z));
}

// These passes have no fold, since the norm needs the precise residual.
cudaError_t launch_pass(const mg_pass_capacity *capacity, const mg_operator *op,
                        const mg_task *task, double * /*partials*/, cudaStream_t stream) {
  return mg::launch(has_corners(op) ? stored_pass_kernel<4> : stored_pass_kernel<2>,
                    dim3(static_cast<unsigned>(pass_blocks(capacity, op, task))),
                    dim3(cell_tile::columns, cell_tile::rows), cell_tile::shared_bytes, stream,
                    parameters_of(op, task));
}

} // namespace

const mg_pass_launcher *MG_FOR_PRECISION(mg_stencil_pass)() {
  static const mg_pass_launcher launcher = {pass_depth, pass_blocks, launch_pass};
  return &launcher;
}
