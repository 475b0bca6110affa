#include "host/method/iteration.h"

#include "host/method/norms.h"
#include "host/problem/floating.h"

void mg_bind_iteration(mg_iteration *it, const mg_hierarchy *hierarchy,
                       const mg_workspace *workspace, mg_queue *queue, mg_gpu_norm norm,
                       real *solution, mg_rhs b) {
  const mg_plan *plan = &hierarchy->plan;
  *it = (mg_iteration){.method = !mg_uses_cg(plan) ? (plan->mixed ? &mg_refinement : &mg_cycles)
                                 : hierarchy->type->takes_krylov_steps ? &mg_flexible_cg
                                                                       : &mg_plain_cg,
                       .hierarchy = hierarchy,
                       .workspace = workspace,
                       .queue = queue,
                       .b = b,
                       .regions_move = mg_has_floating_regions(&hierarchy->system.survey),
                       .float_scale = plan->mixed,
                       .wide.rules.norm = {norm == MG_GPU_NORM_MAX ? MG_FOLD_MAX : MG_FOLD_SQUARES,
                                           MG_SLOT_NORM, 1}};
  it->method->bind(it, solution);
}

real *mg_set_iterate(mg_iteration *it, mg_field values, real plus) {
  mg_level_vectors *iterate = it->method->iterate(it);
  iterate->u_is_zero = it->wide.has_descended = false;
  if (values.values != iterate->u || plus != 0 || !it->hierarchy->system.survey.constant)
    mg_assign(it->queue, iterate->u, values, plus);
  return iterate->u;
}

/* Most residuals need no scale, and then equal solves have equal tasks. */
bool mg_scale_iteration(mg_iteration *it, real b, real first) {
  it->cg.scale = mg_safe_scale(fmax(b, first));
  if (it->float_scale == 0 || first == 0 ||
      (first > 1 / mg_float_range && first < sqrt(mg_float_range)))
    return false;
  it->float_scale = ldexp(1, -(int)mg_max(DBL_MIN_EXP, mg_min(ilogb(first), -DBL_MIN_EXP)));
  return !it->hierarchy->plan.starts_in_double;
}

void mg_expect_steps(mg_iteration *it, int64_t count) {
  const mg_plan *plan = &it->hierarchy->plan;
  const mg_forecast merged = {plan->mixed ? 1 : count,
                              {plan->mixed ? plan->post : plan->pre + plan->post, 0},
                              it->has_boundary_data},
                    plain = {count, {plan->pre, plan->post}, it->has_boundary_data};
  if (plan->method == MG_GPU_METHOD_FMG && it->hierarchy->levels > 1 &&
      plan->mixed == plan->starts_in_double)
    mg_aim_at_own_array(it->queue, it->wide.level, &it->wide.rules, plan->merged ? merged : plain);
}

static void take_step(mg_iteration *it) {
  mg_flush(it->queue);
  it->queue->recurring = true;
  it->steps_taken++;
  it->steps_since_renewal++;
  it->method->step(it);
  it->wide.work_units += it->single.work_units;
  it->single.work_units = 0;
}

static void renew_residual(mg_iteration *it, mg_action action) {
  if (it->is_provisional && it->method->add_correction)
    it->method->add_correction(it, NULL);
  it->is_provisional = false;
  it->steps_since_renewal = 0;
  if (action == MG_LEAVE_FLOAT) {
    it->float_scale = 0;
    it->method = it->method->in_double ? it->method->in_double : it->method;
  }
  if (action == MG_CONFIRM && mg_current_u(it) && it->regions_move)
    mg_remove_means(it->queue, &it->hierarchy->system, mg_current_u(it));
  it->method->form_residual(it, action != MG_CONFIRM);
}

mg_reading mg_advance(mg_iteration *it, mg_action action, const mg_reading *last, real b) {
  if (action == MG_STEP)
    take_step(it);
  else
    renew_residual(it, action);
  const bool is_centred = action == MG_CONFIRM || !mg_current_u(it) || !it->regions_move;
  mg_reading reading = {.residual = mg_read_residual_norm(it),
                        .is_final = is_centred && !it->is_provisional,
                        .floor = NAN,
                        .flux_error = NAN};
  reading.float_residual =
      it->hierarchy->type->builds_as_it_goes ? 0 : it->float_scale * reading.residual;
  if (action == MG_STEP) {
    it->factor = reading.residual / last->residual;
    if (it->method->observe)
      it->method->observe(it, &reading);
    return reading;
  }
  it->renewed = reading.residual;
  it->size_of_b = b;
  reading.error = last->error;
  reading.largest = last->largest;
  return reading;
}
