/* The residual of a problem with a mean gradient, at any contrast.
 *
 * The gradient drives a flow round a periodic axis, through strong parts that may hang on very
 * little. Any rounding in a point's balance is a net source there, and moves them as a whole. So
 * both ends of a link form the same flow, rise included, and the flows are added without loss. */
#ifndef MG_KERNELS_GRADIENT_H
#define MG_KERNELS_GRADIENT_H

#include "kernels/source.h"

typedef struct {
  real rounded, lost;
} mg_long_sum;

/* Knuth's two-sum. */
MG_INLINE void mg_add_exactly(mg_long_sum *sum, real term) {
  const real rounded = sum->rounded + term, taken = rounded - sum->rounded;
  sum->lost += (sum->rounded - (rounded - taken)) + (term - taken);
  sum->rounded = rounded;
}

/* At moderate contrasts the rise can go into b instead, as opposite sources at both ends of a link.
 */
MG_INLINE void mg_add_rise_point(const mg_model *model, const mg_data_args *data, mg_point p) {
  const int face = (int)data->face;
  mg_point q = p;
  if (mg_has_equation(model->level, p) && mg_step(model, face / 2, face % 2 ? 1 : -1, &q) &&
      !mg_is_prescribed(model, q))
    data->u[mg_offset(&model->level[0].grid, p)] +=
        mg_link(model, face, p, q) * mg_rise_towards(model, data->rise, face, p);
}

/* For the finest level, stored. */
MG_INLINE void mg_gradient_residual_point(const mg_model *model,
                                          const mg_gradient_residual_args *args, mg_point p) {
  const mg_operator *op = model->level;
  const real *u = args->residual.u;
  const mg_index i = mg_offset(&op->grid, p);
  const real here = u ? u[i] : 0;
  mg_long_sum sum = {mg_rhs_at(args->residual.f, i), 0};
  mg_add_exactly(&sum, -(op->stencil.anchor[i] * here));
  for (int face = 0, stored = 0; face < MG_FACES && mg_has_equation(op, p); face++) {
    const real rise = mg_rise_towards(model, args->rise, face, p);
    mg_point q = p;
    const bool has_neighbour = mg_step(model, face / 2, face % 2 ? 1 : -1, &q);
    const mg_index j = mg_offset(&op->grid, q);
    if (has_neighbour && !mg_is_prescribed(model, q))
      mg_add_exactly(&sum, op->stencil.coupling[stored][face % 2 ? i : j] *
                               (((u ? u[j] : 0) - here) + rise));
    stored += face % 2 && op->grid.n[face / 2] > 1;
  }
  args->residual.r[i] = sum.rounded + sum.lost;
}

#endif
