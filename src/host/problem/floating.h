/* Keeps the constants of floating regions out of the source and the solution. */
#ifndef MG_HOST_FLOATING_H
#define MG_HOST_FLOATING_H

#include "host/api/solver.h"

static inline bool mg_has_floating_regions(const mg_survey *survey) {
  return survey->box_floats || survey->regions > 0;
}

/* Both queue their tasks. */
void mg_remove_net_source(mg_gpu_solver *solver, real *b);
void mg_remove_means(mg_gpu_solver *solver, real *u);

/* The largest constant that the latest mg_remove_net_source took from a region's source. */
real mg_removed_source(const mg_gpu_solver *solver, const real *scalars);

#endif
