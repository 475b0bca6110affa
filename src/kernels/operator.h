/* A level's operator at one point, whether stored or matrix-free: smoothing and residuals. */
#ifndef MG_KERNELS_OPERATOR_H
#define MG_KERNELS_OPERATOR_H

#include "kernels/separable.h"
#include "kernels/task.h"

MG_INLINE real mg_diagonal(const mg_operator *op, mg_point p) {
  if (op->stored)
    return op->stencil.diagonal[mg_offset(&op->grid, p)];
  const mg_classes c = mg_classes_of(&op->grid, p);
  return op->separable.diagonal[c.z][c.y][c.x];
}

MG_INLINE real mg_inverse_diagonal(const mg_operator *op, mg_point p) {
  if (op->stored) {
    const real diagonal = mg_diagonal(op, p);
    return diagonal > 0 ? 1 / diagonal : 0;
  }
  const mg_classes c = mg_classes_of(&op->grid, p);
  return op->separable.inverse_diagonal[c.z][c.y][c.x];
}

/* Minus the off-diagonal part of A u. */
MG_INLINE real mg_pull(const mg_operator *op, const real *u, mg_point p) {
  const mg_grid *grid = &op->grid;
  if (!op->stored)
    return mg_separable_pull(&op->separable, grid->dim, mg_classes_of(grid, p),
                             mg_neighbours_of(grid, u, p));
  const mg_index i = mg_offset(grid, p);
  real pull = 0;
  for (int s = 0; s < op->stencil.count; s++) {
    const real *coupling = op->stencil.coupling[s];
    mg_point ahead = p, behind = p;
    if (mg_move_towards(grid, op->stencil.direction[s], &ahead))
      pull += coupling[i] * u[mg_offset(grid, ahead)];
    if (mg_move_towards(grid, mg_opposite(op->stencil.direction[s]), &behind))
      pull += coupling[mg_offset(grid, behind)] * u[mg_offset(grid, behind)];
  }
  return pull;
}

/* A point's row of the matrix, as its entries that lie inside the grid. The first is the centre. */
typedef struct {
  int count;
  int direction[MG_DIRECTIONS];
  real entry[MG_DIRECTIONS];
} mg_matrix_row;

MG_INLINE void mg_add_entry(mg_matrix_row *row, int direction, real entry) {
  row->direction[row->count] = direction;
  row->entry[row->count++] = entry;
}

MG_INLINE void mg_matrix_row_at(const mg_operator *op, mg_point p, mg_matrix_row *row) {
  const mg_grid *grid = &op->grid;
  row->count = 0;
  mg_add_entry(row, MG_CENTRE, mg_diagonal(op, p));
  for (int s = 0; op->stored && s < op->stencil.count; s++) {
    const int direction = op->stencil.direction[s];
    mg_point ahead = p, behind = p;
    if (mg_move_towards(grid, direction, &ahead))
      mg_add_entry(row, direction, -op->stencil.coupling[s][mg_offset(grid, p)]);
    if (mg_move_towards(grid, mg_opposite(direction), &behind))
      mg_add_entry(row, mg_opposite(direction), -op->stencil.coupling[s][mg_offset(grid, behind)]);
  }
  for (int axis = 0; !op->stored && axis < MG_AXES; axis++) {
    const real factor = mg_axis_factor(&op->separable, axis, mg_classes_of(grid, p));
    const mg_axis_row *along = mg_row_of(op, axis, p.at[axis]);
    if (mg_wrap(grid, axis, p.at[axis] - 1) != MG_OUTSIDE)
      mg_add_entry(row, MG_CENTRE - mg_direction_stride(axis), -factor * along->lo);
    if (mg_wrap(grid, axis, p.at[axis] + 1) != MG_OUTSIDE)
      mg_add_entry(row, MG_CENTRE + mg_direction_stride(axis), -factor * along->hi);
  }
}

/* A direction with its components outside a set of axes (one bit each) dropped. */
MG_INLINE int mg_project(int direction, int axes) {
  return mg_direction(axes & 1 ? mg_component(direction, MG_X) : 0,
                      axes & 2 ? mg_component(direction, MG_Y) : 0,
                      axes & 4 ? mg_component(direction, MG_Z) : 0);
}

/* The two formulas that the fused kernels share with the plain ones; `balance` is f + pull. */
MG_INLINE real mg_relaxed(real u, real balance, real keep, real gain) {
  return keep * u + gain * balance;
}

MG_INLINE real mg_residual_of(real u, real balance, real diagonal) {
  return balance - diagonal * u;
}

MG_INLINE void mg_relax_point(const mg_operator *op, const mg_relax_args *args, mg_point p) {
  const mg_index i = mg_offset(&op->grid, p);
  args->u[i] = mg_relaxed(args->u[i], mg_rhs_at(args->f, i) + mg_pull(op, args->u, p),
                          1 - args->omega, args->omega * mg_inverse_diagonal(op, p));
}

MG_INLINE void mg_jacobi_point(const mg_operator *op, const mg_relax_args *args, mg_point p) {
  const mg_index i = mg_offset(&op->grid, p);
  args->u[i] += args->omega * mg_inverse_diagonal(op, p) * mg_rhs_at(args->f, i);
}

/* Interpolation takes the boundary values for 0, which suits corrections but not the solutions of
 * full multigrid. This solves for a point on the rim from its equation summed along the rim. */
MG_INLINE void mg_relax_rim_point(const mg_operator *op, const mg_relax_args *args, mg_point p) {
  const mg_grid *grid = &op->grid;
  int across = 0;
  for (int axis = 0; axis < MG_AXES; axis++)
    if (!grid->periodic[axis] && (p.at[axis] == 0 || p.at[axis] == grid->n[axis] - 1))
      across |= 1 << axis;
  mg_matrix_row row;
  mg_matrix_row_at(op, p, &row);
  real centre = 0, balance = mg_rhs_at(args->f, mg_offset(grid, p));
  for (int e = 0; e < row.count; e++) {
    const int direction = mg_project(row.direction[e], across);
    mg_point q = p;
    if (direction == MG_CENTRE)
      centre += row.entry[e];
    else if (mg_move_towards(grid, direction, &q))
      balance -= row.entry[e] * args->u[mg_offset(grid, q)];
  }
  /* Where the couplings along the rim dominate, leaving them out would do harm. */
  if (row.entry[0] > 0 && 16 * centre > row.entry[0])
    args->u[mg_offset(grid, p)] = balance / centre;
}

/* With a stored operator, the residual that decides when to stop is summed from differences. They
 * are almost exact, so strong contrasts in k reach a rounding floor several times lower. */
typedef struct {
  real inflow;   /* the sum of coupling * (neighbour - u) */
  real coupling; /* the sum of the couplings */
} mg_flows;

MG_INLINE mg_flows mg_flows_at(const mg_operator *op, const real *u, mg_point p) {
  const mg_index i = mg_offset(&op->grid, p);
  mg_flows flows = {0, 0};
  for (int s = 0; s < op->stencil.count; s++)
    for (int backward = 0; backward < 2; backward++) {
      const int direction = op->stencil.direction[s];
      mg_point q = p;
      if (!mg_move_towards(&op->grid, backward ? mg_opposite(direction) : direction, &q))
        continue;
      const mg_index j = mg_offset(&op->grid, q);
      const real coupling = op->stencil.coupling[s][backward ? j : i];
      flows.inflow += coupling * (u[j] - u[i]);
      flows.coupling += coupling;
    }
  return flows;
}

MG_INLINE real mg_residual_point(const mg_operator *op, const mg_residual_args *args, mg_point p,
                                 bool precise) {
  const mg_index i = mg_offset(&op->grid, p);
  real r = mg_rhs_at(args->f, i);
  if (args->u && precise && op->stored) {
    const mg_flows flows = mg_flows_at(op, args->u, p);
    r = mg_residual_of(args->u[i], r + flows.inflow, mg_diagonal(op, p) - flows.coupling);
  } else if (args->u) {
    r = mg_residual_of(args->u[i], r + mg_pull(op, args->u, p), mg_diagonal(op, p));
  }
  if (args->r)
    args->r[i] = r;
  return r;
}

/* |A| |u| + |f|: rounding leaves an error of about eps times this in the residual. */
MG_INLINE real mg_rounding_scale_point(const mg_operator *op, const mg_residual_args *args,
                                       mg_point p) {
  mg_matrix_row row;
  mg_matrix_row_at(op, p, &row);
  real sum = fabs(mg_rhs_at(args->f, mg_offset(&op->grid, p)));
  for (int e = 0; e < row.count; e++) {
    mg_point q = p;
    mg_move_towards(&op->grid, row.direction[e], &q);
    sum += fabs(row.entry[e] * args->u[mg_offset(&op->grid, q)]);
  }
  return sum;
}

/* A point's term of u' A u, with both factors scaled. */
MG_INLINE real mg_energy_of(real u, real pull, real diagonal, real scale) {
  return (scale * u) * (scale * (diagonal * u - pull));
}

#endif
