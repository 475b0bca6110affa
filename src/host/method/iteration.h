/* The iterations, behind one interface. Each call ends by queueing the true residual's norm. */
#ifndef MG_HOST_METHODS_H
#define MG_HOST_METHODS_H

#include "host/api/solver.h"

/* Binds the levels to their arrays, with a zero iterate that will be kept in `solution`. */
void mg_bind_levels(mg_gpu_solver *solver, real *solution, mg_rhs b);

/* The iterate, or NULL while it is zero and unwritten. */
real *mg_iterate(const mg_gpu_solver *solver);

void mg_set_iterate(mg_gpu_solver *solver, mg_field values);

/* Prepares for an iteration from the iterate as it stands. */
void mg_method_start(mg_gpu_solver *solver);

/* Picks the array that a zero iterate starts in, so that after this many iterations it is in the
 * solution's. A wrong guess costs one copy. */
void mg_method_expect(mg_gpu_solver *solver, int64_t iterations);

/* `iteration` counts from 0. */
void mg_method_step(mg_gpu_solver *solver, int64_t iteration);

/* Replaces a zero iterate with M b, where M is the method's symmetric preconditioner. No norm. */
void mg_method_precondition(mg_gpu_solver *solver);

#endif
