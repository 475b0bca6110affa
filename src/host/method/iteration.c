#include "host/method/iteration.h"

#include "host/method/cycle.h"
#include "host/runtime/vectors.h"

static bool uses_cg(const mg_iteration *it) {
  return mg_uses_cg(&it->hierarchy->plan);
}

static bool starts_with_fmg(const mg_iteration *it) {
  return it->hierarchy->plan.method == MG_GPU_METHOD_FMG && it->hierarchy->levels > 1;
}

void mg_bind_iteration(mg_iteration *it, const mg_hierarchy *hierarchy, mg_queue *queue,
                       mg_gpu_norm norm, real *solution, mg_rhs b) {
  const mg_fold fold = {norm == MG_GPU_NORM_MAX ? MG_FOLD_MAX : MG_FOLD_SQUARES, MG_SLOT_NORM, 1};
  *it = (mg_iteration){.hierarchy = hierarchy, .queue = queue, .b = b};
  if (uses_cg(it))
    mg_bind_cg(&it->cg, &it->steps, hierarchy, queue, fold, solution, b);
  else
    mg_bind_steps(&it->steps, hierarchy, queue, fold, solution, b);
  it->refinement =
      (mg_refinement){.wide = &it->steps, .scale = hierarchy->plan.mixed && !uses_cg(it)};
}

/* Whether the next iteration is a cycle in float. */
static bool refines(const mg_iteration *it) {
  return it->refinement.scale > 0 && (it->count > 0 || !it->hierarchy->plan.starts_in_double);
}

bool mg_scale_to_float(mg_iteration *it, real residual) {
  if (!it->hierarchy->plan.mixed)
    return false;
  /* Most residuals need no scale, and then equal solves have equal tasks. */
  const bool fits = residual == 0 || (residual > 1e-12 && residual < 1e8);
  const real scale = fits ? 1 : ldexp(1, -(int)mg_max(-1000, mg_min(ilogb(residual), 1000)));
  *(uses_cg(it) ? &it->cg.single_scale : &it->refinement.scale) = scale;
  return !it->hierarchy->plan.starts_in_double && !fits;
}

bool mg_leave_float(mg_iteration *it) {
  const bool was_mixed = it->cg.single_scale > 0 || it->refinement.scale > 0;
  if (it->refinement.is_open)
    mg_close_round(&it->refinement);
  it->cg.single_scale = it->refinement.scale = 0;
  return was_mixed;
}

real *mg_iterate(mg_iteration *it) {
  if (uses_cg(it))
    return it->cg.x_is_zero ? NULL : it->cg.x;
  return mg_u_or_null(&it->steps, 0);
}

void mg_set_iterate(mg_iteration *it, mg_field values) {
  const mg_survey *survey = &it->hierarchy->system.survey;
  it->cg.x_is_zero = false;
  real *iterate = uses_cg(it) ? it->cg.x : mg_new_u(&it->steps, 0);
  if (values.values != iterate || !survey->constant)
    mg_assign(it->queue, 0, iterate, values);
}

void mg_expect_iterations(mg_iteration *it, int64_t count) {
  const mg_plan *plan = &it->hierarchy->plan;
  if (refines(it))
    return;
  const mg_forecast merged = {plan->mixed ? 1 : count,
                              {plan->mixed ? plan->post : plan->pre + plan->post, 0},
                              it->has_boundary_data},
                    plain = {count, {plan->pre, plan->post}, it->has_boundary_data};
  if (starts_with_fmg(it))
    mg_aim_at_own_array(it->queue, it->steps.level, &it->steps.rules,
                        plan->merged ? merged : plain);
}

void mg_start_iterating(mg_iteration *it) {
  if (uses_cg(it))
    mg_cg_start(&it->cg);
  else if (refines(it))
    mg_renew_round(&it->refinement);
  else if (starts_with_fmg(it))
    mg_measure_ahead(&it->steps, 0);
  else
    mg_measure(&it->steps);
}

void mg_iterate_once(mg_iteration *it) {
  const bool in_float = refines(it), is_first = it->count++ == 0;
  const mg_plan *plan = &it->hierarchy->plan;
  mg_flush(it->queue);
  it->queue->recurring = true;
  if (uses_cg(it)) {
    mg_cg_step(&it->cg);
    return;
  }
  if (in_float) {
    mg_refine(&it->refinement, is_first ? MG_FULL_MULTIGRID : MG_ONE_CYCLE, it->has_boundary_data);
    return;
  }
  if (plan->method == MG_GPU_METHOD_RELAX)
    mg_smooth(&it->steps, 0, 1, MG_FORWARD);
  else if (starts_with_fmg(it) && is_first)
    mg_full_multigrid(&it->steps, it->has_boundary_data);
  else
    mg_cycle(&it->steps);
  if (refines(it)) {
    mg_refine(&it->refinement, MG_SWEEPS_ALONE, false);
  } else if (starts_with_fmg(it) && plan->merged) {
    mg_measure_ahead(&it->steps, plan->pre);
  } else {
    mg_measure(&it->steps);
  }
}

void mg_apply_preconditioner(mg_iteration *it) {
  it->queue->recurring = true;
  mg_precondition(&it->steps, 0);
  const real *z = mg_u(&it->steps, 0);
  if (uses_cg(it))
    mg_set_iterate(it, (mg_field){z, 0});
  mg_flush(it->queue);
}
