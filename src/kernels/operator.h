/* Smoothing and residuals at one point, on a grid level of any kind. */
#ifndef MG_KERNELS_OPERATOR_H
#define MG_KERNELS_OPERATOR_H

#include "kernels/level.h"
#include "kernels/task.h"

MG_INLINE void mg_relax_point(const mg_operator *op, const mg_relax_args *args, mg_point p) {
  const mg_index i = mg_offset(&op->grid, p);
  args->u[i] = mg_relaxed(args->u[i], mg_rhs_at(args->f, i) + mg_pull(op, args->u, p),
                          1 - (real)args->omega, (real)args->omega * mg_inverse_diagonal(op, p));
}

MG_INLINE void mg_jacobi_point(const mg_operator *op, const mg_relax_args *args, mg_point p) {
  const mg_index i = mg_offset(&op->grid, p);
  args->u[i] += (real)args->omega * mg_inverse_diagonal(op, p) * mg_rhs_at(args->f, i);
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

MG_INLINE real mg_residual_point(const mg_operator *op, const mg_residual_args *args, mg_point p,
                                 bool precise) {
  const mg_index i = mg_offset(&op->grid, p);
  real r = mg_rhs_at(args->f, i);
  if (args->u && precise) {
    const mg_split split = mg_precise_split(op, args->u, p);
    r = mg_residual_of(args->u[i], r + split.rest, split.own);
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
  real sum = mg_abs(mg_rhs_at(args->f, mg_offset(&op->grid, p)));
  for (int e = 0; e < row.count; e++) {
    mg_point q = p;
    mg_move_towards(&op->grid, row.direction[e], &q);
    sum += mg_abs(row.entry[e] * args->u[mg_offset(&op->grid, q)]);
  }
  return sum;
}

MG_INLINE real mg_difference_at(const mg_pair_args *pair, mg_index i) {
  return pair->b ? pair->a[i] - pair->b[i] : pair->a[i];
}

MG_INLINE double mg_scaled_product(real a, real b, double scale) {
  return (scale * (double)a) * (scale * (double)b);
}

/* A point's term of u' A u, with both factors scaled. Keeps A u if there is a place for it. */
MG_INLINE double mg_energy_of(const mg_energy_args *args, mg_index i, real image, double scale) {
  if (args->image)
    args->image[i] = image;
  return mg_scaled_product(args->u[i], image, scale);
}

/* Neighbours of one colour take each other's old values, so two that hang on little else would only
 * swap them. This much of a point's own old value, on both sides of its equation, prevents that. */
MG_INLINE real mg_damping_for(real links_within_colour, real diagonal) {
  return links_within_colour > diagonal / 2 ? links_within_colour - diagonal / 2 : 0;
}

#endif
