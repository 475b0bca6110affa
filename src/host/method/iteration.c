#include "host/method/methods.h"

#include "host/hierarchy/operations.h"
#include "host/method/cycle.h"

void mg_bind_levels(mg_gpu_solver *solver, real *solution, mg_rhs b) {
  for (int level = 0; level < solver->setup.levels; level++) {
    const mg_level_arrays *arrays = &solver->arrays.level[level];
    solver->level[level] = (mg_level){arrays->u, arrays->spare, {arrays->f, 1}, true};
  }
  solver->b = b;
  solver->x = solution;
  solver->x_is_zero = true;
  if (!mg_uses_cg(&solver->setup.plan)) {
    solver->level[0].u = solution;
    solver->level[0].f = b;
  }
}

real *mg_iterate(const mg_gpu_solver *solver) {
  if (mg_uses_cg(&solver->setup.plan))
    return solver->x_is_zero ? NULL : solver->x;
  return solver->level[0].u_is_zero ? NULL : solver->level[0].u;
}

void mg_set_iterate(mg_gpu_solver *solver, mg_field values) {
  solver->x_is_zero = solver->level[0].u_is_zero = false;
  real *iterate = mg_iterate(solver);
  if (values.values != iterate || mg_operator_of(solver, 0)->stored)
    mg_assign(solver, 0, iterate, values);
}

static bool starts_with_fmg(const mg_gpu_solver *solver) {
  return solver->setup.plan.method == MG_GPU_METHOD_FMG && solver->setup.levels > 1;
}

void mg_method_start(mg_gpu_solver *solver) {
  if (mg_uses_cg(&solver->setup.plan))
    mg_reduce(solver, MG_RESIDUAL_NORM, solver->norm)->residual =
        (mg_residual_args){solver->arrays.level[0].f, mg_iterate(solver), solver->b};
  else
    mg_run_pass(solver, 0,
                (mg_pass){.restriction = starts_with_fmg(solver) ? MG_RESTRICT_BY_WEIGHTING
                                                                 : MG_NO_RESTRICTION,
                          .measure = true});
}

void mg_method_expect(mg_gpu_solver *solver, int64_t iterations) {
  const mg_plan *plan = &solver->setup.plan;
  const int each = plan->merged
                       ? mg_fused_passes(solver, plan->pre + plan->post)
                       : mg_fused_passes(solver, plan->pre) + mg_fused_passes(solver, plan->post);
  if (!starts_with_fmg(solver) || each == 0 || !solver->level[0].u_is_zero)
    return;
  const int64_t passes = iterations % 2 * each + solver->has_boundary_data;
  if (passes % 2 == 0)
    mg_swap_with_spare(&solver->level[0]);
}

/* Level 0's u = M f. */
static void apply_preconditioner(mg_gpu_solver *solver) {
  const mg_plan *plan = &solver->setup.plan;
  solver->level[0].u_is_zero = true;
  if (mg_uses_levels(plan)) {
    mg_cycle(solver, 0, plan->cycle, (mg_cycle_mode){.symmetric = true});
    return;
  }
  mg_run_pass(solver, 0, (mg_pass){.sweeps = 1});
  if (plan->smoother != MG_GPU_JACOBI)
    mg_run_pass(solver, 0, (mg_pass){.sweeps = 1, .backward = true});
}

void mg_method_precondition(mg_gpu_solver *solver) {
  if (!mg_uses_cg(&solver->setup.plan)) {
    apply_preconditioner(solver);
    return;
  }
  mg_axpy(solver, 0, solver->arrays.level[0].f, NULL, solver->b.scale, solver->b.values);
  apply_preconditioner(solver);
  mg_set_iterate(solver, (mg_field){solver->level[0].u, 0});
}

static mg_pair_args *product(mg_gpu_solver *solver, mg_kernel kernel, mg_slot slot) {
  return &mg_reduce(solver, kernel, (mg_fold){MG_FOLD_SUM, slot, solver->dot_scale})->pair;
}

static void scale_by_quotient(mg_axpy_args *axpy, mg_slot numerator, mg_slot denominator) {
  axpy->numerator = numerator;
  axpy->denominator = denominator;
}

/* Conjugate gradients on the true residual, with an exact line search: there is no recurrence to
 * drift, and the energy cannot rise even at the rounding floor. */
static void cg_step(mg_gpu_solver *solver, int64_t iteration) {
  const real *r = solver->arrays.level[0].f;
  real *p = solver->arrays.direction;
  const mg_slot rho = iteration % 2 ? MG_SLOT_RHO_ODD : MG_SLOT_RHO_EVEN;
  const mg_slot previous_rho = iteration % 2 ? MG_SLOT_RHO_EVEN : MG_SLOT_RHO_ODD;

  /* z = M r, rho = r'z */
  apply_preconditioner(solver);
  const real *z = solver->level[0].u;
  *product(solver, MG_DOT, rho) = (mg_pair_args){r, z, false};
  /* p = z + (rho / previous rho) p */
  if (iteration == 0)
    mg_axpy(solver, 0, p, NULL, 1, z);
  else
    scale_by_quotient(mg_axpy(solver, 0, p, z, 1, p), rho, previous_rho);
  /* x += (r'p / p'Ap) p */
  *product(solver, MG_DOT, MG_SLOT_SLOPE) = (mg_pair_args){r, p, false};
  *product(solver, MG_ENERGY, MG_SLOT_CURVATURE) = (mg_pair_args){p, NULL, false};
  scale_by_quotient(mg_axpy(solver, 0, solver->x, mg_iterate(solver), 1, p), MG_SLOT_SLOPE,
                    MG_SLOT_CURVATURE);
  solver->x_is_zero = false;
  /* r = b - A x */
  mg_method_start(solver);
  solver->work_units += 2;
}

void mg_method_step(mg_gpu_solver *solver, int64_t iteration) {
  const mg_plan *plan = &solver->setup.plan;
  mg_flush(&solver->queue);
  solver->queue.recurring = true;
  if (mg_uses_cg(plan))
    cg_step(solver, iteration);
  else if (plan->method == MG_GPU_METHOD_RELAX)
    mg_run_pass(solver, 0, (mg_pass){.sweeps = 1, .measure = true});
  else if (starts_with_fmg(solver) && plan->merged)
    mg_merged_cycle(solver, iteration == 0);
  else if (starts_with_fmg(solver) && iteration == 0)
    mg_full_multigrid(solver);
  else
    mg_cycle(solver, 0, plan->cycle, (mg_cycle_mode){.measure = true});
}
