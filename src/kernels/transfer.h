/* The maps between a level and the next. Restriction is the transpose of prolongation. */
#ifndef MG_KERNELS_TRANSFER_H
#define MG_KERNELS_TRANSFER_H

#include "kernels/operator.h"

MG_INLINE void mg_restrict_point(const mg_operator *op, const mg_restrict_args *args, mg_point p) {
  args->coarse[mg_offset(&op[1].grid, p)] = (real)args->factor * mg_restricted(op, args->fine, p);
}

MG_INLINE void mg_inject_point(const mg_operator *op, const mg_restrict_args *args, mg_point p) {
  const real value = (real)args->factor * args->fine[mg_offset(&op->grid, mg_fine_point(op, p))];
  args->coarse[mg_offset(&op[1].grid, p)] = mg_diagonal(&op[1], p) > 0 ? value : 0;
}

MG_INLINE void mg_prolong_point(const mg_operator *op, const mg_prolong_args *args, mg_point p) {
  const mg_index i = mg_offset(&op->grid, p);
  const real correction = mg_prolonged(op, args->coarse, p);
  args->fine[i] = args->from_zero ? correction : args->fine[i] + correction;
}

#endif
