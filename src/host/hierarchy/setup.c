#include "host/hierarchy/setup.h"

#include "host/hierarchy/coarsen.h"
#include "host/hierarchy/plan.h"
#include "host/problem/coefficients.h"
#include "host/problem/discretise.h"
#include "host/problem/regions.h"

#include <stdlib.h>
#include <string.h>

/* One set-up in progress. */
typedef struct {
  mg_queue *queue;
  mg_hierarchy *hierarchy;
  mg_storage *storage;
  const mg_gpu_problem *problem;
  const mg_gpu_options *options;
  mg_gpu_error *error;
} setup;

static void carve(mg_carver *from, mg_hierarchy *hierarchy, bool on_host) {
  mg_carve_system(from, &hierarchy->system, on_host);
  for (int i = 0; i < MG_CG_VECTORS && mg_uses_cg(&hierarchy->plan); i++)
    hierarchy->cg_vectors[i] = mg_carve_reals(from, mg_level_points(hierarchy, 0));
  for (int level = 0; level < hierarchy->levels; level++) {
    mg_level_arrays *arrays = &hierarchy->arrays[level];
    const mg_index points = mg_level_points(hierarchy, level);
    arrays->u = level > 0 ? mg_carve_reals(from, points) : NULL;
    arrays->f = level > 0 ? mg_carve_reals(from, points) : NULL;
    arrays->spare = mg_carve_reals(from, points);
    arrays->fas_start = level > 0 && hierarchy->plan.fas ? mg_carve_reals(from, points) : NULL;
    hierarchy->type->carve(from, &hierarchy->system.model.level[level], points,
                           level + 1 < hierarchy->levels);
  }
}

/* Carving overwrites the pointers to what the draft is built from, so those are put back. */
static size_t draft_bytes(const setup *s) {
  mg_hierarchy *draft = &s->storage->draft;
  const mg_domain domain = draft->system.model.domain;
  const mg_regions regions = draft->system.model.regions;
  mg_carver measure = {NULL, 0};
  carve(&measure, draft, s->queue->backend->on_host);
  draft->system.model.domain = domain;
  draft->system.model.regions = regions;
  return measure.used;
}

/* The arena and the scratch when every coefficient is a field and each level halves one axis. */
static size_t worst_arena_bytes(const mg_system *system) {
  static const size_t arrays[] = {30, 38, 50};
  return arrays[mg_finest_grid(system)->dim - 1] * mg_array_bytes(system) + (2 << 20);
}

static size_t worst_scratch_bytes(const mg_system *system) {
  return 12 * mg_array_bytes(system) + (1 << 20);
}

/* This alone needs the coefficients on the host. */
static mg_gpu_code find_regions(const setup *s) {
  mg_system *system = &s->storage->draft.system;
  const mg_domain given = system->model.domain;
  if (s->problem->memory == MG_GPU_DEVICE &&
      mg_fetch_coefficients(s->queue, &system->model.domain, &s->storage->scratch, s->error))
    return MG_GPU_ERROR_MEMORY;
  mg_find_regions(system, &s->storage->scratch, s->error);
  system->model.domain = given;
  return s->error->code;
}

static mg_gpu_code make_draft(const setup *s) {
  mg_backend *backend = s->queue->backend;
  mg_hierarchy *draft = &s->storage->draft;
  mg_system *system = &draft->system;
  memset(draft, 0, sizeof *draft);
  draft->lu = &s->storage->lu;
  mg_lay_out_domain(s->problem, &system->model);
  if (mg_survey_coefficients(system, (mg_scanner){s->queue, s->problem->memory}, s->error) ||
      backend->error.code || mg_make_plan(s->options, draft, s->error) ||
      mg_plan_levels(s->options, draft, s->error))
    return MG_GPU_ERROR_INPUT;
  /* What follows takes time, so a grid that cannot fit is refused first. */
  if (!s->storage->arena && mg_check_room(backend, draft_bytes(s), MG_OWN, s->error))
    return MG_GPU_ERROR_MEMORY;
  if (s->options->reserve &&
      mg_reserve_scratch(&s->storage->scratch, worst_scratch_bytes(system), s->error))
    return MG_GPU_ERROR_MEMORY;
  return system->survey.has_insulators ? find_regions(s) : MG_GPU_OK;
}

/* Whatever else can fail for want of memory happens here, before the hierarchy changes. */
static mg_gpu_code make_room(const setup *s) {
  mg_backend *backend = s->queue->backend;
  mg_storage *storage = s->storage;
  const mg_hierarchy *draft = &storage->draft;
  size_t bytes = draft_bytes(s);
  if (s->options->reserve && bytes < worst_arena_bytes(&draft->system))
    bytes = worst_arena_bytes(&draft->system);
  void *arena = NULL;
  if (bytes > storage->arena_bytes && !(arena = mg_allocate(backend, bytes, MG_OWN, s->error)))
    return MG_GPU_ERROR_MEMORY;

  const mg_level_type *largest = s->options->reserve ? &mg_stencil_levels : draft->type;
  const mg_index coarsest = mg_max(mg_grid_points(&mg_operator_of(draft, draft->levels - 1)->grid),
                                   largest->coarsest_unknowns(mg_finest_grid(&draft->system)));
  if (mg_uses_levels(&draft->plan) && mg_lu_reserve(&storage->lu, coarsest, s->error)) {
    backend->ops->release(backend->device, arena, MG_OWN);
    return MG_GPU_ERROR_MEMORY;
  }
  if (arena) {
    backend->ops->release(backend->device, storage->arena, MG_OWN);
    storage->arena = arena;
    storage->arena_bytes = bytes;
    /* On the host, the page faults belong to the set-up and not to the first solve. */
    if (backend->on_host)
      mg_zero(s->queue, arena, draft_bytes(s));
  }
  return MG_GPU_OK;
}

static void commit(const setup *s) {
  mg_backend *backend = s->queue->backend;
  mg_carver from = {s->storage->arena, 0};
  *s->hierarchy = s->storage->draft;
  carve(&from, s->hierarchy, backend->on_host);
  mg_upload_coefficients(s->queue, &s->hierarchy->system, &s->storage->draft.system);
  backend->ops->publish(backend, &s->hierarchy->system.model);
  s->hierarchy->type->build(s->queue, s->hierarchy);
}

mg_gpu_code mg_set_up(mg_queue *queue, mg_hierarchy *hierarchy, mg_storage *storage,
                      const mg_gpu_problem *problem, const mg_gpu_options *options,
                      mg_gpu_error *error) {
  const setup s = {queue, hierarchy, storage, problem, options, error};
  storage->scratch.peak_bytes = 0;
  if (!make_draft(&s) && !make_room(&s))
    commit(&s);
  mg_wait(queue);
  mg_clear_scratch(&storage->scratch);
  return error->code;
}

void mg_release_storage(const mg_backend *backend, mg_storage *storage) {
  backend->ops->release(backend->device, storage->arena, MG_OWN);
  mg_lu_release(&storage->lu);
  free(storage->scratch.reserve);
}
