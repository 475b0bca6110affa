#include "host/method/flux_review.h"

real mg_review_fluxes(mg_flux_review *review, mg_iteration *it, const mg_data *data, real *u,
                      const mg_reading *reading, real goal) {
  const mg_system *system = &it->hierarchy->system;
  const mg_balance last = review->balance, *earlier = review->count++ > 0 ? &last : NULL;
  const real error = reading->error == 0 ? 0 : reading->error / reading->largest,
             noticed = fmin(goal, mg_warned_imbalance);
  mg_balance *balance = &review->balance;
  *balance = mg_measure_balance(it->queue, system, data, u, review->sources);
  const bool can_correct = it->method->work_of_residual && mg_current_u(it) &&
                           system->model.level[0].kind != MG_SEPARABLE_LEVEL;
  const int driven = can_correct ? mg_driven_axis(system, data) : MG_OUTSIDE;
  if (driven != MG_OUTSIDE)
    mg_correct_driven_flux(system, data, driven, it->method->work_of_residual(it, data->args.rise),
                           balance);
  const bool are_faint =
      system->survey.strongest * reading->largest > mg_faint_flux * balance->scale;
  /* The audit excuses an imbalance that is small beside the gross flows. Where a strong phase makes
   * those huge, the net ones are worth two more reviews all the same. */
  const real of_net_flows = are_faint && review->count <= 2 ? balance->imbalance : 0;
  review->audit = (mg_audit){0};
  if (are_faint || balance->imbalance > noticed)
    review->audit = mg_audit_balance(it->queue, system, data, u, error, driven, balance);
  /* No flux is further off than the sum of the residual's sizes. */
  const real bound = reading->residual * (real)mg_unknown_count(system);
  review->drift = are_faint ? mg_flux_drift(&review->audit, error, bound, earlier, balance) : 0;
  const real imbalance = fmax(balance->imbalance, review->audit.is_at_rest ? 0 : of_net_flows);
  const bool is_recovered = imbalance > goal && mg_recover_flux(system, &review->audit, error,
                                                                goal / 4, earlier, balance);
  return fmax(is_recovered ? balance->imbalance : imbalance, review->drift);
}
