/* Points and boxes of points. Like every header in this folder it is both C and CUDA C++, so that
 * each formula has one order of operations on every back end. */
#ifndef MG_KERNELS_GRID_H
#define MG_KERNELS_GRID_H

#include "kernels/precision.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __CUDACC__
#define MG_INLINE static __host__ __device__ __forceinline__
#else
#define MG_INLINE static inline
#endif

/* Constant trips make directions constants and keep small arrays in registers. */
#ifdef __CUDA_ARCH__
#define MG_UNROLLED _Pragma("unroll")
#elif defined(__CUDACC__)
#define MG_UNROLLED
#else
#define MG_UNROLLED _Pragma("GCC unroll 8")
#endif

typedef int64_t mg_index;

/* Kernels march along MG_Z, so a 2D problem keeps its y there and has one point along MG_Y. */
enum { MG_X, MG_Y, MG_Z, MG_AXES };
enum { MG_FACES = 2 * MG_AXES };

typedef struct {
  mg_index at[MG_AXES];
} mg_point;

/* The unknowns of one level. On the finest, Dirichlet nodes lie just outside, at -1 and n. */
typedef struct {
  mg_index n[MG_AXES];
  mg_index stride[MG_AXES];
  mg_index origin; /* array index of point (0, 0, 0) */
  int dim;
  bool periodic[MG_AXES];
} mg_grid;

typedef struct {
  const real *values;
  double constant;
} mg_field;

enum { MG_BOTH_COLOURS = -1 };

/* The points first + i * step below end. With a colour, only those whose coordinates add up to
 * that parity; the step along x is then 2. */
typedef struct {
  mg_index first[MG_AXES], end[MG_AXES], step[MG_AXES];
  mg_index colour;
} mg_lattice;

MG_INLINE mg_index mg_min(mg_index a, mg_index b) {
  return a < b ? a : b;
}
MG_INLINE mg_index mg_max(mg_index a, mg_index b) {
  return a > b ? a : b;
}
MG_INLINE mg_index mg_ceil_div(mg_index a, mg_index b) {
  return (a + b - 1) / b;
}

MG_INLINE bool mg_is_finite(real value) {
  return value - value == 0;
}

MG_INLINE real mg_field_at(mg_field field, mg_index i) {
  return field.values ? field.values[i] : (real)field.constant;
}

MG_INLINE double mg_load_as(bool single, const void *array, mg_index i) {
  return single ? (double)((const float *)array)[i] : ((const double *)array)[i];
}

MG_INLINE void mg_store_as(bool single, void *array, mg_index i, double value) {
  if (single)
    ((float *)array)[i] = (float)value;
  else
    ((double *)array)[i] = value;
}

MG_INLINE mg_point mg_point_at(mg_index x, mg_index y, mg_index z) {
  const mg_point p = {{x, y, z}};
  return p;
}

MG_INLINE bool mg_has_axis(int dim, int axis) {
  return axis == MG_X || dim == 3 || (dim == 2 && axis == MG_Z);
}

MG_INLINE mg_index mg_grid_points(const mg_grid *grid) {
  return grid->n[MG_X] * grid->n[MG_Y] * grid->n[MG_Z];
}

MG_INLINE mg_index mg_offset(const mg_grid *grid, mg_point p) {
  return grid->origin + p.at[MG_X] + p.at[MG_Y] * grid->stride[MG_Y] +
         p.at[MG_Z] * grid->stride[MG_Z];
}

enum { MG_OUTSIDE = -1 };

/* The coordinate that i stands for along an axis, or MG_OUTSIDE. */
MG_INLINE mg_index mg_wrap(const mg_grid *grid, int axis, mg_index i) {
  const mg_index n = grid->n[axis];
  if (i >= 0 && i < n)
    return i;
  if (!grid->periodic[axis])
    return MG_OUTSIDE;
  while (i < 0 || i >= n)
    i += i < 0 ? n : -n;
  return i;
}

/* The same for a coordinate at most one beyond the grid. */
MG_INLINE mg_index mg_wrap_once(const mg_grid *grid, int axis, mg_index i) {
  const mg_index n = grid->n[axis];
  return (uint64_t)i < (uint64_t)n ? i
         : !grid->periodic[axis]   ? (mg_index)MG_OUTSIDE
         : i < 0                   ? n - 1
                                   : 0;
}

/* Moves p a step along an axis, and says whether it is still an unknown. */
MG_INLINE bool mg_move(const mg_grid *grid, int axis, mg_index distance, mg_point *p) {
  p->at[axis] = mg_wrap_once(grid, axis, p->at[axis] + distance);
  return p->at[axis] != MG_OUTSIDE;
}

/* The 27 directions to a point's neighbours and itself, numbered with x fastest. */
enum { MG_CENTRE = 13, MG_DIRECTIONS = 27 };

MG_INLINE int mg_direction(int dx, int dy, int dz) {
  return MG_CENTRE + dx + 3 * dy + 9 * dz;
}
MG_INLINE int mg_opposite(int direction) {
  return MG_DIRECTIONS - 1 - direction;
}
MG_INLINE int mg_direction_stride(int axis) {
  return axis == MG_X ? 1 : axis == MG_Y ? 3 : 9;
}

MG_INLINE int mg_component(int direction, int axis) {
  return (axis == MG_X ? direction % 3 : axis == MG_Y ? direction / 3 % 3 : direction / 9) - 1;
}

/* A direction with its components outside a set of axes (one bit each) dropped. */
MG_INLINE int mg_project(int direction, int axes) {
  return mg_direction(axes & 1 ? mg_component(direction, MG_X) : 0,
                      axes & 2 ? mg_component(direction, MG_Y) : 0,
                      axes & 4 ? mg_component(direction, MG_Z) : 0);
}

MG_INLINE bool mg_move_towards(const mg_grid *grid, int direction, mg_point *p) {
  return mg_move(grid, MG_X, mg_component(direction, MG_X), p) &&
         mg_move(grid, MG_Y, mg_component(direction, MG_Y), p) &&
         mg_move(grid, MG_Z, mg_component(direction, MG_Z), p);
}

/* The way from a point to its neighbours in the arrays. */
typedef struct {
  mg_index step[MG_FACES];
  int blocked; /* the faces beyond which it has none, one bit each */
} mg_surroundings;

MG_INLINE mg_surroundings mg_surroundings_of(const mg_grid *grid, mg_point p) {
  mg_surroundings around;
  around.blocked = 0;
  MG_UNROLLED
  for (int face = 0; face < MG_FACES; face++) {
    const int axis = face / 2;
    const mg_index last = grid->n[axis] - 1, forward = axis == MG_X ? 1 : grid->stride[axis];
    const bool is_at_end = p.at[axis] == (face % 2 ? last : 0);
    around.step[face] = (is_at_end ? -last * forward : forward) * (face % 2 ? 1 : -1);
    around.blocked |= (is_at_end && !grid->periodic[axis]) << face;
  }
  return around;
}

/* Says whether there is a neighbour in a direction, and how far it is. */
MG_INLINE bool mg_reach(const mg_surroundings *around, int direction, mg_index *distance) {
  int crossed = 0;
  *distance = 0;
  MG_UNROLLED
  for (int axis = 0; axis < MG_AXES; axis++) {
    const int side = mg_component(direction, axis), face = 2 * axis + (side > 0);
    crossed |= (side != 0) << face;
    *distance += side != 0 ? around->step[face] : 0;
  }
  return !(crossed & around->blocked);
}

/* The parity of the sum of a red point's coordinates. Red holds the coarse points. */
MG_INLINE int mg_red(const mg_grid *grid) {
  return grid->dim % 2;
}

/* With a colour, the count along x is that of the longer rows. */
MG_INLINE mg_index mg_lattice_count(const mg_lattice *points, int axis) {
  const mg_index span = mg_max(0, points->end[axis] - points->first[axis]),
                 step = points->step[axis];
  return step <= 2 ? (span + step - 1) >> (step - 1) : mg_ceil_div(span, step);
}

MG_INLINE mg_index mg_lattice_rows(const mg_lattice *points) {
  return mg_lattice_count(points, MG_Y) * mg_lattice_count(points, MG_Z);
}

MG_INLINE mg_index mg_lattice_size(const mg_lattice *points) {
  return mg_lattice_count(points, MG_X) * mg_lattice_rows(points);
}

MG_INLINE mg_point mg_row_start(const mg_lattice *points, mg_index y, mg_index z) {
  const mg_index x = points->first[MG_X];
  const bool shifted = points->colour != MG_BOTH_COLOURS && ((x + y + z) & 1) != points->colour;
  return mg_point_at(x + shifted, y, z);
}

MG_INLINE mg_point mg_lattice_row(const mg_lattice *points, mg_index row) {
  const mg_index rows = mg_lattice_count(points, MG_Y);
  const mg_index layer = rows == 1 ? row : row / rows;
  return mg_row_start(points, points->first[MG_Y] + (row - layer * rows) * points->step[MG_Y],
                      points->first[MG_Z] + layer * points->step[MG_Z]);
}

/* Rows are cut into segments: the unit of parallel work, and of the fixed order of sums. */
enum { MG_SEGMENT_POINTS = 1024 };

typedef struct {
  mg_point start;
  mg_index count, step;
} mg_segment;

MG_INLINE mg_index mg_segments_per_row(const mg_lattice *points) {
  return mg_ceil_div(mg_lattice_count(points, MG_X), MG_SEGMENT_POINTS);
}

MG_INLINE mg_index mg_segment_count(const mg_lattice *points) {
  return mg_segments_per_row(points) * mg_lattice_rows(points);
}

MG_INLINE mg_segment mg_row_segment(const mg_lattice *points, mg_point row_start, mg_index part) {
  mg_segment segment = {row_start, 0, points->step[MG_X]};
  segment.start.at[MG_X] += part * MG_SEGMENT_POINTS * segment.step;
  const mg_index span = points->end[MG_X] - segment.start.at[MG_X];
  segment.count = mg_min(MG_SEGMENT_POINTS, segment.step == 1 ? span : (span + 1) / 2);
  return segment;
}

MG_INLINE mg_segment mg_lattice_segment(const mg_lattice *points, mg_index index) {
  const mg_index parts = mg_segments_per_row(points);
  return mg_row_segment(points, mg_lattice_row(points, index / parts), index % parts);
}

/* In steps from a segment's start. */
typedef struct {
  mg_index first, end;
} mg_span;

/* The part of a segment of step 1 whose points have unknowns on all sides, without wrapping. */
MG_INLINE mg_span mg_inner_span(const mg_grid *grid, mg_segment segment) {
  const mg_index *at = segment.start.at;
  mg_span inner = {0, 0};
  for (int axis = MG_Y; axis < MG_AXES; axis++)
    if (mg_has_axis(grid->dim, axis) && (at[axis] < 1 || at[axis] > grid->n[axis] - 2))
      return inner;
  inner.first = mg_min(segment.count, mg_max(0, 1 - at[MG_X]));
  inner.end = mg_max(inner.first, mg_min(segment.count, grid->n[MG_X] - 1 - at[MG_X]));
  return inner;
}

MG_INLINE mg_point mg_segment_point(const mg_segment *segment, mg_index i) {
  mg_point p = segment->start;
  p.at[MG_X] += i * segment->step;
  return p;
}

#endif
