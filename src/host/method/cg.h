/* Preconditioned conjugate gradients. */
#ifndef MG_HOST_METHOD_CG_H
#define MG_HOST_METHOD_CG_H

#include "host/hierarchy/steps.h"

typedef struct {
  mg_steps *steps; /* of the preconditioner, whose f is r and whose u is z */
  mg_rhs b;
  const double *rise; /* across the seams, if b leaves them out */
  real *x, *r, *p;
  real *q;             /* A p, which only the flexible form keeps */
  int64_t steps_taken; /* since the start */
  bool has_stepped;    /* since it was bound */
  bool x_is_zero;      /* and not written yet */
  real single_scale;   /* takes r into float's range; 0 while M works in double */
  real scale;          /* of both factors of each product, to keep it in range */
} mg_cg;

/* Binds the steps too. */
void mg_bind_cg(mg_cg *cg, mg_steps *steps, const mg_hierarchy *hierarchy, mg_queue *queue,
                mg_fold norm, real *x, mg_rhs b);

/* r = b - A x, and its norm. */
void mg_cg_start(mg_cg *cg);

/* Ends with the new r and its norm. With a plan that stops on the error it also leaves the largest
 * of z, from before the step, and of x. */
void mg_cg_step(mg_cg *cg);

/* Those two for x as it stands. */
void mg_cg_measure_correction(mg_cg *cg);

/* x'r, where these rises are all that drives x. Forms r again, without the rounding in b. */
real mg_cg_work_of_residual(const mg_cg *cg, const double *rise);

/* Whether r comes from a recurrence, and so goes on falling below the rounding in x. */
static inline bool mg_cg_has_recurred(const mg_cg *cg) {
  return cg->q && cg->steps_taken > 0;
}

/* r'z of the latest step. */
static inline mg_slot mg_cg_rho_slot(const mg_cg *cg) {
  return cg->steps_taken % 2 ? MG_SLOT_RHO_EVEN : MG_SLOT_RHO_ODD;
}

#endif
