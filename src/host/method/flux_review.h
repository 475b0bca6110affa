/* A right u may still have poor fluxes, where it hardly differs from a face's value. The iteration
 * then goes on in rounds, with a review after each. */
#ifndef MG_HOST_METHOD_FLUX_REVIEW_H
#define MG_HOST_METHOD_FLUX_REVIEW_H

#include "host/method/stopping.h"
#include "host/problem/fluxes.h"

typedef struct {
  const mg_system *system;
  const mg_data *data;
  real tol;
  mg_sources sources;
  mg_balance balance;
  mg_audit audit;
  real drift; /* how far a flux may be off though they balance, over the balance's scale */
  int rounds;
} mg_flux_review;

/* Measures the fluxes of a u that is right, and says whether another round would not improve them.
 * u must hold its prescribed values. */
bool mg_review_fluxes(mg_flux_review *review, mg_iteration *it, const mg_stopping *stopping,
                      real *u);

/* A Galerkin cycle spills rounding error across weak links, which may drown the flux behind them.
 */
bool mg_needs_finer_fluxes(const mg_flux_review *review);

/* Adds to the result's warning if a flux has lost its digits. */
void mg_warn_of_fluxes(const mg_flux_review *review, mg_gpu_result *result);

#endif
