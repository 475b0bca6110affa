/* One solve through the library, with its history. */
#ifndef MG_CLI_RUN_H
#define MG_CLI_RUN_H

#include "problem.h"

typedef struct {
  mg_gpu_solver *solver;
  mg_gpu_info info;
  mg_gpu_result result;
  double *u;
  mg_gpu_array *pinned_u, *pinned_f; /* on a GPU, where there is room for them */
  const double *f;                   /* what pinned_f is a copy of */
  mg_gpu_progress *history;          /* the start first */
  int64_t recorded, capacity;
  bool has_switched; /* to aggregation, during a solve */
  bool prints;       /* a table as it goes */
} run;

/* Returns false, with the error, if the library refuses. */
bool begin_run(run *r, const problem *p, const mg_gpu_options *options, mg_gpu_error *error);

/* The same, but a refusal ends the program. */
run require_run(const problem *p, const mg_gpu_options *options);

/* Solves, and records the history. */
void solve(run *r, const mg_gpu_input *input);

run solved(const problem *p, const mg_gpu_options *options, const mg_gpu_input *input);

/* Solves again with nothing recorded or measured, and keeps that solve's times. */
void time_again(run *r, const mg_gpu_input *input);

void end_run(run *r);

static inline bool is_solved(mg_gpu_status status) {
  return status <= MG_GPU_COMPLETED;
}

/* The residual's geometric mean factor per iteration; NaN without one. */
double mean_factor(const run *r);

#endif
