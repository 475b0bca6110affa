/* Two solvers, one of them the reference, get the same random vectors and the same operation. */
#include "host/diagnostics/verify.h"

#include "host/backend/traits.h"
#include "host/base/error.h"
#include "host/diagnostics/checks.h"

#include <stdlib.h>

/* Norms may be summed in any order. */
static const real norm_tolerance = 1e-12;

typedef struct {
  int cases[MG_MOST_CHECKS], mismatches[MG_MOST_CHECKS];
  bool has_run[MG_KERNELS];
} check_tally;

static real next_random(uint64_t *state) {
  *state = *state * 6364136223846793005u + 1442695040888963407u;
  return (real)(*state >> 11) * 0x1p-53;
}

static mg_gpu_problem random_problem(const mg_verify_case *grid, size_t points, real *k,
                                     real *shift, uint8_t *fixed) {
  mg_gpu_problem problem;
  MG_GPU_INIT(problem, &problem);
  problem.dim = grid->dim;
  problem.centering = grid->centering;
  bool anchored = false;
  for (int axis = 0; axis < grid->dim; axis++) {
    problem.n[axis] = grid->n[axis];
    problem.length[axis] = (real)grid->n[axis] * (axis == 0 ? grid->stretch : 1);
    problem.face_kind[2 * axis] = problem.face_kind[2 * axis + 1] = grid->kind[axis];
    problem.robin_a[2 * axis + 1] = 0.7;
    problem.k[axis].values = grid->varying ? k : NULL;
    anchored |= grid->kind[axis] == MG_GPU_DIRICHLET;
  }
  uint64_t state = points;
  for (size_t i = 0; i < points; i++) {
    k[i] = next_random(&state) < 0.35 ? 0 : exp2(10 * next_random(&state));
    shift[i] = next_random(&state) < 0.02;
    fixed[i] = next_random(&state) < 0.02;
  }
  problem.shift.values = grid->varying && anchored ? shift : NULL;
  problem.fixed = grid->varying && anchored ? fixed : NULL;
  return problem;
}

/* Whole blocks of one phase lie beside broken ones. */
static void label(mg_gpu_problem *problem, size_t points, const real *random, uint8_t *labels) {
  static const double k_of_label[] = {1, 0, 3e-3, 1.5};
  for (size_t i = 0; i < points; i++)
    labels[i] = (uint8_t)(3 * i < points ? 0 : 2 + 2 * random[i]);
  for (int axis = 0; axis < MG_AXES; axis++)
    problem->k[axis].values = NULL;
  problem->shift.values = NULL;
  problem->fixed = NULL;
  problem->labels = labels;
  problem->label_k = k_of_label;
  problem->label_count = sizeof k_of_label / sizeof *k_of_label;
}

static void shift_evenly(mg_gpu_problem *problem, size_t points, const real *random, real *k) {
  for (size_t i = 0; i < points; i++)
    k[i] = 2 + random[i];
  problem->shift.values = NULL;
  problem->shift.constant = 0.01;
  problem->fixed = NULL;
}

/* From random values, of which k has none below 0. */
static void add_geometry(mg_gpu_problem *problem, const real *k, const real *random,
                         real *positions) {
  positions[0] = 0.5;
  for (mg_index i = 1; i <= problem->n[0]; i++)
    positions[i] = positions[i - 1] + 2 + random[i];
  problem->grid[0] = positions;
  problem->coordinates = problem->dim == 2 && problem->face_kind[0] != MG_GPU_PERIODIC
                             ? MG_GPU_CYLINDRICAL
                             : MG_GPU_CARTESIAN;
  problem->robin_values[1] = k;
  problem->face_k[0] = problem->centering == MG_GPU_NODE ? k : NULL;
  problem->surface = problem->fixed ? random : NULL;
}

static void compare_sides(mg_side sides[2], check_tally *tally, mg_gpu_error *error) {
  for (int c = 0; c < mg_check_count() && !error->code; c++) {
    mg_run_check(&sides[0], c, error);
    mg_run_check(&sides[1], c, error);
    const bool norms_agree = fabs(sides[0].norm - sides[1].norm) <= norm_tolerance * sides[0].norm;
    tally->cases[c] += sides[0].digest != 0 || sides[0].norm != 0;
    tally->mismatches[c] += sides[0].digest != sides[1].digest || !norms_agree;
  }
}

static mg_gpu_code verify_grid(const mg_verify_case *grid, const mg_gpu_options *options,
                               check_tally *tally, mg_gpu_error *error) {
  size_t points = 1;
  for (int axis = 0; axis < grid->dim; axis++)
    points *= (size_t)grid->n[axis];
  enum { K = MG_RANDOM_ARRAYS, SHIFT, FIXED, U, FETCHED, POSITIONS, ARRAYS };
  real *arrays = calloc(ARRAYS * points + 1, sizeof(real));
  if (!arrays)
    return mg_fail_memory(error, "host", (double)(ARRAYS * points * sizeof(real)), 0);
  uint64_t state = 1;
  for (size_t i = 0; i < MG_RANDOM_ARRAYS * points; i++)
    arrays[i] = 2 * next_random(&state) - 1;
  mg_gpu_problem problem =
      random_problem(grid, points, arrays + K * points, arrays + SHIFT * points,
                     (uint8_t *)(arrays + FIXED * points));

  if (grid->varying == MG_GENERAL)
    add_geometry(&problem, arrays + K * points, arrays, arrays + POSITIONS * points);

  if (grid->varying == MG_LABELLED)
    label(&problem, points, arrays, (uint8_t *)(arrays + FIXED * points));
  if (grid->varying == MG_SHIFTED)
    shift_evenly(&problem, points, arrays, arrays + K * points);

  mg_gpu_options chosen = *options;
  chosen.method = MG_GPU_METHOD_PCG;
  chosen.omega = 1.1;
  chosen.precision =
      grid->aggregated == MG_IN_DOUBLE ? MG_GPU_PRECISION_DOUBLE : MG_GPU_PRECISION_MIXED;
  chosen.coarse_operator = grid->aggregated ? MG_GPU_AGGREGATION : MG_GPU_COARSE_AUTO;
  /* Both places for the coarsest solve get their turn. */
  chosen.coarse_solve = points % 2 ? MG_GPU_COARSE_SOLVE_HOST : MG_GPU_COARSE_SOLVE_DEVICE;
  mg_side sides[2];
  for (int i = 0; i < 2; i++) {
    sides[i] = (mg_side){.u = arrays + U * points, .fetched = arrays + FETCHED * points};
    for (size_t a = 0; a < MG_RANDOM_ARRAYS; a++)
      sides[i].random[a] = arrays + a * points;
    chosen.backend = i == 0 ? MG_GPU_BACKEND_REFERENCE : options->backend;
    if (!error->code)
      mg_gpu_create(&problem, &chosen, &sides[i].solver, error);
  }
  compare_sides(sides, tally, error);
  for (int kernel = 0; kernel < MG_KERNELS && !error->code; kernel++)
    tally->has_run[kernel] |= sides[0].solver->queue.has_run[kernel];
  mg_gpu_destroy(sides[0].solver);
  mg_gpu_destroy(sides[1].solver);
  free(arrays);
  return error->code;
}

/* A kernel that no check has run counts as a mismatch. */
static void report_coverage(const check_tally *tally, mg_gpu_verify_callback report,
                            void *context) {
  int unchecked = 0;
  for (int kernel = 0; kernel < MG_KERNELS; kernel++)
    unchecked += !tally->has_run[kernel] && !mg_traits_of(kernel).is_optional;
  report("every kernel has a check", MG_KERNELS, unchecked, context);
}

static mg_gpu_code verify_all(const mg_verify_case *grids, size_t count,
                              const mg_gpu_options *options, bool is_complete,
                              mg_gpu_verify_callback report, void *context, mg_gpu_error *error) {
  check_tally tally = {{0}, {0}, {false}};
  for (size_t i = 0; i < count; i++)
    if (verify_grid(&grids[i], options, &tally, error))
      return error->code;
  for (int c = 0; c < mg_check_count(); c++)
    report(mg_check_name(c), tally.cases[c], tally.mismatches[c], context);
  if (is_complete)
    report_coverage(&tally, report, context);
  return MG_GPU_OK;
}

mg_gpu_code mg_verify_grids(const mg_verify_case *grids, size_t count,
                            const mg_gpu_options *options, mg_gpu_verify_callback report,
                            void *context, mg_gpu_error *error) {
  return verify_all(grids, count, options, false, report, context, error);
}

mg_gpu_code mg_gpu_verify(mg_gpu_backend backend, int device, mg_gpu_verify_callback report,
                          void *context, mg_gpu_error *error) {
  const mg_gpu_face_kind d = MG_GPU_DIRICHLET, n = MG_GPU_NEUMANN, r = MG_GPU_ROBIN,
                         p = MG_GPU_PERIODIC;
  const mg_verify_case grids[] = {
      {1, {1100}, MG_GPU_CELL, {r}, false, 1, 0},
      {2, {257, 33}, MG_GPU_NODE, {d, d}, false, 1, 0},
      {2, {100, 52}, MG_GPU_CELL, {p, n}, false, 1, 0},
      {2, {75, 70}, MG_GPU_NODE, {r, d}, false, 3, 0},
      {3, {26, 23, 12}, MG_GPU_CELL, {d, n, p}, false, 1, 0},
      {2, {45, 38}, MG_GPU_NODE, {p, n}, true, 1, 0},
      {2, {140, 123}, MG_GPU_CELL, {p, d}, true, 1, 0},
      {3, {28, 9, 7}, MG_GPU_NODE, {d, r, p}, true, 1, 0},
      {2, {37, 30}, MG_GPU_NODE, {r, d}, MG_GENERAL, 1, 0},
      {3, {20, 9, 8}, MG_GPU_CELL, {r, p, n}, MG_GENERAL, 1, 0},
      {2, {190, 121}, MG_GPU_NODE, {p, r}, MG_SHIFTED, 1, MG_IN_FLOAT},
      {3, {21, 13, 11}, MG_GPU_NODE, {n, r, p}, true, 1, MG_IN_DOUBLE},
      {3, {36, 18, 15}, MG_GPU_CELL, {d, p, n}, MG_LABELLED, 1, MG_IN_FLOAT},
  };
  mg_gpu_error fallback;
  error = mg_begin_call(error, &fallback);
  if (!report)
    return mg_fail(error, MG_GPU_ERROR_INPUT, "the callback is NULL");
  mg_gpu_options options;
  MG_GPU_INIT(options, &options);
  options.backend = backend;
  options.device = device;
  return verify_all(grids, sizeof grids / sizeof *grids, &options, true, report, context, error);
}
