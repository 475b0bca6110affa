/* What each map does at a point, and each reduction's term there. A back end that loops over
 * these is complete; anything faster must give the same bytes. */
#ifndef MG_KERNELS_DISPATCH_H
#define MG_KERNELS_DISPATCH_H

#include "kernels/flux.h"
#include "kernels/fold.h"
#include "kernels/galerkin.h"
#include "kernels/means.h"
#include "kernels/network.h"

/* A vanished denominator means that CG has nothing left to do, so the step is 0. */
MG_INLINE real mg_axpy_factor(const mg_model *model, const mg_axpy_args *args) {
  if (args->numerator == MG_NO_SLOT)
    return args->factor;
  const real denominator = model->scalars[args->denominator];
  return denominator == 0 ? 0 : args->factor * (model->scalars[args->numerator] / denominator);
}

MG_INLINE real mg_axpy_of(const mg_axpy_args *args, real factor, mg_index i) {
  return args->y ? args->y[i] + factor * args->x[i] : factor * args->x[i];
}

/* `kernel` repeats task->kernel, so that a caller can make it a constant. */
MG_INLINE void mg_map_point(const mg_model *model, const mg_task *task, mg_index kernel,
                            mg_point p) {
  const mg_operator *op = &model->level[task->level];
  const mg_index i = mg_offset(&op->grid, p);
  switch (kernel) {
  case MG_ASSIGN:
    task->assign.out[i] = mg_has_equation(op, p) ? mg_field_at(task->assign.from, i) : 0;
    break;
  case MG_AXPY:
    task->axpy.out[i] = mg_axpy_of(&task->axpy, mg_axpy_factor(model, &task->axpy), i);
    break;
  case MG_CHECK_FINITE:
    if (!mg_is_finite(task->check.values[task->check.flat ? p.at[MG_X] : i]))
      model->scalars[MG_SLOT_NOT_FINITE] = 1;
    break;
  case MG_RELAX:
    mg_relax_point(op, &task->relax, p);
    break;
  case MG_JACOBI:
    mg_jacobi_point(op, &task->relax, p);
    break;
  case MG_RELAX_RIM:
    mg_relax_rim_point(op, &task->relax, p);
    break;
  case MG_RESIDUAL:
    mg_residual_point(op, &task->residual, p, false);
    break;
  case MG_RESTRICT:
    mg_restrict_point(op, &task->restriction, p);
    break;
  case MG_INJECT:
    mg_inject_point(op, &task->restriction, p);
    break;
  case MG_PROLONG:
    mg_prolong_point(op, &task->prolong, p);
    break;
  case MG_ASSEMBLE:
    mg_assemble_point(model, p);
    break;
  case MG_INTERPOLATION:
    mg_interpolation_point(op, p);
    break;
  case MG_GALERKIN:
    mg_galerkin_point(op, &task->galerkin, p);
    break;
  case MG_SOURCE:
    mg_source_point(model, &task->data, p);
    break;
  case MG_PRESCRIBE:
    mg_prescribe_point(model, &task->data, p);
    break;
  case MG_SUBTRACT_MEAN:
    mg_subtract_point(model, &task->mean, p, model->scalars[MG_SLOT_MASS] / task->mean.volume);
    break;
  case MG_RUN_SUM:
    mg_sum_run(model, &task->mean, p.at[MG_X]);
    break;
  case MG_REGION_MEAN:
    mg_average_region(&model->regions, p.at[MG_X]);
    break;
  case MG_RUN_SUBTRACT:
    mg_subtract_from_run(model, &task->mean, p.at[MG_X]);
    break;
  case MG_GATHER:
    mg_gather_node(&op->aggregates, &task->restriction, p.at[MG_X]);
    break;
  case MG_SPREAD:
    mg_spread_point(&op->aggregates, &task->prolong, i);
    break;
  case MG_NETWORK_RELAX:
    mg_relax_node(&op->network, &task->relax, p.at[MG_X]);
    break;
  case MG_NETWORK_RESTRICT:
    mg_restrict_node(op, &task->restriction, p.at[MG_X]);
    break;
  default:
    break;
  }
}

MG_INLINE real mg_term_at(const mg_model *model, const mg_task *task, mg_index kernel, mg_point p) {
  const mg_operator *op = &model->level[task->level];
  const mg_index i = mg_offset(&op->grid, p);
  const real scale = task->fold.scale;
  switch (kernel) {
  case MG_RESIDUAL_NORM:
    return mg_pointwise(&model->domain, p, mg_residual_point(op, &task->residual, p, true));
  case MG_ROUNDING_SCALE:
    return mg_pointwise(&model->domain, p, mg_rounding_scale_point(op, &task->residual, p));
  case MG_DOT:
    return (scale * task->pair.a[i]) * (scale * task->pair.b[i]);
  case MG_ENERGY:
    return mg_energy_of(&task->energy, i, mg_precise_split(op, task->energy.u, p), scale);
  case MG_TOTAL:
    return mg_total_point(model, &task->mean, p);
  case MG_DIFFERENCE: {
    const mg_index j = task->pair.flat ? p.at[MG_X] : i;
    return task->pair.b ? task->pair.a[j] - task->pair.b[j] : task->pair.a[j];
  }
  case MG_LONE_SOURCE:
    return mg_lone_source_point(model, &task->data, p);
  case MG_FACE_FLUX:
    return mg_face_flux_point(model, &task->data, p);
  case MG_FIXED_FLUX:
    return mg_fixed_flux_point(model, &task->data, p);
  case MG_SOURCE_FLUX:
    return mg_source_flux_point(model, &task->data, p);
  case MG_SINK_FLUX:
    return mg_sink_flux_point(model, &task->data, p);
  case MG_JACOBI_STEP:
    return mg_residual_point(op, &task->residual, p, true) * mg_inverse_diagonal(op, p);
  case MG_NETWORK_ENERGY:
    return mg_node_energy(&op->network, &task->energy, p.at[MG_X], scale);
  default:
    return 0;
  }
}

#endif
