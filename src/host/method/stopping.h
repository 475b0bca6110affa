/* When an iteration ends, and with what status. */
#ifndef MG_HOST_METHOD_STOPPING_H
#define MG_HOST_METHOD_STOPPING_H

#include "host/method/estimate.h"

enum { MG_RECENT = 3 };

/* Norms are those of the scaled equations. */
typedef struct {
  real b, first, reference, target;
  int64_t limit;
  bool exact_count;
  int64_t iteration;
  real residual;
  real renewed; /* the residual when it was last evaluated from the iterate for CG's recurrence */
  real earlier[MG_RECENT]; /* the latest first */
  real rounding_error;     /* as last evaluated */
  int64_t rounding_iteration;
  bool is_at_floor;

  bool stops_on_error;
  real asked, goal, estimate; /* of the relative error; the goal allows for rounding */
  bool falls_short;           /* u is right, but not to what was asked */
  mg_estimator estimator;
  real best_residual, best_estimate;
  int64_t last_progress; /* the iteration in which one of those last halved */
} mg_stopping;

mg_stopping mg_begin_stopping(const mg_iteration *it, const mg_gpu_input *input, real b,
                              real first);

/* How many iterations the automatic method usually needs. */
int64_t mg_likely_iterations(const mg_stopping *stopping);

/* Waits for the norm that an iteration has queued, and takes note of it. */
void mg_record_iteration(mg_iteration *it, mg_stopping *stopping);

/* Centres the iterate where it floats, and evaluates the residual from it again. */
void mg_renew_residual(mg_iteration *it, mg_stopping *stopping);

/* Forgets what was known of the error and of the rounding floor. */
void mg_reconsider(mg_stopping *stopping);

/* Says whether to stop, and sets the status if so. May evaluate the rounding error and the error.
 */
bool mg_should_stop(mg_iteration *it, mg_stopping *stopping, mg_gpu_status *status);

/* Whether aggregation would do better than CG on Galerkin levels is doing. */
bool mg_is_slow(const mg_iteration *it, const mg_stopping *stopping);

real mg_relative_residual(const mg_stopping *stopping);

void mg_explain_status(const mg_iteration *it, const mg_stopping *stopping, mg_gpu_result *result);

#endif
