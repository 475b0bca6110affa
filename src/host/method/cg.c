/* Conjugate gradients with a linear preconditioner M, which may work in float.
 *
 *     z = M r;  p = z + (r'z / the last r'z) p;  x += (r'p / p'Ap) p;  r = b - A x
 *
 * The line search is exact, so the energy cannot rise even at the rounding floor, and a true
 * residual cannot drift. */
#include "host/method/cycle.h"
#include "host/method/estimate.h"
#include "host/runtime/lattice.h"

static void bind(mg_iteration *it, real *solution) {
  it->cg.x = (mg_level_vectors){.u = solution, .u_is_zero = true};
  it->cg.scale = it->cg.least_eigenvalue = 1;
  mg_bind_steps(&it->wide, it->hierarchy, it->workspace, it->queue, it->wide.rules.norm,
                it->workspace->cg.z, (mg_rhs){it->workspace->cg.r, 1});
}

static mg_level_vectors *iterate(mg_iteration *it) {
  return &it->cg.x;
}

static bool is_in_float(const mg_iteration *it, int64_t step) {
  return it->float_scale > 0 && (step > 1 || !it->hierarchy->plan.starts_in_double);
}

/* Leaves the residual in float too, if that is how the next step takes it. */
static void measure(const mg_iteration *it, mg_residual_args args) {
  if (is_in_float(it, it->steps_taken + 1))
    mg_reduce(it->queue, MG_NARROW_RESIDUAL, it->wide.rules.norm)->narrow_residual =
        (mg_narrow_residual_args){args, mg_single_f(&it->wide), it->float_scale};
  else
    mg_reduce(it->queue, MG_RESIDUAL_NORM, it->wide.rules.norm)->residual = args;
}

static void measure_again(mg_iteration *it, mg_fold fold) {
  mg_reduce(it->queue, MG_RESIDUAL_NORM, fold)->residual.f = (mg_rhs){it->workspace->cg.r, 1};
}

static void form_residual(mg_iteration *it, bool steps_follow) {
  (void)steps_follow;
  measure(it, (mg_residual_args){it->workspace->cg.r, mg_current_u(it), it->b});
}

static void note_largest(const mg_iteration *it, mg_slot slot, mg_vector values) {
  if (it->hierarchy->plan.stops_on_error)
    mg_largest(it->queue, 0, mg_unknowns(mg_finest_grid(&it->hierarchy->system)), slot, values)
        ->fold.scale = values.single ? 1 / it->float_scale : 1;
}

/* In float, z is scaled as r is. */
static mg_vector precondition(mg_iteration *it, int64_t step) {
  const bool single = is_in_float(it, step);
  mg_steps *steps = single ? &it->single : &it->wide;
  if (single)
    mg_bind_single_steps(steps, &it->wide, it->float_scale);
  mg_precondition(steps, 0);
  note_largest(it, MG_SLOT_LARGEST_Z, mg_u(steps, 0));
  return mg_u(steps, 0);
}

static void dot(const mg_iteration *it, mg_slot slot, mg_vector a, const real *b) {
  mg_dot_with_doubles(it->queue, slot, it->cg.scale, a, a.single ? 1 / it->float_scale : 1, b);
}

static void advance(mg_iteration *it, mg_vector z, mg_quotient beta) {
  real *p = it->workspace->cg.p, *x = it->cg.x.u;
  const real *last_p = it->steps_since_renewal > 1 ? p : NULL;
  if (z.single)
    mg_push_level(it->queue, MG_WIDEN, 0, false)->convert =
        (mg_convert_args){z.values, p, last_p, 1 / it->float_scale, beta, mg_times(1)};
  else
    mg_add_quotient(it->queue, 0, mg_doubles(p), last_p ? z : MG_NO_VECTOR,
                    last_p ? beta : mg_times(1), last_p ? mg_doubles(p) : z);
  dot(it, MG_SLOT_SLOPE, mg_doubles(it->workspace->cg.r), p);
  mg_reduce(it->queue, MG_ENERGY, (mg_fold){MG_FOLD_SUM, MG_SLOT_CURVATURE, it->cg.scale})->energy =
      (mg_energy_args){p, NULL};
  mg_add_quotient(it->queue, 0, mg_doubles(x), mg_doubles(mg_current_u(it)),
                  (mg_quotient){1, MG_SLOT_SLOPE, MG_SLOT_CURVATURE, 0}, mg_doubles(p));
  it->cg.x.u_is_zero = false;
  note_largest(it, MG_SLOT_LARGEST_U, mg_doubles(x));
}

static void step(mg_iteration *it) {
  const mg_vector z = precondition(it, it->steps_taken);
  const mg_slot rho = mg_rho_slot(it);
  dot(it, rho, z, it->workspace->cg.r);
  advance(it, z, (mg_quotient){1, rho, MG_SLOT_RHO_EVEN + MG_SLOT_RHO_ODD - rho, 0});
  form_residual(it, true);
  it->wide.work_units += 2;
}

static void observe(mg_iteration *it, mg_reading *reading) {
  it->cg.latest_z *= it->steps_since_renewal > 1;
  if (it->hierarchy->plan.stops_on_error)
    mg_learn_spectrum(it, reading);
  mg_forecast_error(it, 1 / it->cg.least_eigenvalue, reading);
}

static void check_error(mg_iteration *it, real goal, mg_reading *reading) {
  (void)goal;
  if (it->steps_taken == 0) {
    precondition(it, 1);
    reading->error = mg_read_scalars(it->queue)[MG_SLOT_LARGEST_Z];
  }
  mg_check_error_of_cg(it, reading);
}

static real work_of_residual(mg_iteration *it, const double *rise) {
  mg_reduce(it->queue, MG_EXACT_RESIDUAL, (mg_fold){MG_FOLD_MAX, MG_SLOT_OVERLAP, 1})
      ->exact_residual =
      (mg_exact_residual_args){{it->workspace->cg.r, mg_current_u(it), {it->b.values, 0}},
                               {rise[MG_X], rise[MG_Y], rise[MG_Z]},
                               1,
                               false};
  dot(it, MG_SLOT_OVERLAP, mg_doubles(it->cg.x.u), it->workspace->cg.r);
  return mg_read_scalars(it->queue)[MG_SLOT_OVERLAP] / it->cg.scale / it->cg.scale;
}

const mg_method mg_plain_cg = {.bind = bind,
                               .iterate = iterate,
                               .form_residual = form_residual,
                               .step = step,
                               .measure_again = measure_again,
                               .observe = observe,
                               .check_error = check_error,
                               .work_of_residual = work_of_residual};
