/* One solve's state, and every method behind one interface. */
#ifndef MG_HOST_METHOD_ITERATION_H
#define MG_HOST_METHOD_ITERATION_H

#include "host/method/cg.h"
#include "host/method/refinement.h"

typedef struct {
  const mg_hierarchy *hierarchy;
  mg_queue *queue;
  mg_rhs b;
  bool has_boundary_data;
  int64_t count; /* of the iterations made */
  mg_steps steps;
  mg_cg cg;                 /* where the plan uses it */
  mg_refinement refinement; /* where it is merged and mixed */
} mg_iteration;

/* Begins with an iterate of zero, which is best left in `solution`. */
void mg_bind_iteration(mg_iteration *it, const mg_hierarchy *hierarchy, mg_queue *queue,
                       mg_gpu_norm norm, real *solution, mg_rhs b);

/* Whether the latest norm is not that of the iterate's own residual: it comes from a recurrence, or
 * from a correction in float that has yet to be added. */
static inline bool mg_is_provisional(const mg_iteration *it) {
  return mg_cg_has_recurred(&it->cg) || it->refinement.is_open;
}

/* Fits a mixed plan to the size of the first residual. Returns whether that has to be formed again.
 */
bool mg_scale_to_float(mg_iteration *it, real residual);

/* Goes on in double. Returns false if it already does. */
bool mg_leave_float(mg_iteration *it);

/* The iterate without such a correction, or NULL while it is zero and unwritten. */
real *mg_iterate(mg_iteration *it);

void mg_set_iterate(mg_iteration *it, mg_field values);

/* Spares the last copy into the solution's array, if this many iterations follow. */
void mg_expect_iterations(mg_iteration *it, int64_t count);

/* Prepares for an iteration from the iterate as it stands, and makes one. Both end
 * by queueing the residual's norm. */
void mg_start_iterating(mg_iteration *it);
void mg_iterate_once(mg_iteration *it);

/* Replaces an iterate of zero with M b, where M is the method's symmetric preconditioner. */
void mg_apply_preconditioner(mg_iteration *it);

#endif
