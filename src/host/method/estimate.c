#include "host/method/estimate.h"

#include "host/method/cycle.h"
#include "host/runtime/lattice.h"
#include "host/runtime/vectors.h"

#include <float.h>

/* A K-cycle's z is within about this factor of the error, by the quality of its groups. */
static const real aggregation_slack = 3;

/* No iteration is trusted to leave less than this share of the error before it. */
static const real least_factor = 0.1;

/* Below this contrast no part of the grid can hide from a Galerkin cycle. */
static const real harmless_contrast = 30;

static real ratio(real size, real unit) {
  return size == 0 ? 0 : size / unit;
}

/* Whether the Lanczos matrix of CG's coefficients has no eigenvalue below `bound`, by its pivots.
 */
static bool is_above(const mg_estimator *e, real bound) {
  real pivot = 1 / e->alpha[0] - bound;
  for (int k = 1; k < e->steps && pivot > 0; k++) {
    const real carried = e->rho[k] / e->rho[k - 1] / e->alpha[k - 1];
    pivot = 1 / e->alpha[k] + carried - bound - carried / e->alpha[k - 1] / pivot;
  }
  return pivot > 0;
}

static void learn_spectrum(mg_estimator *e, const mg_cg *cg, const real *scalars) {
  const real alpha = scalars[MG_SLOT_SLOPE] / scalars[MG_SLOT_CURVATURE],
             rho = scalars[mg_cg_rho_slot(cg)];
  /* Once rounding has undone CG's identity r'p = r'z, its coefficients say nothing more. */
  const bool is_sound = alpha > 0 && fabs(scalars[MG_SLOT_SLOPE] - rho) < 0.01 * rho;
  if (cg->steps_taken == 1 || e->steps == MG_REMEMBERED_STEPS || !is_sound)
    e->steps = 0;
  if (!is_sound)
    return;
  e->alpha[e->steps] = alpha;
  e->rho[e->steps++] = rho;
  while (e->least_eigenvalue > DBL_EPSILON && !is_above(e, e->least_eigenvalue))
    e->least_eigenvalue *= 0.8;
}

static real from_largest_z(const mg_estimator *e, const mg_iteration *it, const real *scalars) {
  const real slack =
      mg_aggregates_levels(&it->hierarchy->plan) ? aggregation_slack : 1 / e->least_eigenvalue;
  return ratio(slack * scalars[MG_SLOT_LARGEST_Z],
               it->cg.x_is_zero ? 0 : scalars[MG_SLOT_LARGEST_U]);
}

void mg_observe_iteration(mg_estimator *estimator, mg_iteration *it, real factor) {
  if (!mg_uses_cg(&it->hierarchy->plan))
    return;
  const real *scalars = mg_read_scalars(it->queue);
  if (!it->cg.q)
    learn_spectrum(estimator, &it->cg, scalars);
  /* The step has cut the error by about what the one before did, unless the residual says less. */
  const real z = ratio(scalars[MG_SLOT_LARGEST_Z], scalars[MG_SLOT_LARGEST_U]);
  const real cut =
      it->cg.steps_taken > 1 ? fmax(least_factor, fmax(factor, z / estimator->latest_z)) : 1;
  estimator->latest_z = z;
  estimator->lagging = fmin(cut, 1) * from_largest_z(estimator, it, scalars);
}

real mg_recent_factor(const mg_estimator *e) {
  enum { SPAN = 4 };
  return e->steps > SPAN ? sqrt(sqrt(sqrt(e->rho[e->steps - 1] / e->rho[e->steps - 1 - SPAN]))) : 0;
}

static real contrast_of(const mg_survey *survey) {
  return survey->strongest / survey->support;
}

real mg_least_estimate(const mg_hierarchy *hierarchy) {
  const mg_survey *survey = &hierarchy->system.survey;
  const real rounding = 256 * DBL_EPSILON;
  if (hierarchy->plan.coarse_operator == MG_GPU_REDISCRETIZE)
    return fmax(rounding, 2 * mg_matrix_free_error(survey));
  return mg_aggregates_levels(&hierarchy->plan)
             ? rounding
             : fmax(rounding, 16 * DBL_EPSILON * contrast_of(survey));
}

real mg_error_of_seams(const mg_system *system) {
  return DBL_EPSILON * contrast_of(&system->survey);
}

static void queue_residual_size(mg_iteration *it, mg_kernel kernel) {
  const mg_residual_args args = {NULL, mg_iterate(it), it->b};
  mg_reduce(it->queue, kernel, (mg_fold){MG_FOLD_MAX, MG_SLOT_LARGEST_R, 1})->residual = args;
}

/* An island of high k that no coarse point lies on is invisible to a Galerkin cycle, and so to z.
 * Its error is about its residual over the conductance that it hangs on. Where the cycle has lost
 * the weakest links to rounding, the whole grid may be such an island. */
static real hidden_error(mg_iteration *it, real largest_u) {
  const mg_system *system = &it->hierarchy->system;
  if (it->hierarchy->plan.coarse_operator != MG_GPU_GALERKIN ||
      contrast_of(&system->survey) < harmless_contrast)
    return 0;
  queue_residual_size(it, MG_JACOBI_STEP);
  const real points = mg_galerkin_keeps_digits(system) ? 1 : (real)mg_unknown_count(system);
  const real step = mg_read_scalars(it->queue)[MG_SLOT_LARGEST_R];
  queue_residual_size(it, MG_RESIDUAL_NORM);
  /* A strong anchor's residual is large and harmless, which the Jacobi step takes into account. */
  const real residual = fmin(mg_read_scalars(it->queue)[MG_SLOT_LARGEST_R],
                             2 * MG_AXES * system->survey.strongest * step);
  return ratio(points * residual / system->survey.support, largest_u);
}

static real estimate_for_cg(mg_estimator *estimator, mg_iteration *it, real goal) {
  real estimate = estimator->lagging;
  if (it->cg.steps_taken == 0 && (it->count == 0 || it->cg.q)) {
    mg_cg_measure_correction(&it->cg);
    estimate = from_largest_z(estimator, it, mg_read_scalars(it->queue));
  }
  if (estimate > goal || it->cg.x_is_zero)
    return estimate;
  estimator->unit = mg_read_scalars(it->queue)[MG_SLOT_LARGEST_U];
  return fmax(estimate, hidden_error(it, estimator->unit));
}

enum { SAMPLED = 16 };

/* The sampled layers include the whole grid's middle one. */
static mg_index first_sampled(const mg_partition *partition, mg_index step) {
  mg_index middle = partition->finest.n[MG_Z] / 2;
  if (partition->tiling) {
    const mg_stretch own = mg_own_stretch(partition, (mg_spread){0}, MG_Z);
    middle -= mg_shift_at(own.window, own.held.first);
  }
  return (middle % step + step) % step;
}

/* From every `step`th layer, which gives a lower bound. */
static real largest_u(mg_iteration *it, mg_index step) {
  const real *u = mg_iterate(it);
  if (!u)
    return 0;
  mg_lattice layers = mg_unknowns(mg_finest_grid(&it->hierarchy->system));
  layers.step[MG_Z] = step;
  layers.first[MG_Z] = first_sampled(&it->hierarchy->system.partition, step);
  mg_largest(it->queue, 0, layers, MG_SLOT_LARGEST_U, u);
  return mg_read_scalars(it->queue)[MG_SLOT_LARGEST_U];
}

/* With constant coefficients the spectrum is known: the error is at most the residual over the
 * least eigenvalue, times the root of the number of modes that are about as slow. */
static real bound_from_spectrum(const mg_system *system, real residual) {
  const mg_survey *survey = &system->survey;
  real modes = 1;
  for (int axis = 0; axis < MG_AXES; axis++) {
    const real n = (real)system->partition.points[axis];
    modes *=
        n > 1 ? fmin(n, 1 + n / M_PI * sqrt(survey->slowest_mode / survey->strength[axis])) : 1;
  }
  return 2 * sqrt(modes) * residual / survey->slowest_mode;
}

static real largest_coarse(mg_iteration *it, const real *values) {
  mg_largest(it->queue, 1, mg_unknowns(&mg_operator_of(it->hierarchy, 1)->grid), MG_SLOT_LARGEST_Z,
             values);
  return mg_read_scalars(it->queue)[MG_SLOT_LARGEST_Z];
}

/* The smooth part is what the next cycle would correct, and the rough part what a sweep would. */
static real size_of_next_cycle(mg_iteration *it) {
  queue_residual_size(it, MG_JACOBI_STEP);
  const real rough = 4 * mg_read_scalars(it->queue)[MG_SLOT_LARGEST_R];
  if (it->hierarchy->levels == 1)
    return it->count > 0 || rough == 0 ? rough : INFINITY;
  if (!it->steps.has_descended)
    mg_measure_ahead(&it->steps, 0);
  mg_find_coarse_correction(&it->steps);
  const real smooth = largest_coarse(it, mg_u(&it->steps, 1));
  mg_clear_u(&it->steps, 1);
  return rough + smooth;
}

static real estimate_for_cycles(mg_estimator *estimator, mg_iteration *it, real residual,
                                real factor, real goal) {
  const mg_hierarchy *hierarchy = it->hierarchy;
  const mg_survey *survey = &hierarchy->system.survey;
  const real rounding =
      hierarchy->plan.coarse_operator == MG_GPU_REDISCRETIZE ? mg_matrix_free_error(survey) : 0;
  real size = survey->constant ? bound_from_spectrum(&hierarchy->system, residual) : INFINITY;
  real unit = largest_u(it, SAMPLED);
  const bool is_tuned = hierarchy->plan.merged && hierarchy->plan.pre + hierarchy->plan.post >= 4 &&
                        hierarchy->levels > 1;
  if (ratio(size, unit) > goal && is_tuned && it->count > 1)
    size = fmin(size, fmax(least_factor, factor) *
                          (it->refinement.scale > 0
                               ? it->refinement.latest
                               : largest_coarse(it, mg_last_correction(&it->steps))));
  if (ratio(size, unit) > goal)
    unit = largest_u(it, 1);
  if (ratio(size, unit) > goal)
    size = fmin(size, size_of_next_cycle(it) / (1 - fmin(factor, 0.99)));
  estimator->unit = unit;
  return fmax(fmax(ratio(size, unit), rounding), hidden_error(it, unit));
}

real mg_estimate_error(mg_estimator *estimator, mg_iteration *it, real residual, real factor,
                       real goal) {
  return mg_uses_cg(&it->hierarchy->plan)
             ? estimate_for_cg(estimator, it, goal)
             : estimate_for_cycles(estimator, it, residual, factor, goal);
}

bool mg_has_shrunk(const mg_estimator *estimator, mg_iteration *it) {
  return 2 * largest_u(it, SAMPLED) < estimator->unit && 2 * largest_u(it, 1) < estimator->unit;
}
