#include "host/hierarchy/steps.h"

#include "host/runtime/lattice.h"
#include "host/runtime/vectors.h"

#include <assert.h>

static void bind(mg_steps *steps, const mg_hierarchy *hierarchy, const mg_workspace *workspace,
                 mg_queue *queue, mg_fold norm, bool single) {
  const mg_plan *plan = &hierarchy->plan;
  *steps = (mg_steps){.hierarchy = hierarchy,
                      .workspace = workspace,
                      .queue = queue,
                      .rules = {single, plan->smoother == MG_GPU_RED_BLACK, plan->omega, norm,
                                hierarchy->type->measures_in_passes, .partner = NULL}};
  for (int level = 0; level < hierarchy->levels; level++) {
    const mg_level_arrays *arrays = &workspace->level[level];
    steps->level[level] = (mg_level_vectors){single, arrays->u, arrays->spare, arrays->f, 1, true};
  }
}

void mg_bind_steps(mg_steps *steps, const mg_hierarchy *hierarchy, const mg_workspace *workspace,
                   mg_queue *queue, mg_fold norm, real *u, mg_rhs f) {
  bind(steps, hierarchy, workspace, queue, norm, false);
  steps->level[0].u = u;
  steps->level[0].f = (void *)f.values;
  steps->level[0].f_scale = f.scale;
}

void mg_bind_steps_to(mg_steps *steps, const mg_steps *like, mg_vector u, mg_vector f) {
  bind(steps, like->hierarchy, like->workspace, like->queue, like->rules.norm, u.single);
  steps->level[0].u = u.values;
  steps->level[0].f = f.values;
}

/* CG has no z in double while it works in float. */
float *mg_single_f(const mg_steps *wide) {
  return wide->workspace->single_f ? wide->workspace->single_f : wide->level[0].u;
}

static void bind_in_spare(mg_steps *single, mg_steps *wide, int level, mg_fold norm, float *f) {
  mg_u_or_null(wide, level);
  float *room = wide->level[level].spare;
  bind(single, wide->hierarchy, wide->workspace, wide->queue, norm, true);
  single->level[level].u = room;
  single->level[level].spare = room + mg_level_points(wide->hierarchy, level);
  single->level[level].f = f;
}

void mg_bind_single_steps(mg_steps *single, mg_steps *wide, real scale) {
  mg_fold norm = wide->rules.norm;
  norm.scale /= scale;
  bind_in_spare(single, wide, 0, norm, mg_single_f(wide));
}

/* The level's u is zero and unwritten, so its array is free until the result comes back. */
void mg_hand_to_float(mg_steps *single, mg_steps *wide, int level) {
  bind_in_spare(single, wide, level, wide->rules.norm, wide->level[level].u);
  mg_narrow(wide->queue, level, mg_unknowns(&mg_operator_of(wide->hierarchy, level)->grid),
            single->level[level].f, wide->coarse_in_float.scale, wide->level[level].f);
}

void mg_take_from_float(mg_steps *wide, mg_steps *single, int level) {
  const float *u = mg_u(single, level).values;
  mg_widen(wide->queue, level, mg_new_u(wide, level).values, NULL, 1 / wide->coarse_in_float.scale,
           u);
  wide->work_units += single->work_units;
}

static mg_level_in_use in_use(mg_steps *steps, int level) {
  return (mg_level_in_use){steps->queue, steps->hierarchy, &steps->rules, level,
                           &steps->level[level]};
}

static void queue_waiting(mg_steps *steps) {
  const int level = steps->waiting_level;
  const mg_pass pass = steps->waiting;
  steps->waiting = (mg_pass){0};
  steps->hierarchy->type->queue_pass(in_use(steps, level), pass);
  if (pass.restriction)
    steps->level[level + 1].u_is_zero = true;
}

/* The pass that a step on this level can join. */
static mg_pass *join(mg_steps *steps, int level, bool may_join) {
  if (level != steps->waiting_level || !may_join)
    queue_waiting(steps);
  steps->waiting_level = level;
  return &steps->waiting;
}

void mg_smooth(mg_steps *steps, int level, int sweeps, mg_sweep_order order) {
  const mg_hierarchy *hierarchy = steps->hierarchy;
  if (level == 0 && steps->has_descended && hierarchy->plan.merged)
    return;
  steps->has_descended &= level > 0;
  const bool backward = order == MG_BACKWARD;
  mg_pass *pass =
      join(steps, level, steps->waiting.sweeps == 0 || steps->waiting.backward == backward);
  pass->sweeps += sweeps;
  pass->backward = backward;
  const mg_partition *partition = &hierarchy->system.partition;
  const double points = level < partition->first_whole
                            ? partition->level[level].points
                            : (double)mg_grid_points(&mg_operator_of(hierarchy, level)->grid);
  if (points > 0)
    steps->work_units += sweeps * points / (double)mg_grid_points(&partition->finest);
}

void mg_form_residual(mg_steps *steps, int level) {
  join(steps, level, true);
  steps->has_residual = true;
}

void mg_restrict(mg_steps *steps, int level, mg_restricting how) {
  assert(steps->has_residual && level == steps->waiting_level);
  if (level > 0 || !steps->has_descended)
    steps->waiting.restriction = how;
  steps->has_residual = false;
  steps->has_descended &= level > 0;
  queue_waiting(steps);
}

void mg_prolong(mg_steps *steps, int level) {
  join(steps, level, false)->prolong = true;
}

void mg_measure(mg_steps *steps) {
  join(steps, 0, true)->measure = true;
  queue_waiting(steps);
}

void mg_measure_ahead(mg_steps *steps, int sweeps) {
  steps->has_descended = false;
  mg_smooth(steps, 0, sweeps, MG_FORWARD);
  steps->waiting.restriction = MG_BY_WEIGHTING;
  mg_measure(steps);
  steps->has_descended = true;
}

void mg_narrow_residual(mg_steps *steps, float *narrow, real factor) {
  mg_pass *pass = join(steps, 0, true);
  pass->narrow = narrow;
  pass->narrow_factor = factor;
  queue_waiting(steps);
}

void mg_descend(mg_steps *steps) {
  mg_form_residual(steps, 0);
  mg_restrict(steps, 0, MG_BY_WEIGHTING);
  steps->has_descended = true;
}

mg_vector mg_u_or_null(mg_steps *steps, int level) {
  queue_waiting(steps);
  return mg_vector_of(steps, steps->level[level].u_is_zero ? NULL : steps->level[level].u);
}

mg_vector mg_u(mg_steps *steps, int level) {
  queue_waiting(steps);
  mg_write_zeros(steps->queue, level, &steps->level[level]);
  return mg_vector_of(steps, steps->level[level].u);
}

void mg_clear_u(mg_steps *steps, int level) {
  queue_waiting(steps);
  steps->level[level].u_is_zero = true;
  steps->has_descended &= level > 0;
}

mg_vector mg_new_u(mg_steps *steps, int level) {
  mg_clear_u(steps, level);
  steps->level[level].u_is_zero = false;
  return mg_vector_of(steps, steps->level[level].u);
}

mg_vector mg_last_correction(mg_steps *steps) {
  if (steps->waiting_level > 0)
    queue_waiting(steps);
  return mg_vector_of(steps, steps->level[1].u);
}

void *mg_spare(mg_steps *steps) {
  queue_waiting(steps);
  return steps->level[0].spare;
}

void mg_solve_coarsest(mg_steps *steps) {
  const int level = steps->hierarchy->levels - 1;
  const mg_vector u = mg_new_u(steps, level);
  mg_push_level(steps->queue, MG_COARSE_SOLVE, level, u.single)->coarse_solve =
      (mg_coarse_solve_args){u.values, steps->level[level].f, steps->hierarchy->lu,
                             steps->hierarchy->device_factors};
}

void mg_relax_rim(mg_steps *steps, int level) {
  const mg_grid *grid = &mg_operator_of(steps->hierarchy, level)->grid;
  const mg_relax_args args = {mg_u(steps, level).values, mg_rhs_of(&steps->level[level]), 1, false};
  /* Faces, then edges, then corners: each builds on those before. */
  for (int order = 1; order <= grid->dim; order++)
    for (int direction = 0; direction < MG_DIRECTIONS; direction++) {
      int ends;
      const mg_lattice part = mg_rim_part(grid, direction, &ends);
      if (ends == order && mg_lattice_size(&part) > 0)
        mg_push_part(in_use(steps, level), MG_RELAX_RIM, part)->relax = args;
    }
}
