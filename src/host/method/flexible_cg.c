/* Flexible conjugate gradients, for a preconditioner M that varies with r.
 *
 *     z = M r;  p = z - (z'Ap / p'Ap) p;  alpha = r'p / p'Ap;  x += alpha p;  r -= alpha A p
 *
 * Only x need be double. The other vectors are in the levels' precision, and in float the true
 * residual replaces r whenever that has lost three digits. At the contrasts that need double it
 * must not: the rounding of x in the strong parts would drown the residual of the weak ones. */
#include "host/method/cycle.h"
#include "host/method/estimate.h"
#include "host/problem/floating.h"
#include "host/runtime/lattice.h"

static mg_vector vector_of(const mg_iteration *it, void *array) {
  return (mg_vector){array, it->hierarchy->plan.mixed};
}

/* From the units of x to those of the other vectors. */
static real scale_of(const mg_iteration *it) {
  return it->hierarchy->plan.mixed ? it->float_scale : 1;
}

static real product_scale(const mg_iteration *it) {
  return it->hierarchy->plan.mixed ? 1 : it->cg.scale;
}

static void bind(mg_iteration *it, real *solution) {
  it->cg.x = (mg_level_vectors){.u = solution, .u_is_zero = true};
  it->cg.scale = 1;
  mg_bind_steps(&it->wide, it->hierarchy, it->workspace, it->queue, it->wide.rules.norm,
                it->workspace->flexible.z, (mg_rhs){it->workspace->flexible.r, 1});
}

static mg_level_vectors *iterate(mg_iteration *it) {
  return &it->cg.x;
}

static void find_true_residual(mg_iteration *it, mg_fold fold, mg_rhs b, void *r) {
  mg_exact_residual_args args = {
      {r, mg_current_u(it), b}, {0, 0, 0}, scale_of(it), it->hierarchy->plan.mixed};
  for (int axis = 0; it->rise && axis < MG_AXES; axis++)
    args.rise[axis] = it->rise[axis];
  mg_reduce(it->queue, MG_EXACT_RESIDUAL, fold)->exact_residual = args;
}

static void measure_again(mg_iteration *it, mg_fold fold) {
  if (!it->is_provisional) {
    find_true_residual(it, fold, it->b, NULL);
    return;
  }
  mg_task *task = mg_push_level(it->queue, MG_RESIDUAL_NORM, 0, it->hierarchy->plan.mixed);
  task->residual.f = (mg_rhs){it->workspace->flexible.r, 1};
  task->fold = (mg_fold){fold.kind, fold.slot, fold.scale / scale_of(it)};
}

/* In float the true residual is near the one that it replaces, so the direction stays good. */
static void form_residual(mg_iteration *it, bool steps_follow) {
  it->cg.has_direction &= steps_follow && it->hierarchy->plan.mixed;
  find_true_residual(it, it->wide.rules.norm, it->b, it->workspace->flexible.r);
}

static void note_largest(const mg_iteration *it, mg_slot slot, mg_vector values, real scale) {
  if (it->hierarchy->plan.stops_on_error)
    mg_largest(it->queue, 0, mg_unknowns(mg_finest_grid(&it->hierarchy->system)), slot, values)
        ->fold.scale = scale;
}

/* Rounding leaves a net source in floating regions, which no step could take away. */
static void balance_residual(const mg_iteration *it) {
  if (it->regions_move)
    mg_remove_net_residual(it->queue, &it->hierarchy->system,
                           vector_of(it, it->workspace->flexible.r));
}

/* With a direction, it also finds z'Ap. */
static mg_vector precondition(mg_iteration *it) {
  mg_steps *steps = &it->single;
  mg_bind_steps_to(steps, &it->wide, vector_of(it, it->workspace->flexible.z),
                   vector_of(it, it->workspace->flexible.r));
  steps->rules.partner = it->cg.has_direction ? it->workspace->flexible.q : NULL;
  steps->rules.overlap = (mg_fold){MG_FOLD_SUM, MG_SLOT_OVERLAP, product_scale(it)};
  mg_precondition(steps, product_scale(it));
  const mg_vector z = mg_u(steps, 0);
  note_largest(it, MG_SLOT_LARGEST_Z, z, 1 / scale_of(it));
  return z;
}

static void move_iterate(mg_iteration *it, mg_quotient alpha, mg_vector p) {
  real *x = it->cg.x.u;
  if (p.single)
    mg_push_level(it->queue, MG_WIDEN, 0, false)->convert =
        (mg_convert_args){p.values, x, mg_current_u(it), 1 / scale_of(it), mg_times(1), alpha};
  else
    mg_add_quotient(it->queue, 0, mg_doubles(x), mg_doubles(mg_current_u(it)), alpha, p);
  it->cg.x.u_is_zero = false;
  note_largest(it, MG_SLOT_LARGEST_U, mg_doubles(x), 1);
}

static void step(mg_iteration *it) {
  mg_queue *queue = it->queue;
  const mg_vector r = vector_of(it, it->workspace->flexible.r),
                  p = vector_of(it, it->workspace->flexible.p),
                  q = vector_of(it, it->workspace->flexible.q);
  if (!it->is_provisional)
    balance_residual(it);
  const mg_vector z = precondition(it);
  if (it->cg.has_direction)
    mg_add_quotient(queue, 0, p, z, (mg_quotient){-1, MG_SLOT_OVERLAP, MG_SLOT_CURVATURE, 0}, p);
  else
    mg_axpy(queue, 0, p, MG_NO_VECTOR, 1, z);
  it->cg.latest_z *= it->cg.has_direction;
  it->cg.has_direction = true;

  mg_dot(queue, 0, MG_SLOT_SLOPE, product_scale(it), r, p);
  mg_task *energy = mg_push_level(queue, MG_BLOCK_ENERGY, 0, p.single);
  energy->fold = (mg_fold){MG_FOLD_SUM, MG_SLOT_CURVATURE, product_scale(it)};
  energy->energy = (mg_energy_args){p.values, q.values};
  mg_add_quotient(queue, 0, r, r, (mg_quotient){-1, MG_SLOT_SLOPE, MG_SLOT_CURVATURE, 0}, q);
  move_iterate(it, (mg_quotient){1, MG_SLOT_SLOPE, MG_SLOT_CURVATURE, 0}, p);
  if (!r.single)
    balance_residual(it);
  it->is_provisional = true;
  measure_again(it, it->wide.rules.norm);
  it->wide.work_units += 1;
}

static void observe(mg_iteration *it, mg_reading *reading) {
  reading->noise = it->hierarchy->plan.mixed     ? mg_float_drift * it->renewed
                   : it->renewed > it->size_of_b ? DBL_EPSILON * it->renewed
                                                 : 0;
  mg_forecast_error(it, mg_krylov_slack, reading);
}

/* A forecast from a recurrence has not seen the true residual. */
static void check_error(mg_iteration *it, real goal, mg_reading *reading) {
  (void)goal;
  it->cg.has_direction = false;
  it->queue->recurring = true;
  balance_residual(it);
  precondition(it);
  reading->error = mg_krylov_slack * mg_read_scalars(it->queue)[MG_SLOT_LARGEST_Z];
  mg_check_error_of_cg(it, reading);
}

static real work_of_residual(mg_iteration *it, const double *rise) {
  (void)rise;
  const mg_vector r = vector_of(it, it->workspace->flexible.r);
  find_true_residual(it, (mg_fold){MG_FOLD_MAX, MG_SLOT_OVERLAP, 1}, (mg_rhs){it->b.values, 0},
                     r.values);
  mg_dot_with_doubles(it->queue, MG_SLOT_OVERLAP, it->cg.scale, r, 1 / scale_of(it), it->cg.x.u);
  return mg_read_scalars(it->queue)[MG_SLOT_OVERLAP] / it->cg.scale / it->cg.scale;
}

const mg_method mg_flexible_cg = {.bind = bind,
                                  .iterate = iterate,
                                  .form_residual = form_residual,
                                  .step = step,
                                  .measure_again = measure_again,
                                  .observe = observe,
                                  .check_error = check_error,
                                  .work_of_residual = work_of_residual};
