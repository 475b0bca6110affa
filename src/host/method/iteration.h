/* What is done to an iterate, whatever the method. */
#ifndef MG_HOST_METHOD_ITERATION_H
#define MG_HOST_METHOD_ITERATION_H

#include "host/method/method.h"

/* Chooses the method, and begins with an iterate of zero. */
void mg_bind_iteration(mg_iteration *it, const mg_hierarchy *hierarchy,
                       const mg_workspace *workspace, mg_queue *queue, mg_gpu_norm norm,
                       real *solution, mg_rhs b);

/* The iterate becomes values + plus. Returns it. */
real *mg_set_iterate(mg_iteration *it, mg_field values, real plus);

/* Fits the scales to the norms of b and of the first residual. True if that must be formed again.
 */
bool mg_scale_iteration(mg_iteration *it, real b, real first);

/* Spares the last copy into the solution's array, if about this many steps follow. */
void mg_expect_steps(mg_iteration *it, int64_t count);

/* MG_STEP, MG_RENEW, MG_CONFIRM or MG_LEAVE_FLOAT. Returns the new reading. */
mg_reading mg_advance(mg_iteration *it, mg_action action, const mg_reading *last, real b);

#endif
