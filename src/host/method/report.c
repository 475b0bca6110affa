#include "host/method/report.h"

#include "host/base/error.h"

#include <stdio.h>

#define SAY(...) snprintf(result->message, sizeof result->message, __VA_ARGS__)

static const char *remedy_for_divergence(const mg_plan *plan) {
  if (plan->smoother == MG_GPU_JACOBI && plan->omega > 1)
    return "Jacobi is unstable with an omega above 1: lower it";
  if (plan->injection)
    return "try full weighting instead of injection, or more sweeps";
  return "try method auto with its own settings, or rescale the problem if its values are extreme";
}

void mg_explain_status(const mg_hierarchy *hierarchy, const mg_goals *goals,
                       const mg_history *history, mg_gpu_result *result) {
  const long long iterations = history->iteration, lone = hierarchy->system.survey.lone_points;
  const mg_gpu_status status = result->status;
  if (status == MG_GPU_STALLED)
    SAY("there is no more progress after %lld iterations, and u may be wrong by any amount; %s",
        iterations,
        hierarchy->type->takes_krylov_steps
            ? "k, c and the Robin coefficients span more than double precision can resolve, so "
              "bring their extremes closer, or make a perfect conductor a fixed region"
            : "leave the method's options to the solver, so that it can use aggregation");
  else if (status == MG_GPU_ROUNDING_FLOOR && history->now.residual <= goals->promised)
    SAY("solved, but rounding leaves an error of about %.1e in u, which is more than the tolerance "
        "asks for",
        result->error_estimate);
  else if (status == MG_GPU_ROUNDING_FLOOR && goals->checks_error)
    SAY("solved, with an error of about %.1e in u. The residual stays at %.2e only because of the "
        "rounding error of u itself, which shows most where cells are smallest or k is largest",
        result->error_estimate, result->residual);
  else if (status == MG_GPU_ROUNDING_FLOOR)
    SAY("the residual %.2e is down to the rounding error of evaluating it; the tolerance is below "
        "what double precision can show on this problem",
        result->residual);
  else if (status == MG_GPU_MAX_ITERATIONS)
    SAY("the residual is %.2e after %lld iterations; raise the iteration limit%s", result->residual,
        iterations,
        hierarchy->plan.stops_on_error                ? ""
        : hierarchy->plan.method == MG_GPU_METHOD_PCG ? ", or try more sweeps or a W cycle"
                                                      : ", or try method pcg");
  else if (status == MG_GPU_DIVERGED ||
           (status == MG_GPU_COMPLETED && mg_is_growing(goals, history)))
    SAY("the iteration diverges: the residual is %.2e after %lld iterations; %s", result->residual,
        iterations, remedy_for_divergence(&hierarchy->plan));
  else if (status == MG_GPU_CANCELLED)
    SAY("cancelled after %lld iterations", iterations);
  else if (lone > 0)
    SAY("%lld point%s cut off by k = 0, so u is set to 0 there", lone, lone > 1 ? "s are" : " is");
}

void mg_warn_of_fluxes(const mg_flux_review *review, real goal, real tol, mg_gpu_result *result) {
  const real measured = fmax(review->balance.imbalance, review->drift),
             uncertainty = fmax(measured, review->audit.noise);
  const int worst = review->audit.least_certain;
  if (measured > fmax(goal, mg_warned_imbalance) || review->audit.noise > mg_warned_imbalance)
    mg_warn(result, MG_GPU_WARNS_OF_FLUXES,
            "the fluxes are uncertain by %.1e of the largest: the flux %s%s has lost its digits, "
            "as u differs too little across the links that carry it",
            fmin(1, uncertainty), worst < MG_FACES ? "through " : "of the fixed points",
            worst < MG_FACES ? mg_gpu_face_name((mg_gpu_face)worst) : "");
  else if (measured > fmax(mg_error_per_tol * tol, mg_warned_imbalance))
    mg_warn(result, MG_GPU_WARNS_OF_FLUXES,
            "at a tolerance of %g the fluxes are uncertain by %.1e of the largest: lower the "
            "tolerance for more digits",
            tol, fmin(1, measured));
}
