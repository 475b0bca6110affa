/* The methods that repeat one fixed step: cycles or sweeps in double, and iterative refinement.
 *
 * Refinement takes the residual to float, and makes cycles on the equation for the correction. That
 * is added to u, and the residual renewed, when float has no more digits to give. */
#include "host/method/cycle.h"
#include "host/method/estimate.h"
#include "host/runtime/lattice.h"

static bool starts_with_fmg(const mg_iteration *it) {
  return it->hierarchy->plan.method == MG_GPU_METHOD_FMG && it->hierarchy->levels > 1;
}

static void bind(mg_iteration *it, real *solution) {
  mg_bind_steps(&it->wide, it->hierarchy, it->workspace, it->queue, it->wide.rules.norm, solution,
                it->b);
}

static mg_level_vectors *iterate(mg_iteration *it) {
  mg_u_or_null(&it->wide, 0);
  return it->wide.level;
}

static void form_residual(mg_iteration *it, bool steps_follow) {
  (void)steps_follow;
  if (starts_with_fmg(it))
    mg_measure_ahead(&it->wide, 0);
  else
    mg_measure(&it->wide);
}

static void step(mg_iteration *it) {
  const mg_plan *plan = &it->hierarchy->plan;
  if (plan->method == MG_GPU_METHOD_RELAX)
    mg_smooth(&it->wide, 0, 1, MG_FORWARD);
  else if (starts_with_fmg(it) && it->steps_taken == 1)
    mg_full_multigrid(&it->wide, it->has_boundary_data);
  else
    mg_cycle(&it->wide);
  if (starts_with_fmg(it) && plan->merged)
    mg_measure_ahead(&it->wide, plan->pre);
  else
    mg_measure(&it->wide);
}

const mg_method mg_cycles = {.bind = bind,
                             .iterate = iterate,
                             .form_residual = form_residual,
                             .step = step,
                             .check_error = mg_check_error_of_cycles};

static void add_correction(mg_iteration *it, real *out) {
  const real *u = mg_current_u(it);
  const float *correction = mg_u(&it->single, 0).values;
  mg_widen(it->queue, 0, out ? out : mg_new_u(&it->wide, 0).values, u, 1 / it->float_scale,
           correction);
}

static void form_float_residual(mg_iteration *it, bool steps_follow) {
  const mg_residual_args residual = {NULL, mg_current_u(it), it->b};
  it->refinement.has_residual = steps_follow;
  if (it->steps_taken == 0 && it->hierarchy->plan.starts_in_double)
    form_residual(it, steps_follow);
  else if (steps_follow)
    mg_reduce(it->queue, MG_NARROW_RESIDUAL, it->wide.rules.norm)->narrow_residual =
        (mg_narrow_residual_args){residual, mg_single_f(&it->wide), it->float_scale};
  else
    mg_reduce(it->queue, MG_RESIDUAL_NORM, it->wide.rules.norm)->residual = residual;
}

static void start_in_double(mg_iteration *it) {
  mg_steps *wide = &it->wide;
  wide->coarse_in_float.first_level = it->hierarchy->plan.first_float_level;
  wide->coarse_in_float.scale = it->float_scale;
  mg_full_multigrid(wide, it->has_boundary_data);
  wide->coarse_in_float.first_level = 0;
  mg_narrow_residual(wide, mg_single_f(wide), it->float_scale);
  it->refinement.has_residual = true;
}

/* Ends with the sweeps that open the next cycle, unless that will not be needed. */
static void step_in_float(mg_iteration *it) {
  mg_steps *single = &it->single;
  const bool is_first = it->steps_taken == 1;
  it->refinement.has_cycled = !(is_first && it->hierarchy->plan.starts_in_double);
  if (!it->refinement.has_cycled)
    start_in_double(it);
  else if (!it->refinement.has_residual)
    form_float_residual(it, true);
  if (!it->is_provisional) {
    mg_bind_single_steps(single, &it->wide, it->float_scale);
    it->refinement.largest = 0;
  }
  if (it->refinement.has_cycled) {
    if (!it->is_provisional)
      mg_descend(single);
    if (is_first)
      mg_full_multigrid(single, it->has_boundary_data);
    else
      mg_cycle(single);
    mg_largest(it->queue, 1, mg_unknowns(&mg_operator_of(it->hierarchy, 1)->grid),
               MG_SLOT_LARGEST_Z, mg_last_correction(single));
  }
  const bool is_short =
      !is_first && it->wanted_factor < 1 &&
      it->wanted_factor > mg_short_cycle_factor * fmax(it->factor, mg_usual_factor);
  mg_measure_ahead(single, is_short ? 0 : it->hierarchy->plan.pre);
  it->is_provisional = true;
}

static void observe_float_step(mg_iteration *it, mg_reading *reading) {
  const mg_separable *finest = &mg_operator_of(it->hierarchy, 0)->separable;
  it->refinement.latest = it->refinement.has_cycled
                              ? mg_read_scalars(it->queue)[MG_SLOT_LARGEST_Z] / it->float_scale
                              : 0;
  it->refinement.largest = fmax(it->refinement.largest, it->refinement.latest);
  reading->noise = mg_float_noise * finest->diagonal[MG_REGULAR][MG_REGULAR][MG_REGULAR] *
                   it->refinement.largest;
  if (it->factor > mg_slowed_factor) /* then the noise is more than that formula says */
    reading->noise = fmax(reading->noise, reading->residual);
}

const mg_method mg_refinement = {.bind = bind,
                                 .iterate = iterate,
                                 .add_correction = add_correction,
                                 .form_residual = form_float_residual,
                                 .step = step_in_float,
                                 .observe = observe_float_step,
                                 .check_error = mg_check_error_of_cycles,
                                 .in_double = &mg_cycles};
