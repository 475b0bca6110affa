/* Full weighting and multilinear prolongation, as products of 1D transfers. */
#ifndef MG_KERNELS_SEPARABLE_TRANSFER_H
#define MG_KERNELS_SEPARABLE_TRANSFER_H

#include "kernels/relatives.h"

/* The weighted sum over a product of relatives, innermost along `inner` and outermost along
 * `outer`: the order in which the marching kernels meet them. */
MG_INLINE real mg_tensor_sum(const mg_grid *grid, const real *values, const mg_relatives *along,
                             int most, int inner, int outer) {
  real total = 0;
  MG_UNROLLED
  for (int a = 0; a < most; a++) {
    if (!mg_has_relative(&along[outer], a))
      continue;
    real plane = 0;
    MG_UNROLLED
    for (int b = 0; b < most; b++) {
      if (!mg_has_relative(&along[MG_Y], b))
        continue;
      real line = 0;
      MG_UNROLLED
      for (int c = 0; c < most; c++) {
        mg_point q;
        q.at[outer] = along[outer].at[a];
        q.at[MG_Y] = along[MG_Y].at[b];
        q.at[inner] = along[inner].at[c];
        if (mg_has_relative(&along[inner], c))
          line += along[inner].weight[c] * values[mg_offset(grid, q)];
      }
      plane += along[MG_Y].weight[b] * line;
    }
    total += along[outer].weight[a] * plane;
  }
  return total;
}

MG_INLINE real mg_separable_restricted(const mg_operator *op, const real *fine, mg_point coarse) {
  const mg_relatives children[MG_AXES] = {mg_children(op, MG_X, coarse.at[MG_X]),
                                          mg_children(op, MG_Y, coarse.at[MG_Y]),
                                          mg_children(op, MG_Z, coarse.at[MG_Z])};
  return mg_tensor_sum(&op->grid, fine, children, 3, MG_Z, MG_X);
}

MG_INLINE real mg_separable_prolonged(const mg_operator *op, const real *coarse, mg_point p) {
  const mg_relatives parents[MG_AXES] = {mg_parents(op, MG_X, p.at[MG_X]),
                                         mg_parents(op, MG_Y, p.at[MG_Y]),
                                         mg_parents(op, MG_Z, p.at[MG_Z])};
  return mg_tensor_sum(&op[1].grid, coarse, parents, 2, MG_X, MG_Z);
}

#endif
