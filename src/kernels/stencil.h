/* A stored operator of up to 27 points, with stored weights of interpolation. */
#ifndef MG_KERNELS_STENCIL_H
#define MG_KERNELS_STENCIL_H

#include "kernels/relatives.h"

MG_INLINE real mg_inverse_or_zero(real diagonal) {
  return diagonal > 0 ? 1 / diagonal : 0;
}

/* The sum of coupling * neighbour, or of coupling * (neighbour - u). The terms along x come last,
 * so that both colours of a row can share the sum of the others. */
MG_INLINE real mg_sum_couplings(const mg_operator *op, const real *u, mg_point p,
                                bool from_centre) {
  const mg_surroundings around = mg_surroundings_of(&op->grid, p);
  const mg_index i = mg_offset(&op->grid, p);
  real *const *next = op->stencil.coupling + op->stencil.count, sum = 0;
  u += i;
  MG_UNROLLED
  for (int direction = MG_DIRECTIONS - 1; direction > MG_CENTRE; direction--) {
    if (!(op->stencil.directions >> direction & 1))
      continue;
    const real *coupling = *--next + i;
    mg_index j;
    if (mg_reach(&around, direction, &j))
      sum += coupling[0] * (from_centre ? u[j] - u[0] : u[j]);
    if (mg_reach(&around, mg_opposite(direction), &j))
      sum += coupling[j] * (from_centre ? u[j] - u[0] : u[j]);
  }
  return sum;
}

MG_INLINE real mg_stencil_pull(const mg_operator *op, const real *u, mg_point p) {
  return mg_sum_couplings(op, u, p, false);
}

/* Differences are almost exact, so this keeps its digits at any contrast, and what leaves one point
 * enters the next. */
MG_INLINE real mg_stencil_inflow(const mg_operator *op, const real *u, mg_point p) {
  return mg_sum_couplings(op, u, p, true);
}

MG_INLINE void mg_add_stencil_entries(const mg_operator *op, mg_point p, mg_matrix_row *row) {
  const mg_surroundings around = mg_surroundings_of(&op->grid, p);
  real *const *next = op->stencil.coupling;
  MG_UNROLLED
  for (int direction = MG_CENTRE + 1; direction < MG_DIRECTIONS; direction++) {
    if (!(op->stencil.directions >> direction & 1))
      continue;
    const real *coupling = *next++ + mg_offset(&op->grid, p);
    mg_index j;
    if (mg_reach(&around, direction, &j))
      mg_add_entry(row, direction, -coupling[0]);
    if (mg_reach(&around, mg_opposite(direction), &j))
      mg_add_entry(row, mg_opposite(direction), -coupling[j]);
  }
}

MG_INLINE real mg_stencil_restricted(const mg_operator *op, const real *fine, mg_point coarse) {
  const mg_point centre = mg_fine_point(op, coarse);
  const mg_index i = mg_offset(&op[1].grid, coarse);
  const mg_surroundings around = mg_surroundings_of(&op->grid, centre);
  fine += mg_offset(&op->grid, centre);
  real sum = mg_without_negative_zero(fine[0]);
  MG_UNROLLED
  for (int direction = 0; direction < MG_DIRECTIONS; direction++) {
    const real *weight = op->stencil.interpolation[direction];
    mg_index j;
    if (weight && mg_reach(&around, direction, &j))
      sum += weight[i] * fine[j];
  }
  return sum;
}

MG_INLINE real mg_stencil_prolonged(const mg_operator *op, const real *coarse, mg_point p) {
  const mg_relatives xs = mg_parents(op, MG_X, p.at[MG_X]), ys = mg_parents(op, MG_Y, p.at[MG_Y]),
                     zs = mg_parents(op, MG_Z, p.at[MG_Z]);
  real sum = 0;
  MG_UNROLLED
  for (int k = 0; k < MG_MOST_PARENTS; k++) {
    const int x = k & 1, y = k >> 1 & 1, z = k >> 2;
    if (!mg_has_relative(&xs, x) || !mg_has_relative(&ys, y) || !mg_has_relative(&zs, z))
      continue;
    const mg_index i = mg_offset(&op[1].grid, mg_point_at(xs.at[x], ys.at[y], zs.at[z]));
    const real *weight = op->stencil.interpolation[mg_direction(
        mg_from_parent(&xs, x), mg_from_parent(&ys, y), mg_from_parent(&zs, z))];
    sum += weight ? weight[i] * coarse[i] : coarse[i];
  }
  return op->stencil.diagonal[mg_offset(&op->grid, p)] > 0 ? sum : 0;
}

#endif
