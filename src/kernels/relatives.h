/* Which points of a level and the next belong together. A halved axis keeps its odd points, and the
 * last one of an odd periodic axis. */
#ifndef MG_KERNELS_RELATIVES_H
#define MG_KERNELS_RELATIVES_H

#include "kernels/separable.h"

MG_INLINE mg_index mg_halved_count(mg_index n, bool periodic) {
  return (n + periodic) / 2;
}

MG_INLINE bool mg_is_between(const mg_operator *op, int axis, mg_index i) {
  return op->halved[axis] && i % 2 == 0 && !(op->grid.periodic[axis] && i == op->grid.n[axis] - 1);
}

/* The last point of an odd periodic axis becomes the first coarse one. The short interval before it
 * then lies where the next halving merges it away, and does not shrink from level to level. */
MG_INLINE mg_index mg_rotation(const mg_operator *op, int axis) {
  return op->grid.periodic[axis] & op->grid.n[axis] & 1;
}

MG_INLINE mg_index mg_fine_coordinate(const mg_operator *op, int axis, mg_index coarse) {
  if (!op->halved[axis])
    return coarse;
  const mg_index i = 2 * (coarse - mg_rotation(op, axis)) + 1;
  return i < 0 ? op->grid.n[axis] - 1 : i;
}

/* The coarse point at a fine one, or else the next above it. Not wrapped. */
MG_INLINE mg_index mg_coarse_coordinate(const mg_operator *op, int axis, mg_index i) {
  return op->halved[axis] ? i / 2 + mg_rotation(op, axis) : i;
}

MG_INLINE mg_point mg_fine_point(const mg_operator *op, mg_point coarse) {
  return mg_point_at(mg_fine_coordinate(op, MG_X, coarse.at[MG_X]),
                     mg_fine_coordinate(op, MG_Y, coarse.at[MG_Y]),
                     mg_fine_coordinate(op, MG_Z, coarse.at[MG_Z]));
}

/* Along one axis: a fine point's one or two coarse points, or a coarse point's one or three fine
 * ones, in rising order. Those beyond the grid are MG_OUTSIDE and count as 0. */
typedef struct {
  int count;
  mg_index at[3];
  real weight[3];
} mg_relatives;

MG_INLINE bool mg_has_relative(const mg_relatives *relatives, int index) {
  return index < relatives->count && relatives->at[index] != MG_OUTSIDE;
}

MG_INLINE mg_relatives mg_parents(const mg_operator *op, int axis, mg_index i) {
  const mg_index above = mg_coarse_coordinate(op, axis, i);
  mg_relatives parents = {1, {mg_wrap_once(&op[1].grid, axis, above), 0, 0}, {1, 0, 0}};
  if (mg_is_between(op, axis, i)) {
    parents.count = 2;
    parents.at[1] = parents.at[0];
    parents.at[0] = mg_wrap_once(&op[1].grid, axis, above - 1);
    parents.weight[0] = mg_row_of(op, axis, i)->from_lo;
    parents.weight[1] = mg_row_of(op, axis, i)->from_hi;
  }
  return parents;
}

MG_INLINE mg_relatives mg_children(const mg_operator *op, int axis, mg_index coarse) {
  const mg_index centre = mg_fine_coordinate(op, axis, coarse);
  mg_relatives children = {1, {centre, centre, 0}, {1, 1, 0}};
  if (!op->halved[axis])
    return children;
  children.count = 3;
  MG_UNROLLED
  for (int side = 0; side <= 2; side += 2) {
    const mg_index i = mg_wrap_once(&op->grid, axis, centre + side - 1);
    const bool shares = i != MG_OUTSIDE && mg_is_between(op, axis, i);
    const mg_axis_row *row = mg_row_of(op, axis, i);
    children.at[side] = shares ? i : (mg_index)MG_OUTSIDE;
    children.weight[side] = !shares ? 0 : side == 0 ? row->from_hi : row->from_lo;
  }
  return children;
}

/* Sums here start from +0, so they never come to -0. Kernels that add the same terms without that
 * start get the same bytes by adding 0 at the end. */
MG_INLINE real mg_without_negative_zero(real sum) {
  return sum + 0;
}

enum { MG_MOST_PARENTS = 8 };

/* The coarse points inside the grid that a fine point is interpolated from. */
typedef struct {
  int count;
  int between;                      /* the axes along which there are two, one bit each */
  int direction[MG_MOST_PARENTS];   /* from each to the point */
  mg_index parent[MG_MOST_PARENTS]; /* array indices */
} mg_family;

/* The component of the direction from a point's `index`th parent to the point. */
MG_INLINE int mg_from_parent(const mg_relatives *parents, int index) {
  return parents->count == 1 ? 0 : 1 - 2 * index;
}

MG_INLINE mg_family mg_family_of(const mg_operator *op, mg_point p) {
  const mg_relatives xs = mg_parents(op, MG_X, p.at[MG_X]), ys = mg_parents(op, MG_Y, p.at[MG_Y]),
                     zs = mg_parents(op, MG_Z, p.at[MG_Z]);
  mg_family family;
  family.count = 0;
  family.between = (xs.count == 2) | (ys.count == 2) << 1 | (zs.count == 2) << 2;
  for (int z = 0; z < zs.count; z++)
    for (int y = 0; y < ys.count; y++)
      for (int x = 0; x < xs.count; x++) {
        if (xs.at[x] == MG_OUTSIDE || ys.at[y] == MG_OUTSIDE || zs.at[z] == MG_OUTSIDE)
          continue;
        family.direction[family.count] =
            mg_direction(mg_from_parent(&xs, x), mg_from_parent(&ys, y), mg_from_parent(&zs, z));
        family.parent[family.count++] =
            mg_offset(&op[1].grid, mg_point_at(xs.at[x], ys.at[y], zs.at[z]));
      }
  return family;
}

#endif
