#include "host/hierarchy/setup.h"

#include "host/backend/ranks/ranks.h"
#include "host/base/error.h"
#include "host/base/machine.h"
#include "host/hierarchy/level_types.h"
#include "host/hierarchy/plan.h"
#include "host/hierarchy/single.h"
#include "host/problem/coefficients.h"
#include "host/problem/difficulty.h"
#include "host/problem/discretise.h"
#include "host/problem/import.h"
#include "host/problem/metric.h"
#include "host/problem/regions.h"
#include "host/problem/unused.h"

#include <stdlib.h>
#include <string.h>

/* Arrays of the grid's size that any stored operator needs with its vectors. */
enum { LEAST_STORED_ARRAYS = 8 };

/* One set-up in progress. */
typedef struct {
  mg_queue *queue;
  mg_hierarchy *hierarchy;
  mg_workspace *workspace;
  mg_storage *storage;
  mg_gpu_problem problem;
  const mg_gpu_options *options;
  mg_gpu_error *error;
  bool reads_arena; /* the problem's arrays are the hierarchy's own */
  bool must_import;
  bool has_copies; /* of them, in the scratch */
} setup;

/* All levels use the same ones in turn. */
static void carve_views(mg_carver *from, mg_hierarchy *hierarchy) {
  mg_partition *partition = &hierarchy->system.partition;
  mg_index points = 0;
  int arrays = 0;
  for (int level = 0; mg_has_view(partition, level); level++) {
    points = mg_max(points, mg_coarse_points(hierarchy, level));
    arrays = (int)mg_max(arrays, 2 + mg_operator_of(hierarchy, level + 1)->stencil.count);
  }
  for (int i = 0; i < arrays; i++)
    partition->view[i] = mg_carve_reals(from, points);
}

static void carve(mg_carver *from, mg_hierarchy *hierarchy, mg_workspace *workspace, bool on_host) {
  const mg_plan *plan = &hierarchy->plan;
  mg_carve_workspace(from, hierarchy, on_host, workspace);
  hierarchy->system.model.scalars = workspace->scalars;
  hierarchy->system.model.partials = workspace->partials;
  mg_carve_system(from, &hierarchy->system);
  for (int level = 0; level < hierarchy->levels; level++)
    hierarchy->type->carve(from, hierarchy, level);
  carve_views(from, hierarchy);
  if (plan->mixed)
    mg_carve_single(from, hierarchy);
  if (!on_host && plan->solves_on_device && mg_uses_levels(plan)) {
    const mg_index n = mg_grid_points(&mg_operator_of(hierarchy, hierarchy->levels - 1)->grid);
    mg_factors *factors = &hierarchy->device_factors;
    *factors = (mg_factors){.n = n, .matrix = mg_carve_reals(from, n * n)};
    factors->first = mg_carve(from, n, sizeof(mg_index));
    factors->end = mg_carve(from, n, sizeof(mg_index));
    factors->offset = mg_carve(from, n, sizeof(mg_index));
  }
}

static size_t draft_bytes(const setup *s) {
  mg_carver measure = {NULL, 0};
  s->storage->measured = s->storage->draft;
  carve(&measure, &s->storage->measured, &(mg_workspace){0}, s->queue->backend->on_host);
  return measure.used;
}

/* The arena and the scratch when every coefficient is a field and each level halves one axis. */
static size_t worst_arena_bytes(const mg_system *system) {
  const mg_index *n = system->model.domain.n;
  static const size_t arrays[] = {45, 58, 75};
  return arrays[mg_finest_grid(system)->dim - 1] * mg_array_bytes(system) +
         MG_METRIC_TABLES * (size_t)(n[MG_X] + n[MG_Y] + n[MG_Z]) * sizeof(real) + (2 << 20);
}

static size_t worst_scratch_bytes(const mg_system *system) {
  return 64 * mg_array_bytes(system) + (1 << 20);
}

/* Work on the host takes time, so a grid that cannot fit is refused first. */
static mg_gpu_code check_least_room(const setup *s) {
  return s->storage->arena
             ? MG_GPU_OK
             : mg_check_room(s->queue->backend,
                             LEAST_STORED_ARRAYS * mg_array_bytes(&s->storage->draft.system),
                             MG_OWN, s->error);
}

/* Gives the draft its window of the domain, on imported arrays if the given ones will not do. */
static mg_gpu_code take_problem(setup *s, mg_share_ranges *shares) {
  mg_scratch *scratch = &s->storage->scratch;
  mg_system *system = &s->storage->draft.system;
  mg_partition *partition = &system->partition;
  mg_domain whole;
  mg_grid grid;
  mg_lay_out_domain(&s->problem, &whole, &grid);
  mg_begin_partition(partition, mg_tiling_of(s->queue->backend), &whole, &grid);
  mg_take_window(partition, &whole, &system->model);
  if (s->options->reserve && mg_reserve_scratch(scratch, worst_scratch_bytes(system), s->error))
    return MG_GPU_ERROR_MEMORY;
  s->has_copies = s->must_import || mg_needs_import(&s->problem) || partition->tiling;
  if (s->has_copies) {
    if (check_least_room(s) ||
        mg_import_problem(s->queue, partition, &s->problem, s->reads_arena, scratch, s->error))
      return MG_GPU_ERROR_INPUT;
    mg_lay_out_domain(&s->problem, &whole, &grid);
    mg_take_window(partition, &whole, &system->model);
    if (mg_check_imported(s->queue, system, &s->problem, scratch, s->error))
      return MG_GPU_ERROR_INPUT;
    mg_lay_out_domain(&s->problem, &whole, &grid);
  }
  if (mg_measure_domain(&s->problem, &whole, scratch, s->error))
    return MG_GPU_ERROR_INPUT;
  *shares = mg_range_of_shares(&whole);
  mg_cut_metric(partition, &whole);
  mg_take_window(partition, &whole, &system->model);
  return MG_GPU_OK;
}

/* Points the draft at host copies of the coefficients, if the given ones will not do. */
static mg_gpu_code bring_to_host(setup *s) {
  mg_system *system = &s->storage->draft.system;
  if (check_least_room(s))
    return MG_GPU_ERROR_MEMORY;
  if (s->has_copies || (!s->reads_arena && s->problem.memory == MG_GPU_HOST))
    return MG_GPU_OK;
  s->has_copies = true;
  return mg_fetch_coefficients(s->queue, &system->model.domain, &s->storage->scratch, s->error);
}

static mg_gpu_code make_draft(setup *s) {
  mg_scratch *scratch = &s->storage->scratch;
  mg_hierarchy *draft = &s->storage->draft;
  mg_system *system = &draft->system;
  mg_gpu_error *error = s->error;
  memset(draft, 0, sizeof *draft);
  draft->lu = &s->storage->lu;
  mg_share_ranges shares;
  if (take_problem(s, &shares))
    return MG_GPU_ERROR_INPUT;
  mg_backend *backend = s->queue->backend;
  /* The survey cannot tell whether a bad value lies where nothing reads it. */
  if (mg_survey_coefficients(system, &shares, (mg_scanner){s->queue, s->problem.memory}, error) &&
      s->problem.fixed && !s->has_copies) {
    *error = (mg_gpu_error){MG_GPU_OK, ""};
    s->must_import = true;
    return make_draft(s);
  }
  if (error->code || backend->error.code)
    return MG_GPU_ERROR_INPUT;
  if (mg_plan_needs_phases(s->options, system) &&
      (bring_to_host(s) || mg_assess_phases(system, backend, scratch, error)))
    return MG_GPU_ERROR_MEMORY;
  if (mg_make_plan(s->options, draft, error))
    return error->code;
  if ((system->survey.has_insulators || draft->type->needs_host_coefficients) && bring_to_host(s))
    return MG_GPU_ERROR_MEMORY;
  if (draft->type->lay_out(draft, s->options, backend, scratch, error))
    return error->code;
  draft->plan.mixed &= draft->levels > 1;
  return system->survey.has_insulators ? mg_find_regions(system, backend, scratch, error)
                                       : MG_GPU_OK;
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

  const mg_index coarsest = mg_max(
      mg_grid_points(&mg_operator_of(draft, draft->levels - 1)->grid),
      s->options->reserve ? mg_max(256, mg_most_coarsest_unknowns(mg_finest_grid(&draft->system)))
                          : 1);
  if (!mg_reserve_for_tasks(backend, &draft->system.partition, &draft->system.model,
                            draft->system.survey.regions, s->error) &&
      !mg_agree(backend, s->error) && mg_uses_levels(&draft->plan))
    mg_lu_reserve(&storage->lu, coarsest, s->error);
  if (mg_agree(backend, s->error)) {
    backend->ops->release(backend->device, arena, MG_OWN);
    return MG_GPU_ERROR_MEMORY;
  }
  if (arena) {
    backend->ops->release(backend->device, storage->arena, MG_OWN);
    storage->arena = arena;
    storage->arena_bytes = bytes;
    /* On the host, the page faults belong to the set-up and not to the first solve, unless that
     * would put the whole arena beside a large scratch. */
    if (backend->on_host && !draft->type->needs_host_coefficients)
      mg_zero(s->queue, arena, draft_bytes(s));
  }
  return MG_GPU_OK;
}

static void upload_factors(mg_queue *queue, const mg_factors *to, const mg_factors *from) {
  const size_t n = (size_t)to->n;
  mg_copy(queue, to->matrix, from->matrix, n * n * sizeof(real));
  mg_copy(queue, to->first, from->first, n * sizeof(mg_index));
  mg_copy(queue, to->end, from->end, n * sizeof(mg_index));
  mg_copy(queue, to->offset, from->offset, n * sizeof(mg_index));
}

static void commit(const setup *s) {
  mg_backend *backend = s->queue->backend;
  mg_carver from = {s->storage->arena, 0};
  *s->hierarchy = s->storage->draft;
  carve(&from, s->hierarchy, s->workspace, backend->on_host);
  mg_publish_partition(backend, &s->hierarchy->system.partition, s->hierarchy->system.shared_region,
                       s->hierarchy->system.survey.regions);
  mg_upload_coefficients(s->queue, &s->hierarchy->system, &s->storage->draft.system);
  backend->ops->publish(backend, &s->hierarchy->system.model,
                        s->hierarchy->plan.mixed ? &s->hierarchy->single_model : NULL,
                        s->hierarchy->levels);
  s->hierarchy->type->build(s->queue, s->hierarchy, &s->storage->draft, s->workspace);
  if (s->hierarchy->plan.mixed)
    mg_build_single(s->queue, s->hierarchy);
  if (s->hierarchy->device_factors.matrix)
    upload_factors(s->queue, &s->hierarchy->device_factors, &s->storage->lu.factors);
}

static mg_gpu_code run(setup *s) {
  s->storage->scratch.peak_bytes = 0;
  if (!make_draft(s) && !make_room(s))
    commit(s);
  mg_wait(s->queue);
  mg_clear_scratch(&s->storage->scratch);
  return mg_agree(s->queue->backend, s->error);
}

mg_gpu_code mg_set_up(mg_queue *queue, mg_hierarchy *hierarchy, mg_workspace *workspace,
                      mg_storage *storage, const mg_gpu_problem *problem,
                      const mg_gpu_options *options, mg_gpu_error *error) {
  return run(&(setup){queue, hierarchy, workspace, storage, *problem, options, error, false, false,
                      false});
}

/* Grouping takes long, so what it will need is estimated first. Its scratch is about 10 arrays,
 * beside copies of the coefficients. Its arena is that of Galerkin levels and up to a tenth more in
 * 3D, and less than theirs in 1D and 2D. */
static mg_gpu_code check_room_for_aggregation(const setup *s) {
  mg_backend *backend = s->queue->backend;
  const size_t scratch = s->options->reserve ? 0 : 12 * mg_array_bytes(&s->hierarchy->system);
  const size_t expected = draft_bytes(s) / 10 * (s->problem.dim == 3 ? 11 : 10);
  const size_t arena = expected > s->storage->arena_bytes ? expected : 0;
  const size_t on_host = scratch + (backend->on_host ? arena : 0);
  if (on_host > MG_SMALL_BYTES && on_host > mg_gpu_host_memory_available())
    mg_fail_memory(s->error, "host", (double)on_host, (double)mg_gpu_host_memory_available());
  else
    mg_check_room(backend, arena, MG_OWN, s->error);
  return mg_agree(backend, s->error);
}

mg_gpu_code mg_switch_to_aggregation(mg_queue *queue, mg_hierarchy *hierarchy,
                                     mg_workspace *workspace, mg_storage *storage,
                                     const mg_gpu_problem *held, const mg_gpu_options *options,
                                     mg_gpu_error *error) {
  mg_gpu_options aggregating = *options;
  aggregating.coarse_operator = MG_GPU_AGGREGATION;
  setup s = {queue, hierarchy, workspace, storage, *held, &aggregating, error, true, false, false};
  storage->draft = *hierarchy;
  return check_room_for_aggregation(&s) ? error->code : run(&s);
}

void mg_release_storage(const mg_backend *backend, mg_storage *storage) {
  backend->ops->release(backend->device, storage->arena, MG_OWN);
  mg_lu_release(&storage->lu);
  free(storage->scratch.reserve);
}
