// What the fused passes of separable levels are given, and the 32-bit coordinates of all passes.
#pragma once

#include "device/launch.cuh"
#include "kernels/transfer.h"

namespace mg {
inline namespace MG_PRECISION {

// mg_grid, with all but the offset of a layer in 32 bits.
struct small_grid {
  int n[MG_AXES];
  int period[MG_AXES]; // 0 where there is none
  int row, layer;
  mg_index origin;

  static small_grid from(const mg_grid &grid) {
    small_grid small = {{},
                        {},
                        static_cast<int>(grid.stride[MG_Y]),
                        static_cast<int>(grid.stride[MG_Z]),
                        grid.origin};
    for (int axis = 0; axis < MG_AXES; axis++) {
      small.n[axis] = static_cast<int>(grid.n[axis]);
      small.period[axis] = grid.periodic[axis] ? small.n[axis] : 0;
    }
    return small;
  }

  __device__ bool has(int axis, int i) const {
    return static_cast<unsigned>(i) < static_cast<unsigned>(n[axis]);
  }

  // Unlike mg_wrap, these leave a coordinate beyond the grid as it is.
  __device__ int wrap(int axis, int i) const {
    return period[axis] == 0 || has(axis, i) ? i : (i % period[axis] + period[axis]) % period[axis];
  }
  __device__ int after(int axis, int i) const {
    return i + 1 == period[axis] && i >= 0 ? 0 : i + 1;
  }
  __device__ int before(int axis, int i) const { return (i == 0 ? period[axis] : i) - 1; }

  __device__ int nearest(int axis, int i) const {
    return i < 0 ? 0 : i < n[axis] ? i : n[axis] - 1;
  }

  __device__ mg_index offset(int in_layer, int z) const {
    return origin + mg_index{z} * layer + in_layer;
  }
};

struct pass_parameters {
  small_grid grid, coarse;
  mg_separable op;
  int regular_first[MG_AXES], regular_end[MG_AXES];
  int first_regular_step,
      end_regular_step; // the even layers whose two steps meet only regular ones
  mg_pass_args args;
  double *partials; // NULL without a norm
  double norm_scale;
  real omega, f_scale, restriction_scale;
  real keep, regular_gain; // of mg_relaxed
  int first_colour;
  int zero; // which the compiler cannot know

  int halo;         // even
  int own[MG_AXES]; // a tile's size without its halo
  int tiles[MG_AXES];

  // As mg_axis_class. What lies beyond the grid is regular.
  __device__ int class_of(int axis, int i) const {
    if ((i >= regular_first[axis] && i < regular_end[axis]) || !grid.has(axis, i))
      return MG_REGULAR;
    const int last = grid.n[axis] - 1;
    return i == 0                                    ? MG_FIRST
           : i == last                               ? MG_LAST
           : i == (grid.period[axis] ? 1 : last - 1) ? MG_BESIDE_END
                                                     : MG_REGULAR;
  }
};

} // namespace MG_PRECISION
} // namespace mg
