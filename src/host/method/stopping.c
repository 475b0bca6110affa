#include "host/method/stopping.h"

#include "host/method/norms.h"

#include <stdio.h>

enum { MULTIGRID_LIMIT = 500, ONE_GRID_LIMIT = 200000 };

/* An iteration that leaves more than this share of the residual may have stalled. */
static const real stall_factor = 0.6;

static const real divergent_growth = 1e4;

mg_stopping mg_begin_stopping(const mg_iteration *it, const mg_gpu_input *input, real b,
                              real first) {
  const bool exact_count = input->iterations != MG_GPU_DEFAULT;
  int64_t limit = exact_count ? input->iterations : input->max_iterations;
  if (limit == MG_GPU_DEFAULT)
    limit = mg_uses_levels(&it->hierarchy->plan) ? MULTIGRID_LIMIT : ONE_GRID_LIMIT;
  return (mg_stopping){
      .b = b,
      .first = first,
      .target = fmax(input->tol * b, input->atol * it->hierarchy->system.model.domain.source_scale),
      .limit = limit,
      .exact_count = exact_count,
      .residual = first,
      .earlier = {INFINITY, INFINITY, INFINITY}};
}

int64_t mg_likely_iterations(const mg_stopping *stopping) {
  const real usual_factor = 0.009;
  const real count = ceil(log(stopping->target / stopping->first) / log(usual_factor));
  return !stopping->exact_count && count >= 0 && count < (real)stopping->limit ? (int64_t)count
                                                                               : stopping->limit;
}

void mg_record_iteration(mg_stopping *stopping, real residual) {
  for (int i = MG_RECENT - 1; i > 0; i--)
    stopping->earlier[i] = stopping->earlier[i - 1];
  stopping->earlier[0] = stopping->residual;
  stopping->residual = residual;
  stopping->iteration++;
}

real mg_relative_residual(const mg_stopping *stopping) {
  const real unit = stopping->b > 0 ? stopping->b : stopping->first;
  return unit > 0 ? stopping->residual / unit : stopping->residual;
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
  return is_slow ? unit / 4 : 0;
}

static bool is_at_floor(mg_iteration *it, mg_stopping *s) {
  const real margin = floor_margin(it, s);
  /* A residual no smaller than b is no solution, however large the rounding error. */
  if (margin == 0 || s->residual >= s->b)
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
  } else if (s->residual <= s->target)
    *status = MG_GPU_CONVERGED;
  else if (is_at_floor(it, s))
    *status = MG_GPU_ROUNDING_FLOOR;
  else if (at_limit)
    *status = MG_GPU_MAX_ITERATIONS;
  else
    return false;
  return true;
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
  if (result->status == MG_GPU_ROUNDING_FLOOR)
    snprintf(
        result->message, size,
        "the residual %.2e is down to the rounding error of evaluating it; the tolerance %.2e is "
        "below what double precision can show on this problem",
        relative, s->target / s->b);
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
