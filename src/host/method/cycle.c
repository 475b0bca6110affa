#include "host/method/cycle.h"

#include "host/runtime/vectors.h"

typedef struct {
  int pre, post;
  mg_sweep_order post_order;
  mg_restricting restriction;
  real krylov_scale; /* of the products in a K-cycle; 0 keeps the cycle linear */
} recipe;

static recipe planned(const mg_plan *plan) {
  return (recipe){plan->pre, plan->post, MG_FORWARD,
                  plan->injection ? MG_BY_INJECTION : MG_BY_WEIGHTING, 0};
}

static recipe symmetric(const mg_plan *plan, real krylov_scale) {
  const int sweeps = (plan->pre + plan->post + 1) / 2;
  return (recipe){sweeps, sweeps, MG_BACKWARD, MG_BY_WEIGHTING, krylov_scale};
}

static bool is_coarsest(const mg_steps *steps, int level) {
  return level + 1 == steps->hierarchy->levels;
}

static bool turns_to_float(const mg_steps *steps, int level) {
  return level > 0 && level == steps->coarse_in_float.first_level;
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
  const mg_level_arrays *arrays = &steps->workspace->level[level];
  const mg_vector fine = mg_u(steps, level - 1);
  mg_inject(steps->queue, level - 1, mg_new_u(steps, level), 1, fine);
  mg_inject(steps->queue, level - 1, mg_vector_of(steps, arrays->kept), -1, fine);
  mg_push_level(steps->queue, MG_RESIDUAL, level, fine.single)->residual =
      (mg_residual_args){arrays->f, arrays->kept, {arrays->f, 1}};
}

static void end_fas(mg_steps *steps, int level) {
  const mg_vector u = mg_u(steps, level);
  mg_axpy(steps->queue, level, u, u, 1, mg_vector_of(steps, steps->workspace->level[level].kept));
}

static void find_energy(mg_steps *steps, int level, real scale, mg_vector image) {
  const mg_vector u = mg_u(steps, level);
  mg_task *task = mg_push_level(steps->queue, MG_NETWORK_ENERGY, level, u.single);
  task->fold = (mg_fold){MG_FOLD_SUM, MG_SLOT_COARSE_CURVATURE, scale};
  task->energy = (mg_energy_args){u.values, image.values};
}

/* Where a region floats, a step that has only rounding left to remove finds a constant, which has
 * no curvature. */
static mg_quotient step_length(real sign, mg_index slope) {
  return (mg_quotient){sign, slope, MG_SLOT_COARSE_CURVATURE, mg_longest_krylov_step};
}

/* The K-cycle: two steps of flexible CG, which also find the length that copied corrections lack.
 * With steps of length 1 it is the W-cycle. */
static void solve_in_two_steps(mg_steps *steps, int level, recipe how) {
  mg_queue *queue = steps->queue;
  const mg_level_arrays *arrays = &steps->workspace->level[level];
  const mg_vector f = mg_vector_of(steps, arrays->f), x = mg_vector_of(steps, arrays->kept),
                  image = mg_vector_of(steps, arrays->image);
  const real scale = how.krylov_scale;
  const mg_index slope = scale > 0 ? MG_SLOT_COARSE_SLOPE + level : MG_NO_SLOT;

  /* c = B f, x = (c'f / c'Ac) c, f -= A x */
  cycle(steps, level, MG_GPU_CYCLE_V, how);
  find_energy(steps, level, scale, image);
  if (scale > 0)
    mg_dot(queue, level, slope, scale, mg_u(steps, level), f);
  mg_add_quotient(queue, level, x, MG_NO_VECTOR, step_length(1, slope), mg_u(steps, level));
  mg_add_quotient(queue, level, f, f, step_length(-1, slope), image);

  /* d = B f, made conjugate to x; u = x + (d'f / d'Ad) d */
  mg_clear_u(steps, level);
  cycle(steps, level, MG_GPU_CYCLE_V, how);
  const mg_vector d = mg_u(steps, level);
  if (scale > 0) {
    mg_dot(queue, level, MG_SLOT_COARSE_PRODUCT, scale, d, image);
    mg_add_quotient(queue, level, d, d, (mg_quotient){-1, MG_SLOT_COARSE_PRODUCT, slope, 0}, x);
    find_energy(steps, level, scale, MG_NO_VECTOR);
    mg_dot(queue, level, slope, scale, d, f);
  }
  mg_add_quotient(queue, level, d, x, step_length(1, slope), d);
}

/* Leaves the correction for the level above in this one's u. */
static void solve_coarse(mg_steps *steps, int level, mg_gpu_cycle shape, recipe how) {
  const mg_plan *plan = &steps->hierarchy->plan;
  if (turns_to_float(steps, level)) {
    mg_steps single;
    mg_hand_to_float(&single, steps, level);
    solve_coarse(&single, level, shape, how);
    mg_take_from_float(steps, &single, level);
    return;
  }
  if (steps->hierarchy->type->takes_krylov_steps && (plan->revisited >> level & 1)) {
    solve_in_two_steps(steps, level, how);
    return;
  }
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
  if (turns_to_float(steps, level)) {
    mg_steps single;
    mg_hand_to_float(&single, steps, level);
    solve_by_nesting(&single, level, has_boundary_data);
    mg_take_from_float(steps, &single, level);
    return;
  }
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

void mg_find_coarse_correction(mg_steps *steps) {
  cycle(steps, 1, MG_GPU_CYCLE_V, planned(&steps->hierarchy->plan));
}

void mg_precondition(mg_steps *steps, real krylov_scale) {
  const mg_plan *plan = &steps->hierarchy->plan;
  mg_clear_u(steps, 0);
  if (mg_uses_levels(plan)) {
    cycle(steps, 0, plan->cycle, symmetric(plan, krylov_scale));
    return;
  }
  mg_smooth(steps, 0, 1, MG_FORWARD);
  if (plan->smoother != MG_GPU_JACOBI)
    mg_smooth(steps, 0, 1, MG_BACKWARD);
}
