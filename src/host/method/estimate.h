/* Estimates of max|error| / max|u|. A small residual says nothing of a region that hangs on weak
 * links, but the preconditioned residual z = M r is in u's own units everywhere. */
#ifndef MG_HOST_METHOD_ESTIMATE_H
#define MG_HOST_METHOD_ESTIMATE_H

#include "host/method/iteration.h"

enum { MG_REMEMBERED_STEPS = 64 };

/* What the iterations so far have shown of M. */
typedef struct {
  int steps;
  real alpha[MG_REMEMBERED_STEPS], rho[MG_REMEMBERED_STEPS]; /* CG's, since its start */
  real least_eigenvalue; /* of M A: z understates the error by up to this factor */
  real unit;             /* the max|u| of the latest estimate */
  real latest_z;         /* over max|u| */
  real lagging;          /* the estimate from that z, which is of the iterate before CG's step */
} mg_estimator;

static inline mg_estimator mg_begin_estimating(void) {
  return (mg_estimator){.least_eigenvalue = 1, .lagging = INFINITY};
}

/* After each iteration, from the scalars that came with its norm and the factor by which that fell.
 */
void mg_observe_iteration(mg_estimator *estimator, mg_iteration *it, real factor);

/* The factor by which CG's latest steps have each reduced the error, or 0 if there are too few. */
real mg_recent_factor(const mg_estimator *estimator);

/* The estimate for the iterate as it stands, whose true residual has the given norm. It spends no
 * more work than it takes to show whether `goal` is met. `factor` is the residual's latest. */
real mg_estimate_error(mg_estimator *estimator, mg_iteration *it, real residual, real factor,
                       real goal);

/* Whether u has since become much smaller than that estimate took it to be. */
bool mg_has_shrunk(const mg_estimator *estimator, mg_iteration *it);

/* The least estimate that rounding lets this hierarchy reach. */
real mg_least_estimate(const mg_hierarchy *hierarchy);

/* In b, a gradient is a pair of opposite sources on each link across a seam. Their rounding is a
 * net source that no residual shows, and moves whatever hangs on weak links by up to this much. */
real mg_error_of_seams(const mg_system *system);

#endif
