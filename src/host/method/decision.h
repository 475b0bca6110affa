/* What a solve does next, from numbers alone. docs/stopping.md draws it and gives the reasons. */
#ifndef MG_HOST_METHOD_DECISION_H
#define MG_HOST_METHOD_DECISION_H

#include "mg_gpu.h"

#include <stdbool.h>

/* Norms are those of the scaled equations. Sizes of u are measured from the datum. */
typedef struct {
  double start;              /* the larger of b and the first residual */
  double b;                  /* the residual of a u that equals the datum */
  double target;             /* for the residual */
  double promised;           /* no less than the target, and enough for `converged` */
  double datum, datum_error; /* the latter is what rounding leaves open of a mean of u */
  double asked_error,
      least_error; /* relative: from the tolerance, and from rounding in the levels */
  double flux_error;
  int64_t limit;
  int steps_between_reviews;
  bool runs_to_limit, checks_error, may_diverge, is_max_norm;
  bool may_change_levels, is_trial; /* the latter gives them up for being slow, too */
} mg_goals;

/* What is known of the iterate as it stands. What has not been measured is NaN. */
typedef struct {
  double residual;
  bool is_final; /* that of u as it would be returned: not a recurrence, nor before centring */
  double noise;  /* that a provisional residual has gathered */
  double float_residual; /* its size in float, where double could take over, or else 0 */
  double error, largest; /* max|error| and max|u|; both 0 if a step does not forecast them */
  bool is_error_checked;
  double error_factor; /* of the latest steps, or 0 */
  double floor;        /* the residual that rounding alone would leave */
  double flux_error;
} mg_reading;

typedef struct {
  int64_t iteration;
  mg_reading now;
  double previous; /* residual */
  int rises;       /* of it, in a row */
  double lowest, floor, best_residual, best_error;
  int64_t lowest_at, floor_at, progress_at, review_at; /* the iterations of those */
  int reviews;
} mg_history;

typedef enum {
  MG_STEP,
  MG_RENEW,   /* replace a provisional residual by the true one, to go on */
  MG_CONFIRM, /* make the reading final */
  MG_MEASURE_FLOOR,
  MG_CHECK_ERROR,
  MG_REVIEW_FLUXES,
  MG_LEAVE_FLOAT,
  MG_CHANGE_LEVELS,
  MG_STOP
} mg_action;

typedef struct {
  mg_action action;
  mg_gpu_status status; /* with MG_STOP */
} mg_verdict;

mg_history mg_begin_history(mg_reading first, int64_t iteration);
/* Takes in the reading that an action has left. */
void mg_record(mg_history *history, mg_action action, mg_reading reading);
mg_verdict mg_decide(const mg_goals *goals, const mg_history *history);

/* The error over the spread of u, or over its size where rounding allows no more. */
double mg_relative_error(const mg_goals *goals, const mg_reading *reading);
bool mg_is_growing(const mg_goals *goals, const mg_history *history);

#endif
