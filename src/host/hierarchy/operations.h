/* The steps that methods are made of. Each queues tasks, fused where the back end can. */
#ifndef MG_HOST_OPERATIONS_H
#define MG_HOST_OPERATIONS_H

#include "host/api/solver.h"

typedef enum {
  MG_NO_RESTRICTION,
  MG_RESTRICT_AS_PLANNED,
  MG_RESTRICT_BY_WEIGHTING /* whatever the plan says, as right-hand sides need */
} mg_restricting;

/* One trip over a level. The steps happen in the order of the members. */
typedef struct {
  bool prolong; /* add the next level's u */
  int sweeps;
  bool backward;              /* the adjoint of a forward sweep */
  mg_restricting restriction; /* the residual becomes the next level's f, and its u becomes 0 */
  bool measure;               /* fold the residual into MG_SLOT_NORM */
} mg_pass;

void mg_run_pass(mg_gpu_solver *solver, int level, mg_pass pass);

/* How many fused passes some sweeps take on the finest level; 0 if they are not fused. Each writes
 * into the spare array and swaps it with u, unless u is zero. */
int mg_fused_passes(const mg_gpu_solver *solver, int sweeps);
void mg_swap_with_spare(mg_level *vectors);

/* Solves for the points next to the faces, after an interpolation that took their values for 0. */
void mg_relax_rim(mg_gpu_solver *solver, int level);

void mg_solve_coarsest(mg_gpu_solver *solver);

/* Writes the zeros of a u that is only marked as zero. */
void mg_realise(mg_gpu_solver *solver, int level);

/* Points without an equation get 0. */
void mg_assign(mg_gpu_solver *solver, int level, real *out, mg_field from);

/* out = y + factor x, where y may be NULL. The caller may add a quotient of slots. */
mg_axpy_args *mg_axpy(mg_gpu_solver *solver, int level, real *out, const real *y, real factor,
                      const real *x);

/* coarse = factor * fine at the next level's points. */
void mg_inject(mg_gpu_solver *solver, int level, real *coarse, real factor, const real *fine);

/* A reduction over the finest level's unknowns, whose arguments the caller fills in. */
mg_task *mg_reduce(mg_gpu_solver *solver, mg_kernel kernel, mg_fold fold);

#endif
