#include "host/method/solution.h"

#include "host/backend/ranks/ranks.h"
#include "host/base/error.h"
#include "host/base/machine.h"
#include "host/method/flux_review.h"
#include "host/method/norms.h"
#include "host/method/stopping.h"
#include "host/problem/bodies.h"
#include "host/problem/floating.h"
#include "host/problem/fluxes.h"
#include "host/runtime/vectors.h"

#include <stdio.h>
#include <string.h>

/* A net source below this share of the source is rounding error. */
static const real negligible_source = 1e-12;

enum { ROUND_ITERATIONS = 4 }; /* between two reviews of the fluxes */

static const real most_error_of_seams = 2.5e-6;

typedef struct {
  const mg_system *system;
  mg_queue *queue;
  const mg_gpu_input *input;
  const mg_data *data;
  mg_gpu_result *result;
  mg_iteration it;
  mg_stopping stopping;
  mg_flux_review fluxes;
  real *shown; /* where the iterate was last presented */
} solve;

static real restart(mg_iteration *it) {
  mg_start_iterating(it);
  return mg_read_residual_norm(it);
}

/* Aggregation serves the contrasts at which rises cannot go into b; see kernels/gradient.h. */
static bool keeps_rises_apart(const mg_hierarchy *hierarchy, const mg_data *data) {
  return mg_has_rises(data) && mg_aggregates_levels(&hierarchy->plan);
}

/* Forms b and finds its norm, leaving u untouched. NaN if an input is not finite. */
static real begin(mg_iteration *it, const mg_hierarchy *hierarchy, mg_queue *queue,
                  const mg_data *data, mg_gpu_norm norm) {
  mg_check_finite(queue, &hierarchy->system, data);
  if (!data->args.f_is_weighted)
    mg_queue_total_source(queue, &hierarchy->system, data);
  mg_data in_b = *data;
  if (keeps_rises_apart(hierarchy, data))
    memset(in_b.args.rise, 0, sizeof in_b.args.rise);
  /* The LU takes its right-hand side unscaled, so a scaled one needs a level above it. */
  const mg_rhs b = mg_form_source(queue, &hierarchy->system, &in_b, hierarchy->levels > 1);
  mg_bind_iteration(it, hierarchy, queue, norm, data->args.u, b);
  it->cg.rise = keeps_rises_apart(hierarchy, data) ? data->args.rise : NULL;
  const real size = restart(it);
  return mg_read_scalars(queue)[MG_SLOT_NOT_FINITE] != 0 ? NAN : size;
}

static void warn_of_net_source(const solve *s, real removed) {
  mg_warn(s->result, MG_GPU_WARNS_OF_NET_SOURCE,
          "the source does not balance in a floating region (one that no Dirichlet or Robin face, "
          "fixed point or shift anchors), so a constant of %s%.3g was taken from f there",
          s->system->survey.box_floats ? "size " : "size up to ",
          removed / s->system->model.domain.source_scale);
}

/* Returns the norm of b, which may have changed. */
static real review_net_source(solve *s, real b) {
  const real *scalars = mg_read_scalars(s->queue);
  const real removed = mg_removed_source(s->system, scalars);
  s->fluxes.sources.removed = mg_removed_total(s->system, scalars);
  const real largest =
      fmax(removed, s->system->survey.lone_points > 0 ? scalars[MG_SLOT_LONE_SOURCE] : 0);
  if (largest > negligible_source * b)
    warn_of_net_source(s, largest);
  if (removed <= 4 * b)
    return b;
  /* The rounding error of a large constant is itself a net source that nothing could balance. */
  mg_remove_net_residual(s->queue, s->system, s->system->b);
  return restart(&s->it);
}

/* The iterate as the caller gets it: centred where it floats, and with its prescribed values. */
static void present(mg_iteration *it, const mg_data *data, real *u, bool centre) {
  const mg_system *system = &it->hierarchy->system;
  const real *iterate = mg_iterate(it);
  if (iterate != u)
    mg_assign(it->queue, 0, u, (mg_field){iterate, 0});
  if (centre)
    mg_remove_means(it->queue, system, u);
  mg_prescribe(it->queue, system, data, u);
}

/* The same without disturbing the iteration. Dirichlet nodes lie outside the unknowns, so only the
 * rest needs a copy to work on. */
static real *preview(solve *s, bool centre) {
  centre &= mg_has_floating_regions(&s->system->survey);
  if (s->it.refinement.is_open) {
    mg_add_correction(&s->it.refinement, s->shown = s->data->preview);
    if (centre)
      mg_remove_means(s->queue, s->system, s->shown);
    mg_prescribe(s->queue, s->system, s->data, s->shown);
    return s->shown;
  }
  const bool in_place = mg_iterate(&s->it) && !centre && !s->system->model.domain.fixed;
  s->shown = in_place ? mg_iterate(&s->it) : mg_spare(&s->it.steps);
  present(&s->it, s->data, s->shown, centre);
  return s->shown;
}

/* Returns whether the caller cancelled. */
static bool report_progress(solve *s) {
  const double start = mg_now();
  mg_gpu_progress progress = {s->stopping.iteration, mg_relative_residual(&s->stopping), NAN, NAN,
                              s->result->work_units + s->it.steps.work_units};
  if (s->data->exact) {
    const bool profiling = s->queue->profiling;
    s->queue->profiling = false;
    mg_measure_error(&s->it, preview(s, true), s->data->exact, &progress);
    s->queue->profiling = profiling;
    s->result->error_max = progress.error_max;
    s->result->error_l2 = progress.error_l2;
  }
  const bool cancelled = s->input->callback && !s->queue->backend->error.code &&
                         s->input->callback(&progress, s->input->callback_context);
  s->result->monitor_s += mg_now() - start;
  return mg_on_any_rank(s->queue->backend, cancelled);
}

/* Centring changes the residual by rounding, a recurrence drifts from it, and the one reported must
 * be the returned u's. Returns whether it had to be evaluated again. */
static bool settle_iterate(solve *s) {
  const bool floats = mg_has_floating_regions(&s->system->survey) && mg_iterate(&s->it);
  /* A recurrence that has just been checked was centred then. */
  if (s->it.cg.q && s->it.count > 0 ? !mg_is_provisional(&s->it)
                                    : !floats && !mg_is_provisional(&s->it))
    return false;
  mg_renew_residual(&s->it, &s->stopping);
  return true;
}

static bool has_finished(solve *s, mg_gpu_status *status) {
  if (!mg_should_stop(&s->it, &s->stopping, status))
    return false;
  if (settle_iterate(s) && isnan(s->stopping.residual))
    *status = MG_GPU_DIVERGED;
  if (*status > MG_GPU_ROUNDING_FLOOR || !mg_has_floating_regions(&s->system->survey))
    return true;
  /* Centring leaves the error as it was, but may have taken most of u, or raised the residual. */
  if (s->stopping.stops_on_error && mg_has_shrunk(&s->stopping.estimator, &s->it)) {
    mg_reconsider(&s->stopping);
    return mg_should_stop(&s->it, &s->stopping, status);
  }
  if (*status == MG_GPU_CONVERGED && s->stopping.residual > s->stopping.target)
    return mg_should_stop(&s->it, &s->stopping, status);
  return true;
}

/* Measures the fluxes, and says whether more iterations would not improve them. */
static bool has_good_fluxes(solve *s, mg_gpu_status status) {
  real *u = preview(s, false);
  if (s->stopping.stops_on_error && status <= MG_GPU_ROUNDING_FLOOR)
    return mg_review_fluxes(&s->fluxes, &s->it, &s->stopping, u) ||
           s->stopping.iteration + 2 * ROUND_ITERATIONS > s->stopping.limit;
  s->fluxes.balance = mg_measure_balance(s->queue, s->system, s->data, u, s->fluxes.sources);
  return true;
}

static real error_of_seams(const solve *s) {
  const bool are_in_b = mg_has_rises(s->data) && !s->it.cg.rise;
  return are_in_b && s->stopping.stops_on_error ? mg_error_of_seams(s->system) : 0;
}

static mg_outcome iterate(solve *s, mg_gpu_status *status) {
  if (s->it.hierarchy->plan.may_aggregate && error_of_seams(s) > most_error_of_seams)
    return MG_NEEDS_AGGREGATION;
  for (int64_t resume = 0;;) {
    bool stop = s->stopping.iteration >= resume && has_finished(s, status);
    const bool has_failed = stop && (*status == MG_GPU_STALLED || *status == MG_GPU_DIVERGED);
    const bool is_slow = !stop && (s->fluxes.rounds == 0 ? mg_is_slow(&s->it, &s->stopping)
                                                         : mg_needs_finer_fluxes(&s->fluxes));
    if (s->it.hierarchy->plan.may_aggregate && s->stopping.stops_on_error &&
        (has_failed || is_slow))
      return MG_NEEDS_AGGREGATION;
    if (stop && !has_good_fluxes(s, *status)) {
      stop = false;
      resume = s->stopping.iteration + (mg_uses_cg(&s->it.hierarchy->plan) ? ROUND_ITERATIONS : 1);
      s->stopping.last_progress = resume;
    }
    if (report_progress(s) && !stop) {
      settle_iterate(s);
      has_good_fluxes(s, *status = MG_GPU_CANCELLED);
      return MG_FINISHED;
    }
    if (stop)
      return MG_FINISHED;
    mg_iterate_once(&s->it);
    mg_record_iteration(&s->it, &s->stopping);
  }
}

static void allow_for_seams(const solve *s) {
  mg_gpu_result *result = s->result;
  const real error = error_of_seams(s);
  if (result->status > MG_GPU_ROUNDING_FLOOR || !(error > result->error_estimate))
    return;
  result->error_estimate = error;
  if (error <= most_error_of_seams)
    return;
  result->status = MG_GPU_STALLED;
  snprintf(result->message, sizeof result->message,
           "with a gradient, rounding may leave u off by %.1e of its size, as k and c span more "
           "than 1e10; leave the method's options to the solver, so that it can use aggregation",
           error);
}

static void describe_result(solve *s) {
  mg_gpu_result *result = s->result;
  result->residual = mg_relative_residual(&s->stopping);
  mg_explain_status(&s->it, &s->stopping, result);
  allow_for_seams(s);
  mg_report_balance(s->system, &s->fluxes.balance, result);
  if (s->stopping.stops_on_error && result->status <= MG_GPU_ROUNDING_FLOOR)
    mg_warn_of_fluxes(&s->fluxes, result);
  if (!*result->message && s->system->survey.lone_points > 0)
    snprintf(result->message, sizeof result->message,
             "%lld point%s cut off by k = 0, so u is set to 0 there",
             (long long)s->system->survey.lone_points,
             s->system->survey.lone_points > 1 ? "s are" : " is");
}

/* Returns the norm of the first residual. */
static real take_guess(solve *s, real b) {
  const mg_field guess = s->data->guess;
  if ((guess.values || guess.constant != 0) && (b > 0 || s->input->iterations != MG_GPU_DEFAULT)) {
    mg_set_iterate(&s->it, guess);
    return restart(&s->it);
  }
  /* From a guess, full multigrid works on the correction, which has no boundary data. */
  s->it.has_boundary_data = mg_has_boundary_data(s->data);
  return b;
}

mg_outcome mg_find_solution(const mg_hierarchy *hierarchy, mg_queue *queue,
                            const mg_gpu_input *input, const mg_data *data, mg_gpu_result *result) {
  solve s = {.system = &hierarchy->system,
             .queue = queue,
             .input = input,
             .data = data,
             .result = result,
             .fluxes = {.system = &hierarchy->system, .data = data, .tol = input->tol}};
  *result->warning = '\0';
  result->warning_kinds = 0;
  mg_warn_of_bodies(&s.system->survey, result);
  real b = begin(&s.it, hierarchy, queue, data, input->norm);
  if (isnan(b))
    return MG_NOT_FINITE;
  b = review_net_source(&s, b);
  if (!mg_has_boundary_data(data) && mg_is_zero(data->args.fixed_value))
    s.fluxes.sources.gross =
        input->norm == MG_GPU_NORM_MAX ? b : b * sqrt((real)mg_unknown_count(s.system));
  const real first = take_guess(&s, b);
  if (mg_scale_to_float(&s.it, first))
    restart(&s.it);
  s.it.cg.scale = mg_safe_scale(fmax(b, first));
  s.stopping = mg_begin_stopping(&s.it, input, b, first);
  s.stopping.iteration = s.stopping.last_progress = result->iterations;
  mg_expect_iterations(&s.it, mg_likely_iterations(&s.stopping));

  const mg_outcome outcome = iterate(&s, &result->status);
  result->iterations = s.stopping.iteration;
  result->work_units += s.it.steps.work_units;
  if (outcome == MG_FINISHED) {
    describe_result(&s);
    if (s.shown != data->args.u)
      present(&s.it, data, data->args.u, false);
  }
  return outcome;
}

mg_outcome mg_find_correction(const mg_hierarchy *hierarchy, mg_queue *queue, const mg_data *data) {
  /* f serves as the prescribed values on the way out, but must not act as them on the way in. */
  mg_data going_in = *data, going_out = *data;
  going_in.args.fixed_value = (mg_field){NULL, 0};
  going_in.args.f_is_weighted = true;
  going_out.args.prescribe_fixed_value = true;
  if (!hierarchy->system.model.domain.fixed)
    going_out.args.fixed_value = data->args.f;
  mg_iteration it;
  if (isnan(begin(&it, hierarchy, queue, &going_in, MG_GPU_NORM_L2)))
    return MG_NOT_FINITE;
  mg_apply_preconditioner(&it);
  present(&it, &going_out, data->args.u, true);
  return MG_FINISHED;
}
