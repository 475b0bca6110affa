#include "host/method/estimate.h"

#include "host/method/cycle.h"
#include "host/runtime/lattice.h"

/* Whether the Lanczos matrix of CG's coefficients has no eigenvalue below `bound`, by its pivots.
 */
static bool is_above(const real *alpha, const real *rho, int steps, real bound) {
  real pivot = 1 / alpha[0] - bound;
  for (int k = 1; k < steps && pivot > 0; k++) {
    const real carried = rho[k] / rho[k - 1] / alpha[k - 1];
    pivot = 1 / alpha[k] + carried - bound - carried / alpha[k - 1] / pivot;
  }
  return pivot > 0;
}

void mg_learn_spectrum(mg_iteration *it, mg_reading *reading) {
  const real *scalars = mg_read_scalars(it->queue);
  enum { SPAN = 4 }; /* steps, over which r'z shows the factor */
  const real alpha = scalars[MG_SLOT_SLOPE] / scalars[MG_SLOT_CURVATURE],
             rho = scalars[mg_rho_slot(it)];
  const bool is_sound = alpha > 0 && fabs(scalars[MG_SLOT_SLOPE] - rho) < mg_lost_conjugacy * rho;
  int *count = &it->cg.remembered;
  if (it->steps_since_renewal == 1 || *count == MG_REMEMBERED_STEPS || !is_sound)
    *count = 0;
  if (!is_sound)
    return;
  it->cg.alpha[*count] = alpha;
  it->cg.rho[(*count)++] = rho;
  while (it->cg.least_eigenvalue > DBL_EPSILON &&
         !is_above(it->cg.alpha, it->cg.rho, *count, it->cg.least_eigenvalue))
    it->cg.least_eigenvalue *= 0.8;
  if (*count > SPAN)
    reading->error_factor = sqrt(sqrt(sqrt(rho / it->cg.rho[*count - 1 - SPAN])));
}

void mg_forecast_error(mg_iteration *it, real slack, mg_reading *reading) {
  const real *scalars = mg_read_scalars(it->queue), z = scalars[MG_SLOT_LARGEST_Z];
  if (!it->hierarchy->plan.stops_on_error)
    return;
  /* z is from before the step, which has cut the error by about what the one before did, unless the
   * residual says less. At the floor that says nothing, and lies near 1. */
  const real cut =
      it->cg.latest_z > 0 ? fmax(mg_least_factor, fmax(it->factor, z / it->cg.latest_z)) : 1;
  it->cg.latest_z = z;
  reading->error = fmin(cut, 1) * slack * z;
  reading->largest = scalars[MG_SLOT_LARGEST_U];
}

static real largest(mg_iteration *it, int level, mg_lattice points, mg_vector values) {
  if (!values.values)
    return 0;
  mg_largest(it->queue, level, points, MG_SLOT_LARGEST_U, values);
  return mg_read_scalars(it->queue)[MG_SLOT_LARGEST_U];
}

/* From every `step`th layer, which gives a lower bound. */
static real largest_u(mg_iteration *it, mg_index step) {
  const mg_system *system = &it->hierarchy->system;
  return largest(it, 0,
                 mg_sampled_layers(&system->partition, mg_unknowns(mg_finest_grid(system)), step),
                 mg_doubles(mg_current_u(it)));
}

static real largest_coarse(mg_iteration *it, mg_vector values) {
  return largest(it, 1, mg_unknowns(&mg_operator_of(it->hierarchy, 1)->grid), values);
}

static real largest_residual(mg_iteration *it, mg_kernel kernel) {
  const mg_residual_args args = {NULL, mg_current_u(it), it->b};
  mg_reduce(it->queue, kernel, (mg_fold){MG_FOLD_MAX, MG_SLOT_LARGEST_R, 1})->residual = args;
  return mg_read_scalars(it->queue)[MG_SLOT_LARGEST_R];
}

/* An island of high k that no coarse point lies on is invisible to a Galerkin cycle, and so to z.
 * Its error is about its residual over the conductance that it hangs on. Where the cycle has lost
 * the weakest links to rounding, the whole grid may be such an island. */
static real hidden_error(mg_iteration *it) {
  const mg_system *system = &it->hierarchy->system;
  const mg_survey *survey = &system->survey;
  if (!it->hierarchy->type->may_hide_islands || survey->contrast < mg_harmless_contrast)
    return 0;
  const real points = mg_galerkin_keeps_digits(system) ? 1 : (real)mg_unknown_count(system);
  /* A strong anchor's residual is large and harmless, which the Jacobi step takes into account. */
  const real step = largest_residual(it, MG_JACOBI_STEP);
  return points * survey->contrast *
         fmin(largest_residual(it, MG_RESIDUAL_NORM) / survey->strongest, MG_FACES * step);
}

void mg_check_error_of_cg(mg_iteration *it, mg_reading *reading) {
  const bool is_forecast = it->steps_since_renewal > 0;
  reading->largest = is_forecast ? reading->largest : largest_u(it, 1);
  if (mg_current_u(it))
    reading->error = fmax(reading->error, hidden_error(it));
}

/* With constant coefficients the spectrum is known: the error is at most the residual over the
 * least eigenvalue, times the root of the number of modes that are about as slow. */
static real bound_from_spectrum(const mg_system *system, real residual) {
  const mg_survey *survey = &system->survey;
  real modes = 1;
  for (int axis = 0; axis < MG_AXES; axis++) {
    const real n = mg_whole_side(system, axis);
    modes *=
        n > 1 ? fmin(n, 1 + n / M_PI * sqrt(survey->slowest_mode / survey->strength[axis])) : 1;
  }
  return 2 * sqrt(modes) * residual / survey->slowest_mode;
}

/* The smooth part is what the next cycle would correct, and the rough part what a sweep would. */
static real size_of_next_cycle(mg_iteration *it) {
  const real rough = mg_sweep_slack * largest_residual(it, MG_JACOBI_STEP);
  if (it->hierarchy->levels == 1)
    return it->steps_taken > 0 || rough == 0 ? rough : INFINITY;
  if (!it->wide.has_descended)
    mg_measure_ahead(&it->wide, 0);
  mg_find_coarse_correction(&it->wide);
  const real smooth = largest_coarse(it, mg_u(&it->wide, 1));
  mg_clear_u(&it->wide, 1);
  return rough + smooth;
}

/* Tries ever dearer figures, and stops at the first that suffices. */
void mg_check_error_of_cycles(mg_iteration *it, real goal, mg_reading *reading) {
  enum { SAMPLED = 16 };
  const mg_hierarchy *hierarchy = it->hierarchy;
  const mg_survey *survey = &hierarchy->system.survey;
  const real factor = isnan(reading->floor) ? it->factor : 0;
  const bool is_tuned = hierarchy->plan.merged && hierarchy->plan.pre + hierarchy->plan.post >= 4 &&
                        hierarchy->levels > 1;
  real error =
      survey->constant ? bound_from_spectrum(&hierarchy->system, reading->residual) : INFINITY;
  real size = largest_u(it, SAMPLED);
  if (error > goal * size && is_tuned && it->steps_taken > 1)
    error =
        fmin(error, fmax(mg_least_factor, factor) *
                        (it->float_scale > 0 ? it->refinement.latest
                                             : largest_coarse(it, mg_last_correction(&it->wide))));
  if (error > goal * size)
    size = largest_u(it, 1);
  if (error > goal * size)
    error = fmin(error, size_of_next_cycle(it) / (1 - fmin(factor, mg_most_factor)));
  reading->largest = size;
  reading->error =
      fmax(error, hierarchy->type->may_hide_islands ? hidden_error(it)
                                                    : hierarchy->type->least_error(survey) * size);
}
