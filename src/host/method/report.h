/* A solve's outcome in words. */
#ifndef MG_HOST_METHOD_REPORT_H
#define MG_HOST_METHOD_REPORT_H

#include "host/method/flux_review.h"

/* The result must have its status, residual and error estimate. */
void mg_explain_status(const mg_hierarchy *hierarchy, const mg_goals *goals,
                       const mg_history *history, mg_gpu_result *result);

void mg_warn_of_fluxes(const mg_flux_review *review, real goal, real tol, mg_gpu_result *result);

#endif
