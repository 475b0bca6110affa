#include "host/hierarchy/plan.h"

#include "host/base/error.h"
#include "host/hierarchy/level_types.h"

/* What the automatic method runs on constant coefficients, by dimension. */
static const struct {
  int pre, post;
  real omega;
} tuned[] = {{1, 1, 1}, {2, 2, 1.18}, {2, 2, 1.25}};

static bool is_set(double option) {
  return option != MG_GPU_DEFAULT;
}

static mg_gpu_code refuse(mg_gpu_error *error, const char *reason) {
  return mg_fail(error, MG_GPU_ERROR_INPUT, "%s", reason);
}

static const char *why_not_symmetric(const mg_gpu_options *options) {
  if (is_set(options->pre) && is_set(options->post) && options->pre != options->post)
    return "pcg needs a symmetric cycle: pre and post must be equal";
  if (options->restriction == MG_GPU_INJECTION)
    return "pcg needs a symmetric cycle: use full weighting, not injection";
  if (options->cycle == MG_GPU_CYCLE_F)
    return "pcg needs a symmetric cycle: use a V or W cycle, not F";
  return NULL;
}

static const char *why_not_aggregation(const mg_gpu_options *options, const mg_system *system) {
  if (options->method != MG_GPU_METHOD_AUTO && options->method != MG_GPU_METHOD_PCG)
    return "aggregation needs conjugate gradients: use method auto or pcg";
  if (options->cycle != MG_GPU_CYCLE_V || options->scheme != MG_GPU_CORRECTION ||
      is_set(options->levels) || is_set(options->coarsest))
    return "aggregation chooses its own levels and cycle, so cycle, scheme, levels and coarsest do "
           "not apply to it";
  if (mg_largest_window(&system->partition) >= 0x1p31)
    return "aggregation numbers its nodes in 32 bits, so it takes under 2^31 points a rank";
  return why_not_symmetric(options);
}

/* Matrix-free levels hold each anchor in a diagonal, which must keep enough of its digits. */
static bool suits_separable_levels(const mg_survey *survey) {
  return survey->constant && mg_matrix_free_error(survey) <= mg_most_matrix_free_error;
}

/* A coarser grid cannot represent k that jumps often, or a strong direction that turns, as it does
 * in margins. Along a line its interpolation is exact. */
static bool is_too_rough(const mg_system *system) {
  return mg_whole_grid(system)->dim > 1 &&
         (system->model.domain.is_open || system->survey.roughness >= mg_rough_share ||
          system->survey.turning >= mg_turned_share);
}

/* In 3D aggregation is quicker and far smaller, but it has only one way to smooth. */
static bool prefers_galerkin_levels(const mg_gpu_options *options, const mg_system *system) {
  return mg_whole_grid(system)->dim < 3 || options->coarse_operator == MG_GPU_GALERKIN ||
         options->smoother != MG_GPU_RED_BLACK || is_set(options->omega) || is_set(options->pre) ||
         is_set(options->post);
}

bool mg_plan_needs_phases(const mg_gpu_options *options, const mg_system *system) {
  return options->method == MG_GPU_METHOD_AUTO && options->coarse_operator != MG_GPU_AGGREGATION &&
         prefers_galerkin_levels(options, system) && system->survey.phase_gap > 0 &&
         !is_too_rough(system);
}

static bool suits_galerkin_levels(const mg_gpu_options *options, const mg_system *system) {
  return prefers_galerkin_levels(options, system) && mg_galerkin_keeps_digits(system) &&
         !is_too_rough(system);
}

static mg_gpu_coarse_operator choose_levels(const mg_gpu_options *options,
                                            const mg_system *system) {
  const bool automatic = options->method == MG_GPU_METHOD_AUTO;
  if (options->coarse_operator != MG_GPU_COARSE_AUTO)
    return options->coarse_operator;
  if (automatic && !why_not_symmetric(options) ? suits_separable_levels(&system->survey)
                                               : system->survey.constant)
    return MG_GPU_REDISCRETIZE;
  return automatic && !suits_galerkin_levels(options, system) &&
                 !why_not_aggregation(options, system)
             ? MG_GPU_AGGREGATION
             : MG_GPU_GALERKIN;
}

static mg_gpu_method choose_method(const mg_gpu_options *options, const mg_survey *survey,
                                   mg_gpu_coarse_operator levels) {
  if (options->method != MG_GPU_METHOD_AUTO)
    return options->method;
  const bool is_plain = levels == MG_GPU_REDISCRETIZE ||
                        (levels == MG_GPU_GALERKIN && suits_separable_levels(survey));
  return is_plain || why_not_symmetric(options) ? MG_GPU_METHOD_FMG : MG_GPU_METHOD_PCG;
}

static bool fits_float(const mg_system *system) {
  const mg_survey *survey = &system->survey;
  for (int axis = 0; axis < MG_AXES; axis++)
    if (mg_whole_grid(system)->n[axis] > 1 && survey->strength[axis] < 1 / mg_float_range)
      return false;
  return survey->strongest_inside < mg_float_range &&
         survey->strongest < pow(mg_float_range, 1.5) && survey->largest_anchor < mg_float_range &&
         survey->weakest > pow(mg_float_range, -1.5);
}

static bool chooses_mixed(const mg_gpu_options *options, const mg_hierarchy *hierarchy) {
  const mg_plan *plan = &hierarchy->plan;
  const bool is_wanted = options->precision == MG_GPU_PRECISION_AUTO
                             ? options->method == MG_GPU_METHOD_AUTO
                             : options->precision == MG_GPU_PRECISION_MIXED;
  const bool fits = plan->cycle == MG_GPU_CYCLE_V && !plan->fas &&
                    plan->smoother == MG_GPU_RED_BLACK &&
                    (plan->method == MG_GPU_METHOD_PCG ||
                     (plan->merged && mg_whole_grid(&hierarchy->system)->dim > 1));
  return is_wanted && fits && fits_float(&hierarchy->system) &&
         hierarchy->type->is_safe_in_float(&hierarchy->system);
}

/* Beyond these condition numbers, the noise of a first correction in float exceeds what that
 * iteration leaves of a smooth source, which would cost another. Aggregation leaves far more. */
static bool starts_in_double(const mg_hierarchy *hierarchy) {
  const mg_system *system = &hierarchy->system;
  const mg_index *n = mg_whole_grid(system)->n, longest = mg_max(n[MG_X], mg_max(n[MG_Y], n[MG_Z]));
  if (mg_uses_cg(&hierarchy->plan))
    return !hierarchy->type->takes_krylov_steps && (real)longest > mg_float_start_side;
  return mg_matrix_free_error(&system->survey) > 0x1p-54 * (mg_whole_grid(system)->dim == 2
                                                                ? mg_float_start_condition_2d
                                                                : mg_float_start_condition_3d);
}

/* The noise of a level in float is damped by each double level above it. Even a small grid needs
 * two of those. */
static int first_float_level(const mg_system *system) {
  const real condition = 0x1p54 * mg_matrix_free_error(&system->survey);
  int level = 2;
  while (condition > ldexp(mg_float_level_condition, 2 * level))
    level++;
  return level;
}

/* Young's formula, from the slowest mode of the Jacobi iteration that is not a constant. */
static real optimal_weight(const mg_hierarchy *hierarchy) {
  const mg_domain *domain = &hierarchy->system.model.domain;
  const real shift = domain->shift.constant * domain->source_scale;
  real diagonal = shift, slowest = shift, slowest_free = INFINITY;
  for (int axis = 0; axis < MG_AXES; axis++) {
    const real coupling = hierarchy->system.survey.strength[axis];
    const bool periodic = domain->face[2 * axis] == MG_GPU_PERIODIC;
    const real angle = M_PI / fmax(1, mg_whole_side(&hierarchy->system, axis) -
                                          !(domain->cell_centred || periodic));
    real anchors = 0;
    for (int face = 2 * axis; face < 2 * axis + 2; face++)
      anchors += mg_face_anchors(domain, face);
    diagonal += 2 * coupling;
    slowest += 2 * coupling * (1 - cos(anchors / 2 * angle));
    if (mg_whole_side(&hierarchy->system, axis) > 1)
      slowest_free = fmin(slowest_free, 2 * coupling * (1 - cos(periodic ? 2 * angle : angle)));
  }
  const real radius = fmax(0, 1 - (slowest > 0 ? slowest : slowest_free) / diagonal);
  return 2 / (1 + sqrt(1 - radius * radius));
}

static mg_gpu_code choose_weight(const mg_gpu_options *options, mg_hierarchy *hierarchy,
                                 mg_gpu_error *error) {
  mg_plan *plan = &hierarchy->plan;
  const int dim = hierarchy->system.model.level[0].grid.dim;
  const bool jacobi = plan->smoother == MG_GPU_JACOBI;
  if (options->omega == MG_GPU_OMEGA_OPTIMAL) {
    if (plan->method != MG_GPU_METHOD_RELAX || jacobi)
      return refuse(
          error,
          "the optimal omega is that of SOR: it needs method relax with smoother rbgs or gs");
    if (!hierarchy->system.survey.constant)
      return refuse(error,
                    "the optimal omega is known only for constant coefficients; give a number");
    plan->omega = optimal_weight(hierarchy);
  } else if (is_set(options->omega)) {
    plan->omega = options->omega;
  } else {
    plan->omega = jacobi ? 2.0 * dim / (2 * dim + 1) : plan->merged ? tuned[dim - 1].omega : 1;
  }
  if (!jacobi && plan->omega >= 2)
    return refuse(error, "Gauss-Seidel cannot converge with an omega of 2 or more");
  return MG_GPU_OK;
}

static mg_gpu_code choose_sweeps(const mg_gpu_options *options, mg_hierarchy *hierarchy,
                                 mg_gpu_error *error) {
  mg_plan *plan = &hierarchy->plan;
  const int dim = hierarchy->system.model.level[0].grid.dim;
  const bool is_tuned = plan->merged && !is_set(options->pre) && !is_set(options->post);
  plan->pre = is_set(options->pre) ? options->pre : is_tuned ? tuned[dim - 1].pre : 2;
  plan->post = is_set(options->post) ? options->post : is_tuned ? tuned[dim - 1].post : 2;
  if (plan->method == MG_GPU_METHOD_PCG) {
    if (why_not_symmetric(options))
      return refuse(error, why_not_symmetric(options));
    plan->pre = plan->post = is_set(options->pre) ? plan->pre : plan->post;
  }

  if (plan->pre + plan->post == 0)
    return refuse(error, "a cycle with no sweeps cannot converge: pre or post must be at least 1");
  return MG_GPU_OK;
}

static mg_gpu_code check_single_level(const mg_gpu_options *options, mg_gpu_error *error) {
  const bool about_levels =
      options->cycle != MG_GPU_CYCLE_V || is_set(options->pre) || is_set(options->post) ||
      options->restriction != MG_GPU_FULL_WEIGHTING ||
      options->coarse_operator != MG_GPU_COARSE_AUTO || options->scheme != MG_GPU_CORRECTION ||
      options->levels > 1 || is_set(options->coarsest);
  if (about_levels)
    return mg_fail(
        error, MG_GPU_ERROR_INPUT,
        "method %s works on one grid, so cycle, pre, post, restriction, coarse operator, "
        "scheme, levels and coarsest do not apply to it",
        mg_gpu_method_name(options->method));
  return MG_GPU_OK;
}

static bool has_only_dirichlet_nodes(const mg_model *model) {
  for (int face = 0; face < MG_FACES; face++)
    if (mg_has_axis(model->level[0].grid.dim, face / 2) &&
        model->domain.face[face] != MG_GPU_DIRICHLET)
      return false;
  return !model->domain.cell_centred;
}

mg_gpu_code mg_make_plan(const mg_gpu_options *options, mg_hierarchy *hierarchy,
                         mg_gpu_error *error) {
  mg_plan *plan = &hierarchy->plan;
  const bool automatic = options->method == MG_GPU_METHOD_AUTO;
  const mg_system *system = &hierarchy->system;
  const mg_gpu_coarse_operator levels = choose_levels(options, system);
  const bool aggregates = levels == MG_GPU_AGGREGATION;
  *plan = (mg_plan){.method = choose_method(options, &system->survey, levels),
                    .cycle = options->cycle,
                    .smoother = options->smoother,
                    .coarse_operator = levels,
                    .injection = options->restriction == MG_GPU_INJECTION,
                    .fas = options->scheme == MG_GPU_FAS,
                    .stops_on_error = automatic,

                    .solves_on_device = options->coarse_solve == MG_GPU_COARSE_SOLVE_AUTO
                                            ? aggregates
                                            : options->coarse_solve == MG_GPU_COARSE_SOLVE_DEVICE};
  hierarchy->type = aggregates                  ? &mg_aggregation_levels
                    : levels == MG_GPU_GALERKIN ? &mg_stencil_levels
                                                : &mg_separable_levels;
  plan->merged = automatic && levels == MG_GPU_REDISCRETIZE && !plan->injection && !plan->fas &&
                 plan->smoother == MG_GPU_RED_BLACK;

  /* Corners where k jumps converge slowly under V-cycles. Visiting two small levels twice mends
   * most of that for 3% more work in 2D; in 3D their 27 points cost what they save. */
  if (automatic && plan->method == MG_GPU_METHOD_PCG && mg_whole_grid(system)->dim == 2)
    plan->revisited = 1U << 3 | 1U << 4;

  if (system->partition.tiling && plan->smoother == MG_GPU_LEXICOGRAPHIC)
    return refuse(error, "lexicographic Gauss-Seidel updates one point after another, so ranks "
                         "cannot share it; use red-black or Jacobi");
  plan->mixed = chooses_mixed(options, hierarchy);
  plan->may_change_levels =
      automatic &&
      (aggregates ? plan->mixed
                  : options->coarse_operator == MG_GPU_COARSE_AUTO && levels == MG_GPU_GALERKIN &&
                        !why_not_aggregation(options, system));
  plan->starts_in_double = plan->mixed && starts_in_double(hierarchy);
  plan->first_float_level = plan->starts_in_double ? first_float_level(system) : 0;
  if (aggregates && why_not_aggregation(options, system))
    return refuse(error, why_not_aggregation(options, system));
  if (mg_uses_levels(plan) ? choose_sweeps(options, hierarchy, error)
                           : check_single_level(options, error))
    return error->code;
  if (options->coarse_operator == MG_GPU_REDISCRETIZE && !hierarchy->system.survey.constant)
    return refuse(error,
                  "rediscretised coarse operators need constant k > 0, a constant shift and no "
                  "fixed points; use galerkin");
  if (plan->injection &&
      !(hierarchy->system.survey.constant && has_only_dirichlet_nodes(&hierarchy->system.model)))
    return refuse(error,
                  "injection does not conserve the source, so it needs constant coefficients on "
                  "nodes with Dirichlet faces; use full weighting");
  if (!choose_weight(options, hierarchy, error) && aggregates) {
    plan->smoother = MG_GPU_RED_BLACK;
    plan->omega = plan->pre = plan->post = 1;
  }
  return error->code;
}
