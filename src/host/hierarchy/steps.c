#include "host/hierarchy/operations.h"

#include "host/runtime/lattice.h"

static mg_task *push_level(mg_gpu_solver *solver, mg_kernel kernel, int level) {
  return mg_push(&solver->queue, kernel, level, mg_unknowns(&mg_operator_of(solver, level)->grid));
}

static mg_task *push_coarse(mg_gpu_solver *solver, mg_kernel kernel, int level) {
  return mg_push(&solver->queue, kernel, level,
                 mg_unknowns(&mg_operator_of(solver, level + 1)->grid));
}

void mg_assign(mg_gpu_solver *solver, int level, real *out, mg_field from) {
  push_level(solver, MG_ASSIGN, level)->assign = (mg_assign_args){out, from};
}

mg_axpy_args *mg_axpy(mg_gpu_solver *solver, int level, real *out, const real *y, real factor,
                      const real *x) {
  mg_axpy_args *args = &push_level(solver, MG_AXPY, level)->axpy;
  *args = (mg_axpy_args){out, x, y, factor, MG_NO_SLOT, MG_NO_SLOT};
  return args;
}

void mg_inject(mg_gpu_solver *solver, int level, real *coarse, real factor, const real *fine) {
  push_coarse(solver, MG_INJECT, level)->restriction = (mg_restrict_args){coarse, fine, factor};
}

mg_task *mg_reduce(mg_gpu_solver *solver, mg_kernel kernel, mg_fold fold) {
  mg_task *task = push_level(solver, kernel, 0);
  task->fold = fold;
  return task;
}

void mg_realise(mg_gpu_solver *solver, int level) {
  if (solver->level[level].u_is_zero)
    mg_assign(solver, level, solver->level[level].u, (mg_field){NULL, 0});
  solver->level[level].u_is_zero = false;
}

void mg_solve_coarsest(mg_gpu_solver *solver) {
  const int level = solver->setup.levels - 1;
  mg_level *vectors = &solver->level[level];
  push_level(solver, MG_COARSE_SOLVE, level)->coarse_solve =
      (mg_coarse_solve_args){vectors->u, vectors->f.values, &solver->lu};
  vectors->u_is_zero = false;
}

static void prolong(mg_gpu_solver *solver, int level) {
  mg_level *vectors = &solver->level[level];
  push_level(solver, MG_PROLONG, level)->prolong =
      (mg_prolong_args){vectors->u, vectors[1].u, vectors->u_is_zero};
  vectors->u_is_zero = false;
}

static void sweep(mg_gpu_solver *solver, int level, bool backward) {
  const mg_plan *plan = &solver->setup.plan;
  mg_level *vectors = &solver->level[level];
  mg_realise(solver, level);
  mg_relax_args args = {vectors->u, vectors->f, plan->omega, backward};
  if (plan->smoother == MG_GPU_LEXICOGRAPHIC) {
    push_level(solver, MG_RELAX_IN_ORDER, level)->relax = args;
  } else if (plan->smoother == MG_GPU_JACOBI) {
    push_level(solver, MG_RESIDUAL, level)->residual =
        (mg_residual_args){vectors->spare, vectors->u, vectors->f};
    args.f = (mg_rhs){vectors->spare, 1};
    push_level(solver, MG_JACOBI, level)->relax = args;
  } else {
    mg_lattice colours[MG_MAX_COLOURS];
    const int count = mg_colours(mg_operator_of(solver, level), colours);
    for (int i = 0; i < count; i++)
      mg_push(&solver->queue, MG_RELAX, level, colours[backward ? count - 1 - i : i])->relax = args;
  }
}

static bool injects(const mg_gpu_solver *solver, mg_pass pass) {
  return pass.restriction == MG_RESTRICT_AS_PLANNED && solver->setup.plan.injection;
}

static real injection_factor(const mg_gpu_solver *solver, int level) {
  const mg_operator *op = mg_operator_of(solver, level);
  const real volume = 1 << (op->halved[MG_X] + op->halved[MG_Y] + op->halved[MG_Z]);
  /* After a sweep the black residuals vanish, so the red ones are twice the local mean. */
  const bool half =
      solver->setup.plan.smoother == MG_GPU_RED_BLACK && !solver->level[level].u_is_zero;
  return op->restriction_scale * volume * (half ? 0.5 : 1);
}

static void use_residual(mg_gpu_solver *solver, int level, mg_pass pass) {
  const mg_level *vectors = &solver->level[level];
  const mg_residual_args args = {pass.restriction ? vectors->spare : NULL,
                                 vectors->u_is_zero ? NULL : vectors->u, vectors->f};
  if (pass.measure)
    mg_reduce(solver, MG_RESIDUAL_NORM, solver->norm)->residual = args;
  else if (pass.restriction)
    push_level(solver, MG_RESIDUAL, level)->residual = args;
  if (!pass.restriction)
    return;
  real *coarse_f = solver->arrays.level[level + 1].f;
  if (injects(solver, pass))
    mg_inject(solver, level, coarse_f, injection_factor(solver, level), vectors->spare);
  else
    push_coarse(solver, MG_RESTRICT, level)->restriction = (mg_restrict_args){
        coarse_f, vectors->spare, mg_operator_of(solver, level)->restriction_scale};
}

static int fused_sweeps(const mg_gpu_solver *solver, const mg_operator *op) {
  const bool fits = op->grid.dim > 1 && mg_grid_points(&op->grid) > 0 && !mg_odd_seams(&op->grid) &&
                    solver->setup.plan.smoother == MG_GPU_RED_BLACK;
  for (int axis = 0; axis < MG_AXES; axis++)
    if (op->grid.periodic[axis] && op->grid.n[axis] == 1)
      return 0;
  return fits ? solver->backend->ops->pass_depth(solver->backend, op) / 2 : 0;
}

void mg_swap_with_spare(mg_level *vectors) {
  real *old = vectors->u;
  vectors->u = vectors->spare;
  vectors->spare = old;
}

int mg_fused_passes(const mg_gpu_solver *solver, int sweeps) {
  const int most_sweeps = fused_sweeps(solver, mg_operator_of(solver, 0));
  return most_sweeps > 0 ? (int)mg_ceil_div(sweeps, most_sweeps) : 0;
}

static void push_fused(mg_gpu_solver *solver, int level, mg_pass pass) {
  mg_level *vectors = &solver->level[level];
  const bool changes_u = pass.prolong || pass.sweeps > 0;
  if (!changes_u && !pass.restriction && !pass.measure)
    return;
  mg_task *task = push_level(solver, MG_PASS, level);
  task->pass = (mg_pass_args){
      .in = vectors->u_is_zero ? NULL : vectors->u,
      .correction = pass.prolong ? vectors[1].u : NULL,
      .coarse_f = pass.restriction ? solver->arrays.level[level + 1].f : NULL,
      .f = vectors->f,
      .omega = solver->setup.plan.omega,
      .half_sweeps = 2 * (mg_index)pass.sweeps,
      .first_colour = (mg_red(&mg_operator_of(solver, level)->grid) + pass.backward) % 2,
      .backward = pass.backward};
  if (pass.measure)
    task->fold = solver->norm;
  if (!changes_u)
    return;
  if (task->pass.in)
    mg_swap_with_spare(vectors);
  task->pass.out = vectors->u;
  vectors->u_is_zero = false;
}

/* Runs what the fused kernel can take of a pass, and returns the steps that remain after it. */
static mg_pass run_fused(mg_gpu_solver *solver, int level, mg_pass pass, int most_sweeps) {
  const mg_operator *op = mg_operator_of(solver, level);
  const bool halves_all = op->halved[MG_X] + op->halved[MG_Y] + op->halved[MG_Z] == op->grid.dim;
  if (pass.prolong && !halves_all) {
    prolong(solver, level);
    pass.prolong = false;
  }
  for (int parts = (int)mg_ceil_div(pass.sweeps, most_sweeps); parts > 1; parts--) {
    const int sweeps = (int)mg_ceil_div(pass.sweeps, parts);
    push_fused(solver, level,
               (mg_pass){.prolong = pass.prolong, .sweeps = sweeps, .backward = pass.backward});
    pass.prolong = false;
    pass.sweeps -= sweeps;
  }
  mg_pass rest = {0};
  /* A stored level measures a more precise residual, and then restricts that one. */
  if (!halves_all || injects(solver, pass) || (op->stored && pass.measure)) {
    rest.restriction = pass.restriction;
    pass.restriction = MG_NO_RESTRICTION;
  }
  if (rest.restriction || op->stored || solver->norm.kind != MG_FOLD_SQUARES ||
      solver->setup.model.domain.half_volumes) {
    rest.measure = pass.measure;
    pass.measure = false;
  }
  push_fused(solver, level, pass);
  return rest;
}

void mg_run_pass(mg_gpu_solver *solver, int level, mg_pass pass) {
  const mg_operator *op = mg_operator_of(solver, level);
  const bool restricts = pass.restriction;
  if (mg_grid_points(&op->grid) > 0)
    solver->work_units += pass.sweeps * (double)mg_grid_points(&op->grid) /
                          (double)mg_grid_points(&mg_operator_of(solver, 0)->grid);
  const int most_sweeps = fused_sweeps(solver, op);
  if (most_sweeps > 0)
    pass = run_fused(solver, level, pass, most_sweeps);
  if (pass.prolong)
    prolong(solver, level);
  for (int i = 0; i < pass.sweeps; i++)
    sweep(solver, level, pass.backward);
  use_residual(solver, level, pass);
  if (restricts)
    solver->level[level + 1].u_is_zero = true;
}

/* The rim's part that lies at the low end, in the middle or at the high end of each axis. */
static mg_lattice rim_part(const mg_grid *grid, int direction, int *ends) {
  mg_lattice part = mg_unknowns(grid);
  *ends = 0;
  for (int axis = 0; axis < MG_AXES; axis++) {
    const int side = mg_component(direction, axis);
    *ends += side != 0;
    if (mg_has_axis(grid->dim, axis) && !grid->periodic[axis]) {
      const mg_lattice lo = mg_peel(&part, 2 * axis), hi = mg_peel(&part, 2 * axis + 1);
      part = side < 0 ? lo : side > 0 ? hi : part;
    } else if (side != 0) {
      return mg_flat(0);
    }
  }
  return part;
}

void mg_relax_rim(mg_gpu_solver *solver, int level) {
  const mg_grid *grid = &mg_operator_of(solver, level)->grid;
  const mg_level *vectors = &solver->level[level];
  /* Faces, then edges, then corners: each builds on those before. */
  for (int order = 1; order <= grid->dim; order++)
    for (int direction = 0; direction < MG_DIRECTIONS; direction++) {
      int ends;
      const mg_lattice part = rim_part(grid, direction, &ends);
      if (ends == order && mg_lattice_size(&part) > 0)
        mg_push(&solver->queue, MG_RELAX_RIM, level, part)->relax =
            (mg_relax_args){vectors->u, vectors->f, 1, false};
    }
}
