/* The residual from k itself, at any contrast and with a mean gradient.
 *
 * Strong parts may hang on very little, and a gradient drives a flow round a periodic axis through
 * them. Any rounding in a point's balance is a net source there, and moves them as a whole. So both
 * ends of a link form the same flow, rise included, and the flows are added without loss. */
#ifndef MG_KERNELS_EXACT_RESIDUAL_H
#define MG_KERNELS_EXACT_RESIDUAL_H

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

MG_INLINE real mg_exact_residual_at(const mg_model *model, const mg_exact_residual_args *args,
                                    mg_point p) {
  const mg_grid *grid = &model->level[0].grid;
  const real *u = args->residual.u;
  const mg_index i = mg_offset(grid, p);
  if (!mg_has_equation(model->level, p))
    return 0;
  const mg_equation equation = mg_equation_at(model, p);
  const real here = u ? u[i] : 0;
  mg_long_sum sum = {mg_rhs_at(args->residual.f, i), 0};
  mg_add_exactly(&sum, -(equation.anchor * here));
  MG_UNROLLED
  for (int face = 0; face < MG_FACES; face++)
    if (mg_has_axis(grid->dim, face / 2))
      mg_add_exactly(&sum, equation.link[face] * ((mg_u_beyond(grid, u, face, p) - here) +
                                                  mg_rise_towards(model, args->rise, face, p)));
  return mg_without_negative_zero(sum.rounded + sum.lost);
}

MG_INLINE void mg_keep_residual(const mg_exact_residual_args *args, mg_index i, real r) {
  if (args->residual.r)
    mg_store_as(args->single, args->residual.r, i, args->factor * r);
}

/* As mg_rounding_scale_point, for a level that holds no equations in double. */
MG_INLINE real mg_exact_rounding_scale(const mg_model *model, const mg_residual_args *args,
                                       mg_point p) {
  const mg_grid *grid = &model->level[0].grid;
  if (!mg_has_equation(model->level, p))
    return 0;
  const mg_equation equation = mg_equation_at(model, p);
  const real here = mg_abs(args->u[mg_offset(grid, p)]);
  real sum = mg_abs(mg_rhs_at(args->f, mg_offset(grid, p))) + equation.anchor * here;
  MG_UNROLLED
  for (int face = 0; face < MG_FACES; face++)
    if (mg_has_axis(grid->dim, face / 2))
      sum += equation.link[face] * (here + mg_abs(mg_u_beyond(grid, args->u, face, p)));
  return sum;
}

#endif
