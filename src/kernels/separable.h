/* The matrix-free operator of constant coefficients. */
#ifndef MG_KERNELS_SEPARABLE_H
#define MG_KERNELS_SEPARABLE_H

#include "kernels/model.h"

MG_INLINE mg_index mg_beside_end(const mg_grid *grid, int axis) {
  return grid->periodic[axis] ? 1 : grid->n[axis] - 2;
}

MG_INLINE int mg_class_of(const mg_grid *grid, int axis, mg_index i) {
  return i == 0                           ? MG_FIRST
         : i == grid->n[axis] - 1         ? MG_LAST
         : i == mg_beside_end(grid, axis) ? MG_BESIDE_END
                                          : MG_REGULAR;
}

/* The class of coordinate i, calling regular whatever behaves so. */
MG_INLINE int mg_axis_class(const mg_operator *op, int axis, mg_index i) {
  const bool regular =
      i >= op->separable.regular_first[axis] && i < op->separable.regular_end[axis];
  return regular ? (int)MG_REGULAR : mg_class_of(&op->grid, axis, i);
}

MG_INLINE const mg_axis_row *mg_row_of(const mg_operator *op, int axis, mg_index i) {
  return &op->separable.row[axis][mg_class_of(&op->grid, axis, i)];
}

typedef struct {
  int x, y, z;
} mg_classes;

MG_INLINE mg_classes mg_classes_of(const mg_grid *grid, mg_point p) {
  const mg_classes c = {mg_class_of(grid, MG_X, p.at[MG_X]), mg_class_of(grid, MG_Y, p.at[MG_Y]),
                        mg_class_of(grid, MG_Z, p.at[MG_Z])};
  return c;
}

/* What multiplies an axis's 1D operator at a point. */
MG_INLINE real mg_axis_factor(const mg_separable *s, int axis, mg_classes c) {
  const real x = s->row[MG_X][c.x].mass, y = s->row[MG_Y][c.y].mass, z = s->row[MG_Z][c.z].mass;
  return axis == MG_X ? y * z : s->weight[axis] * (x * (axis == MG_Y ? z : y));
}

typedef struct {
  real lo[MG_AXES], hi[MG_AXES];
} mg_neighbours;

MG_INLINE real mg_axis_pull(const mg_separable *s, int axis, mg_classes c, real lo, real hi) {
  const mg_axis_row *row = &s->row[axis][axis == MG_X ? c.x : axis == MG_Y ? c.y : c.z];
  return mg_axis_factor(s, axis, c) * (row->lo * lo + row->hi * hi);
}

/* mg_pull, from the neighbours' values. */
MG_INLINE real mg_separable_pull(const mg_separable *s, int dim, mg_classes c, mg_neighbours u) {
  real pull = mg_axis_pull(s, MG_X, c, u.lo[MG_X], u.hi[MG_X]);
  if (dim == 3)
    pull += mg_axis_pull(s, MG_Y, c, u.lo[MG_Y], u.hi[MG_Y]);
  if (dim >= 2)
    pull += mg_axis_pull(s, MG_Z, c, u.lo[MG_Z], u.hi[MG_Z]);
  return pull;
}

/* The same bytes at a regular point, since multiplying by 1 is exact. */
MG_INLINE real mg_regular_pull(const real *weight, int dim, mg_neighbours u) {
  real pull = u.lo[MG_X] + u.hi[MG_X];
  if (dim == 3)
    pull += weight[MG_Y] * (u.lo[MG_Y] + u.hi[MG_Y]);
  if (dim >= 2)
    pull += weight[MG_Z] * (u.lo[MG_Z] + u.hi[MG_Z]);
  return pull;
}

MG_INLINE mg_neighbours mg_neighbours_of(const mg_grid *grid, const real *u, mg_point p) {
  const mg_surroundings around = mg_surroundings_of(grid, p);
  mg_neighbours values;
  u += mg_offset(grid, p);
  MG_UNROLLED
  for (int axis = 0; axis < MG_AXES; axis++) {
    values.lo[axis] = around.blocked >> 2 * axis & 1 ? 0 : u[around.step[2 * axis]];
    values.hi[axis] = around.blocked >> 2 * axis & 2 ? 0 : u[around.step[2 * axis + 1]];
  }
  return values;
}

/* Whether a point lies so far from the ends that it is regular, and has all its neighbours beside
 * it. */
MG_INLINE bool mg_is_deep(const mg_grid *grid, mg_point p) {
  bool is_deep = grid->dim > 1;
  MG_UNROLLED
  for (int axis = 0; axis < MG_AXES; axis++)
    is_deep &=
        (axis == MG_Y && grid->dim == 2) || (p.at[axis] >= 2 && p.at[axis] < grid->n[axis] - 2);
  return is_deep;
}

MG_INLINE real mg_deep_pull(const mg_operator *op, const real *u) {
  const mg_index row = op->grid.stride[MG_Y], layer = op->grid.stride[MG_Z];
  const mg_neighbours around = {{u[-1], u[-row], u[-layer]}, {u[1], u[row], u[layer]}};
  return mg_regular_pull(op->separable.weight, op->grid.dim, around);
}

MG_INLINE void mg_add_separable_entries(const mg_operator *op, mg_point p, mg_matrix_row *row) {
  const mg_grid *grid = &op->grid;
  for (int axis = 0; axis < MG_AXES; axis++) {
    const real factor = mg_axis_factor(&op->separable, axis, mg_classes_of(grid, p));
    const mg_axis_row *along = mg_row_of(op, axis, p.at[axis]);
    if (mg_wrap(grid, axis, p.at[axis] - 1) != MG_OUTSIDE)
      mg_add_entry(row, MG_CENTRE - mg_direction_stride(axis), -factor * along->lo);
    if (mg_wrap(grid, axis, p.at[axis] + 1) != MG_OUTSIDE)
      mg_add_entry(row, MG_CENTRE + mg_direction_stride(axis), -factor * along->hi);
  }
}

#endif
