#include "host/method/flux_review.h"

#include "host/base/error.h"

/* Rounds go on until the fluxes balance to this many tolerances. */
static const real imbalance_per_tol = 1e3, least_imbalance_goal = 1e-9, warned_imbalance = 1e-4;
enum { NET_ROUNDS = 2, MOST_ROUNDS = 10 };

/* Two faces may lose the same digits, which their balance does not show. */
static bool may_lose_fluxes(const mg_flux_review *review) {
  return review->system->survey.strongest > 1e8 * review->system->survey.weakest;
}

/* Such fluxes may lie in the last digits of u. */
static bool has_faint_fluxes(const mg_flux_review *review, real largest_u) {
  return review->system->survey.strongest * largest_u > 1e3 * review->balance.scale;
}

static bool has_weak_links(const mg_flux_review *review) {
  return review->system->survey.strongest > 1e3 * review->system->survey.weakest;
}

/* Returns the axis whose flux it has corrected, or MG_OUTSIDE. */
static int correct_driven_flux(mg_flux_review *review, mg_iteration *it) {
  const int axis = mg_driven_axis(review->system, review->data);
  if (axis == MG_OUTSIDE || !has_weak_links(review) || !mg_uses_cg(&it->hierarchy->plan) ||
      !mg_iterate(it) || !mg_has_stencil(review->system->model.level))
    return MG_OUTSIDE;
  mg_correct_driven_flux(review->system, review->data, axis,
                         mg_cg_work_of_residual(&it->cg, review->data->args.rise),
                         &review->balance);
  return axis;
}

bool mg_review_fluxes(mg_flux_review *review, mg_iteration *it, const mg_stopping *stopping,
                      real *u) {
  const mg_balance last = review->balance, *earlier = review->rounds > 0 ? &last : NULL;
  const real goal = fmax(least_imbalance_goal, imbalance_per_tol * review->tol);
  const real error = stopping->estimate, noticed = fmin(goal, warned_imbalance);
  review->balance = mg_measure_balance(it->queue, review->system, review->data, u, review->sources);
  const int corrected_axis = correct_driven_flux(review, it);
  /* No flux is further off than the sum of the residual's sizes. */
  const real bound = stopping->residual * (real)mg_unknown_count(review->system);
  const bool may_drift =
      has_faint_fluxes(review, stopping->estimator.unit) && bound > noticed * review->balance.scale;
  /* The audit excuses an imbalance that is small beside the gross flows. Where a strong phase makes
   * those huge, the net ones are worth some rounds all the same. */
  const real of_net_flows =
      has_weak_links(review) && review->rounds < NET_ROUNDS ? review->balance.imbalance : 0;
  if (review->balance.imbalance > noticed || may_lose_fluxes(review) || may_drift)
    review->audit = mg_audit_balance(it->queue, review->system, review->data, u, error,
                                     corrected_axis, &review->balance);
  review->drift =
      may_drift ? mg_flux_drift(&review->audit, error, bound, earlier, &review->balance) : 0;
  const bool is_balanced =
      !(fmax(review->balance.imbalance, of_net_flows) > goal) ||
      mg_recover_flux(review->system, &review->audit, error, goal / 4, earlier, &review->balance);
  return (is_balanced && !(review->drift > goal)) || ++review->rounds > MOST_ROUNDS;
}

bool mg_needs_finer_fluxes(const mg_flux_review *review) {
  return review->rounds > MOST_ROUNDS / 3 && has_weak_links(review);
}

void mg_warn_of_fluxes(const mg_flux_review *review, mg_gpu_result *result) {
  const bool is_noisy = may_lose_fluxes(review) && review->audit.noise > warned_imbalance;
  if (!(fmax(review->balance.imbalance, review->drift) > warned_imbalance) && !is_noisy)
    return;
  const int worst = review->audit.least_certain;
  mg_warn(result, MG_GPU_WARNS_OF_FLUXES,
          "the fluxes are uncertain by %.1e of the largest: the flux %s%s has lost its digits, "
          "as u differs too little across the links that carry it",
          fmin(1, fmax(fmax(review->balance.imbalance, review->drift), review->audit.noise)),
          worst < MG_FACES ? "through " : "of the fixed points",
          worst < MG_FACES ? mg_gpu_face_name((mg_gpu_face)worst) : "");
}
