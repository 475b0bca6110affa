/* Two solvers, one of them the reference, get the same random vectors and the same operation. */
#include "host/diagnostics/verify.h"

#include "host/base/error.h"
#include "host/hierarchy/operations.h"
#include "host/method/methods.h"
#include "host/method/norms.h"
#include "host/problem/data.h"
#include "host/problem/floating.h"

#include <stdlib.h>
#include <string.h>

enum { RANDOM_ARRAYS = 4 };

/* Norms may be summed in any order. */
static const real norm_tolerance = 1e-12;

/* One solver's side of a comparison. */
typedef struct {
  mg_gpu_solver *solver;
  const real *random[RANDOM_ARRAYS];
  real *u, *fetched;
  mg_data data;
  uint64_t digest; /* of the bytes that must match */
  real norm;
} side;

static real next_random(uint64_t *state) {
  *state = *state * 6364136223846793005u + 1442695040888963407u;
  return (real)(*state >> 11) * 0x1p-53;
}

/* Any one changed word changes the digest, since each step is invertible. */
static void digest_values(side *s, const real *values, mg_index count) {
  for (mg_index i = 0; i < count; i++) {
    uint64_t word;
    memcpy(&word, &values[i], sizeof word);
    s->digest = (s->digest ^ word) * 0x9e3779b97f4a7c15u;
    s->digest ^= s->digest >> 29;
  }
}

static size_t level_bytes(const side *s, int level) {
  return level ? (size_t)mg_grid_points(&mg_operator_of(s->solver, level)->grid) * sizeof(real)
               : mg_array_bytes(s->solver);
}

static void fetch(side *s, int level, const real *array) {
  mg_copy(&s->solver->queue, s->fetched, array, level_bytes(s, level));
  mg_wait(&s->solver->queue);
}

static void digest_unknowns(side *s, int level, const real *array) {
  const mg_grid *grid = &mg_operator_of(s->solver, level)->grid;
  fetch(s, level, array);
  for (mg_index z = 0; z < grid->n[MG_Z]; z++)
    for (mg_index y = 0; y < grid->n[MG_Y]; y++)
      digest_values(s, s->fetched + mg_offset(grid, mg_point_at(0, y, z)), grid->n[MG_X]);
}

static void randomise(side *s, int level, real *array, int source) {
  mg_copy(&s->solver->queue, array, s->random[source], level_bytes(s, level));
}

static void check_stencils(side *s) {
  for (int level = 0; level < s->solver->setup.levels; level++) {
    const mg_operator *op = mg_operator_of(s->solver, level);
    if (op->stored)
      digest_unknowns(s, level, op->stencil.diagonal);
    for (int i = 0; i < op->stencil.count; i++)
      digest_unknowns(s, level, op->stencil.coupling[i]);
  }
}

static void check_interpolation(side *s) {
  for (int level = 0; level < s->solver->setup.levels; level++)
    for (int direction = 0; direction < MG_DIRECTIONS; direction++)
      if (mg_operator_of(s->solver, level)->stencil.interpolation[direction])
        digest_unknowns(s, level + 1,
                        mg_operator_of(s->solver, level)->stencil.interpolation[direction]);
}

static void check_source(side *s) {
  mg_check_finite(s->solver, &s->data);
  s->solver->b = mg_form_source(s->solver, &s->data);
  digest_unknowns(s, 0, s->solver->b.values);
  digest_values(s, mg_read_scalars(&s->solver->queue) + MG_SLOT_NET_SOURCE, 3);
}

static void check_means(side *s) {
  mg_remove_means(s->solver, s->solver->level[0].u);
  digest_unknowns(s, 0, s->solver->level[0].u);
}

static void check_fluxes(side *s) {
  mg_gpu_result result = {0};
  mg_assign(s->solver, 0, s->data.args.u, (mg_field){s->solver->level[0].u, 0});
  mg_prescribe(s->solver, &s->data, s->data.args.u);
  mg_measure_fluxes(s->solver, &s->data, &result);
  fetch(s, 0, s->data.args.u);
  digest_values(s, s->fetched, mg_domain_points(&s->solver->setup.model.domain));
  digest_values(s, result.flux, MG_FACES);
  digest_values(s, (real[]){result.fixed_inflow, result.fixed_outflow}, 2);
}

static void check_error_norms(side *s) {
  mg_gpu_progress progress;
  mg_measure_error(s->solver, s->solver->level[0].u, s->solver->arrays.level[0].f, &progress);
  digest_values(s, &progress.error_max, 1);
  s->norm = progress.error_l2;
}

static void check_rounding_scale(side *s) {
  mg_set_iterate(s->solver, (mg_field){s->solver->level[0].u, 0});
  s->norm = mg_rounding_error(s->solver);
}

static void check_rim(side *s) {
  mg_relax_rim(s->solver, 0);
  digest_unknowns(s, 0, s->solver->level[0].u);
}

static void check_coarsest(side *s) {
  const int level = s->solver->setup.levels - 1;
  randomise(s, level, s->solver->arrays.level[level].f, 0);
  mg_solve_coarsest(s->solver);
  digest_unknowns(s, level, s->solver->level[level].u);
}

static void check_cg(side *s) {
  check_source(s);
  mg_method_start(s->solver);
  for (int iteration = 0; iteration < 2; iteration++) {
    mg_method_step(s->solver, iteration);
    s->norm = mg_read_residual_norm(s->solver);
  }
  digest_unknowns(s, 0, mg_iterate(s->solver));
}

typedef struct {
  const char *name;
  void (*run)(side *s); /* or else a pass, on each of the first two levels */
  mg_pass pass;
  bool from_zero, jacobi, injection, max_norm;
} check;

#define RESTRICTS .restriction = MG_RESTRICT_AS_PLANNED

static const check checks[MG_VERIFY_CHECKS] = {
    {"assembly and Galerkin product", .run = check_stencils},
    {"interpolation weights", .run = check_interpolation},
    {"source and net-source removal", .run = check_source},
    {"red-black sweep", .pass = {.sweeps = 1}},
    {"backward sweeps", .pass = {.sweeps = 2, .backward = true}},
    {"Jacobi sweep", .pass = {.sweeps = 1}, .jacobi = true},
    {"residual norm, l2", .pass = {.measure = true}},
    {"residual norm, max", .pass = {.measure = true}, .max_norm = true},
    {"residual and full weighting", .pass = {RESTRICTS}},
    {"full weighting of f", .pass = {RESTRICTS, .measure = true}, .from_zero = true},
    {"residual and injection", .pass = {RESTRICTS}, .injection = true},
    {"prolongation", .pass = {.prolong = true}},
    {"way down: sweeps, restriction", .pass = {.sweeps = 2, RESTRICTS}, .from_zero = true},
    {"way up: prolongation, sweeps, norm", .pass = {.prolong = true, .sweeps = 2, .measure = true}},
    {"way up merged with way down",
     .pass = {.prolong = true, .sweeps = 4, RESTRICTS, .measure = true}},
    {"full-multigrid interpolation", .pass = {.prolong = true, .sweeps = 1, RESTRICTS},
     .from_zero = true},
    {"rim relaxation", .run = check_rim},
    {"coarsest LU", .run = check_coarsest},
    {"CG steps: dots, energy, axpy", .run = check_cg},
    {"rounding scale", .run = check_rounding_scale},
    {"means of floating regions", .run = check_means},
    {"error norms", .run = check_error_norms},
    {"prescribed values and fluxes", .run = check_fluxes},
};

const char *mg_verify_check_name(int check_index) {
  return checks[check_index].name;
}

static void start_from_random(side *s, int level) {
  mg_gpu_solver *solver = s->solver;
  mg_bind_levels(solver, s->data.args.u, (mg_rhs){solver->arrays.level[0].f, 1});
  randomise(s, level, solver->level[level].u, 1);
  randomise(s, level, solver->arrays.level[level].f, 2);
  solver->level[level].u_is_zero = false;
  if (level + 1 < solver->setup.levels)
    randomise(s, level + 1, solver->level[level + 1].u, 3);
}

static void check_pass(side *s, const check *c, int level) {
  mg_gpu_solver *solver = s->solver;
  mg_pass pass = c->pass;
  pass.measure &= level == 0;
  start_from_random(s, level);
  solver->level[level].u_is_zero = c->from_zero;
  solver->level[level].f.scale = 0.3;
  mg_run_pass(solver, level, pass);
  if (pass.measure)
    s->norm = mg_read_scalars(&solver->queue)[MG_SLOT_NORM];
  if (!solver->level[level].u_is_zero)
    digest_unknowns(s, level, solver->level[level].u);
  if (pass.restriction)
    digest_unknowns(s, level + 1, solver->arrays.level[level + 1].f);
}

static void run_check(side *s, const check *c, mg_gpu_error *error) {
  mg_gpu_solver *solver = s->solver;
  mg_gpu_input input;
  MG_GPU_INIT(input, &input);
  input.f.values = s->random[0];
  input.fixed_value.values = s->random[1];
  for (int face = 0; face < MG_FACES; face++)
    input.face_value[face].values = s->random[face % RANDOM_ARRAYS];
  solver->setup.plan.smoother = c->jacobi ? MG_GPU_JACOBI : MG_GPU_RED_BLACK;
  solver->setup.plan.injection = c->injection;
  solver->norm = (mg_fold){c->max_norm ? MG_FOLD_MAX : MG_FOLD_SQUARES, MG_SLOT_NORM, 1};
  solver->dot_scale = 0.25;
  s->digest = 0;
  s->norm = 0;
  mg_enter(solver);
  mg_stage_input(solver, &input, s->u, &s->data, error);
  if (c->run) {
    start_from_random(s, 0);
    c->run(s);
  }
  for (int level = 0; !c->run && level < 2 && level + 1 < solver->setup.levels; level++)
    check_pass(s, c, level);
  mg_leave(solver, error);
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

static void compare_sides(side sides[2], mg_verify_tally *tally, mg_gpu_error *error) {
  for (int c = 0; c < MG_VERIFY_CHECKS && !error->code; c++) {
    run_check(&sides[0], &checks[c], error);
    run_check(&sides[1], &checks[c], error);
    const bool norms_agree = fabs(sides[0].norm - sides[1].norm) <= norm_tolerance * sides[0].norm;
    tally->cases[c] += sides[0].digest != 0 || sides[0].norm != 0;
    tally->mismatches[c] += sides[0].digest != sides[1].digest || !norms_agree;
  }
}

mg_gpu_code mg_verify_grid(const mg_verify_case *grid, const mg_gpu_options *options,
                           mg_verify_tally *tally, mg_gpu_error *error) {
  size_t points = 1;
  for (int axis = 0; axis < grid->dim; axis++)
    points *= (size_t)grid->n[axis];
  enum { K = RANDOM_ARRAYS, SHIFT, FIXED, U, FETCHED, ARRAYS };
  real *arrays = calloc(ARRAYS * points, sizeof(real));
  if (!arrays)
    return mg_fail_memory(error, "host", (double)(ARRAYS * points * sizeof(real)), 0);
  uint64_t state = 1;
  for (size_t i = 0; i < RANDOM_ARRAYS * points; i++)
    arrays[i] = 2 * next_random(&state) - 1;
  const mg_gpu_problem problem =
      random_problem(grid, points, arrays + K * points, arrays + SHIFT * points,
                     (uint8_t *)(arrays + FIXED * points));

  mg_gpu_options chosen = *options;
  chosen.method = MG_GPU_METHOD_PCG;
  chosen.omega = 1.1;
  side sides[2];
  for (int i = 0; i < 2; i++) {
    sides[i] = (side){.u = arrays + U * points, .fetched = arrays + FETCHED * points};
    for (size_t a = 0; a < RANDOM_ARRAYS; a++)
      sides[i].random[a] = arrays + a * points;
    chosen.backend = i == 0 ? MG_GPU_BACKEND_REFERENCE : options->backend;
    if (!error->code)
      mg_gpu_create(&problem, &chosen, &sides[i].solver, error);
  }
  compare_sides(sides, tally, error);
  mg_gpu_destroy(sides[0].solver);
  mg_gpu_destroy(sides[1].solver);
  free(arrays);
  return error->code;
}

mg_gpu_code mg_gpu_verify(mg_gpu_backend backend, int device, mg_gpu_verify_callback report,
                          void *context, mg_gpu_error *error) {
  const mg_gpu_face_kind d = MG_GPU_DIRICHLET, n = MG_GPU_NEUMANN, r = MG_GPU_ROBIN,
                         p = MG_GPU_PERIODIC;
  const mg_verify_case grids[] = {
      {1, {1100}, MG_GPU_CELL, {r}, false, 1},
      {2, {257, 33}, MG_GPU_NODE, {d, d}, false, 1},
      {2, {100, 52}, MG_GPU_CELL, {p, n}, false, 1},
      {2, {75, 70}, MG_GPU_NODE, {r, d}, false, 3},
      {3, {26, 23, 12}, MG_GPU_CELL, {d, n, p}, false, 1},
      {2, {45, 38}, MG_GPU_NODE, {p, n}, true, 1},
      {2, {140, 123}, MG_GPU_CELL, {p, d}, true, 1},
      {3, {28, 9, 7}, MG_GPU_NODE, {d, r, p}, true, 1},
  };
  mg_gpu_error fallback;
  error = mg_begin_call(error, &fallback);
  if (!report)
    return mg_fail(error, MG_GPU_ERROR_INPUT, "the callback is NULL");
  mg_gpu_options options;
  MG_GPU_INIT(options, &options);
  options.backend = backend;
  options.device = device;
  mg_verify_tally tally = {{0}, {0}};
  for (size_t i = 0; i < sizeof grids / sizeof *grids; i++)
    if (mg_verify_grid(&grids[i], &options, &tally, error))
      return error->code;
  for (int c = 0; c < MG_VERIFY_CHECKS; c++)
    report(checks[c].name, tally.cases[c], tally.mismatches[c], context);
  return MG_GPU_OK;
}
