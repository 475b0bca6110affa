/* When an iteration ends, and with what status. */
#ifndef MG_HOST_METHOD_STOPPING_H
#define MG_HOST_METHOD_STOPPING_H

#include "host/method/iteration.h"

enum { MG_RECENT = 3 };

/* Norms are those of the scaled equations. */
typedef struct {
  real b, first, target;
  int64_t limit;
  bool exact_count;
  int64_t iteration;
  real residual;
  real earlier[MG_RECENT]; /* the latest first */
  real rounding_error;     /* as last evaluated */
  int64_t rounding_iteration;
} mg_stopping;

mg_stopping mg_begin_stopping(const mg_iteration *it, const mg_gpu_input *input, real b,
                              real first);

/* How many iterations the automatic method usually needs. */
int64_t mg_likely_iterations(const mg_stopping *stopping);

void mg_record_iteration(mg_stopping *stopping, real residual);

/* Says whether to stop, and sets the status if so. May evaluate the rounding error. */
bool mg_should_stop(mg_iteration *it, mg_stopping *stopping, mg_gpu_status *status);

real mg_relative_residual(const mg_stopping *stopping);

void mg_explain_status(const mg_iteration *it, const mg_stopping *stopping, mg_gpu_result *result);

#endif
