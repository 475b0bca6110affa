#include "host/hierarchy/setup.h"

#include "host/backend/ranks/ranks.h"
#include "host/base/error.h"
#include "host/base/machine.h"
#include "host/hierarchy/finest_blocks.h"
#include "host/hierarchy/level_types.h"
#include "host/hierarchy/network_transfer.h"
#include "host/hierarchy/plan.h"
#include "host/hierarchy/single.h"
#include "host/problem/coefficients.h"
#include "host/problem/conductors.h"
#include "host/problem/difficulty.h"
#include "host/problem/discretise.h"
#include "host/problem/exterior.h"
#include "host/problem/import.h"
#include "host/problem/metric.h"
#include "host/problem/regions.h"
#include "host/problem/unused.h"

#include <stdlib.h>
#include <string.h>

/* Arrays of the grid's size that any stored operator needs with its vectors. */
enum { LEAST_STORED_ARRAYS = 3 };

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
  bool has_published_draft;
} setup;

/* All levels use the same ones in turn. */
static void carve_views(mg_carver *from, mg_hierarchy *hierarchy) {
  mg_partition *partition = &hierarchy->system.partition;
  mg_index points = 0;
  int arrays = 0;
  for (int level = 0; mg_has_view(partition, level) && !partition->views_lie_in_windows; level++) {
    points = mg_max(points, mg_coarse_points(hierarchy, level));
    arrays = (int)mg_max(arrays, 2 + mg_operator_of(hierarchy, level + 1)->stencil.count);
  }
  for (int i = 0; i < arrays; i++)
    partition->view[i] = mg_carve_reals(from, points);
}

static void carve(mg_carver *from, mg_hierarchy *hierarchy, mg_workspace *workspace, bool on_host) {
  const mg_plan *plan = &hierarchy->plan;
  mg_carve_workspace(from, hierarchy, on_host, workspace);
  if (hierarchy->type->builds_as_it_goes) {
    hierarchy->single_model = hierarchy->system.model;
  } else {
    mg_carve_system(from, &hierarchy->system);
    for (int level = 0; level < hierarchy->levels; level++)
      hierarchy->type->carve(from, hierarchy, level);
    carve_views(from, hierarchy);
    if (plan->mixed)
      mg_carve_single(from, hierarchy);
  }
  if (!on_host && plan->solves_on_device && mg_uses_levels(plan)) {
    const mg_index n = mg_grid_points(&mg_operator_of(hierarchy, hierarchy->levels - 1)->grid);
    mg_factors *factors = &hierarchy->device_factors;
    *factors = (mg_factors){.n = n,
                            .matrix = mg_carve_reals(from, n * n),
                            .is_inverted = hierarchy->type->takes_krylov_steps};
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

static mg_gpu_code prepare_pools(const setup *s) {
  enum { WORST_KEPT_ARRAYS = 40, WORST_PASSING_ARRAYS = 4, SMALL_ARRAYS_BYTES = 1 << 18 };
  mg_storage *storage = s->storage;
  const size_t array = mg_array_bytes(&storage->draft.system);
  mg_pool *pools[] = {&storage->pools[0], &storage->pools[1], &storage->passing};
  for (int i = 0; i < 3; i++) {
    pools[i]->least_chunk = (array < 1 << 24 ? array : 1 << 24) + SMALL_ARRAYS_BYTES / 4;
    if (s->options->reserve && !s->error->code)
      mg_reserve_pool(pools[i], s->queue->backend,
                      (i < 2 ? WORST_KEPT_ARRAYS : WORST_PASSING_ARRAYS) * array +
                          SMALL_ARRAYS_BYTES,
                      s->error);
  }
  return s->error->code;
}

/* To where the coefficients lie, since the survey reads them together. */
static mg_gpu_code upload_metric(const setup *s, mg_domain *domain) {
  for (int axis = 0; axis < MG_AXES && domain->metric[axis] && !s->error->code; axis++) {
    const mg_index size = mg_metric_size(domain, axis);
    double *tables =
        mg_take_from_pool(&s->storage->passing, s->queue->backend, size, sizeof *tables, s->error);
    if (tables)
      mg_copy(s->queue, tables, domain->metric[axis], (size_t)size * sizeof *tables);
    domain->metric[axis] = tables;
  }
  return s->error->code;
}

static bool have_same_far_ends(const mg_gpu_problem *a, const mg_gpu_problem *b) {
  for (int face = 0; face < 2 * a->dim; face++)
    if (mg_outermost_kind(a, face) != mg_outermost_kind(b, face))
      return false;
  return true;
}

/* Gives the draft its window of the domain, on imported arrays if the given ones will not do. */
static mg_gpu_code take_problem(setup *s, mg_grid_sizes *sizes) {
  mg_scratch *scratch = &s->storage->scratch;
  mg_system *system = &s->storage->draft.system;
  mg_partition *partition = &system->partition;
  mg_domain whole;
  mg_grid grid;
  s->has_copies = mg_needs_import(s->queue, &s->problem) || s->must_import;
  mg_lay_out_domain(&s->problem, &whole, &grid);
  mg_begin_partition(partition, mg_tiling_of(s->queue->backend), &whole, &grid);
  mg_take_window(partition, &whole, &system->model);
  if (prepare_pools(s) ||
      (s->options->reserve && mg_reserve_scratch(scratch, worst_scratch_bytes(system), s->error)))
    return MG_GPU_ERROR_MEMORY;

  if (s->has_copies) {
    mg_gpu_problem given = s->problem;
    if (check_least_room(s) ||
        mg_import_problem(s->queue, partition, &s->problem, s->reads_arena, scratch, s->error))
      return MG_GPU_ERROR_INPUT;
    mg_read_robin_edges(s->queue->backend, partition, &s->problem, given.robin_a);
    if (!have_same_far_ends(&given, &s->problem)) {
      s->problem = given;
      return take_problem(s, sizes);
    }
    mg_lay_out_domain(&s->problem, &whole, &grid);
    mg_take_window(partition, &whole, &system->model);
    if ((whole.conductors > 0 &&
         mg_check_conductors(system, s->queue->backend, s->problem.conductor_names, s->error)) ||
        mg_check_imported(s->queue, system, &s->problem, scratch, s->error))
      return MG_GPU_ERROR_INPUT;
    mg_lay_out_domain(&s->problem, &whole, &grid);
  }
  if (mg_measure_domain(&s->problem, &whole, scratch, s->error))
    return MG_GPU_ERROR_INPUT;
  *sizes = mg_sizes_of_grid(&s->problem, &whole);
  mg_cut_metric(partition, &whole);
  mg_take_window(partition, &whole, &system->model);
  return s->problem.memory == MG_GPU_DEVICE ? upload_metric(s, &system->model.domain) : MG_GPU_OK;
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

/* Up to the plan. */
static mg_gpu_code make_draft(setup *s) {
  mg_scratch *scratch = &s->storage->scratch;
  mg_hierarchy *draft = &s->storage->draft;
  mg_system *system = &draft->system;
  mg_gpu_error *error = s->error;
  memset(draft, 0, sizeof *draft);
  draft->lu = &s->storage->lu;
  mg_grid_sizes sizes;
  if (take_problem(s, &sizes))
    return MG_GPU_ERROR_INPUT;
  mg_backend *backend = s->queue->backend;
  /* The survey cannot tell whether a bad value lies where nothing reads it. */
  if (mg_survey_coefficients(system, &sizes, (mg_scanner){s->queue, s->problem.memory}, error) &&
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
  return mg_make_plan(s->options, draft, error);
}

static mg_builder builder_for(const setup *s) {
  mg_storage *storage = s->storage;
  return (mg_builder){&storage->draft,
                      s->options,
                      s->queue,
                      &storage->scratch,
                      &storage->pools[!storage->pool_in_use],
                      &storage->passing,
                      s->error};
}

static mg_gpu_code lay_out(setup *s) {
  mg_hierarchy *draft = &s->storage->draft;
  const mg_builder builder = builder_for(s);
  if (draft->type->builds_as_it_goes) {
    s->has_published_draft = true;
    return check_least_room(s) ? s->error->code : draft->type->lay_out(&builder);
  }
  const bool has_insulators = draft->system.survey.has_insulators;
  if ((has_insulators && bring_to_host(s)) || draft->type->lay_out(&builder))
    return MG_GPU_ERROR_MEMORY;
  draft->plan.mixed &= draft->levels > 1;
  return has_insulators
             ? mg_find_regions(&draft->system, s->queue->backend, builder.scratch, s->error)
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
  /* Networks differ a little from one update to the next. */
  if (bytes > storage->arena_bytes && draft->type->builds_as_it_goes)
    bytes += bytes / 32;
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
    if (backend->on_host && !draft->type->builds_as_it_goes)
      mg_zero(s->queue, arena, draft_bytes(s));
  }
  return MG_GPU_OK;
}

static void upload_factors(mg_queue *queue, const mg_factors *to, const mg_factors *from) {
  const size_t n = (size_t)to->n;
  mg_copy(queue, to->matrix, from->matrix, n * n * sizeof(real));
  if (from->is_inverted)
    return;
  mg_copy(queue, to->first, from->first, n * sizeof(mg_index));
  mg_copy(queue, to->end, from->end, n * sizeof(mg_index));
  mg_copy(queue, to->offset, from->offset, n * sizeof(mg_index));
}

/* With the level of the last floating regions, which aggregation may have. */
static void publish(const setup *s) {
  mg_backend *backend = s->queue->backend;
  const mg_hierarchy *hierarchy = s->hierarchy;
  mg_flush(s->queue);
  backend->ops->publish(backend, &hierarchy->system.model,
                        hierarchy->plan.mixed ? &hierarchy->single_model : NULL,
                        hierarchy->levels + hierarchy->type->builds_as_it_goes);
}

static void build(const setup *s) {
  const mg_hierarchy *hierarchy = s->hierarchy;
  hierarchy->type->build(s->queue, hierarchy, &s->storage->draft, s->workspace);
  if (hierarchy->plan.mixed && !hierarchy->type->builds_as_it_goes)
    mg_build_single(s->queue, hierarchy);
  if (hierarchy->device_factors.matrix)
    upload_factors(s->queue, &hierarchy->device_factors, &s->storage->lu.factors);
}

static void commit(const setup *s) {
  mg_backend *backend = s->queue->backend;
  mg_system *system = &s->hierarchy->system;
  mg_carver from = {s->storage->arena, 0};
  *s->hierarchy = s->storage->draft;
  s->storage->pool_in_use = !s->storage->pool_in_use;
  carve(&from, s->hierarchy, s->workspace, backend->on_host);
  mg_publish_partition(backend, &system->partition, system->shared_region, system->survey.regions);
  if (!s->hierarchy->type->builds_as_it_goes)
    mg_upload_coefficients(s->queue, system, &s->storage->draft.system);
  publish(s);
  build(s);
}

/* Groups do not see an even shift, so they are what a whole set-up would find again. */
static bool changes_only_shift(const setup *s) {
  const mg_hierarchy *held = s->hierarchy, *draft = &s->storage->draft;
  const bool is_in_reach = s->queue->backend->on_host || s->problem.memory == MG_GPU_DEVICE;
  return held->type == draft->type && draft->type->builds_as_it_goes &&
         held->plan.mixed == draft->plan.mixed && held->system.survey.has_even_shift &&
         draft->system.survey.has_even_shift &&
         mg_differ_only_in_shift(s->queue, &held->system.model.domain, &draft->system.model.domain,
                                 is_in_reach ? NULL : &s->storage->passing, s->error);
}

static void change_shift(const setup *s) {
  mg_hierarchy *hierarchy = s->hierarchy, *draft = &s->storage->draft;
  mg_model *model = &hierarchy->system.model;
  const mg_builder builder = builder_for(s);
  const mg_field shift = draft->system.model.domain.shift;
  mg_fetch_links(&builder, mg_operator_of(hierarchy, hierarchy->levels - 1), &draft->coarsest);
  if (mg_agree(s->queue->backend, s->error))
    return;
  hierarchy->system.survey = draft->system.survey;
  model->domain.shift.constant = shift.constant;
  if (shift.values)
    mg_copy(s->queue, (real *)model->domain.shift.values, shift.values,
            mg_array_bytes(&draft->system));
  if (!model->level[0].fine.shift.values)
    model->level[0].fine.shift.constant = mg_constant_shift(&model->domain);
  hierarchy->single_model = *model;
  s->workspace->data.all_anchors = NAN;
  publish(s);
  mg_assemble_shift(s->queue, hierarchy);
  build(s);
}

static void set_up(setup *s) {
  if (make_draft(s))
    return;
  if (changes_only_shift(s))
    change_shift(s);
  else if (!s->error->code && !lay_out(s) && !make_room(s))
    commit(s);
  else if (s->has_published_draft && s->hierarchy->type)
    publish(s);
}

static mg_gpu_code run(setup *s) {
  mg_storage *storage = s->storage;
  const mg_backend *backend = s->queue->backend;
  const bool is_update = s->hierarchy->type && !s->reads_arena;
  const int pool_before = storage->pool_in_use;
  storage->scratch.peak_bytes = 0;
  set_up(s);
  mg_wait(s->queue);
  mg_clear_scratch(&storage->scratch);
  /* One update is mostly followed by others, which will use the same memory again. */
  for (int round = is_update; round < 2; round++) {
    mg_empty_pool(&storage->passing, backend);
    if (s->has_published_draft || storage->pool_in_use != pool_before)
      mg_empty_pool(&storage->pools[!storage->pool_in_use], backend);
  }
  return mg_agree(s->queue->backend, s->error);
}

mg_gpu_code mg_set_up(mg_queue *queue, mg_hierarchy *hierarchy, mg_workspace *workspace,
                      mg_storage *storage, const mg_gpu_problem *problem,
                      const mg_gpu_options *options, mg_gpu_error *error) {
  return run(&(setup){queue, hierarchy, workspace, storage, *problem, options, .error = error});
}

mg_gpu_code mg_aggregate_again(mg_queue *queue, mg_hierarchy *hierarchy, mg_workspace *workspace,
                               mg_storage *storage, const mg_gpu_problem *held,
                               const mg_gpu_options *options, mg_gpu_error *error) {
  enum { USUAL_ARRAYS = 8 };
  mg_gpu_options aggregating = *options;
  aggregating.coarse_operator = MG_GPU_AGGREGATION;
  if (!options->reserve)
    mg_check_room(queue->backend, USUAL_ARRAYS * mg_array_bytes(&hierarchy->system), MG_OWN, error);
  return mg_agree(queue->backend, error) ? error->code
                                         : run(&(setup){queue, hierarchy, workspace, storage, *held,
                                                        &aggregating, error, .reads_arena = true});
}

void mg_give_up_levels(const mg_backend *backend, mg_hierarchy *hierarchy, mg_storage *storage) {
  hierarchy->type = NULL;
  mg_empty_pool(&storage->pools[storage->pool_in_use], backend);
  storage->pool_in_use = !storage->pool_in_use;
}

size_t mg_stored_bytes(const mg_storage *storage) {
  return storage->arena_bytes + storage->pools[0].bytes + storage->pools[1].bytes +
         storage->passing.bytes;
}

void mg_release_storage(const mg_backend *backend, mg_storage *storage) {
  backend->ops->release(backend->device, storage->arena, MG_OWN);
  mg_release_pool(&storage->pools[0], backend);
  mg_release_pool(&storage->pools[1], backend);
  mg_release_pool(&storage->passing, backend);
  mg_lu_release(&storage->lu);
  free(storage->scratch.reserve);
}
