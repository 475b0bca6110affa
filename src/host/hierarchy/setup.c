#include "host/hierarchy/setup.h"

#include "host/api/validate.h"
#include "host/base/error.h"
#include "host/hierarchy/arena.h"
#include "host/hierarchy/coarsen.h"
#include "host/hierarchy/operations.h"
#include "host/hierarchy/plan.h"
#include "host/problem/discretise.h"
#include "host/problem/regions.h"
#include "host/runtime/lattice.h"

#include <stdlib.h>
#include <string.h>

/* Asking the system what is free costs more than a small solve. */
enum { SMALL_BYTES = 16 << 20 };

static size_t room_in(mg_backend *backend, mg_place place) {
  return place == MG_PINNED ? mg_gpu_host_memory_available() : backend->ops->available(backend);
}

static mg_gpu_code refuse_size(mg_backend *backend, size_t bytes, mg_place place,
                               mg_gpu_error *error) {
  const char *kind = backend->on_host ? "host" : place == MG_PINNED ? "page-locked host" : "GPU";
  const size_t available = room_in(backend, place);
  return backend->error.code ? backend->error.code
                             : mg_fail_memory(error, kind, (double)bytes, (double)available);
}

static mg_gpu_code check_room(mg_backend *backend, size_t bytes, mg_place place,
                              mg_gpu_error *error) {
  return bytes <= SMALL_BYTES || bytes <= room_in(backend, place)
             ? backend->error.code
             : refuse_size(backend, bytes, place, error);
}

void *mg_allocate(mg_backend *backend, size_t bytes, mg_place place, mg_gpu_error *error) {
  if (check_room(backend, bytes, place, error))
    return NULL;
  void *memory = backend->ops->allocate(backend, bytes, place);
  if (!memory)
    refuse_size(backend, bytes, place, error);
  return memory;
}

static mg_gpu_code reserve_host_scratch(mg_gpu_solver *solver, size_t bytes, mg_gpu_error *error) {
  if (bytes <= solver->host_scratch_bytes)
    return MG_GPU_OK;
  real *memory = malloc(bytes);
  if (!memory)
    return mg_fail_memory(error, "host", (double)bytes, (double)mg_gpu_host_memory_available());
  free(solver->host_scratch);
  solver->host_scratch = memory;
  solver->host_scratch_bytes = bytes;
  return MG_GPU_OK;
}

static mg_gpu_code check_coefficients(mg_gpu_solver *solver, const mg_gpu_problem *problem,
                                      const mg_domain *domain, mg_gpu_error *error) {
  const struct {
    const void *pointer;
    const char *name;
  } arrays[] = {{domain->k[0].values, "k"},
                {domain->k[1].values, "k"},
                {domain->k[2].values, "k"},
                {domain->shift.values, "the shift"},
                {domain->fixed, "the mask of fixed points"}};
  for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
    if (mg_validate_pointer(solver, arrays[i].pointer, problem->memory, arrays[i].name, error))
      return error->code;
  if (problem->memory == MG_GPU_DEVICE)
    solver->backend->ops->follow(solver->backend, problem->stream);
  return solver->backend->error.code;
}

/* Points the domain at host copies of its arrays. */
static mg_gpu_code fetch_coefficients(mg_gpu_solver *solver, mg_domain *domain,
                                      mg_gpu_error *error) {
  enum { FIELDS = MG_AXES + 1 };
  const real **fields[FIELDS] = {&domain->k[0].values, &domain->k[1].values, &domain->k[2].values,
                                 &domain->shift.values};
  const real *given[FIELDS] = {*fields[0], *fields[1], *fields[2], *fields[3]};
  const size_t points = (size_t)mg_domain_points(domain);
  if (reserve_host_scratch(solver, points * (FIELDS * sizeof(real) + 1), error))
    return error->code;
  for (int i = 0; i < FIELDS; i++) {
    int same = 0;
    while (given[same] != given[i])
      same++;
    real *copy = solver->host_scratch + (size_t)same * points;
    if (given[i] && same == i)
      mg_copy(&solver->queue, copy, given[i], points * sizeof(real));
    *fields[i] = given[i] ? copy : NULL;
  }
  if (domain->fixed) {
    uint8_t *copy = (uint8_t *)(solver->host_scratch + FIELDS * points);
    mg_copy(&solver->queue, copy, domain->fixed, points);
    domain->fixed = copy;
  }
  mg_wait(&solver->queue);
  return solver->backend->error.code;
}

/* This alone needs the coefficients on the host. */
static mg_gpu_code find_regions(mg_gpu_solver *solver, mg_gpu_memory memory, mg_gpu_error *error) {
  mg_domain *domain = &solver->draft.model.domain;
  const mg_domain given = *domain;
  if (memory == MG_GPU_DEVICE && fetch_coefficients(solver, domain, error))
    return MG_GPU_ERROR_MEMORY;
  mg_find_regions(&solver->draft, &solver->region_scratch);
  *domain = given;
  return MG_GPU_OK;
}

static mg_gpu_code draft_setup(mg_gpu_solver *solver, const mg_gpu_problem *problem,
                               mg_gpu_error *error) {
  mg_setup *draft = &solver->draft;
  memset(draft, 0, sizeof *draft);
  mg_lay_out_domain(problem, &draft->model);
  const mg_domain *domain = &draft->model.domain;
  if (check_coefficients(solver, problem, domain, error) ||
      mg_survey_coefficients(draft, (mg_scanner){&solver->queue, problem->memory}, error) ||
      solver->backend->error.code)
    return MG_GPU_ERROR_INPUT;
  const bool may_need_regions = !draft->survey.constant || solver->options.reserve;
  if (mg_make_plan(&solver->options, draft, error) ||
      mg_plan_levels(&solver->options, draft, error))
    return error->code;
  /* Finding regions takes time, so a grid that cannot fit is refused first. */
  if (!solver->arena && check_room(solver->backend, mg_arena_bytes(solver, draft), MG_OWN, error))
    return MG_GPU_ERROR_MEMORY;
  if (may_need_regions && mg_reserve_region_scratch(&solver->region_scratch, domain, error))
    return error->code;
  return draft->survey.has_insulators ? find_regions(solver, problem->memory, error) : MG_GPU_OK;
}

/* Whatever can fail for want of memory happens here, before the solver changes. */
static mg_gpu_code make_room(mg_gpu_solver *solver, mg_gpu_error *error) {
  mg_setup *draft = &solver->draft;
  const bool stored = draft->plan.galerkin || solver->options.reserve;
  size_t bytes = mg_arena_bytes(solver, draft);
  if (solver->options.reserve && bytes < mg_worst_arena_bytes(draft))
    bytes = mg_worst_arena_bytes(draft);
  void *arena = NULL;
  if (bytes > solver->arena_bytes && !(arena = mg_allocate(solver->backend, bytes, MG_OWN, error)))
    return MG_GPU_ERROR_MEMORY;

  const mg_index coarsest =
      mg_max(mg_grid_points(&draft->model.level[draft->levels - 1].grid),
             mg_default_coarsest_unknowns(&draft->model.level[0].grid, stored));
  if (mg_uses_levels(&draft->plan) && mg_lu_reserve(&solver->lu, coarsest, error)) {
    solver->backend->ops->release(solver->backend->device, arena, MG_OWN);
    return error->code;
  }
  if (arena) {
    solver->backend->ops->release(solver->backend->device, solver->arena, MG_OWN);
    solver->arena = arena;
    solver->arena_bytes = bytes;
  }
  return MG_GPU_OK;
}

static void upload_coefficients(mg_gpu_solver *solver) {
  const mg_domain *given = &solver->draft.model.domain, *held = &solver->setup.model.domain;
  const mg_survey *survey = &solver->setup.survey;
  const mg_regions *regions = &solver->setup.model.regions;
  const mg_region_scratch *found = &solver->region_scratch;
  mg_queue *queue = &solver->queue;
  for (int axis = 0; axis < MG_AXES; axis++)
    if (held->k[axis].values && (axis == MG_X || held->k[axis].values != held->k[MG_X].values))
      mg_copy(queue, (void *)held->k[axis].values, given->k[axis].values, mg_array_bytes(solver));
  if (held->shift.values)
    mg_copy(queue, (void *)held->shift.values, given->shift.values, mg_array_bytes(solver));
  if (held->fixed)
    mg_copy(queue, (void *)held->fixed, given->fixed, (size_t)mg_domain_points(held));
  if (survey->regions > 0) {
    const size_t count = (size_t)survey->regions;
    mg_copy(queue, (void *)regions->runs, found->sorted_runs,
            (size_t)survey->runs * sizeof(mg_run));
    mg_copy(queue, (void *)regions->first_run, found->first_run, (count + 1) * sizeof(mg_index));
    mg_copy(queue, (void *)regions->volume, found->volume, count * sizeof(real));
  }
}

/* Points between coarse ones along fewer axes come first, since the others build on them. */
static void queue_interpolation(mg_gpu_solver *solver, int level) {
  static const int by_size[] = {1, 2, 4, 3, 5, 6, 7};
  const mg_operator *op = mg_operator_of(solver, level);
  const int halved = op->halved[MG_X] | op->halved[MG_Y] << 1 | op->halved[MG_Z] << 2;
  const int seams = mg_odd_seams(&op->grid) & halved;
  for (int direction = 0; direction < MG_DIRECTIONS; direction++)
    if (op->stencil.interpolation[direction])
      mg_zero(&solver->queue, op->stencil.interpolation[direction],
              (size_t)mg_grid_points(&op[1].grid) * sizeof(real));
  for (int i = 0; i < 7; i++) {
    const int between = by_size[i];
    if (between & ~halved)
      continue;
    /* The last point of an odd periodic axis is even, and yet a coarse one. */
    for (int on_seam = 0; on_seam <= seams; on_seam++)
      if (!(on_seam & ~(seams & ~between)))
        mg_push(
            &solver->queue, MG_INTERPOLATION, level,
            mg_with_parity(mg_seam_part(&op->grid, seams, on_seam), ~(between | on_seam), halved));
  }
}

/* A stored level's magnitudes live in its f until the first solve. */
static const real *magnitude_of(const mg_gpu_solver *solver, int level) {
  return level == 0 ? mg_operator_of(solver, 0)->stencil.diagonal : solver->arrays.level[level].f;
}

static void build_stored_levels(mg_gpu_solver *solver) {
  mg_push(&solver->queue, MG_ASSEMBLE, 0, mg_unknowns(&mg_operator_of(solver, 0)->grid));
  for (int level = 0; level + 1 < solver->setup.levels; level++) {
    queue_interpolation(solver, level);
    mg_push(&solver->queue, MG_GALERKIN, level,
            mg_unknowns(&mg_operator_of(solver, level + 1)->grid))
        ->galerkin =
        (mg_galerkin_args){magnitude_of(solver, level), solver->arrays.level[level + 1].f};
  }
}

static real *fetch_array(mg_gpu_solver *solver, const real *array, size_t count, int place) {
  real *copy = solver->lu.staging + (size_t)place * count;
  mg_copy(&solver->queue, copy, array, count * sizeof(real));
  return copy;
}

static void factor_coarsest(mg_gpu_solver *solver) {
  const int level = solver->setup.levels - 1;
  mg_operator op = *mg_operator_of(solver, level);
  const real *magnitude = NULL;
  if (op.stored && mg_grid_points(&op.grid) > 0) {
    const size_t count =
        (size_t)(level ? mg_grid_points(&op.grid) : mg_domain_points(&solver->setup.model.domain));
    magnitude = fetch_array(solver, magnitude_of(solver, level), count, 0);
    op.stencil.diagonal = fetch_array(solver, op.stencil.diagonal, count, 1);
    for (int s = 0; s < op.stencil.count; s++)
      op.stencil.coupling[s] = fetch_array(solver, op.stencil.coupling[s], count, 2 + s);
  }
  mg_wait(&solver->queue);
  if (!solver->backend->error.code)
    mg_lu_factor(&solver->lu, &op, magnitude);
}

mg_gpu_code mg_set_up(mg_gpu_solver *solver, const mg_gpu_problem *problem, mg_gpu_error *error) {
  const size_t held_bytes = solver->arena_bytes;
  if (draft_setup(solver, problem, error) || make_room(solver, error))
    return error->code;
  solver->setup = solver->draft;
  mg_carve_arena(solver);
  /* On the host, the page faults belong to the set-up and not to the first solve. */
  if (solver->backend->on_host && solver->arena_bytes > held_bytes)
    mg_zero(&solver->queue, solver->arena, mg_arena_bytes(solver, &solver->draft));
  upload_coefficients(solver);
  solver->backend->ops->publish(solver->backend, &solver->setup.model);
  if (solver->setup.plan.galerkin)
    build_stored_levels(solver);
  if (mg_uses_levels(&solver->setup.plan))
    factor_coarsest(solver);
  return MG_GPU_OK;
}
