/* From the problem as posed to the arrays of an mg_block_level, in float or in double. */
#ifndef MG_KERNELS_BLOCK_ASSEMBLY_H
#define MG_KERNELS_BLOCK_ASSEMBLY_H

#include "kernels/domain.h"

MG_INLINE double mg_resistance_of(const mg_domain *domain, double k) {
  return 0.5 / (k * domain->link_scale[MG_X]);
}

/* Dirichlet nodes have a resistance too. */
MG_INLINE void mg_assemble_block_point(const mg_model *model, bool single, mg_point p) {
  const mg_block_level *fine = &model->level[0].fine;
  const mg_index i = mg_offset(&model->level[0].grid, p);
  if (fine->resistance) {
    mg_store_as(single, fine->resistance, i,
                mg_resistance_of(&model->domain, mg_k_at(&model->domain, MG_X, i)));
    return;
  }
  const mg_field no_shift = {NULL, 0};
  mg_equation equation = {{0, 0, 0, 0, 0, 0}, 0};
  if (!mg_is_fixed(model, p))
    equation = mg_equation_with(model, no_shift, p);
  MG_UNROLLED
  for (int axis = 0; axis < MG_AXES; axis++)
    if (fine->link[axis])
      mg_store_as(single, fine->link[axis], i, equation.link[2 * axis + 1]);
  mg_store_as(single, fine->anchor, i, equation.anchor);
}

MG_INLINE void mg_assemble_shift_point(const mg_model *model, bool single, mg_point p) {
  mg_store_as(single, (real *)model->level[0].fine.shift.values,
              mg_offset(&model->level[0].grid, p),
              mg_is_fixed(model, p) ? 0 : mg_scaled_by_volume(model, model->domain.shift, p));
}

#endif
