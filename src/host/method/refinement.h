/* Merged cycles in mixed precision, by iterative refinement. A round takes the residual to float,
 * makes cycles on the equation for the correction, and adds that to u when float has no more to
 * give. */
#ifndef MG_HOST_METHOD_REFINEMENT_H
#define MG_HOST_METHOD_REFINEMENT_H

#include "host/hierarchy/steps.h"

typedef struct {
  mg_steps *wide;
  mg_steps single;
  real scale;      /* takes the residual into float's range; 0 while cycles work in double */
  bool is_open;    /* a correction has yet to be added to u */
  real correction; /* its size, in u's units */
  real latest;     /* the size of the latest cycle's part of it */
} mg_refinement;

/* Whether the first iteration, which finds the smooth bulk of u, is too much for float. */
bool mg_starts_in_double(const mg_hierarchy *hierarchy);

/* Adds the correction to u, and queues the residual for the next round with its norm. */
void mg_renew_round(mg_refinement *r);

/* One cycle, or full multigrid. Ends with the norm of the residual in float. */
void mg_refine(mg_refinement *r, bool is_full, bool has_boundary_data);

/* Takes note of the scalars that came with that norm. Returns the residual that rounding the
 * correction to float leaves. */
real mg_observe_round(mg_refinement *r);

/* out = u with the correction added. */
void mg_add_correction(mg_refinement *r, real *out);

#endif
