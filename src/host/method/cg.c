#include "host/method/cg.h"

#include "host/method/cycle.h"
#include "host/runtime/vectors.h"

void mg_bind_cg(mg_cg *cg, mg_steps *steps, const mg_hierarchy *hierarchy, mg_queue *queue,
                mg_fold norm, real *x, mg_rhs b) {
  real *const *vectors = hierarchy->cg_vectors;
  *cg = (mg_cg){steps, b, x, vectors[0], vectors[1], true, 1};
  mg_bind_steps(steps, hierarchy, queue, norm, vectors[2], (mg_rhs){cg->r, 1});
}

void mg_cg_start(mg_cg *cg) {
  mg_reduce(cg->steps->queue, MG_RESIDUAL_NORM, cg->steps->rules.norm)->residual =
      (mg_residual_args){cg->r, cg->x_is_zero ? NULL : cg->x, cg->b};
}

static void product(const mg_cg *cg, mg_kernel kernel, mg_slot slot, const real *a, const real *b) {
  mg_reduce(cg->steps->queue, kernel, (mg_fold){MG_FOLD_SUM, slot, cg->scale})->pair =
      (mg_pair_args){a, b, false};
}

/* out = y + (numerator / denominator) x */
static void add_quotient(const mg_cg *cg, real *out, const real *y, mg_slot numerator,
                         mg_slot denominator, const real *x) {
  mg_axpy_args *axpy = mg_axpy(cg->steps->queue, 0, out, y, 1, x);
  axpy->numerator = numerator;
  axpy->denominator = denominator;
}

/* On the true residual, with an exact line search: there is no recurrence to drift, and the energy
 * cannot rise even at the rounding floor. */
void mg_cg_step(mg_cg *cg, int64_t iteration) {
  const mg_slot rho = iteration % 2 ? MG_SLOT_RHO_ODD : MG_SLOT_RHO_EVEN;
  const mg_slot previous_rho = iteration % 2 ? MG_SLOT_RHO_EVEN : MG_SLOT_RHO_ODD;

  /* z = M r, rho = r'z */
  mg_precondition(cg->steps);
  const real *z = mg_u(cg->steps, 0);
  product(cg, MG_DOT, rho, cg->r, z);
  /* p = z + (rho / previous rho) p */
  if (iteration == 0)
    mg_axpy(cg->steps->queue, 0, cg->p, NULL, 1, z);
  else
    add_quotient(cg, cg->p, z, rho, previous_rho, cg->p);
  /* x += (r'p / p'Ap) p */
  product(cg, MG_DOT, MG_SLOT_SLOPE, cg->r, cg->p);
  product(cg, MG_ENERGY, MG_SLOT_CURVATURE, cg->p, NULL);
  add_quotient(cg, cg->x, cg->x_is_zero ? NULL : cg->x, MG_SLOT_SLOPE, MG_SLOT_CURVATURE, cg->p);
  cg->x_is_zero = false;
  /* r = b - A x */
  mg_cg_start(cg);
  cg->steps->work_units += 2;
}
