/* Multigrid cycles. */
#ifndef MG_HOST_CYCLE_H
#define MG_HOST_CYCLE_H

#include "host/api/solver.h"

typedef struct {
  bool symmetric;   /* post-smoothing mirrors pre-smoothing, as CG needs */
  bool interpolate; /* begin by adding the next level's u */
  bool measure;     /* end with the residual's norm */
} mg_cycle_mode;

void mg_cycle(mg_gpu_solver *solver, int level, mg_gpu_cycle shape, mg_cycle_mode mode);

/* These two start from level 1's f being the restricted residual, and end with the norm. A merged
 * cycle leaves it so again; with `full` its coarse part is full multigrid. */
void mg_full_multigrid(mg_gpu_solver *solver);
void mg_merged_cycle(mg_gpu_solver *solver, bool full);

#endif
