/* Preconditioned conjugate gradients. */
#ifndef MG_HOST_METHOD_CG_H
#define MG_HOST_METHOD_CG_H

#include "host/hierarchy/steps.h"

typedef struct {
  mg_steps *steps; /* of the preconditioner, whose f is r and whose u is z */
  mg_rhs b;
  real *x, *r, *p;
  bool x_is_zero; /* and not written yet */
  real scale;     /* of both factors of each product, to keep it in range */
} mg_cg;

/* Binds the steps too. */
void mg_bind_cg(mg_cg *cg, mg_steps *steps, const mg_hierarchy *hierarchy, mg_queue *queue,
                mg_fold norm, real *x, mg_rhs b);

/* Both end with r = b - A x and its norm. `iteration` counts from 0. */
void mg_cg_start(mg_cg *cg);
void mg_cg_step(mg_cg *cg, int64_t iteration);

#endif
