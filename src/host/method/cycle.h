/* Multigrid cycles, which improve the finest level's u. */
#ifndef MG_HOST_METHOD_CYCLE_H
#define MG_HOST_METHOD_CYCLE_H

#include "host/hierarchy/steps.h"

void mg_cycle(mg_steps *steps);

/* Full multigrid. Boundary data need care after each interpolation. */
void mg_full_multigrid(mg_steps *steps, bool has_boundary_data);

/* u = M f, where M is symmetric: a cycle from zero, or without levels a sweep each way. On
 * aggregation levels a `krylov_scale` above 0 makes it the K-cycle, which is better but not linear.
 */
void mg_precondition(mg_steps *steps, real krylov_scale);

/* After mg_measure_ahead: leaves the next cycle's correction in level 1's u. */
void mg_find_coarse_correction(mg_steps *steps);

#endif
