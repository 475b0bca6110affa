/* What each map does at a point, and each reduction's term there. A back end that loops over
 * these is complete; anything faster must give the same bytes. */
#ifndef MG_KERNELS_DISPATCH_H
#define MG_KERNELS_DISPATCH_H

#include "kernels/cycle_dispatch.h"

#ifdef MG_SINGLE

#define mg_map_point mg_cycle_map_point
#define mg_term_at mg_cycle_term_at

#else

#include "kernels/block_assembly.h"
#include "kernels/exact_residual.h"
#include "kernels/flux.h"
#include "kernels/galerkin.h"
#include "kernels/prefix.h"
#include "kernels/region_tree.h"

MG_INLINE void mg_narrow_at(const mg_convert_args *args, mg_index i) {
  args->narrow[i] = (float)(args->factor * args->wide[i]);
}

MG_INLINE void mg_widen_at(const mg_convert_args *args, double of_base, double of_narrow,
                           mg_index i) {
  const double value = (of_narrow * args->factor) * args->narrow[i];
  args->wide[i] = args->base ? of_base * args->base[i] + value : value;
}

MG_INLINE double mg_mixed_product(const mg_convert_args *args, mg_index i, double scale) {
  return mg_scaled_product(args->factor * args->narrow[i], args->base[i], scale);
}

MG_INLINE bool mg_mismatch_at(const mg_mismatch_args *args, mg_index item) {
  int differences = 0;
  for (mg_index i = item * MG_COMPARED_BYTES;
       i < mg_min((item + 1) * MG_COMPARED_BYTES, args->bytes); i++)
    differences |= args->a[i] ^ args->b[i];
  return differences != 0;
}

/* `kernel` repeats task->kernel, so that a caller can make it a constant. */
MG_INLINE void mg_map_point(const mg_model *model, const mg_task *task, mg_index kernel,
                            mg_point p) {
  const mg_operator *op = &model->level[task->level];
  const mg_index i = mg_offset(&op->grid, p);
  switch (kernel) {
  case MG_NARROW:
    mg_narrow_at(&task->convert, i);
    break;
  case MG_WIDEN:
    mg_widen_at(&task->convert, mg_value_of(model, task->convert.of_base),
                mg_value_of(model, task->convert.of_narrow), i);
    break;
  case MG_CHECK_FINITE:
    mg_check_point(model, &task->check, p);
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
  case MG_ASSEMBLE_BLOCKS:
    mg_assemble_block_point(model, task->to_single, p);
    break;
  case MG_ASSEMBLE_SHIFT:
    mg_assemble_shift_point(model, task->to_single, p);
    break;
  case MG_SUM_CHUNKS:
    mg_sum_chunk(&task->prefix, p.at[MG_X]);
    break;
  case MG_ACCUMULATE_CHUNKS:
    mg_accumulate_chunk(&task->prefix, p.at[MG_X]);
    break;
  case MG_MEASURE_SLICES:
    mg_measure_slice(&task->link, p.at[MG_X]);
    break;
  case MG_LIST_BOXES:
    mg_list_box(&task->group, p);
    break;
  case MG_SOURCE:
    mg_source_point(model, &task->data, p);
    break;
  case MG_ADD_RISE:
    mg_add_rise_point(model, &task->data, p);
    break;
  case MG_PRESCRIBE:
    mg_prescribe_point(model, &task->data, p);
    break;
  case MG_FLUX_DENSITY:
    mg_flux_density_point(model, &task->data, p);
    break;
  case MG_SUBTRACT_MEAN:
    mg_subtract_point(
        model, &task->mean, p,
        mg_removal_for(task->mean.kind, mg_mean_over_box(model->scalars, task->mean.volume)));
    break;
  case MG_RUN_SUM:
    mg_sum_run(model, &task->mean, p.at[MG_X]);
    break;
  case MG_JOIN_RUNS:
    mg_join_runs(&model->regions, task->run_stride, p.at[MG_X]);
    break;
  case MG_REGION_MEAN:
    mg_average_region(&model->regions, p.at[MG_X]);
    break;
  case MG_RUN_SUBTRACT:
    mg_subtract_from_run(model, &task->mean, p.at[MG_X]);
    break;
  case MG_TOTAL_BLOCKS:
    mg_total_block(model, &task->mean, p);
    break;
  case MG_GATHER_TOTALS:
    mg_gather_totals(op, p.at[MG_X]);
    break;
  case MG_SPREAD_TOTALS:
    mg_spread_totals(op, task->mean.kind, p.at[MG_X]);
    break;
  case MG_SUBTRACT_FROM_BLOCKS:
    mg_subtract_from_block(model, &task->mean, p);
    break;
  default:
    mg_cycle_map_point(model, task, kernel, p);
  }
}

MG_INLINE real mg_term_at(const mg_model *model, const mg_task *task, mg_index kernel, mg_point p) {
  const mg_operator *op = &model->level[task->level];
  const mg_index i = mg_offset(&op->grid, p);
  const real scale = task->fold.scale;
  switch (kernel) {
  case MG_NARROW_RESIDUAL: {
    const real r = mg_residual_point(op, &task->narrow_residual.residual, p, true);
    task->narrow_residual.narrow[i] = (float)(task->narrow_residual.factor * r);
    return mg_pointwise(&model->domain, p, r);
  }
  case MG_EXACT_RESIDUAL: {
    const real r = mg_exact_residual_at(model, &task->exact_residual, p);
    mg_keep_residual(&task->exact_residual, i, r);
    return mg_pointwise(&model->domain, p, r);
  }
  case MG_MISMATCH:
    return mg_mismatch_at(&task->mismatch, p.at[MG_X]);
  case MG_MIXED_DOT:
    return mg_mixed_product(&task->convert, i, scale);
  case MG_ROUNDING_SCALE:
    return mg_pointwise(&model->domain, p,
                        op->kind == MG_BLOCK_LEVEL
                            ? mg_exact_rounding_scale(model, &task->residual, p)
                            : mg_rounding_scale_point(op, &task->residual, p));
  case MG_ENERGY: {
    const mg_split split = mg_precise_split(op, task->energy.u, p);
    return mg_energy_of(&task->energy, i, split.own * task->energy.u[i] - split.rest, scale);
  }
  case MG_TOTAL:
    return mg_total_point(model, &task->mean, p);
  case MG_NET_SOURCE:
    return op->kind == MG_NETWORK_LEVEL
               ? mg_net_source_of_node(&op->network, task->fold.kind, p.at[MG_X])
               : mg_net_source_of_run(&model->regions, task->fold.kind, p.at[MG_X]);
  case MG_LONE_SOURCE:
    return mg_lone_source_point(model, &task->data, p);
  case MG_TIE:
    return mg_tie_point(model, &task->data, p);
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
  default:
    return mg_cycle_term_at(model, task, kernel, p);
  }
}

#endif

#endif
