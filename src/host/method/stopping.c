#include "host/method/stopping.h"

#include "host/method/norms.h"
#include "host/problem/floating.h"

#include <float.h>
#include <stdio.h>

enum { MULTIGRID_LIMIT = 500, ONE_GRID_LIMIT = 200000 };

/* An iteration that leaves more than this share of the residual may have stalled. */
static const real stall_factor = 0.6;

/* What a merged cycle leaves of the residual. */
static const real usual_factor = 0.009;

static const real divergent_growth = 1e4;

/* The estimated error must come down to this many tolerances. */
static const real error_per_tol = 20;

/* Where rounding stops the estimate short of that, u still counts as right below this. */
static const real right_enough = 1e-6;

/* Iterations without progress: once the residual is met or at its floor, and before that. */
enum { SHORT_PATIENCE = 15, LONG_PATIENCE = 100, FLOAT_PATIENCE = 5 };

/* Galerkin levels are given up at this factor a step, which would take 30 steps to 1e-8. */
static const real slow_factor = 0.54;
enum { LEAST_TRIAL = 6, LONGEST_TRIAL = 40 };

mg_stopping mg_begin_stopping(const mg_iteration *it, const mg_gpu_input *input, real b,
                              real first) {
  const bool exact_count = input->iterations != MG_GPU_DEFAULT;
  int64_t limit = exact_count ? input->iterations : input->max_iterations;
  if (limit == MG_GPU_DEFAULT)
    limit = mg_uses_levels(&it->hierarchy->plan) ? MULTIGRID_LIMIT : ONE_GRID_LIMIT;
  const real reference = input->tol_reference == MG_GPU_RELATIVE_TO_GUESS || b == 0 ? first : b;
  /* From a good guess, the error is to be small beside the step and not beside u. */
  const real step_share = reference < b ? reference / b : 1;
  const real asked = error_per_tol * fmin(input->tol, 0.01) * step_share;
  return (mg_stopping){
      .reference = reference,
      .asked = asked,
      .stops_on_error = it->hierarchy->plan.stops_on_error && !exact_count && input->atol == 0,
      .goal = fmax(asked, fmin(mg_least_estimate(it->hierarchy), right_enough)),
      .estimate = NAN,
      .estimator = mg_begin_estimating(),
      .best_residual = first,
      .renewed = first,
      .best_estimate = INFINITY,
      .b = b,
      .first = first,
      .target = fmax(input->tol * reference,
                     input->atol * it->hierarchy->system.model.domain.source_scale),
      .limit = limit,
      .exact_count = exact_count,
      .residual = first,
      .earlier = {INFINITY, INFINITY, INFINITY}};
}

int64_t mg_likely_iterations(const mg_stopping *stopping) {
  const real count = ceil(log(stopping->target / stopping->first) / log(usual_factor));
  return !stopping->exact_count && count >= 0 && count < (real)stopping->limit ? (int64_t)count
                                                                               : stopping->limit;
}

/* The factor of the latest iteration, unless rounding has made it meaningless. */
static real latest_factor(const mg_stopping *s) {
  return s->is_at_floor || !(s->earlier[0] > 0) ? 0 : s->residual / s->earlier[0];
}

static void note_progress(mg_stopping *s, real value, real *best) {
  if (value < *best / 2) {
    *best = value;
    s->last_progress = s->iteration;
  }
}

/* A round in float ends at the target, or where the next cycle would gain less than in double. */
static void review_round(mg_iteration *it, mg_stopping *s) {
  const real noise = mg_observe_round(&it->refinement), provisional = s->residual;
  const real factor = fmin(usual_factor, provisional / s->earlier[0]);
  const bool is_spent = noise > 0.3 * fmax(factor * provisional, s->target) ||
                        provisional > stall_factor * s->earlier[0];
  if (provisional > s->target && !is_spent)
    return;
  (provisional > s->target ? mg_renew_round : mg_close_round)(&it->refinement);
  s->residual = mg_read_residual_norm(it);
  /* What float's noise does not explain is the rounding of u itself. */
  if (s->residual > s->target && s->residual > 4 * fmax(provisional, noise) && !s->is_at_floor &&
      !s->exact_count)
    s->is_at_floor = s->residual <= mg_rounding_error(it);
}

void mg_record_iteration(mg_iteration *it, mg_stopping *s) {
  for (int i = MG_RECENT - 1; i > 0; i--)
    s->earlier[i] = s->earlier[i - 1];
  s->earlier[0] = s->residual;
  s->residual = mg_read_residual_norm(it);
  s->iteration++;
  if (it->refinement.is_open)
    review_round(it, s);
  if (s->stops_on_error)
    mg_observe_iteration(&s->estimator, it, latest_factor(s));
  note_progress(s, s->residual, &s->best_residual);
  note_progress(s, s->estimator.lagging, &s->best_estimate);
  /* Float has run out of range or of digits. */
  const real narrowed = s->residual * fmax(it->cg.single_scale, it->refinement.scale);
  if (narrowed > 0 &&
      (narrowed < 1e-26 ||
       (s->iteration - s->last_progress >= FLOAT_PATIENCE && !s->is_at_floor)) &&
      mg_leave_float(it)) {
    mg_renew_residual(it, s);
    s->last_progress = s->iteration;
  }
}

void mg_renew_residual(mg_iteration *it, mg_stopping *s) {
  const bool floats = mg_has_floating_regions(&it->hierarchy->system.survey);
  if (floats && it->refinement.is_open)
    mg_start_iterating(it);
  if (mg_iterate(it))
    mg_remove_means(it->queue, &it->hierarchy->system, mg_iterate(it));
  mg_start_iterating(it);
  s->residual = s->renewed = mg_read_residual_norm(it);
}

void mg_reconsider(mg_stopping *s) {
  s->is_at_floor = false;
  s->rounding_iteration = 0;
  s->best_residual = s->best_estimate = s->estimator.lagging = INFINITY;
  s->last_progress = s->iteration;
}

real mg_relative_residual(const mg_stopping *stopping) {
  return stopping->reference > 0 ? stopping->residual / stopping->reference : stopping->residual;
}

/* How near the rounding error the residual must be to count as at the floor, or 0 while it falls
 * briskly. The longer it has rested the further off it may be: over-relaxation amplifies the noise,
 * and CG's residual also pauses now and then without having stalled. */
static real floor_margin(const mg_iteration *it, const mg_stopping *s) {
  const real unit = it->steps.rules.norm.kind == MG_FOLD_MAX ? 2 : 1;
  if (s->residual >= s->earlier[2])
    return 4 * unit;
  if (s->residual >= s->earlier[1])
    return unit;
  const bool is_slow =
      s->residual >= stall_factor * s->earlier[0] && s->earlier[0] >= stall_factor * s->earlier[1];
  /* Then nearly all that is left is noise. Only CG's estimate can vouch for u so early. */
  const bool has_braked = s->stops_on_error && s->estimator.lagging <= s->goal / 100 &&
                          s->residual > 1.5 * s->target &&
                          s->residual / s->earlier[0] > 3 * s->earlier[0] / s->earlier[1];
  return is_slow || has_braked ? unit / 4 : 0;
}

static bool is_at_floor(mg_iteration *it, mg_stopping *s) {
  const real margin = floor_margin(it, s);
  /* With no estimate of the error, a residual no smaller than b is no solution. */
  if (margin == 0 || (s->residual >= s->b && !s->stops_on_error))
    return false;
  /* The error follows the size of u, which settles early, so it is seldom evaluated again. */
  if (s->iteration >= 2 * s->rounding_iteration || s->residual <= margin * s->rounding_error) {
    s->rounding_error = mg_rounding_error(it);
    s->rounding_iteration = s->iteration;
  }
  return s->residual <= margin * s->rounding_error;
}

static bool is_growing(const mg_stopping *s) {
  return s->residual > s->earlier[0] && s->earlier[0] > s->earlier[1] &&
         s->earlier[1] > s->earlier[2] && s->residual > fmax(s->first, s->b);
}

/* A recurrence has no floor, so its claims are checked against the true residual. Returns false
 * while it makes none. */
static bool confirm_recurrence(mg_iteration *it, mg_stopping *s) {
  const real lagging = s->estimator.lagging;
  const bool is_met = s->residual <= fmax(s->target, DBL_EPSILON * s->reference) &&
                      (!s->stops_on_error || lagging <= s->goal);
  /* A guess far larger than u leaves more rounding error in the recurrence than there is of b. */
  const bool has_drifted = s->renewed > 1e3 * s->b && s->residual < 1e-11 * s->renewed;
  if (!is_met && !has_drifted && !(s->stops_on_error && lagging <= DBL_EPSILON))
    return false;
  const real before = s->renewed;
  mg_renew_residual(it, s);
  if (s->residual < before / 1e3 && s->residual > s->target)
    mg_reconsider(s);
  s->is_at_floor |= s->residual > s->target && s->residual <= 4 * mg_rounding_error(it);
  return true;
}

static bool is_right(mg_iteration *it, mg_stopping *s) {
  if (!s->stops_on_error)
    return true;
  const bool has_stagnated = s->iteration - s->last_progress >= SHORT_PATIENCE;
  const real goal = has_stagnated ? fmax(s->goal, right_enough) : s->goal;
  s->estimate = mg_estimate_error(&s->estimator, it, s->residual, latest_factor(s), goal);
  if (!mg_uses_cg(&it->hierarchy->plan))
    note_progress(s, s->estimate, &s->best_estimate);
  s->falls_short = s->estimate > 5 * s->asked;
  return s->estimate <= goal;
}

static bool is_solved(mg_iteration *it, mg_stopping *s) {
  if (it->refinement.is_open)
    return false;
  if (mg_cg_has_recurred(&it->cg)) {
    if (s->iteration - s->last_progress >= SHORT_PATIENCE && s->best_residual <= s->target)
      s->estimator.lagging = 0; /* has the true residual looked at */
    if (!confirm_recurrence(it, s))
      return false;
  } else if (!it->cg.q && s->residual > s->target && !s->is_at_floor) {
    s->is_at_floor = is_at_floor(it, s);
  }
  return (s->residual <= s->target || s->is_at_floor) && is_right(it, s);
}

static bool has_stalled(const mg_stopping *s) {
  const bool is_settled = s->best_residual <= 2 * s->target || s->is_at_floor;
  return s->stops_on_error &&
         s->iteration - s->last_progress > (is_settled ? 2 * SHORT_PATIENCE : LONG_PATIENCE);
}

bool mg_should_stop(mg_iteration *it, mg_stopping *s, mg_gpu_status *status) {
  /* CG's residual may rise for a while as its energy falls. */
  const bool grows = is_growing(s) && !mg_uses_cg(&it->hierarchy->plan);
  const bool at_limit = s->iteration >= s->limit;
  const bool blows_up = grows && !s->exact_count && s->residual > s->target &&
                        (at_limit || s->residual > divergent_growth * fmax(s->first, s->b));
  if (isnan(s->residual) || blows_up)
    *status = MG_GPU_DIVERGED;
  else if (s->exact_count) {
    *status = MG_GPU_COMPLETED;
    return at_limit;
  } else if (is_solved(it, s))
    *status =
        s->residual <= s->target && !s->falls_short ? MG_GPU_CONVERGED : MG_GPU_ROUNDING_FLOOR;
  else if (has_stalled(s))
    *status = MG_GPU_STALLED;
  else if (at_limit)
    *status = MG_GPU_MAX_ITERATIONS;
  else
    return false;
  return true;
}

/* r'z has the same bytes on every back end, so they all switch in the same iteration. */
bool mg_is_slow(const mg_iteration *it, const mg_stopping *s) {
  return it->count >= LONGEST_TRIAL ||
         (it->count >= LEAST_TRIAL && s->estimator.lagging > 1e3 * s->goal &&
          mg_recent_factor(&s->estimator) > slow_factor);
}

static const char *remedy_for_divergence(const mg_plan *plan) {
  if (plan->smoother == MG_GPU_JACOBI && plan->omega > 1)
    return "Jacobi is unstable with an omega above 1: lower it";
  if (plan->injection)
    return "try full weighting instead of injection, or more sweeps";
  return "try method auto with its own settings, or rescale the problem if its values are extreme";
}

void mg_explain_status(const mg_iteration *it, const mg_stopping *s, mg_gpu_result *result) {
  const size_t size = sizeof result->message;
  const double relative = mg_relative_residual(s);
  if (s->stops_on_error)
    result->error_estimate = isnan(s->estimate) || result->status > MG_GPU_COMPLETED
                                 ? fmax(s->estimate, s->estimator.lagging)
                                 : s->estimate;
  if (result->status == MG_GPU_STALLED)
    snprintf(
        result->message, size,
        "there is no more progress after %lld iterations, and u may be off by %.1e of its size; %s",
        (long long)s->iteration, result->error_estimate,
        mg_aggregates_levels(&it->hierarchy->plan)
            ? "k, c and the Robin coefficients span more than double precision can resolve"
            : "leave the method's options to the solver, so that it can use aggregation");
  else if (result->status == MG_GPU_ROUNDING_FLOOR && s->residual <= s->target)
    snprintf(
        result->message, size,
        "rounding leaves an error of about %.1e in u, which is more than the tolerance asks for",
        s->estimate);
  else if (result->status == MG_GPU_ROUNDING_FLOOR)
    snprintf(
        result->message, size,
        "the residual %.2e is down to the rounding error of evaluating it; the tolerance %.2e is "
        "below what double precision can show on this problem",
        relative, s->target / s->reference);
  else if (result->status == MG_GPU_MAX_ITERATIONS)
    snprintf(result->message, size,
             "the residual is %.2e after %lld iterations; raise the iteration limit%s", relative,
             (long long)s->iteration,
             it->hierarchy->plan.method == MG_GPU_METHOD_PCG ? ", or try more sweeps or a W cycle"
                                                             : ", or try method pcg");
  else if (result->status == MG_GPU_DIVERGED ||
           (result->status == MG_GPU_COMPLETED && is_growing(s)))
    snprintf(result->message, size,
             "the iteration diverges: the residual is %.2e after %lld iterations; %s", relative,
             (long long)s->iteration, remedy_for_divergence(&it->hierarchy->plan));
  else if (result->status == MG_GPU_CANCELLED)
    snprintf(result->message, size, "cancelled after %lld iterations", (long long)s->iteration);
}
