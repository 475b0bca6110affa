#include "host/method/solution.h"

#include "host/backend/ranks/ranks.h"
#include "host/base/error.h"
#include "host/base/machine.h"
#include "host/method/cycle.h"
#include "host/method/iteration.h"
#include "host/method/norms.h"
#include "host/method/report.h"
#include "host/problem/datum.h"
#include "host/problem/floating.h"
#include "host/runtime/vectors.h"

typedef struct {
  mg_job job;
  const mg_system *system;
  const mg_gpu_input *input;
  mg_data data;
  mg_gpu_result *result;
  real reference;      /* the norm that reported residuals are relative to */
  real least_constant; /* the least norm that a constant guess was seen to leave */
  mg_datum datum;
  bool has_boundary_data; /* beside its start */
  real *prescribed;       /* the array that has most lately been given the prescribed values */
  bool has_total_source;
  mg_iteration it;
  mg_goals goals;
  mg_history history;
  mg_flux_review fluxes;
} solve;

static void total_source(solve *s) {
  if (!s->has_total_source)
    mg_queue_total_source(s->job.queue, s->system, &s->data);
  s->has_total_source = true;
}

static mg_reading renew(solve *s, mg_action how) {
  if (how == MG_CONFIRM)
    total_source(s); /* on the same trip through f */
  return mg_advance(&s->it, how, &s->history.now, s->goals.b);
}

/* Forms b and returns its norm, leaving u untouched. */
static real begin(solve *s, mg_gpu_norm norm) {
  const mg_hierarchy *hierarchy = s->job.hierarchy;
  /* The LU takes its right-hand side unscaled, so a scaled one needs a level above it. */
  const mg_rhs b = mg_form_source(s->job.queue, s->system, &s->data, hierarchy->levels > 1);
  mg_bind_iteration(&s->it, hierarchy, s->job.workspace, s->job.queue, norm, s->data.args.u, b);
  /* Aggregation leaves a region at rest exactly 0. */
  if (s->it.method == &mg_flexible_cg && mg_is_zero(s->data.guess))
    s->it.regions_move &= !mg_regions_are_at_rest(s->system, &s->data);
  /* Flexible CG serves the contrasts at which rises cannot go into b; see kernels/exact_residual.h.
   */
  if (s->it.method == &mg_flexible_cg && mg_has_rises(&s->data))
    s->it.rise = s->data.args.rise;
  else
    mg_add_rises(s->job.queue, s->system, &s->data);
  const real size = renew(s, MG_RENEW).residual;
  return mg_read_scalars(s->job.queue)[MG_SLOT_NOT_FINITE] != 0 ? NAN : size;
}

/* These three return the norm of b, which they may change. */
static real move_datum(solve *s, real datum, real b) {
  const bool moves = datum != s->data.args.datum;
  s->data.args.datum = datum;
  return moves ? begin(s, s->input->norm) : b;
}

static real take_out_datum(solve *s, real b) {
  const mg_datum datum = mg_find_datum(s->job.queue, s->system, &s->data, s->it.b);
  const real at_lowest = datum.lowest != datum.value ? move_datum(s, datum.lowest, b) : b;
  const real at_start = move_datum(s, datum.start, at_lowest);
  const bool has_boundary_data = mg_has_boundary_data(s->system, &s->data);
  const real at_datum = move_datum(s, datum.value, at_start);
  if (isnan(at_start + at_datum))
    return move_datum(s, 0, b);
  s->datum = datum;
  s->least_constant = fmin(b, fmin(at_lowest, at_start));
  s->has_boundary_data = has_boundary_data;
  return at_datum;
}

static real review_net_source(solve *s, real b) {
  const real *scalars = mg_read_scalars(s->job.queue),
             removed = mg_removed_source(s->system, scalars);
  const real largest =
      fmax(removed, s->system->survey.lone_points > 0 ? scalars[MG_SLOT_LONE_SOURCE] : 0);
  s->fluxes.sources.removed = mg_removed_total(s->system, scalars);
  if (largest > mg_negligible_source * b)
    mg_warn(s->result, MG_GPU_WARNS_OF_NET_SOURCE,
            "the source does not balance in a floating region (one that no Dirichlet or Robin "
            "face, fixed point or shift anchors), so a constant of %s%.3g was taken from f there",
            s->system->survey.box_floats ? "size " : "size up to ",
            largest / s->system->model.domain.source_scale);
  if (removed <= b)
    return b;
  /* The rounding error of a large constant is itself a net source that nothing could balance. */
  mg_remove_net_residual(s->job.queue, s->system, mg_doubles(s->data.room->b));
  return renew(s, MG_RENEW).residual;
}

static mg_reading take_guess(solve *s, real b) {
  const bool has_guess =
      !mg_is_zero(s->data.guess) && (b > 0 || s->input->iterations != MG_GPU_DEFAULT);
  /* From a guess, full multigrid works on the correction, which has no boundary data. */
  s->it.has_boundary_data = !has_guess && s->has_boundary_data;
  mg_reading first = {.residual = b, .is_final = true, .floor = NAN, .flux_error = NAN};
  if (has_guess || (s->datum.start != s->datum.value && b > 0)) {
    real *u = has_guess
                  ? mg_set_iterate(&s->it, s->data.guess, -s->data.args.datum)
                  : mg_set_iterate(&s->it, (mg_field){NULL, 0}, s->datum.start - s->datum.value);
    mg_remove_means(s->job.queue, s->system, u);
    first = renew(s, MG_RENEW);
  }
  if (mg_scale_iteration(&s->it, b, first.residual))
    first = renew(s, MG_RENEW);
  return first;
}

static void set_goals(solve *s, real zero_guess, real first) {
  const mg_gpu_input *input = s->input;
  const mg_hierarchy *hierarchy = s->job.hierarchy;
  const real b = s->goals.b, atol = input->atol * s->system->model.domain.source_scale;
  const bool runs_to_limit = input->iterations != MG_GPU_DEFAULT,
             from_guess = input->tol_reference == MG_GPU_RELATIVE_TO_GUESS || zero_guess == 0;
  const int64_t limit = runs_to_limit ? input->iterations : input->max_iterations;
  const bool checks_error = hierarchy->plan.stops_on_error && !runs_to_limit && input->atol == 0;
  s->reference = from_guess ? first : zero_guess;
  s->goals = (mg_goals){
      .start = fmax(b, first),
      .b = b,
      .target = fmax(input->tol * (from_guess ? first : fmin(b, s->least_constant)), atol),
      .promised = fmax(input->tol * s->reference, atol),
      .datum = s->datum.value,
      .datum_error = s->datum.error,
      /* From a good guess, the error is to be small beside the step and not beside u. */
      .asked_error = mg_error_per_tol * fmin(input->tol, mg_loosest_tol) *
                     (from_guess && first < b ? first / b : 1),
      .least_error = 2 * hierarchy->type->least_error(&s->system->survey),
      .flux_error = fmax(mg_least_imbalance, mg_imbalance_per_tol * input->tol),
      .limit = limit != MG_GPU_DEFAULT            ? limit
               : mg_uses_levels(&hierarchy->plan) ? MG_MULTIGRID_LIMIT
                                                  : MG_ONE_GRID_LIMIT,
      .steps_between_reviews = mg_uses_cg(&hierarchy->plan) ? MG_STEPS_BETWEEN_REVIEWS : 1,
      .runs_to_limit = runs_to_limit,
      .checks_error = checks_error,
      .may_change_levels = checks_error && hierarchy->plan.may_change_levels,
      .is_trial = hierarchy->plan.coarse_operator == MG_GPU_GALERKIN,
      .may_diverge = !mg_uses_cg(&hierarchy->plan), /* CG's residual may rise as its energy falls */
      .is_max_norm = input->norm == MG_GPU_NORM_MAX};
  const real likely = ceil(log(s->goals.target / first) / log(mg_usual_factor));
  mg_expect_steps(&s->it, !runs_to_limit && likely >= 0 && likely < (real)s->goals.limit
                              ? (int64_t)likely
                              : s->goals.limit);
}

/* Writes u as the caller gets it, from an iterate that may be that array. */
static void present(solve *s, const real *iterate, real *u, bool is_centred) {
  mg_data as_given = s->data;
  as_given.args.datum = 0;
  if (iterate != u || s->data.args.datum != 0)
    mg_assign(s->job.queue, u, (mg_field){iterate, 0}, s->data.args.datum);
  if (!is_centred || s->data.args.datum != 0)
    mg_remove_means(s->job.queue, s->system, u);
  mg_prescribe(s->job.queue, s->system, &as_given, u);
}

/* For the fluxes. Dirichlet nodes lie outside the iterate, but it must keep its zeros at fixed
 * points where a sweep reads it. */
static real *with_prescribed_values(solve *s) {
  real *iterate = mg_current_u(&s->it), *u = s->it.method == &mg_flexible_cg ? s->data.args.u
                                             : iterate && !s->system->model.domain.fixed
                                                 ? iterate
                                                 : mg_spare(&s->it.wide);
  total_source(s);
  if (u != iterate)
    mg_assign(s->job.queue, u, (mg_field){iterate, 0}, 0);
  mg_prescribe(s->job.queue, s->system, &s->data, u);
  return s->prescribed = u;
}

static real relative_residual(const solve *s) {
  return s->history.now.residual / (s->reference > 0 ? s->reference : 1);
}

/* Returns whether the caller cancelled. */
static bool report_progress(solve *s) {
  const double start = mg_now();
  mg_queue *queue = s->job.queue;
  mg_gpu_progress progress = {s->history.iteration, relative_residual(s), NAN, NAN,
                              s->result->work_units + s->it.wide.work_units};
  if (s->data.exact) {
    const bool profiling = queue->profiling,
               is_pending = s->it.is_provisional && s->it.method->add_correction;
    real *u =
        is_pending || s->it.method == &mg_flexible_cg ? s->data.preview : mg_spare(&s->it.wide);
    queue->profiling = false;
    if (is_pending)
      s->it.method->add_correction(&s->it, u);
    present(s, is_pending ? u : mg_current_u(&s->it), u, s->history.now.is_final);
    mg_measure_error(&s->it, u, s->data.exact, &progress);
    queue->profiling = profiling;
    s->result->error_max = progress.error_max;
    s->result->error_l2 = progress.error_l2;
  }
  const bool cancelled = s->input->callback && !queue->backend->error.code &&
                         s->input->callback(&progress, s->input->callback_context);
  s->result->monitor_s += mg_now() - start;
  return mg_on_any_rank(queue->backend, cancelled);
}

static mg_reading check_error(solve *s, mg_reading reading) {
  const mg_goals *g = &s->goals;
  /* Beside a datum, the size that counts may be half of the largest value. */
  s->it.method->check_error(
      &s->it, fmax(g->asked_error, fmin(g->least_error, mg_right_enough)) / (g->datum != 0 ? 2 : 1),
      &reading);
  /* The rounding of rises in b is a net source that no residual shows. */
  if (mg_has_rises(&s->data) && !s->it.rise)
    reading.error = fmax(reading.error, DBL_EPSILON * s->system->survey.contrast * reading.largest);
  reading.is_error_checked = true;
  return reading;
}

static mg_verdict iterate(solve *s) {
  for (;;) {
    const mg_verdict verdict = mg_decide(&s->goals, &s->history);
    mg_reading reading = s->history.now;
    if (verdict.action == MG_STOP || verdict.action == MG_CHANGE_LEVELS)
      return verdict;
    if (verdict.action == MG_STEP && report_progress(s))
      return (mg_verdict){MG_STOP, MG_GPU_CANCELLED};
    s->it.wanted_factor = s->goals.runs_to_limit ? 0 : s->goals.target / reading.residual;
    if (verdict.action == MG_MEASURE_FLOOR)
      reading.floor = fmax(0, mg_rounding_error(&s->it));
    else if (verdict.action == MG_CHECK_ERROR)
      reading = check_error(s, reading);
    else if (verdict.action == MG_REVIEW_FLUXES)
      reading.flux_error = mg_review_fluxes(&s->fluxes, &s->it, &s->data, with_prescribed_values(s),
                                            &reading, s->goals.flux_error);
    else
      reading = renew(s, verdict.action);
    mg_record(&s->history, verdict.action, reading);
  }
}

/* Fluxes come from the iterate, which has more digits than u. The residual is that of u itself. */
static void finish(solve *s, mg_gpu_status status) {
  mg_gpu_result *result = s->result;
  mg_reading *now = &s->history.now;
  if (!now->is_final && status != MG_GPU_DIVERGED)
    *now = renew(s, MG_CONFIRM);
  if (isnan(now->flux_error))
    s->fluxes.balance = mg_measure_balance(s->job.queue, s->system, &s->data,
                                           with_prescribed_values(s), s->fluxes.sources);
  else if (status <= MG_GPU_ROUNDING_FLOOR)
    mg_warn_of_fluxes(&s->fluxes, s->goals.flux_error, s->input->tol, result);
  mg_report_balance(s->system, &s->fluxes.balance, result);
  if (s->data.charges)
    mg_measure_charges(s->job.queue, s->system, &s->data, with_prescribed_values(s),
                       &s->fluxes.balance);
  for (int axis = 0; axis < MG_AXES; axis++)
    if (s->data.densities[axis])
      mg_queue_flux_densities(s->job.queue, s->system, &s->data, axis, with_prescribed_values(s));
  if (s->goals.datum != 0 && mg_current_u(&s->it)) {
    const mg_field iterate = {
        mg_set_iterate(&s->it, (mg_field){mg_current_u(&s->it), 0}, s->goals.datum), 0};
    mg_set_iterate(&s->it, iterate, -s->goals.datum);
    now->residual = renew(s, MG_CONFIRM).residual;
  }
  result->status = isnan(now->residual) ? MG_GPU_DIVERGED
                   : status == MG_GPU_CONVERGED && now->residual > s->goals.promised
                       ? MG_GPU_ROUNDING_FLOOR
                       : status;
  result->residual = relative_residual(s);
  if (s->goals.checks_error && (now->is_error_checked || now->error > 0) &&
      result->status != MG_GPU_STALLED)
    result->error_estimate = mg_relative_error(&s->goals, now);
  mg_explain_status(s->job.hierarchy, &s->goals, &s->history, result);
  if (status != MG_GPU_CANCELLED)
    report_progress(s);
  real *const u = s->data.args.u;
  if (mg_current_u(&s->it) != u || s->prescribed != u || s->data.args.datum != 0)
    present(s, mg_current_u(&s->it), u, true);
}

mg_outcome mg_find_solution(mg_job job, const mg_gpu_input *input, const mg_data *data,
                            mg_gpu_result *result) {
  solve s = {.job = job,
             .system = &job.hierarchy->system,
             .input = input,
             .data = *data,
             .result = result};
  const bool has_datum = job.hierarchy->plan.stops_on_error;
  mg_check_finite(job.queue, s.system, data);
  if (has_datum)
    mg_sum_anchors(job.queue, s.system, data);
  const real zero_guess = begin(&s, input->norm);
  if (isnan(zero_guess))
    return MG_NOT_FINITE;
  s.least_constant = zero_guess;
  s.has_boundary_data = mg_has_boundary_data(s.system, data);
  const real from_datum = has_datum && zero_guess > 0 ? take_out_datum(&s, zero_guess) : zero_guess;
  const real b = s.goals.b = review_net_source(&s, from_datum);
  if (!mg_has_boundary_data(s.system, &s.data) && !mg_fixed_points_drive(s.system, &s.data))
    s.fluxes.sources.gross =
        input->norm == MG_GPU_NORM_MAX ? b : b * sqrt((real)mg_unknown_count(s.system));
  s.history = mg_begin_history(take_guess(&s, b), result->iterations);
  set_goals(&s, s.data.args.datum == 0 ? b : zero_guess, s.history.now.residual);
  const mg_verdict verdict = iterate(&s);
  if (verdict.action == MG_STOP)
    finish(&s, verdict.status);
  result->iterations = s.history.iteration;
  result->work_units += s.it.wide.work_units;
  return verdict.action == MG_STOP ? MG_FINISHED : MG_NEEDS_OTHER_LEVELS;
}

/* Those of a linear map are its operand's. */
static mg_data with_f_prescribed(const mg_system *system, mg_data data) {
  data.args.prescribe_fixed_value = true;
  data.args.fixed_value = system->model.domain.fixed ? data.args.fixed_value : data.args.f;
  return data;
}

mg_outcome mg_find_correction(mg_job job, const mg_data *data) {
  /* f serves as the prescribed values on the way out, but must not act as them on the way in. */
  solve s = {.job = job, .system = &job.hierarchy->system, .data = *data};
  s.data.args.fixed_value = (mg_field){NULL, 0};
  s.data.args.f_form = MG_F_WEIGHTED;
  mg_check_finite(job.queue, s.system, data);
  if (isnan(begin(&s, MG_GPU_NORM_L2)))
    return MG_NOT_FINITE;
  job.queue->recurring = true;
  mg_precondition(&s.it.wide, 0);
  const real *z = mg_u(&s.it.wide, 0).values;
  mg_flush(job.queue);
  s.data = with_f_prescribed(s.system, *data);
  present(&s, z, data->args.u, false);
  return MG_FINISHED;
}

/* As the residual with no source, which is summed from differences. */
mg_outcome mg_find_image(mg_job job, const mg_data *data) {
  const mg_system *system = &job.hierarchy->system;
  const mg_data prescribed = with_f_prescribed(system, *data);
  real *x = data->room->b, *y = data->args.u;
  mg_check_finite(job.queue, system, data);
  mg_assign(job.queue, x, data->args.f, 0);
  mg_reduce(job.queue, MG_EXACT_RESIDUAL, (mg_fold){MG_FOLD_MAX, MG_SLOT_NORM, 1})->exact_residual =
      (mg_exact_residual_args){{y, x, {x, 0}}, .factor = -1 / system->model.domain.source_scale};
  mg_prescribe(job.queue, system, &prescribed, y);
  const real *scalars = mg_read_scalars(job.queue);
  return scalars[MG_SLOT_NOT_FINITE] != 0 || !isfinite(scalars[MG_SLOT_NORM]) ? MG_NOT_FINITE
                                                                              : MG_FINISHED;
}
