#include "host/method/cg.h"

#include "host/method/cycle.h"
#include "host/problem/floating.h"
#include "host/runtime/lattice.h"
#include "host/runtime/vectors.h"

void mg_bind_cg(mg_cg *cg, mg_steps *steps, const mg_hierarchy *hierarchy, mg_queue *queue,
                mg_fold norm, real *x, mg_rhs b) {
  real *const *vectors = hierarchy->cg_vectors;
  *cg = (mg_cg){.steps = steps,
                .b = b,
                .x = x,
                .r = vectors[MG_CG_R],
                .p = vectors[MG_CG_P],
                .q = vectors[MG_CG_Q],
                .x_is_zero = true,
                .single_scale = hierarchy->plan.mixed,
                .scale = 1};
  mg_bind_steps(steps, hierarchy, queue, norm, vectors[MG_CG_Z], (mg_rhs){cg->r, 1});
}

static bool works_in_float(const mg_cg *cg) {
  return cg->single_scale > 0 && (cg->has_stepped || !cg->steps->hierarchy->plan.starts_in_double);
}

/* Leaves the residual in float too, if that is how M takes it. */
static void measure_residual(const mg_cg *cg, mg_residual_args args) {
  const mg_steps *steps = cg->steps;
  if (works_in_float(cg))
    mg_reduce(steps->queue, MG_NARROW_RESIDUAL, steps->rules.norm)->narrow_residual =
        (mg_narrow_residual_args){args, (float *)mg_single_f(cg->steps), cg->single_scale};
  else
    mg_reduce(steps->queue, MG_RESIDUAL_NORM, steps->rules.norm)->residual = args;
}

static void form_gradient_residual(const mg_cg *cg, mg_residual_args args, const double *rise) {
  mg_push_level(cg->steps->queue, MG_GRADIENT_RESIDUAL, 0)->gradient_residual =
      (mg_gradient_residual_args){args, {rise[MG_X], rise[MG_Y], rise[MG_Z]}};
}

static void form_true_residual(const mg_cg *cg) {
  const mg_residual_args args = {cg->r, cg->x_is_zero ? NULL : cg->x, cg->b};
  if (cg->rise)
    form_gradient_residual(cg, args, cg->rise);
  measure_residual(cg, cg->rise ? (mg_residual_args){NULL, NULL, {cg->r, 1}} : args);
}

void mg_cg_start(mg_cg *cg) {
  cg->steps_taken = 0;
  form_true_residual(cg);
}

static void note_largest(const mg_cg *cg, mg_slot slot, real scale, const real *values) {
  const mg_hierarchy *hierarchy = cg->steps->hierarchy;
  if (hierarchy->plan.stops_on_error)
    mg_largest(cg->steps->queue, 0, mg_unknowns(mg_finest_grid(&hierarchy->system)), slot, values)
        ->fold.scale = scale;
}

/* z = M r, which in float is scaled as r is. */
static const real *precondition(const mg_cg *cg) {
  mg_steps single, *steps = works_in_float(cg) ? &single : cg->steps;
  mg_queue *queue = cg->steps->queue;
  queue->single = works_in_float(cg);
  if (queue->single)
    mg_bind_single_steps(&single, cg->steps, cg->single_scale);
  mg_precondition(steps, queue->single ? 1 : cg->scale);
  const real *z = mg_u(steps, 0);
  note_largest(cg, MG_SLOT_LARGEST_Z, queue->single ? 1 / cg->single_scale : 1, z);
  cg->steps->work_units += queue->single ? single.work_units : 0;
  queue->single = false;
  return z;
}

void mg_cg_measure_correction(mg_cg *cg) {
  cg->steps->queue->recurring = true;
  precondition(cg);
  if (!cg->x_is_zero)
    note_largest(cg, MG_SLOT_LARGEST_U, 1, cg->x);
}

static void dot(const mg_cg *cg, mg_slot slot, const real *a, const real *b) {
  mg_dot(cg->steps->queue, 0, slot, cg->scale, a, b);
}

real mg_cg_work_of_residual(const mg_cg *cg, const double *rise) {
  form_gradient_residual(cg, (mg_residual_args){cg->r, cg->x, {cg->b.values, 0}}, rise);
  dot(cg, MG_SLOT_OVERLAP, cg->x, cg->r);
  return mg_read_scalars(cg->steps->queue)[MG_SLOT_OVERLAP] / cg->scale / cg->scale;
}

static mg_convert_args from_float(const mg_cg *cg, const real *z, const real *base,
                                  mg_quotient of_base) {
  return (mg_convert_args){(float *)z, cg->p, base, 1 / cg->single_scale, of_base};
}

static void dot_with_z(const mg_cg *cg, mg_slot slot, const real *z, const real *other) {
  if (works_in_float(cg))
    mg_reduce(cg->steps->queue, MG_MIXED_DOT, (mg_fold){MG_FOLD_SUM, slot, cg->scale})->convert =
        from_float(cg, z, other, mg_times(1));
  else
    dot(cg, slot, z, other);
}

/* p = z + beta p. With a fixed M, beta = r'z / (its previous value). A K-cycle varies with r, so
 * then p is made conjugate to the previous one outright: beta = -z'q / p'q. */
static void choose_direction(mg_cg *cg, const real *z) {
  const mg_slot previous_rho = mg_cg_rho_slot(cg);
  const bool is_first = cg->steps_taken++ == 0;
  const mg_slot rho = mg_cg_rho_slot(cg);
  if (!cg->q)
    dot_with_z(cg, rho, z, cg->r);
  else if (!is_first)
    dot_with_z(cg, MG_SLOT_OVERLAP, z, cg->q);
  const mg_quotient beta = cg->q ? (mg_quotient){-1, MG_SLOT_OVERLAP, MG_SLOT_CURVATURE}
                                 : (mg_quotient){1, rho, previous_rho};
  if (works_in_float(cg))
    mg_push_level(cg->steps->queue, MG_WIDEN, 0)->convert =
        from_float(cg, z, is_first ? NULL : cg->p, beta);
  else if (is_first)
    mg_axpy(cg->steps->queue, 0, cg->p, NULL, 1, z);
  else
    mg_add_quotient(cg->steps->queue, 0, cg->p, z, beta, cg->p);
}

/* The line search is exact, so the energy cannot rise even at the rounding floor. The plain form
 * takes the true residual, which cannot drift. The flexible one serves extreme contrasts, where the
 * rounding of x in the strong parts would drown the weak parts' residual, so it takes the
 * recurrence. */
void mg_cg_step(mg_cg *cg) {
  mg_queue *queue = cg->steps->queue;
  choose_direction(cg, precondition(cg));
  /* x += alpha p, where alpha = r'p / p'Ap */
  dot(cg, MG_SLOT_SLOPE, cg->r, cg->p);
  mg_reduce(queue, MG_ENERGY, (mg_fold){MG_FOLD_SUM, MG_SLOT_CURVATURE, cg->scale})->energy =
      (mg_energy_args){cg->p, cg->q};
  mg_add_quotient(queue, 0, cg->x, cg->x_is_zero ? NULL : cg->x,
                  (mg_quotient){1, MG_SLOT_SLOPE, MG_SLOT_CURVATURE}, cg->p);
  cg->x_is_zero = false;
  cg->has_stepped = true;
  if (cg->q)
    mg_add_quotient(queue, 0, cg->r, cg->r, (mg_quotient){-1, MG_SLOT_SLOPE, MG_SLOT_CURVATURE},
                    cg->q);
  note_largest(cg, MG_SLOT_LARGEST_U, 1, cg->x);
  if (cg->q) {
    /* Rounding leaves a net source in floating regions, which no step could take away. */
    mg_remove_net_residual(queue, &cg->steps->hierarchy->system, cg->r);
    measure_residual(cg, (mg_residual_args){NULL, NULL, {cg->r, 1}});
  } else {
    form_true_residual(cg);
  }
  cg->steps->work_units += cg->q ? 1 : 2;
}
