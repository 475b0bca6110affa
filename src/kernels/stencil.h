/* A stored operator of up to 27 points, with stored weights of interpolation. */
#ifndef MG_KERNELS_STENCIL_H
#define MG_KERNELS_STENCIL_H

#include "kernels/relatives.h"

MG_INLINE real mg_inverse_or_zero(real diagonal) {
  return diagonal > 0 ? 1 / diagonal : 0;
}

/* The terms along x come last, so that both colours of a row can share the sum of the others. */
MG_INLINE real mg_stencil_pull(const mg_operator *op, const real *u, mg_point p) {
  const mg_grid *grid = &op->grid;
  const mg_index i = mg_offset(grid, p);
  real pull = 0;
  for (int s = op->stencil.count - 1; s >= 0; s--) {
    const real *coupling = op->stencil.coupling[s];
    mg_point ahead = p, behind = p;
    if (mg_move_towards(grid, op->stencil.direction[s], &ahead))
      pull += coupling[i] * u[mg_offset(grid, ahead)];
    if (mg_move_towards(grid, mg_opposite(op->stencil.direction[s]), &behind))
      pull += coupling[mg_offset(grid, behind)] * u[mg_offset(grid, behind)];
  }
  return pull;
}

/* The sum of coupling * (neighbour - u). Differences are almost exact, so this keeps its digits at
 * any contrast, and what leaves one point enters the next. */
MG_INLINE real mg_stencil_inflow(const mg_operator *op, const real *u, mg_point p) {
  const mg_index i = mg_offset(&op->grid, p);
  real inflow = 0;
  for (int s = op->stencil.count - 1; s >= 0; s--)
    for (int backward = 0; backward < 2; backward++) {
      const int direction = op->stencil.direction[s];
      mg_point q = p;
      if (!mg_move_towards(&op->grid, backward ? mg_opposite(direction) : direction, &q))
        continue;
      const mg_index j = mg_offset(&op->grid, q);
      inflow += op->stencil.coupling[s][backward ? j : i] * (u[j] - u[i]);
    }
  return inflow;
}

MG_INLINE void mg_add_stencil_entries(const mg_operator *op, mg_point p, mg_matrix_row *row) {
  const mg_grid *grid = &op->grid;
  for (int s = 0; s < op->stencil.count; s++) {
    const int direction = op->stencil.direction[s];
    mg_point ahead = p, behind = p;
    if (mg_move_towards(grid, direction, &ahead))
      mg_add_entry(row, direction, -op->stencil.coupling[s][mg_offset(grid, p)]);
    if (mg_move_towards(grid, mg_opposite(direction), &behind))
      mg_add_entry(row, mg_opposite(direction), -op->stencil.coupling[s][mg_offset(grid, behind)]);
  }
}

MG_INLINE real mg_stencil_restricted(const mg_operator *op, const real *fine, mg_point coarse) {
  const mg_point centre = mg_fine_point(op, coarse);
  const mg_index i = mg_offset(&op[1].grid, coarse);
  real sum = mg_without_negative_zero(fine[mg_offset(&op->grid, centre)]);
  for (int direction = 0; direction < MG_DIRECTIONS; direction++) {
    const real *weight = op->stencil.interpolation[direction];
    mg_point q = centre;
    if (weight && mg_move_towards(&op->grid, direction, &q))
      sum += weight[i] * fine[mg_offset(&op->grid, q)];
  }
  return sum;
}

MG_INLINE real mg_stencil_prolonged(const mg_operator *op, const real *coarse, mg_point p) {
  const mg_family family = mg_family_of(op, p);
  real sum = 0;
  for (int k = 0; k < family.count; k++) {
    const mg_index i = family.parent[k];
    sum +=
        family.between ? op->stencil.interpolation[family.direction[k]][i] * coarse[i] : coarse[i];
  }
  return op->stencil.diagonal[mg_offset(&op->grid, p)] > 0 ? sum : 0;
}

#endif
