#include "host/runtime/fusion.h"

#include "host/runtime/lattice.h"
#include "host/runtime/vectors.h"

void mg_write_zeros(mg_queue *queue, int level, mg_level_vectors *vectors) {
  if (vectors->u_is_zero)
    mg_push_level(queue, MG_ASSIGN, level, vectors->single)->assign.out = vectors->u;
  vectors->u_is_zero = false;
}

static int most_sweeps(const mg_queue *queue, int level, const mg_fusion_rules *rules) {
  const mg_operator *op = mg_level_of(queue, level);
  for (int axis = 0; axis < MG_AXES; axis++)
    if (op->grid.periodic[axis] && op->grid.n[axis] == 1)
      return 0;
  const bool fits = op->grid.dim > 1 && mg_grid_points(&op->grid) > 0 && !mg_odd_seams(&op->grid) &&
                    rules->is_red_black;
  return fits ? queue->backend->ops->pass_depth(queue->backend, op, rules->single) / 2 : 0;
}

bool mg_fuses(const mg_queue *queue, int level, const mg_fusion_rules *rules) {
  return most_sweeps(queue, level, rules) > 0;
}

bool mg_fuses_transfers(const mg_operator *op) {
  return op->halved[MG_X] + op->halved[MG_Y] + op->halved[MG_Z] == op->grid.dim;
}

static int passes_for(const mg_queue *queue, int level, const mg_fusion_rules *rules, int sweeps) {
  const int most = most_sweeps(queue, level, rules);
  return most > 0 ? (int)mg_ceil_div(sweeps, most) : 0;
}

static void swap_with_spare(mg_level_vectors *vectors) {
  void *old = vectors->u;
  vectors->u = vectors->spare;
  vectors->spare = old;
}

static void push_pass(mg_queue *queue, int level, mg_level_vectors *vectors,
                      const mg_fusion_rules *rules, mg_pass pass) {
  const bool changes_u = pass.prolong || pass.sweeps > 0;
  if (!changes_u && !pass.restriction && !pass.measure)
    return;
  mg_task *task = mg_push_level(queue, MG_PASS, level, vectors->single);
  task->pass = (mg_pass_args){.in = vectors->u_is_zero ? NULL : vectors->u,
                              .correction = pass.prolong ? vectors[1].u : NULL,
                              .coarse_f = pass.restriction ? vectors[1].f : NULL,
                              .f = mg_rhs_of(vectors),
                              .omega = rules->omega,
                              .half_sweeps = 2 * (mg_index)pass.sweeps,
                              .backward = pass.backward,
                              .narrow = pass.narrow,
                              .narrow_factor = pass.narrow_factor};
  if (pass.measure)
    task->fold = rules->norm;
  if (!changes_u)
    return;
  if (task->pass.in)
    swap_with_spare(vectors);
  task->pass.out = vectors->u;
  vectors->u_is_zero = false;
}

mg_pass mg_fuse(mg_queue *queue, int level, mg_level_vectors *vectors, const mg_fusion_rules *rules,
                mg_pass pass) {
  for (int parts = passes_for(queue, level, rules, pass.sweeps); parts > 1; parts--) {
    const int sweeps = (int)mg_ceil_div(pass.sweeps, parts);
    push_pass(queue, level, vectors, rules,
              (mg_pass){.prolong = pass.prolong, .sweeps = sweeps, .backward = pass.backward});
    pass.prolong = false;
    pass.sweeps -= sweeps;
  }
  mg_pass rest = {0};
  /* Where the norm needs a more precise residual, that is the one to restrict. */
  if (!mg_fuses_transfers(mg_level_of(queue, level)) || pass.restriction == MG_BY_INJECTION ||
      (pass.measure && !rules->may_measure)) {
    rest.restriction = pass.restriction;
    pass.restriction = MG_NO_RESTRICTION;
  }
  if (rest.restriction || !rules->may_measure || rules->norm.kind != MG_FOLD_SQUARES ||
      queue->backend->model->domain.uneven_volumes) {
    rest.measure = pass.measure;
    pass.measure = false;
  }
  if (!rules->may_measure || pass.sweeps == 0) {
    rest.narrow = pass.narrow;
    rest.narrow_factor = pass.narrow_factor;
    pass.narrow = NULL;
  }
  push_pass(queue, level, vectors, rules, pass);
  return rest;
}

void mg_aim_at_own_array(const mg_queue *queue, mg_level_vectors *finest,
                         const mg_fusion_rules *rules, mg_forecast forecast) {
  const int each = passes_for(queue, 0, rules, forecast.sweeps[0]) +
                   passes_for(queue, 0, rules, forecast.sweeps[1]);
  const int64_t passes = forecast.repeats % 2 * each + forecast.other_passes;
  /* Every pass but the first swaps. */
  if (each > 0 && finest->u_is_zero && passes % 2 == 0)
    swap_with_spare(finest);
}
