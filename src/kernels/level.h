/* What a grid level of any kind answers at one point. No other kernel asks for the kind. */
#ifndef MG_KERNELS_LEVEL_H
#define MG_KERNELS_LEVEL_H

#include "kernels/blocks.h"
#include "kernels/separable_transfer.h"
#include "kernels/stencil.h"

/* The two formulas that the fused kernels share with the plain ones; `balance` is f + pull. */
MG_INLINE real mg_relaxed(real u, real balance, real keep, real gain) {
  return keep * u + gain * balance;
}

MG_INLINE real mg_residual_of(real u, real balance, real diagonal) {
  return balance - diagonal * u;
}

MG_INLINE bool mg_has_stencil(const mg_operator *op) {
  return op->kind == MG_STENCIL_LEVEL;
}

MG_INLINE real mg_diagonal(const mg_operator *op, mg_point p) {
  if (mg_has_stencil(op))
    return op->stencil.diagonal[mg_offset(&op->grid, p)];
  const mg_classes c = mg_classes_of(&op->grid, p);
  return op->separable.diagonal[c.z][c.y][c.x];
}

MG_INLINE real mg_inverse_diagonal(const mg_operator *op, mg_point p) {
  if (mg_has_stencil(op))
    return mg_inverse_or_zero(mg_diagonal(op, p));
  const mg_classes c = mg_classes_of(&op->grid, p);
  return op->separable.inverse_diagonal[c.z][c.y][c.x];
}

/* A point without one is fixed or cut off, and holds 0 in every vector. */
MG_INLINE bool mg_has_equation(const mg_operator *op, mg_point p) {
  if (op->kind == MG_BLOCK_LEVEL)
    return op->fine.code[mg_offset(&op->grid, p)] & MG_HAS_EQUATION;
  return !mg_has_stencil(op) || mg_diagonal(op, p) > 0;
}

/* The pull of the neighbours: minus the off-diagonal part of A u. */
MG_INLINE real mg_pull(const mg_operator *op, const real *u, mg_point p) {
  if (mg_has_stencil(op))
    return mg_stencil_pull(op, u, p);
  if (mg_is_deep(&op->grid, p))
    return mg_deep_pull(op, u + mg_offset(&op->grid, p));
  return mg_separable_pull(&op->separable, op->grid.dim, mg_classes_of(&op->grid, p),
                           mg_neighbours_of(&op->grid, u, p));
}

/* A u = own * u - rest at a point of the finest level, split so as to lose the fewest digits. */
typedef struct {
  real own, rest;
} mg_split;

MG_INLINE mg_split mg_precise_split(const mg_operator *op, const real *u, mg_point p) {
  mg_split split;
  split.own = mg_has_stencil(op) ? op->stencil.anchor[mg_offset(&op->grid, p)] : mg_diagonal(op, p);
  split.rest = mg_has_stencil(op) ? mg_stencil_inflow(op, u, p) : mg_pull(op, u, p);
  return split;
}

MG_INLINE void mg_matrix_row_at(const mg_operator *op, mg_point p, mg_matrix_row *row) {
  row->count = 0;
  mg_add_entry(row, MG_CENTRE, mg_diagonal(op, p));
  if (mg_has_stencil(op))
    mg_add_stencil_entries(op, p, row);
  else
    mg_add_separable_entries(op, p, row);
}

MG_INLINE real mg_restricted(const mg_operator *op, const real *fine, mg_point coarse) {
  return mg_has_stencil(op) ? mg_stencil_restricted(op, fine, coarse)
                            : mg_separable_restricted(op, fine, coarse);
}

MG_INLINE real mg_prolonged(const mg_operator *op, const real *coarse, mg_point p) {
  return mg_has_stencil(op) ? mg_stencil_prolonged(op, coarse, p)
                            : mg_separable_prolonged(op, coarse, p);
}

#endif
