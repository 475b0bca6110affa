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
  return i < ranks->tracked ? ranks->depth[i] : MG_EVERYWHERE;
}

void mg_set_depth(mg_ranks *ranks, const void *vector, int depth) {
  const int i = place_of(ranks, vector);
  if (!vector || (i == ranks->tracked && depth == MG_EVERYWHERE))
    return;
  assert(i < MG_MOST_TRACKED);
  ranks->tracked += i == ranks->tracked;
  ranks->vector[i] = vector;
  ranks->depth[i] = depth;
}

static size_t element_size(const mg_task *task) {
  return task->single ? sizeof(float) : sizeof(double);
}

static int lesser(int a, int b) {
  return a < b ? a : b;
}

static int halo_of(const mg_ranks *ranks, mg_index level) {
  return mg_halo_depth(ranks->partition, (int)level);
}

static mg_spread windows(mg_index level) {
  return (mg_spread){.holding = MG_IN_WINDOWS, .level = (int)level};
}

static mg_spread views(mg_index level) {
  return (mg_spread){.holding = MG_IN_VIEWS, .level = (int)level};
}

static void start(mg_ranks *ranks, int channel, const mg_task *task, mg_exchange e) {
  e.size = element_size(task);
  e.memory = mg_task_memory(ranks);
  mg_run_waiting(ranks);
  mg_set_depth(ranks, e.target, e.depth);
  e.depth %= MG_EVERYWHERE;
  mg_start_exchange(ranks, channel, ranks->partition, e);
}

static void exchange(mg_ranks *ranks, const mg_task *task, mg_exchange e) {
  start(ranks, MG_AT_ONCE, task, e);
  mg_finish_exchange(ranks, MG_AT_ONCE, ranks->partition);
}

static mg_exchange renewal(mg_index level, const void *vector, mg_index depth) {
  return (mg_exchange){windows(level), windows(level), vector, (void *)vector, .depth = (int)depth};
}

/* Returns how far from the own box a task can then work from the vector. */
static int require(mg_ranks *ranks, const mg_task *task, const void *vector, mg_index depth) {
  if (vector && mg_depth_of(ranks, vector) < depth)
    exchange(ranks, task, renewal(task->level, vector, depth));
  return lesser(mg_depth_of(ranks, vector), halo_of(ranks, task->level));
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

/* Passes on a map that reads u's neighbours. If the halo must be renewed first, the points that
 * are too deep to be sent run while it travels. Returns the depth that u had for it. */
static int pass_on_reading(mg_ranks *ranks, mg_task task, const real *u, int depth) {
  if (!u || mg_depth_of(ranks, u) >= depth) {
    mg_pass_on(ranks, task);
    return require(ranks, &task, u, 0);
  }
  const mg_index *n = ranks->base.model->level[task.level].grid.n;
  const mg_lattice own =
      mg_own_part(ranks->partition, (int)task.level,
                  (mg_lattice){{0, 0, 0}, {n[MG_X], n[MG_Y], n[MG_Z]}, {1, 1, 1}, MG_BOTH_COLOURS});
  const int halo = halo_of(ranks, task.level);
  mg_lattice rim[MG_FACES];
  int pieces = 0;
  for (int axis = MG_Z; axis >= MG_X; axis--)
    if (ranks->tiling.count[axis] > 1) {
      rim[pieces++] = take_below(&task.points, axis, own.first[axis] + halo + 1);
      rim[pieces] = task.points;
      task.points = take_below(&rim[pieces++], axis, own.end[axis] - halo - task.points.step[axis]);
    }
  start(ranks, MG_AT_ONCE, &task, renewal(task.level, u, halo));
  if (mg_lattice_size(&task.points) > 0)
    mg_pass_on(ranks, task);
  mg_run_waiting(ranks);
  mg_finish_exchange(ranks, MG_AT_ONCE, ranks->partition);
  for (int i = 0; i < pieces; i++) {
    task.points = rim[i];
    if (mg_lattice_size(&task.points) > 0)
      mg_pass_on(ranks, task);
  }
  return halo;
}

/* The next level's vector as a transfer reads it, right up to this far from the own box. */
static const real *view_of_coarse(mg_ranks *ranks, const mg_task *task, const real *coarse,
                                  int depth) {
  const mg_partition *partition = ranks->partition;
  if (coarse && task->level + 1 < partition->first_whole && mg_depth_of(ranks, coarse) < depth)
    exchange(ranks, task, renewal(task->level + 1, coarse, depth));
  if (!coarse || partition->views_lie_in_windows)
    return coarse;
  exchange(ranks, task,
           (mg_exchange){windows(task->level + 1), views(task->level), coarse, partition->view[1],
                         .is_local = true, .depth = MG_EVERYWHERE});
  return partition->view[1];
}

/* Where a transfer writes it. */
static real *view_for_coarse(const mg_ranks *ranks, real *coarse) {
  return !coarse || ranks->partition->views_lie_in_windows ? coarse : ranks->partition->view[0];
}

static void hand_down(mg_ranks *ranks, const mg_task *task, const real *view, const real *coarse,
                      int depth) {
  const bool is_whole = task->level + 1 >= ranks->partition->first_whole;
  exchange(ranks, task,
           (mg_exchange){views(task->level), windows(task->level + 1), view, (void *)coarse,
                         .depth = is_whole ? MG_EVERYWHERE : depth});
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

/* A pass cannot be split, but the next one on the finest level must wait for the coarser ones. */
static void send_ahead(mg_ranks *ranks, const mg_task *task) {
  const mg_pass_args *pass = &task->pass;
  const void *vector = pass->out ? pass->out : pass->f.values;
  const int depth = pass->out ? ranks->way_up_reach : halo_of(ranks, 0) - 1;
  if (mg_depth_of(ranks, vector) < depth)
    start(ranks, MG_EARLY, task, renewal(0, vector, depth));
}

static void run_pass(mg_ranks *ranks, mg_task task) {
  const mg_task given = task;
  const int reach = (int)mg_pass_halo(&task), halo = halo_of(ranks, task.level);
  /* f is not needed in the outermost layer, which no sweep updates. It serves many passes. */
  const bool only_descends = task.pass.half_sweeps == 0 && !task.pass.in;
  const int f = require(ranks, &task, task.pass.f.values, only_descends ? reach : halo - 1),
            in = task.pass.in ? require(ranks, &task, task.pass.in, reach) : halo + 1,
            valid = lesser(task.pass.correction ? lesser(in, reach) : in, f + 1);
  const bool has_norm = task.fold.kind != MG_FOLD_NONE;
  if (task.level == 0 && task.pass.correction)
    ranks->way_up_reach = reach;
  task.pass.correction = view_of_coarse(ranks, &task, task.pass.correction, (reach + 1) / 2 + 1);
  task.pass.coarse_f = view_for_coarse(ranks, task.pass.coarse_f);
  if (has_norm && measures_own_box(ranks))
    task.points = mg_own_part(ranks->partition, 0, task.points);
  else
    task.fold = (mg_fold){MG_FOLD_NONE, 0, 0};
  if (task.pass.out || mg_pass_has_residual(&task))
    mg_pass_on(ranks, task);
  mg_set_depth(ranks, task.pass.out, valid - (int)task.pass.half_sweeps);
  mg_set_depth(ranks, task.pass.narrow, 0);
  if (given.pass.coarse_f)
    hand_down(ranks, &task, task.pass.coarse_f, given.pass.coarse_f,
              halo_of(ranks, task.level + 1) - 1);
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
  if (given.level == 0 && given.pass.coarse_f)
    send_ahead(ranks, &given);
  else if (given.pass.coarse_f && mg_has_rounds_to_start(ranks, MG_EARLY))
    mg_advance_exchange(ranks, MG_EARLY, ranks->partition);
}

static void run_galerkin(mg_ranks *ranks, mg_task task) {
  const mg_stencil *view = &view_operator(ranks, &task)->stencil,
                   *coarse = &ranks->base.model->level[task.level + 1].stencil;
  const real *magnitude = task.galerkin.coarse_magnitude;
  task.galerkin.coarse_magnitude = ranks->partition->view[0];
  pass_on_for_view(ranks, task);
  hand_down(ranks, &task, task.galerkin.coarse_magnitude, magnitude, MG_EVERYWHERE);
  hand_down(ranks, &task, view->diagonal, coarse->diagonal, MG_EVERYWHERE);
  for (int s = 0; s < coarse->count; s++)
    hand_down(ranks, &task, view->coupling[s], coarse->coupling[s], MG_EVERYWHERE);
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
  task.restriction.coarse = view_for_coarse(ranks, task.restriction.coarse);
  pass_on_for_view(ranks, task);
  hand_down(ranks, &task, task.restriction.coarse, coarse, halo_of(ranks, task.level + 1));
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
  const int halo = halo_of(ranks, task->level);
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
    task->prolong.coarse = view_of_coarse(ranks, task, task->prolong.coarse, MG_EVERYWHERE);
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
    require(ranks, task, task->coarse_solve.f, MG_EVERYWHERE);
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
