/* Merged cycles in mixed precision, by iterative refinement. A round takes the residual to float,
 * makes cycles on the equation for the correction, and adds that to u when float has no more to
 * give. */
#ifndef MG_HOST_METHOD_REFINEMENT_H
#define MG_HOST_METHOD_REFINEMENT_H

#include "host/hierarchy/steps.h"

typedef struct {
  mg_steps *wide;
  mg_steps single;
  real scale;        /* takes the residual into float's range; 0 while cycles work in double */
  bool is_open;      /* a correction has yet to be added to u */
  bool has_residual; /* in float, for the next round */
  bool has_cycled;   /* in the latest call */
  real correction;   /* its size, in u's units */
  real latest;       /* the size of the latest cycle's part of it */
} mg_refinement;

/* Adds the correction to u, and queues the norm of its residual. */
void mg_close_round(mg_refinement *r);

/* The same, and keeps that residual for the next round. */
void mg_renew_round(mg_refinement *r);

typedef enum { MG_SWEEPS_ALONE, MG_ONE_CYCLE, MG_FULL_MULTIGRID } mg_refining;

/* Ends with the sweeps that open the next cycle, and the norm of the residual in float. */
void mg_refine(mg_refinement *r, mg_refining how, bool has_boundary_data);

/* Takes note of the scalars that came with that norm. Returns the residual that rounding the
 * correction to float leaves. */
real mg_observe_round(mg_refinement *r);

/* out = u with the correction added. */
void mg_add_correction(mg_refinement *r, real *out);

#endif
