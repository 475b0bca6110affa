#include "host/method/cycle.h"

#include "host/runtime/vectors.h"

typedef struct {
  int pre, post;
  mg_sweep_order post_order;
  mg_restricting restriction;
} recipe;

static recipe planned(const mg_plan *plan) {
  return (recipe){plan->pre, plan->post, MG_FORWARD,
                  plan->injection ? MG_BY_INJECTION : MG_BY_WEIGHTING};
}

static recipe symmetric(const mg_plan *plan) {
  const int sweeps = (plan->pre + plan->post + 1) / 2;
  return (recipe){sweeps, sweeps, MG_BACKWARD, MG_BY_WEIGHTING};
}

static bool is_coarsest(const mg_steps *steps, int level) {
  return level + 1 == steps->hierarchy->levels;
}

static void solve_coarse(mg_steps *steps, int level, mg_gpu_cycle shape, recipe how);

static void cycle(mg_steps *steps, int level, mg_gpu_cycle shape, recipe how) {
  if (is_coarsest(steps, level)) {
    mg_solve_coarsest(steps);
    return;
  }
  mg_smooth(steps, level, how.pre, MG_FORWARD);
  mg_form_residual(steps, level);
  mg_restrict(steps, level, how.restriction);
  solve_coarse(steps, level + 1, shape, how);
  mg_prolong(steps, level);
  mg_smooth(steps, level, how.post, how.post_order);
}

/* The full approximation scheme solves for the injected u plus the correction. */
static void begin_fas(mg_steps *steps, int level) {
  const mg_level_arrays *arrays = &steps->hierarchy->arrays[level];
  const real *fine = mg_u(steps, level - 1);
  mg_inject(steps->queue, level - 1, mg_new_u(steps, level), 1, fine);
  mg_inject(steps->queue, level - 1, arrays->fas_start, -1, fine);
  mg_push_level(steps->queue, MG_RESIDUAL, level)->residual =
      (mg_residual_args){arrays->f, arrays->fas_start, {arrays->f, 1}};
}

static void end_fas(mg_steps *steps, int level) {
  real *u = mg_u(steps, level);
  mg_axpy(steps->queue, level, u, u, 1, steps->hierarchy->arrays[level].fas_start);
}

/* Leaves the correction for the level above in this one's u. */
static void solve_coarse(mg_steps *steps, int level, mg_gpu_cycle shape, recipe how) {
  const mg_plan *plan = &steps->hierarchy->plan;
  if (plan->fas)
    begin_fas(steps, level);
  cycle(steps, level, shape, how);
  if ((shape != MG_GPU_CYCLE_V || (plan->revisited >> level & 1)) && !is_coarsest(steps, level))
    cycle(steps, level, shape == MG_GPU_CYCLE_W ? shape : MG_GPU_CYCLE_V, how);
  if (plan->fas)
    end_fas(steps, level);
}

void mg_cycle(mg_steps *steps) {
  const mg_plan *plan = &steps->hierarchy->plan;
  cycle(steps, 0, plan->cycle, planned(plan));
}

static void solve_by_nesting(mg_steps *steps, int level, bool has_boundary_data) {
  const mg_plan *plan = &steps->hierarchy->plan;
  if (!is_coarsest(steps, level)) {
    mg_form_residual(steps, level);
    mg_restrict(steps, level, MG_BY_WEIGHTING);
    solve_by_nesting(steps, level + 1, has_boundary_data);
    mg_prolong(steps, level);
    if (has_boundary_data)
      mg_relax_rim(steps, level);
  }
  /* With a merged plan the finest level's cycle is the next iteration. */
  if (level == 0 && plan->merged)
    mg_smooth(steps, level, plan->post, MG_FORWARD);
  else
    cycle(steps, level, plan->cycle, planned(plan));
}

void mg_full_multigrid(mg_steps *steps, bool has_boundary_data) {
  solve_by_nesting(steps, 0, has_boundary_data);
}

void mg_precondition(mg_steps *steps) {
  const mg_plan *plan = &steps->hierarchy->plan;
  mg_clear_u(steps, 0);
  if (mg_uses_levels(plan)) {
    cycle(steps, 0, plan->cycle, symmetric(plan));
    return;
  }
  mg_smooth(steps, 0, 1, MG_FORWARD);
  if (plan->smoother != MG_GPU_JACOBI)
    mg_smooth(steps, 0, 1, MG_BACKWARD);
}
