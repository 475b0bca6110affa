#include "host/diagnostics/checks.h"

#include "host/method/cycle.h"
#include "host/method/norms.h"
#include "host/problem/coefficients.h"
#include "host/problem/datum.h"
#include "host/problem/floating.h"
#include "host/problem/fluxes.h"
#include "host/runtime/lattice.h"
#include "host/runtime/vectors.h"
#include "kernels/level.h"

#include <string.h>

static mg_queue *queue_of(const mg_side *s) {
  return &s->solver->queue;
}

static const mg_hierarchy *hierarchy_of(const mg_side *s) {
  return &s->solver->hierarchy;
}

static const mg_system *system_of(const mg_side *s) {
  return &s->solver->hierarchy.system;
}

/* Any one changed word changes the digest, since each step is invertible. */
static void digest_values(mg_side *s, const real *values, mg_index count) {
  for (mg_index i = 0; i < count; i++) {
    uint64_t word;
    memcpy(&word, &values[i], sizeof word);
    s->digest = (s->digest ^ word) * 0x9e3779b97f4a7c15u;
    s->digest ^= s->digest >> 29;
  }
}

static size_t level_bytes(const mg_side *s, int level) {
  return (size_t)mg_level_points(hierarchy_of(s), level) * sizeof(real);
}

static void fetch(mg_side *s, int level, const real *array) {
  mg_copy(queue_of(s), s->fetched, array, level_bytes(s, level));
  mg_wait(queue_of(s));
}

/* An array that is absent adds nothing. */
static void digest_unknowns(mg_side *s, int level, const real *array) {
  const mg_grid *grid = &mg_operator_of(hierarchy_of(s), level)->grid;
  if (!array)
    return;
  fetch(s, level, array);
  for (mg_index z = 0; z < grid->n[MG_Z]; z++)
    for (mg_index y = 0; y < grid->n[MG_Y]; y++)
      digest_values(s, s->fetched + mg_offset(grid, mg_point_at(0, y, z)), grid->n[MG_X]);
}

static void randomise(mg_side *s, int level, real *array, int source) {
  mg_copy(queue_of(s), array, s->random[source], level_bytes(s, level));
}

static real *finest_u(mg_side *s) {
  return mg_u(&s->it.wide, 0).values;
}

static real *spare_of(const mg_side *s) {
  return s->solver->workspace.cg.p;
}

static real advance(mg_side *s, mg_action action) {
  return mg_advance(&s->it, action, &(mg_reading){.residual = 1}, 0).residual;
}

static void check_stencils(mg_side *s) {
  for (int level = 0; level < hierarchy_of(s)->levels; level++) {
    const mg_stencil *stencil = &mg_operator_of(hierarchy_of(s), level)->stencil;
    digest_unknowns(s, level, stencil->diagonal);
    digest_unknowns(s, level, stencil->anchor);
    for (int i = 0; i < stencil->count; i++)
      digest_unknowns(s, level, stencil->coupling[i]);
  }
}

static void check_interpolation(mg_side *s) {
  for (int level = 0; level + 1 < hierarchy_of(s)->levels; level++)
    for (int direction = 0; direction < MG_DIRECTIONS; direction++)
      digest_unknowns(s, level + 1,
                      mg_operator_of(hierarchy_of(s), level)->stencil.interpolation[direction]);
}

static void check_source(mg_side *s) {
  mg_check_finite(queue_of(s), system_of(s), &s->data);
  mg_queue_total_source(queue_of(s), system_of(s), &s->data);
  s->it.b = mg_form_source(queue_of(s), system_of(s), &s->data, true);
  mg_add_rises(queue_of(s), system_of(s), &s->data);
  digest_unknowns(s, 0, s->it.b.values);
  digest_values(s, mg_read_scalars(queue_of(s)) + MG_SLOT_NET_SOURCE,
                MG_SLOT_SINK - MG_SLOT_NET_SOURCE);
}

static void check_datum(mg_side *s) {
  mg_sum_anchors(queue_of(s), system_of(s), &s->data);
  check_source(s);
  s->data.args.datum = mg_find_datum(queue_of(s), system_of(s), &s->data, s->it.b).value;
  digest_values(s, &s->data.args.datum, 1);
  check_source(s);
}

static void check_means(mg_side *s) {
  mg_remove_means(queue_of(s), system_of(s), finest_u(s));
  digest_unknowns(s, 0, finest_u(s));
}

static void check_fluxes(mg_side *s) {
  real *u = s->data.args.u;
  mg_check_finite(queue_of(s), system_of(s), &s->data);
  mg_assign(queue_of(s), u, (mg_field){finest_u(s), 0}, 0.25);
  mg_prescribe(queue_of(s), system_of(s), &s->data, u);
  mg_balance balance =
      mg_measure_balance(queue_of(s), system_of(s), &s->data, u, (mg_sources){0, 0});
  const mg_audit audit =
      mg_audit_balance(queue_of(s), system_of(s), &s->data, u, 0, MG_OUTSIDE, &balance);
  fetch(s, 0, u);
  digest_values(s, s->fetched, mg_level_points(hierarchy_of(s), 0));
  digest_values(s, balance.flux, MG_BOUNDARIES);
  digest_values(s, audit.sensitivity, MG_BOUNDARIES);
  digest_values(s, (real[]){balance.sink, balance.scale}, 2);
}

/* Cells have more faces than any array here has room for, so the last layers are left out. */
static void check_flux_densities(mg_side *s) {
  mg_queue *queue = queue_of(s);
  const mg_domain *domain = &system_of(s)->model.domain;
  const int dim = mg_finest_grid(system_of(s))->dim, slowest = mg_inner_axis(dim, dim - 1);
  mg_assign(queue, s->data.args.u, (mg_field){finest_u(s), 0}, 0);
  mg_prescribe(queue, system_of(s), &s->data, s->data.args.u);
  for (int axis = 0; axis < MG_AXES; axis++) {
    if (!mg_has_axis(dim, axis))
      continue;
    randomise(s, 0, spare_of(s), 0);
    s->data.densities[axis] = spare_of(s);
    mg_queue_flux_densities(queue, system_of(s), &s->data, axis, s->data.args.u);
    mg_lattice *points = &queue->tasks[queue->count - 1].points;
    const mg_index layer = mg_lattice_size(points) / mg_lattice_count(points, slowest);
    points->end[slowest] =
        mg_min(points->end[slowest], points->first[slowest] + mg_domain_points(domain) / layer);
    fetch(s, 0, spare_of(s));
    digest_values(s, s->fetched, mg_domain_points(domain));
  }
}

static void check_error_norms(mg_side *s) {
  mg_gpu_progress progress;
  mg_measure_error(&s->it, finest_u(s), s->solver->workspace.cg.r, &progress);
  digest_values(s, &progress.error_max, 1);
  s->norm = progress.error_l2;
}

static void check_rounding_scale(mg_side *s) {
  mg_set_iterate(&s->it, (mg_field){finest_u(s), 0}, 0);
  s->norm = mg_rounding_error(&s->it);
}

static void check_rim(mg_side *s) {
  mg_relax_rim(&s->it.wide, 0);
  digest_unknowns(s, 0, finest_u(s));
}

static void check_coarsest(mg_side *s) {
  const int level = hierarchy_of(s)->levels - 1;
  randomise(s, level, s->it.wide.level[level].f, 0);
  mg_solve_coarsest(&s->it.wide);
  digest_unknowns(s, level, mg_u(&s->it.wide, level).values);
}

static void check_cg(mg_side *s) {
  check_source(s);
  s->it.cg.scale = 0.25;
  s->it.float_scale = s->single ? 4 : 0;
  advance(s, MG_RENEW);
  for (int iteration = 0; iteration < 2; iteration++) {
    s->norm += advance(s, MG_STEP);
  }
  digest_unknowns(s, 0, mg_current_u(&s->it));
}

static void digest_bytes(mg_side *s, const void *array, size_t bytes) {
  for (size_t done = 0, part; array && done < bytes; done += part) {
    part = bytes - done < level_bytes(s, 0) ? bytes - done : level_bytes(s, 0);
    s->fetched[(part - 1) / sizeof(real)] = 0;
    mg_copy(queue_of(s), s->fetched, (const char *)array + done, part);
    mg_wait(queue_of(s));
    digest_values(s, s->fetched, (mg_index)((part - 1) / sizeof(real) + 1));
  }
}

static void check_networks(mg_side *s) {
  const size_t size = hierarchy_of(s)->plan.mixed ? sizeof(float) : sizeof(double);
  for (int level = 1; level < hierarchy_of(s)->levels; level++) {
    const mg_operator *op = mg_operator_of(hierarchy_of(s), level);
    const size_t nodes = (size_t)op->grid.n[MG_X], entries = (size_t)op->network.entries;
    digest_bytes(s, op->network.rows.neighbour, entries * sizeof(uint32_t));
    digest_bytes(s, op->network.rows.weight, entries * size);
    digest_bytes(s, op->network.damping, nodes * size);
    digest_bytes(s, op->network.inverse_diagonal, nodes * size);
    digest_bytes(s, op->network.volume, nodes * sizeof(double));
    digest_bytes(s, op->aggregates.parent, nodes * sizeof(int32_t));
  }
  const mg_domain *domain = &system_of(s)->model.domain;
  digest_values(s, (real[]){mg_differ_only_in_shift(queue_of(s), domain, domain, NULL, NULL)}, 1);
}

static void check_flexible_cg(mg_side *s) {
  check_source(s);
  mg_set_iterate(&s->it, (mg_field){s->data.args.f.values, 0}, 0);
  s->it.rise = s->data.args.rise;
  s->it.cg.scale = 0.25;
  s->it.float_scale *= 4;
  const mg_action actions[] = {MG_RENEW, MG_STEP, MG_STEP, MG_CONFIRM};
  for (size_t i = 0; i < sizeof actions / sizeof *actions; i++)
    s->norm += advance(s, actions[i]);
  digest_unknowns(s, 0, mg_current_u(&s->it));
  s->norm += mg_rounding_error(&s->it) / DBL_EPSILON;
}

static void check_linear_cycle(mg_side *s) {
  if (hierarchy_of(s)->plan.mixed)
    return;
  check_source(s);
  advance(s, MG_RENEW);
  mg_precondition(&s->it.wide, 0);
  digest_unknowns(s, 0, finest_u(s));
}

static void check_estimate(mg_side *s) {
  const mg_residual_args args = {NULL, finest_u(s), s->it.b};
  mg_lattice layers = mg_unknowns(mg_finest_grid(system_of(s)));
  layers.step[MG_Z] = 3;
  mg_largest(queue_of(s), 0, layers, MG_SLOT_LARGEST_U, mg_doubles(args.u));
  mg_reduce(queue_of(s), MG_JACOBI_STEP, (mg_fold){MG_FOLD_MAX, MG_SLOT_LARGEST_R, 1})->residual =
      args;
  digest_values(s, mg_read_scalars(queue_of(s)) + MG_SLOT_LARGEST_U, 2);
}

typedef struct {
  const char *name;
  void (*run)(mg_side *s); /* or else a pass, on each of the first two levels */
  mg_pass pass;
  bool from_zero, jacobi, max_norm, narrows;
  bool on_aggregates; /* in place of grids */
} check;

#define RESTRICTS .restriction = MG_BY_WEIGHTING

static const check checks[] = {
    {"assembly and Galerkin product", .run = check_stencils},
    {"interpolation weights", .run = check_interpolation},
    {"source and net-source removal", .run = check_source},
    {"datum", .run = check_datum},
    {"red-black sweep", .pass = {.sweeps = 1}},
    {"backward sweeps", .pass = {.sweeps = 2, .backward = true}},
    {"Jacobi sweep", .pass = {.sweeps = 1}, .jacobi = true},
    {"residual norm, l2", .pass = {.measure = true}},
    {"residual norm, max", .pass = {.measure = true}, .max_norm = true},
    {"residual and full weighting", .pass = {RESTRICTS}},
    {"full weighting of f", .pass = {RESTRICTS, .measure = true}, .from_zero = true},
    {"residual and injection", .pass = {.restriction = MG_BY_INJECTION}},
    {"prolongation", .pass = {.prolong = true}},
    {"way down: sweeps, restriction", .pass = {.sweeps = 2, RESTRICTS}, .from_zero = true},
    {"way up: prolongation, sweeps, norm", .pass = {.prolong = true, .sweeps = 2, .measure = true}},
    {"way up merged with way down",
     .pass = {.prolong = true, .sweeps = 4, RESTRICTS, .measure = true}},
    {"full-multigrid interpolation", .pass = {.prolong = true, .sweeps = 1, RESTRICTS},
     .from_zero = true},
    {"way up, with the residual to float", .pass = {.prolong = true, .sweeps = 2},
     .from_zero = true, .narrows = true},
    {"rim relaxation", .run = check_rim},
    {"coarsest LU", .run = check_coarsest},
    {"CG steps: dots, energy, axpy", .run = check_cg},
    {"aggregation: groups and networks", .run = check_networks, .on_aggregates = true},
    {"aggregation: linear cycle", .run = check_linear_cycle, .on_aggregates = true},
    {"aggregation: K-cycle, flexible CG", .run = check_flexible_cg, .on_aggregates = true},
    {"Jacobi step and largest values", .run = check_estimate},
    {"rounding scale", .run = check_rounding_scale},
    {"means of floating regions", .run = check_means},
    {"fluxes on faces", .run = check_flux_densities},
    {"error norms", .run = check_error_norms},
    {"prescribed values and fluxes", .run = check_fluxes},
};
_Static_assert(sizeof checks / sizeof *checks <= MG_MOST_CHECKS, "a tally holds every check");

int mg_check_count(void) {
  return sizeof checks / sizeof *checks;
}

const char *mg_check_name(int check_index) {
  return checks[check_index].name;
}

static void start_from_random(mg_side *s, const check *c, int level) {
  mg_steps *steps = &s->it.wide;
  mg_bind_iteration(&s->it, hierarchy_of(s), &s->solver->workspace, queue_of(s),
                    c->max_norm ? MG_GPU_NORM_MAX : MG_GPU_NORM_L2, s->data.args.u,
                    (mg_rhs){s->solver->workspace.cg.r, 1});
  if (c->on_aggregates)
    return;
  randomise(s, level, mg_new_u(steps, level).values, 1);
  randomise(s, level, steps->level[level].f, 2);
  if (level + 1 < hierarchy_of(s)->levels)
    randomise(s, level + 1, mg_new_u(steps, level + 1).values, 3);
}

static mg_steps *steps_to_check(mg_side *s, int level) {
  if (!s->single)
    return &s->it.wide;
  mg_steps *single = &s->it.single;
  real *const wide = spare_of(s);
  mg_bind_single_steps(single, &s->it.wide, 1);
  float *arrays[] = {mg_new_u(single, level).values, single->level[level].f,
                     mg_new_u(single, level + 1).values};
  for (int i = 0; i < 3; i++) {
    const int at = level + i / 2;
    randomise(s, at, wide, i + 1);
    mg_narrow(queue_of(s), at, mg_unknowns(&mg_operator_of(hierarchy_of(s), at)->grid), arrays[i],
              1, wide);
  }
  return single;
}

static void digest_vector(mg_side *s, int level, const void *array) {
  if (s->single && array)
    mg_widen(queue_of(s), level, spare_of(s), NULL, 1, array);
  digest_unknowns(s, level, s->single && array ? spare_of(s) : array);
}

static void check_pass(mg_side *s, const check *c, int level) {
  const mg_pass pass = c->pass;
  const bool measures =
      pass.measure && level == 0 && (!s->single || hierarchy_of(s)->type->measures_in_passes);
  start_from_random(s, c, level);
  mg_steps *steps = steps_to_check(s, level);
  if (c->from_zero)
    mg_clear_u(steps, level);
  steps->level[level].f_scale = 0.3;
  if (pass.prolong)
    mg_prolong(steps, level);
  mg_smooth(steps, level, pass.sweeps, pass.backward ? MG_BACKWARD : MG_FORWARD);
  if (c->narrows && level == 0 && !s->single) {
    float *narrow = (float *)s->data.args.u;
    mg_narrow_residual(steps, narrow, 0.5);
    mg_widen(queue_of(s), 0, spare_of(s), NULL, 1, narrow);
    digest_unknowns(s, 0, spare_of(s));
  } else if (measures && pass.restriction) {
    mg_measure_ahead(steps, 0);
  } else if (measures) {
    mg_measure(steps);
  } else if (pass.restriction) {
    mg_form_residual(steps, level);
    mg_restrict(steps, level, pass.restriction);
  }
  digest_vector(s, level, mg_u_or_null(steps, level).values);
  if (measures)
    s->norm += mg_read_scalars(queue_of(s))[MG_SLOT_NORM];
  if (pass.restriction)
    digest_vector(s, level + 1, s->solver->workspace.level[level + 1].f);
}

void mg_run_check(mg_side *s, int check_index, mg_gpu_error *error) {
  const check *c = &checks[check_index];
  mg_gpu_input input;
  MG_GPU_INIT(input, &input);
  input.f.values = s->random[0];
  input.fixed_value.values = s->random[1];
  for (int face = 0; face < MG_FACES; face++)
    input.face_value[face].values = s->random[face % MG_RANDOM_ARRAYS];
  for (int axis = 0; axis < s->solver->problem.dim; axis++)
    input.gradient[axis] = s->solver->problem.face_kind[2 * axis] == MG_GPU_PERIODIC ? 0.3 : 0;
  s->solver->hierarchy.plan.smoother = c->jacobi ? MG_GPU_JACOBI : MG_GPU_RED_BLACK;
  s->digest = 0;
  s->norm = 0;
  if (c->on_aggregates != hierarchy_of(s)->type->takes_krylov_steps)
    return;
  mg_enter(s->solver);
  const bool has_float_form = hierarchy_of(s)->plan.mixed && (!c->run || c->run == check_cg) &&
                              c->pass.restriction != MG_BY_INJECTION;
  const bool has_large_form = !c->run && !mg_has_stencil(mg_operator_of(hierarchy_of(s), 0));
  for (int form = 0; form < 4; form++) {
    s->single = form & 1;
    queue_of(s)->backend->as_if_large = form & 2;
    if ((s->single && !has_float_form) || (form & 2 && !has_large_form))
      continue;
    mg_stage_input(queue_of(s), system_of(s), &s->solver->workspace.data, &input, s->u, NULL,
                   &s->data);
    if (c->run) {
      start_from_random(s, c, 0);
      c->run(s);
    }
    for (int level = 0; !c->run && level < 2 && level + 1 < hierarchy_of(s)->levels; level++)
      check_pass(s, c, level);
    mg_flush(queue_of(s));
  }
  mg_leave(s->solver, error);
}
