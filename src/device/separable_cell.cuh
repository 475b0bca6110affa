// One thread of the fused pass on a small separable level in 2D, where a march's long serial path
// would be all of the time.
#pragma once

#include "device/cell_tile.cuh"

namespace mg {
inline namespace MG_PRECISION {

// A tile whose points are all regular has no coefficients to look up.
template <bool is_regular> class separable_cell : cell_tile {
public:
  __device__ static bool suits(const pass_parameters &p) {
    const int block = static_cast<int>(blockIdx.x);
    return is_regular_along(p, MG_X, block % p.tiles[MG_X]) &&
           is_regular_along(p, MG_Z, block / p.tiles[MG_X]);
  }

  __device__ explicit separable_cell(const pass_parameters &parameters)
      : cell_tile(parameters.grid, parameters.coarse, parameters.halo, parameters.halo,
                  parameters.tiles[MG_X]),
        p(parameters) {
    for (int i = 0; i < 2; i++) {
      x_class[i] = class_of(MG_X, i);
      z_class[i] = class_of(MG_Z, i);
    }
  }

  __device__ void run() {
    real correction[2][2] = {};
    if (p.args.correction && exists(0, 0))
      interpolate(correction);
    for_each_point([&](int x, int z) { enter(x, z, correction[z][x]); });
    __syncthreads();
#pragma unroll 1
    for (int stage = 0; stage < static_cast<int>(p.args.half_sweeps); stage++) {
      if ((p.first_colour + stage) & 1) {
        relax(1, 0);
        relax(0, 1);
      } else {
        relax(0, 0);
        relax(1, 1);
      }
      __syncthreads();
    }
    write_out(p.args.out);
    if (p.args.coarse_f || p.partials || mg_narrows(&p.args))
      use_residual();
  }

private:
  __device__ static bool is_regular_along(const pass_parameters &p, int axis, int tile) {
    const int first = tile * p.own[axis] - p.halo, end = first + p.own[axis] + 2 * p.halo;
    return (p.regular_first[axis] == 0 && p.regular_end[axis] == p.grid.n[axis]) ||
           (first >= p.regular_first[axis] && end <= p.regular_end[axis]);
  }

  __device__ int class_of(int axis, int i) const {
    return is_regular ? int{MG_REGULAR} : p.class_of(axis, coordinate(axis, i));
  }

  __device__ const mg_axis_row &along_x(int x) const {
    return p.op.row[MG_X][x_class[x]];
  }
  __device__ const mg_axis_row &along_z(int z) const {
    return p.op.row[MG_Z][z_class[z]];
  }

  // As mg_separable_prolonged.
  __device__ void interpolate(real (&correction)[2][2]) const {
    real coarse[2][2];
    for_each_point([&](int x, int z) {
      mg_index i;
      coarse[z][x] = find_coarse(x, z, &i) ? p.args.correction[i] : 0;
    });
    for (real(&row)[2] : coarse)
      row[0] = along_x(0).from_lo * row[0] + along_x(0).from_hi * row[1];
    for (int x = 0; x < 2; x++) {
      correction[0][x] = mg_without_negative_zero(along_z(0).from_lo * coarse[0][x] +
                                                  along_z(0).from_hi * coarse[1][x]);
      correction[1][x] = mg_without_negative_zero(coarse[1][x]);
    }
  }

  __device__ void enter(int x, int z, real correction) {
    f[z][x] = u[z][x] = 0;
    if (exists(x, z)) {
      f[z][x] = p.f_scale * p.args.f.values[offset(x, z)];
      if (p.args.in)
        u[z][x] = p.args.in[offset(x, z)];
      if (p.args.correction)
        u[z][x] += correction;
    }
    at(x, z) = u[z][x];
  }

  __device__ real value(int x, int z) const {
    return x == (x & 1) && z == (z & 1) ? u[z & 1][x & 1] : at(x, z);
  }

  __device__ real balance(int x, int z) const {
    const mg_neighbours around = {{value(x - 1, z), 0, value(x, z - 1)},
                                  {value(x + 1, z), 0, value(x, z + 1)}};
    return f[z][x] +
           (is_regular ? mg_regular_pull(p.op.weight, 2, around)
                       : mg_separable_pull(&p.op, 2, {x_class[x], MG_REGULAR, z_class[z]}, around));
  }

  __device__ void relax(int x, int z) {
    if (exists(x, z))
      at(x, z) = u[z][x] =
          mg_relaxed(u[z][x], balance(x, z), p.keep,
                     p.omega * p.op.inverse_diagonal[z_class[z]][MG_REGULAR][x_class[x]]);
  }

  __device__ void use_residual() {
    real residual[2][2];
    double squares = 0;
    for_each_point([&](int x, int z) {
      residual[z][x] = exists(x, z)
                           ? mg_residual_of(u[z][x], balance(x, z),
                                            p.op.diagonal[z_class[z]][MG_REGULAR][x_class[x]])
                           : 0;
    });
    if (p.args.coarse_f) {
      share(residual);
      write_coarse();
    }
    if (mg_narrows(&p.args) && is_owned)
      for_each_point([&](int x, int z) {
        if (exists(x, z))
          p.args.narrow[offset(x, z)] = static_cast<float>(p.args.narrow_factor * residual[z][x]);
      });
    if (!p.partials)
      return;
    for_each_point([&](int x, int z) {
      const double scaled = is_owned ? p.norm_scale * residual[z][x] : 0;
      squares += scaled * scaled;
    });
    __syncthreads();
    const int thread = static_cast<int>(threadIdx.y * columns + threadIdx.x);
    const double total = fold_block(MG_FOLD_SQUARES, squares, thread, threads);
    if (thread == 0)
      p.partials[blockIdx.x] = total;
  }

  // As mg_separable_restricted.
  __device__ void write_coarse() const {
    mg_index i;
    if (!is_owned || !find_coarse(1, 1, &i))
      return;
    const real from_above = p.op.row[MG_Z][class_of(MG_Z, 2)].from_lo,
               from_east = p.op.row[MG_X][class_of(MG_X, 2)].from_lo;
    real sums[3];
    for (int x = 0; x < 3; x++)
      sums[x] = along_z(0).from_hi * at(x, 0) + at(x, 1) + from_above * at(x, 2);
    p.args.coarse_f[i] =
        p.restriction_scale *
        mg_without_negative_zero(along_x(0).from_hi * sums[0] + sums[1] + from_east * sums[2]);
  }

  const pass_parameters &p;
  int x_class[2], z_class[2];
  real u[2][2], f[2][2];
};

} // namespace MG_PRECISION
} // namespace mg
