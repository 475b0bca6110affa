#include "host/method/decision.h"

#include "host/problem/thresholds.h"

#include <math.h>

mg_history mg_begin_history(mg_reading first, int64_t iteration) {
  return (mg_history){.iteration = iteration,
                      .now = first,
                      .previous = INFINITY,
                      .lowest = first.residual,
                      .best_residual = first.residual,
                      .best_error = INFINITY,
                      .lowest_at = iteration,
                      .progress_at = iteration};
}

static void note_progress(mg_history *h, double value, double *best) {
  if (value > 0 && value < *best / 2) {
    *best = value;
    h->progress_at = h->iteration;
  }
}

void mg_record(mg_history *h, mg_action action, mg_reading reading) {
  if (action == MG_STEP) {
    h->iteration++;
    h->previous = h->now.residual;
    h->rises = reading.residual > h->previous ? h->rises + 1 : 0;
  } else if (action == MG_MEASURE_FLOOR) {
    h->floor = reading.floor;
    h->floor_at = h->iteration;
  } else if (action == MG_REVIEW_FLUXES) {
    h->reviews++;
    h->review_at = h->iteration;
  } else if (action == MG_LEAVE_FLOAT) {
    h->progress_at = h->iteration;
  }
  h->now = reading;
  if (fmax(reading.residual, reading.noise) < h->lowest) {
    h->lowest = fmax(reading.residual, reading.noise);
    h->lowest_at = h->iteration;
  }
  note_progress(h, reading.residual, &h->best_residual);
  note_progress(h, reading.error / reading.largest, &h->best_error);
}

/* At most max|u|, since the datum lies within the range of u. */
static double size_of_u(const mg_goals *g, const mg_reading *r) {
  return fmax(fabs(g->datum), r->largest - fabs(g->datum));
}

/* At most max u - min u, unless that is lost in the rounding of the datum. */
static double spread_of_u(const mg_goals *g, const mg_reading *r) {
  return fmin(fmax(r->largest, g->datum_error / g->asked_error), size_of_u(g, r));
}

static double reachable_error(const mg_goals *g) {
  return fmax(g->asked_error, fmin(fmax(g->least_error, mg_least_error), mg_right_enough));
}

double mg_relative_error(const mg_goals *g, const mg_reading *r) {
  const bool is_resolved = r->error <= reachable_error(g) * spread_of_u(g, r);
  return r->error == 0 ? 0 : r->error / (is_resolved ? spread_of_u(g, r) : size_of_u(g, r));
}

/* Steps that a review of the fluxes has asked for are not idle. */
static int64_t idle_iterations(const mg_history *h) {
  return h->iteration - (h->review_at > h->progress_at ? h->review_at : h->progress_at);
}

static bool has_small_error(const mg_goals *g, const mg_history *h) {
  return !g->checks_error || h->now.error <= reachable_error(g) * spread_of_u(g, &h->now) ||
         (h->iteration - h->progress_at >= MG_PATIENCE &&
          h->now.error <= fmax(g->asked_error, mg_right_enough) * size_of_u(g, &h->now));
}

/* The multiple of the floor below which the residual counts as lying on it. That is wide once it
 * has come to rest, narrow while it only slows, and 0 while it falls briskly. */
static double floor_margin(const mg_goals *g, const mg_history *h) {
  const double residual = h->now.residual, of_norm = g->is_max_norm ? 2 : 1;
  if (residual >= g->b && !g->checks_error)
    return 0; /* nothing would show that u is any better than the datum */
  if (h->iteration - h->lowest_at >= 2 || residual > mg_floor_spread * h->lowest)
    return of_norm * mg_floor_spread;
  return residual > mg_slowed_factor * h->previous ? of_norm / mg_floor_spread : 0;
}

/* The floor follows the size of u, which settles early, so an old figure serves to rule it out. */
static bool should_measure_floor(const mg_history *h, double margin) {
  return margin > 0 && isnan(h->now.floor) &&
         (h->iteration >= 2 * h->floor_at || h->now.residual <= margin * h->floor);
}

bool mg_is_growing(const mg_goals *g, const mg_history *h) {
  return h->rises >= 3 && h->now.residual > g->start;
}

static bool has_diverged(const mg_goals *g, const mg_history *h) {
  return isnan(h->now.residual) ||
         (g->may_diverge && !g->runs_to_limit && mg_is_growing(g, h) &&
          h->now.residual > g->target &&
          (h->iteration >= g->limit || h->now.residual > mg_divergent_growth * g->start));
}

static mg_verdict act(mg_action action) {
  return (mg_verdict){action, MG_GPU_FAILED};
}

static mg_verdict give_up(const mg_goals *g, mg_gpu_status status) {
  return g->may_change_levels ? act(MG_CHANGE_LEVELS) : (mg_verdict){MG_STOP, status};
}

/* Asks for what is missing to show that the solve is done. MG_STEP if it is not. */
static mg_verdict try_to_finish(const mg_goals *g, const mg_history *h) {
  const mg_reading *now = &h->now;
  const int64_t since_review = h->iteration - h->review_at;
  if (!has_small_error(g, h) ||
      (h->reviews > 0 && since_review > 0 && since_review < g->steps_between_reviews))
    return act(MG_STEP);
  /* A provisional residual has no floor, and would fall for ever. */
  if (now->residual > fmax(g->target, now->is_final ? 0 : DBL_EPSILON * g->b)) {
    const double margin = floor_margin(g, h);
    if (should_measure_floor(h, margin))
      return act(MG_MEASURE_FLOOR);
    if (!(now->residual <= margin * now->floor))
      return act(MG_STEP);
  }
  if (!now->is_final)
    return act(MG_CONFIRM);
  if (g->checks_error && (!now->is_error_checked || isnan(now->flux_error)))
    return act(now->is_error_checked ? MG_REVIEW_FLUXES : MG_CHECK_ERROR);
  if (now->flux_error > g->flux_error && h->reviews <= MG_MOST_REVIEWS &&
      h->iteration + g->steps_between_reviews <= g->limit)
    return act(MG_STEP);
  const bool is_as_asked = !g->checks_error || now->error <= g->asked_error * spread_of_u(g, now);
  return (mg_verdict){MG_STOP, now->residual <= g->promised && is_as_asked ? MG_GPU_CONVERGED
                                                                           : MG_GPU_ROUNDING_FLOOR};
}

/* The figures have the same bytes on every back end, so all change levels in the same iteration. A
 * Galerkin cycle also spills rounding error across weak links, which may drown the flux behind
 * them. */
static bool are_levels_poor(const mg_goals *g, const mg_history *h) {
  if (!g->is_trial)
    return idle_iterations(h) >= MG_PATIENCE;
  if (h->reviews > 0)
    return h->reviews > MG_MOST_REVIEWS / 3;
  return h->iteration >= MG_LONGEST_TRIAL ||
         (h->iteration >= MG_SHORTEST_TRIAL && h->now.error_factor > mg_slow_factor &&
          h->now.error > mg_nearly_there * reachable_error(g) * h->now.largest);
}

mg_verdict mg_decide(const mg_goals *g, const mg_history *h) {
  const mg_reading *now = &h->now;
  if (has_diverged(g, h))
    return give_up(g, MG_GPU_DIVERGED);
  const mg_verdict finishing = g->runs_to_limit ? act(MG_STEP) : try_to_finish(g, h);
  if (finishing.action != MG_STEP)
    return finishing;
  const bool has_stalled = g->checks_error && idle_iterations(h) > 2 * MG_PATIENCE;
  if ((has_stalled || h->iteration >= g->limit) && !now->is_final)
    return act(MG_CONFIRM);
  if (has_stalled)
    return give_up(g, MG_GPU_STALLED);
  if (h->iteration >= g->limit)
    return (mg_verdict){MG_STOP, g->runs_to_limit ? MG_GPU_COMPLETED : MG_GPU_MAX_ITERATIONS};
  if (g->may_change_levels && are_levels_poor(g, h))
    return act(MG_CHANGE_LEVELS);
  if (now->float_residual > 0 &&
      (now->float_residual < mg_least_float_residual || idle_iterations(h) >= MG_FLOAT_PATIENCE))
    return act(MG_LEAVE_FLOAT);
  const double next = fmin(mg_usual_factor, now->residual / h->previous) * now->residual;
  return act(now->noise > mg_noisy_share * fmax(next, g->target) ? MG_RENEW : MG_STEP);
}
