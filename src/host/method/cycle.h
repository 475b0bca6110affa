/* Multigrid cycles, which improve the finest level's u. */
#ifndef MG_HOST_METHOD_CYCLE_H
#define MG_HOST_METHOD_CYCLE_H

#include "host/hierarchy/steps.h"

void mg_cycle(mg_steps *steps);

/* Full multigrid. Boundary data need care after each interpolation. */
void mg_full_multigrid(mg_steps *steps, bool has_boundary_data);

/* u = M f, where M is symmetric: a cycle from zero, or without levels a sweep each way. */
void mg_precondition(mg_steps *steps);

#endif
