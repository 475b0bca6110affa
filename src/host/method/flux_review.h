/* A right u may still have poor fluxes, where it hardly differs from a face's value. */
#ifndef MG_HOST_METHOD_FLUX_REVIEW_H
#define MG_HOST_METHOD_FLUX_REVIEW_H

#include "host/method/method.h"
#include "host/problem/fluxes.h"

typedef struct {
  mg_sources sources;
  mg_balance balance;
  mg_audit audit;
  real drift; /* how far a flux may be off though they balance, over the balance's scale */
  int count;
} mg_flux_review;

/* Measures the fluxes of a u whose error has been checked, and returns how uncertain they are. u
 * must hold its prescribed values. */
real mg_review_fluxes(mg_flux_review *review, mg_iteration *it, const mg_data *data, real *u,
                      const mg_reading *reading, real goal);

#endif
