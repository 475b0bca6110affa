/* What each task needs from other ranks. Tasks run over the whole window, and a vector's halo is
 * renewed only when a task would reach beyond the part of it that is still right. */
#include "host/backend/ranks/state.h"

#include "host/backend/traits.h"

#include <assert.h>
#include <stdlib.h>

void mg_run_waiting(mg_ranks *ranks) {
  if (ranks->waiting > 0)
    ranks->inner->ops->run(ranks->inner, ranks->tasks, ranks->waiting, false);
  ranks->waiting = 0;
}

void mg_pass_on(mg_ranks *ranks, mg_task task) {
  if (ranks->waiting == MG_MAX_TASKS)
    mg_run_waiting(ranks);
  task.level = ranks->index_of[task.level];
  ranks->tasks[ranks->waiting++] = task;
}

static int place_of(const mg_ranks *ranks, const void *vector) {
  int i = 0;
  while (i < ranks->tracked && ranks->vector[i] != vector)
    i++;
  return i;
}

int mg_depth_of(const mg_ranks *ranks, const void *vector) {
  const int i = place_of(ranks, vector);
  return i < ranks->tracked ? ranks->depth[i] : mg_halo_depth(ranks->partition);
}

void mg_set_depth(mg_ranks *ranks, const void *vector, int depth) {
  const int i = place_of(ranks, vector);
  if (!vector || (i == ranks->tracked && depth == mg_halo_depth(ranks->partition)))
    return;
  assert(i < MG_MOST_TRACKED);
  ranks->tracked += i == ranks->tracked;
  ranks->vector[i] = vector;
  ranks->depth[i] = depth;
}

static size_t element_size(const mg_task *task) {
  return task->single ? sizeof(float) : sizeof(double);
}

static void exchange(mg_ranks *ranks, const mg_task *task, mg_spread from, const void *source,
                     mg_spread to, const void *target) {
  mg_run_waiting(ranks);
  mg_exchange_now(ranks, ranks->partition,
                  (mg_exchange){from, to, source, (void *)target, element_size(task),
                                mg_task_memory(ranks), false});
  mg_set_depth(ranks, target, mg_halo_depth(ranks->partition));
}

static mg_spread windows(mg_index level) {
  return (mg_spread){.holding = MG_IN_WINDOWS, .level = (int)level};
}

static mg_spread views(mg_index level) {
  return (mg_spread){.holding = MG_IN_VIEWS, .level = (int)level};
}

/* Returns the depth that the vector then has. */
static int require(mg_ranks *ranks, const mg_task *task, const void *vector, mg_index depth) {
  if (vector && mg_depth_of(ranks, vector) < depth)
    exchange(ranks, task, windows(task->level), vector, windows(task->level), vector);
  return mg_depth_of(ranks, vector);
}

static void start_renewal(mg_ranks *ranks, int channel, const mg_task *task, const void *vector) {
  mg_run_waiting(ranks);
  mg_start_exchange(ranks, channel, ranks->partition,
                    (mg_exchange){windows(task->level), windows(task->level), vector,
                                  (void *)vector, element_size(task), mg_task_memory(ranks),
                                  channel == MG_AT_ONCE});
  mg_set_depth(ranks, vector, mg_halo_depth(ranks->partition));
}

/* Splits off and returns a lattice's points below a coordinate, rounded up to a whole step. */
static mg_lattice take_below(mg_lattice *points, int axis, mg_index bound) {
  mg_lattice below = *points;
  const mg_index step = points->step[axis],
                 distance = mg_min(bound, points->end[axis]) - points->first[axis];
  points->first[axis] += mg_ceil_div(mg_max(0, distance), step) * step;
  below.end[axis] = mg_min(points->first[axis], points->end[axis]);
  return below;
}

/* Passes on a map that reads u's neighbours. If the halo must be renewed first, the interior runs
 * while that travels. Returns the depth that u had for it. */
static int pass_on_reading(mg_ranks *ranks, mg_task task, const real *u, int depth) {
  if (!u || mg_depth_of(ranks, u) >= depth) {
    mg_pass_on(ranks, task);
    return mg_depth_of(ranks, u);
  }
  const mg_index *n = ranks->base.model->level[task.level].grid.n;
  const mg_lattice own =
      mg_own_part(ranks->partition, (int)task.level,
                  (mg_lattice){{0, 0, 0}, {n[MG_X], n[MG_Y], n[MG_Z]}, {1, 1, 1}, MG_BOTH_COLOURS});
  mg_lattice rim[MG_FACES];
  int pieces = 0;
  for (int axis = MG_Z; axis >= MG_X; axis--)
    if (ranks->tiling.count[axis] > 1) {
      rim[pieces++] = take_below(&task.points, axis, own.first[axis] + 1);
      rim[pieces] = task.points;
      task.points = take_below(&rim[pieces++], axis, own.end[axis] - task.points.step[axis]);
    }
  start_renewal(ranks, MG_AT_ONCE, &task, u);
  if (mg_lattice_size(&task.points) > 0)
    mg_pass_on(ranks, task);
  mg_run_waiting(ranks);
  mg_finish_exchange(ranks, MG_AT_ONCE, ranks->partition);
  for (int i = 0; i < pieces; i++) {
    task.points = rim[i];
    if (mg_lattice_size(&task.points) > 0)
      mg_pass_on(ranks, task);
  }
  return mg_depth_of(ranks, u);
}

static int lesser(int a, int b) {
  return a < b ? a : b;
}

static const real *view_of_coarse(mg_ranks *ranks, const mg_task *task, const real *coarse) {
  real *view = ranks->partition->view[1];
  if (coarse)
    exchange(ranks, task, windows(task->level + 1), coarse, views(task->level), view);
  return coarse ? view : NULL;
}

static void hand_down(mg_ranks *ranks, const mg_task *task, const real *view, const real *coarse) {
  exchange(ranks, task, views(task->level), view, windows(task->level + 1), coarse);
}

static const mg_operator *view_operator(const mg_ranks *ranks, const mg_task *task) {
  return &ranks->models[0].level[ranks->index_of[task->level] + 1];
}

static void pass_on_for_view(mg_ranks *ranks, mg_task task) {
  for (int axis = 0; axis < MG_AXES; axis++)
    task.points.end[axis] = view_operator(ranks, &task)->grid.n[axis];
  mg_pass_on(ranks, task);
}

static bool measures_own_box(const mg_ranks *ranks) {
  return ranks->inner->folds_some_layers &&
         ranks->tiling.count[MG_X] * ranks->tiling.count[MG_Y] == 1;
}

static void run_pass(mg_ranks *ranks, mg_task task) {
  const mg_task given = task;
  const mg_index reach = mg_pass_halo(&task);
  const int in = require(ranks, &task, task.pass.in, reach),
            f = require(ranks, &task, task.pass.f.values, reach);
  const bool has_norm = task.fold.kind != MG_FOLD_NONE;
  task.pass.correction = view_of_coarse(ranks, &task, task.pass.correction);
  task.pass.coarse_f = task.pass.coarse_f ? ranks->partition->view[0] : NULL;
  if (has_norm && measures_own_box(ranks))
    task.points = mg_own_part(ranks->partition, 0, task.points);
  else
    task.fold = (mg_fold){MG_FOLD_NONE, 0, 0};
  if (task.pass.out || mg_pass_has_residual(&task))
    mg_pass_on(ranks, task);
  mg_set_depth(ranks, task.pass.out, lesser(in, f) - (int)task.pass.half_sweeps);
  mg_set_depth(ranks, task.pass.narrow, 0);
  if (given.pass.coarse_f)
    hand_down(ranks, &task, task.pass.coarse_f, given.pass.coarse_f);
  if (has_norm && measures_own_box(ranks)) {
    mg_join_slot(ranks, given.fold);
  } else if (has_norm) {
    task = (mg_task){
        MG_RESIDUAL_NORM,
        0,
        given.single,
        given.points,
        given.fold,
        .residual = {NULL, given.pass.out ? given.pass.out : given.pass.in, given.pass.f}};
    mg_reduce_together(ranks, task, true);
  }
  /* A pass cannot be split, but the next one here must wait for the coarser levels anyway. */
  if (given.level == 0 && given.pass.out && given.pass.coarse_f)
    start_renewal(ranks, MG_EARLY, &given, given.pass.out);
}

static void run_galerkin(mg_ranks *ranks, mg_task task) {
  const mg_stencil *view = &view_operator(ranks, &task)->stencil,
                   *coarse = &ranks->base.model->level[task.level + 1].stencil;
  const real *magnitude = task.galerkin.coarse_magnitude;
  task.galerkin.coarse_magnitude = ranks->partition->view[0];
  pass_on_for_view(ranks, task);
  hand_down(ranks, &task, task.galerkin.coarse_magnitude, magnitude);
  hand_down(ranks, &task, view->diagonal, coarse->diagonal);
  for (int s = 0; s < coarse->count; s++)
    hand_down(ranks, &task, view->coupling[s], coarse->coupling[s]);
}

/* The first coarse point of an odd periodic axis lies at the far end, one point into the halo. */
static int restriction_reach(const mg_ranks *ranks, const mg_task *task) {
  const mg_grid *grid = &ranks->base.model->level[task->level].grid;
  int reach = 1;
  for (int axis = 0; axis < MG_AXES; axis++)
    reach = grid->periodic[axis] && grid->n[axis] % 2 ? 2 : reach;
  return reach;
}

static void run_restriction(mg_ranks *ranks, mg_task task) {
  const real *coarse = task.restriction.coarse;
  require(ranks, &task, task.restriction.fine, restriction_reach(ranks, &task));
  task.restriction.coarse = ranks->partition->view[0];
  pass_on_for_view(ranks, task);
  hand_down(ranks, &task, task.restriction.coarse, coarse);
}

static void run_by_traits(mg_ranks *ranks, mg_task task) {
  const mg_traits traits = mg_traits_of(task.kernel);
  require(ranks, &task, mg_vector_at(&task, traits.reads_near), 1);
  const int depth = traits.validity == MG_IN_OWN_BOX
                        ? 0
                        : lesser(mg_depth_of(ranks, mg_vector_at(&task, traits.reads[0])),
                                 mg_depth_of(ranks, mg_vector_at(&task, traits.reads[1])));
  for (int i = 0; i < 2; i++)
    mg_set_depth(ranks, mg_vector_at(&task, traits.writes[i]), depth);
  if (task.fold.kind != MG_FOLD_NONE)
    mg_reduce_together(ranks, task, !traits.counts_items);
  else
    mg_pass_on(ranks, task);
}

/* Returns whether the task is still to be passed on. */
static bool follow_own_rule(mg_ranks *ranks, mg_task *task) {
  const int halo = mg_halo_depth(ranks->partition);
  switch (task->kernel) {
  case MG_PASS:
    run_pass(ranks, *task);
    return false;
  case MG_SWEEP_DOWN:
    require(ranks, task, task->sweep.f, 2);
    mg_set_depth(ranks, task->sweep.out, 0);
    return true;
  case MG_SWEEP_UP:
    require(ranks, task, task->sweep.f, 1);
    require(ranks, task, task->sweep.in, 2);
    mg_set_depth(ranks, task->sweep.out, 0);
    if (task->fold.kind != MG_FOLD_NONE)
      mg_reduce_together(ranks, *task, true);
    return task->fold.kind == MG_FOLD_NONE;
  case MG_RELAX:
  case MG_RELAX_RIM:
    require(ranks, task, task->relax.f.values, halo - 1);
    mg_set_depth(ranks, task->relax.u, pass_on_reading(ranks, *task, task->relax.u, 1) - 1);
    return false;
  case MG_RESIDUAL: {
    const int reach = ranks->partition->has_views ? restriction_reach(ranks, task) : 0,
              f = require(ranks, task, task->residual.f.values, reach),
              u = pass_on_reading(ranks, *task, task->residual.u, reach + 1);
    mg_set_depth(ranks, task->residual.r, lesser(u - 1, f));
    return false;
  }
  case MG_PROLONG:
    task->prolong.coarse = view_of_coarse(ranks, task, task->prolong.coarse);
    if (task->prolong.from_zero)
      mg_set_depth(ranks, task->prolong.fine, halo);
    return true;
  case MG_RESTRICT:
  case MG_INJECT:
    run_restriction(ranks, *task);
    return false;
  case MG_GALERKIN:
    run_galerkin(ranks, *task);
    return false;
  case MG_SOURCE:
    /* The value at a wall reads two points further than a link does. */
    mg_set_depth(ranks, task->data.u, ranks->base.model->domain.surface ? halo - 2 : halo);
    return true;
  case MG_CHECK_FINITE:
    task->points = mg_own_part(ranks->partition, 0, task->points);
    return ranks->has_checked = true;
  case MG_REGION_MEAN:
    mg_pass_on(ranks, *task);
    mg_join_region_means(ranks);
    return false;
  case MG_COARSE_SOLVE:
    require(ranks, task, task->coarse_solve.f, halo + 1);
    mg_set_depth(ranks, task->coarse_solve.u, halo);
    return true;
  default:
    abort(); /* a kernel that claims a rule of its own, and has none, would read stale halos */
  }
}

static void fetch_ghosts(mg_ranks *ranks, const mg_task *task, const void *values) {
  const mg_operator *op = &ranks->base.model->level[task->level];
  mg_run_waiting(ranks);
  mg_fetch_ghosts_now(ranks, &ranks->partition->level[task->level], &op->network.border,
                      (void *)values, op->grid.n[MG_X], element_size(task), mg_task_memory(ranks));
}

/* A sweep takes other ranks' nodes as they were before it, which keeps the cycle symmetric. */
static void run_on_network(mg_ranks *ranks, mg_task task) {
  const void *read_near = mg_vector_at(&task, mg_traits_of(task.kernel).reads_near);
  if (read_near)
    fetch_ghosts(ranks, &task, read_near);
  if (mg_is_reduction(task.kernel))
    mg_reduce_together(ranks, task, false);
  else
    mg_pass_on(ranks, task);
  if (task.kernel == MG_SPREAD)
    fetch_ghosts(ranks, &task, task.spread.corrected);
}

static void run_task(mg_ranks *ranks, mg_task task) {
  const mg_operator *op = &ranks->base.model->level[task.level];
  const int first_whole = ranks->partition->first_whole;
  if (task.level == 0)
    mg_await_early_halo(ranks);
  /* Of a level that every rank holds, the host reads only maxima. */
  if (task.level >= first_whole && task.fold.kind == MG_FOLD_MAX)
    mg_reduce_together(ranks, task, false);
  else if (task.level >= first_whole)
    mg_pass_on(ranks, task); // NOLINT(bugprone-branch-clone)
  else if (op->kind == MG_NETWORK_LEVEL)
    run_on_network(ranks, task);
  else if (mg_traits_of(task.kernel).validity != MG_BY_OWN_RULE)
    run_by_traits(ranks, task);
  else if (follow_own_rule(ranks, &task))
    mg_pass_on(ranks, task);
  if (task.kernel == MG_GATHER && task.level + 1 == first_whole)
    mg_sum_vector(ranks, task.restriction.coarse, op[1].grid.n[MG_X], task.single);
  if (task.kernel == MG_GATHER_TOTALS && task.level + 1 == first_whole)
    mg_sum_vector(ranks, op[1].network.totals, 2 * op[1].grid.n[MG_X], false);
}

void mg_run_shared(mg_backend *backend, const mg_task *tasks, int count, bool recurring) {
  (void)recurring; /* the lists between two exchanges are too many and too short for graphs */
  for (int i = 0; i < count; i++)
    run_task(mg_ranks_of(backend), tasks[i]);
  mg_run_waiting(mg_ranks_of(backend));
}
