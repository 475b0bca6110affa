#include "host/method/cycle.h"

#include "host/hierarchy/operations.h"
#include "host/runtime/lattice.h"

static bool is_coarsest(const mg_gpu_solver *solver, int level) {
  return level + 1 == solver->setup.levels;
}

/* The full approximation scheme solves for the injected u plus the correction. */
static void begin_fas(mg_gpu_solver *solver, int level) {
  const mg_level_arrays *arrays = &solver->arrays.level[level + 1];
  mg_level *fine = &solver->level[level], *coarse = fine + 1;
  mg_realise(solver, level);
  mg_inject(solver, level, coarse->u, 1, fine->u);
  mg_inject(solver, level, arrays->fas_start, -1, fine->u);
  coarse->u_is_zero = false;
  mg_push(&solver->queue, MG_RESIDUAL, level + 1,
          mg_unknowns(&mg_operator_of(solver, level + 1)->grid))
      ->residual = (mg_residual_args){arrays->f, arrays->fas_start, coarse->f};
}

static void end_fas(mg_gpu_solver *solver, int level) {
  real *u = solver->level[level + 1].u;
  mg_axpy(solver, level + 1, u, u, 1, solver->arrays.level[level + 1].fas_start);
}

/* Leaves the correction for a level in the next one's u. */
static void find_correction(mg_gpu_solver *solver, int level, mg_gpu_cycle shape, bool symmetric) {
  const mg_cycle_mode mode = {.symmetric = symmetric};
  if (solver->setup.plan.fas)
    begin_fas(solver, level);
  mg_cycle(solver, level + 1, shape, mode);
  const bool twice = shape != MG_GPU_CYCLE_V || (solver->setup.plan.revisited >> (level + 1) & 1);
  if (twice && !is_coarsest(solver, level + 1))
    mg_cycle(solver, level + 1, shape == MG_GPU_CYCLE_W ? shape : MG_GPU_CYCLE_V, mode);
  if (solver->setup.plan.fas)
    end_fas(solver, level);
}

void mg_cycle(mg_gpu_solver *solver, int level, mg_gpu_cycle shape, mg_cycle_mode mode) {
  const mg_plan *plan = &solver->setup.plan;
  if (is_coarsest(solver, level)) {
    mg_solve_coarsest(solver);
    mg_run_pass(solver, level, (mg_pass){.measure = mode.measure});
    return;
  }
  const int balanced = (plan->pre + plan->post + 1) / 2;
  const int pre = mode.symmetric ? balanced : plan->pre,
            post = mode.symmetric ? balanced : plan->post;
  mg_run_pass(
      solver, level,
      (mg_pass){.prolong = mode.interpolate, .sweeps = pre, .restriction = MG_RESTRICT_AS_PLANNED});
  find_correction(solver, level, shape, mode.symmetric);
  mg_run_pass(
      solver, level,
      (mg_pass){
          .prolong = true, .sweeps = post, .backward = mode.symmetric, .measure = mode.measure});
}

/* Boundary data needs a step between the interpolation and the sweeps. Returns whether the
 * interpolation is still to be done, by the next pass. */
static bool interpolate_boundary_data(mg_gpu_solver *solver, int level) {
  if (!solver->has_boundary_data)
    return true;
  mg_run_pass(solver, level, (mg_pass){.prolong = true});
  mg_relax_rim(solver, level);
  return false;
}

static void solve_by_nesting(mg_gpu_solver *solver, int level, bool measure) {
  mg_cycle_mode mode = {.measure = measure};
  if (!is_coarsest(solver, level)) {
    if (level > 0)
      mg_run_pass(solver, level, (mg_pass){.restriction = MG_RESTRICT_BY_WEIGHTING});
    solve_by_nesting(solver, level + 1, false);
    mode.interpolate = interpolate_boundary_data(solver, level);
  }
  mg_cycle(solver, level, solver->setup.plan.cycle, mode);
}

void mg_full_multigrid(mg_gpu_solver *solver) {
  solve_by_nesting(solver, 0, true);
}

void mg_merged_cycle(mg_gpu_solver *solver, bool full) {
  const mg_plan *plan = &solver->setup.plan;
  mg_pass pass = {.prolong = true,
                  .sweeps = plan->post + plan->pre,
                  .restriction = MG_RESTRICT_BY_WEIGHTING,
                  .measure = true};
  if (full) {
    solve_by_nesting(solver, 1, false);
    pass.prolong = interpolate_boundary_data(solver, 0);
  } else {
    find_correction(solver, 0, plan->cycle, false);
  }
  mg_run_pass(solver, 0, pass);
}
