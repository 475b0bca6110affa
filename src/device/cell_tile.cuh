// A 2D tile that does not march. Each thread keeps the equations of a cell of 2 x 2 points in
// registers, so the tile reads them once for all its sweeps; u is in shared memory. Points of a
// cell, and their neighbours, have x and z from -1 to 2. The cell's coarse point is at (1, 1).
#pragma once

#include "device/pass_parameters.cuh"

namespace mg {
inline namespace MG_PRECISION {

class cell_tile {
public:
  static constexpr int columns = 32, rows = 16, threads = columns * rows; // of cells
  static constexpr int pitch = columns + 2, plane = pitch * (rows + 2);
  static constexpr size_t shared_bytes = 4 * plane * sizeof(real);

  // In points; halos are even.
  static constexpr int own_width(int halo) { return 2 * (columns - halo); }
  static constexpr int own_height(int halo) { return 2 * (rows - halo); }

protected:
  __device__ cell_tile(const small_grid &fine, const small_grid &coarse, int halo_x, int halo_z,
                       int tiles_x)
      : grid(fine), coarse_grid(coarse) {
    const int column = static_cast<int>(threadIdx.x), row = static_cast<int>(threadIdx.y),
              block = static_cast<int>(blockIdx.x);
    const int x = 2 * (block % tiles_x * (columns - halo_x) + column) - halo_x,
              z = 2 * (block / tiles_x * (rows - halo_z) + row) - halo_z;
    is_owned = 2 * column >= halo_x && 2 * column < 2 * columns - halo_x && 2 * row >= halo_z &&
               2 * row < 2 * rows - halo_z && x < grid.n[MG_X] && z < grid.n[MG_Z];
    first_x = grid.wrap(MG_X, x);
    first_z = grid.wrap(MG_Z, z);
    own = shared_reals() + (row + 1) * pitch + column + 1;
  }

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

  __device__ int coordinate(int axis, int i) const {
    const int first = axis == MG_X ? first_x : first_z;
    return i < 0 ? grid.before(axis, first) : i < 2 ? first + i : grid.after(axis, first + 1);
  }
  __device__ bool exists(int x, int z) const {
    return grid.has(MG_X, coordinate(MG_X, x)) && grid.has(MG_Z, coordinate(MG_Z, z));
  }
  __device__ mg_index offset(int x, int z) const {
    return grid.offset(coordinate(MG_X, x), coordinate(MG_Z, z));
  }

  // The cell's coarse point is number 1 along each axis, and the one before it number 0.
  __device__ bool find_coarse(int x, int z, mg_index *index) const {
    const int coarse_x = x ? first_x >> 1 : coarse_grid.before(MG_X, first_x >> 1),
              coarse_z = z ? first_z >> 1 : coarse_grid.before(MG_Z, first_z >> 1);
    *index = coarse_grid.offset(coarse_x, coarse_z);
    return coarse_grid.has(MG_X, coarse_x) && coarse_grid.has(MG_Z, coarse_z);
  }

  __device__ void write_out(real *out) const {
    if (out && is_owned)
      for_each_point([&](int x, int z) {
        if (exists(x, z))
          out[offset(x, z)] = at(x, z);
      });
  }

  // In place of u.
  __device__ void share(const real (&values)[2][2]) const {
    __syncthreads();
    for_each_point([&](int x, int z) { at(x, z) = values[z][x]; });
    __syncthreads();
  }

  const small_grid &grid, &coarse_grid;
  int first_x, first_z; // wrapped
  bool is_owned;
  real *own;
};

} // namespace MG_PRECISION
} // namespace mg
