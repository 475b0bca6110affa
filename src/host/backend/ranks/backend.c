/* The shared back end's life, and what it merely passes on. */
#include "host/backend/ranks/state.h"
#include "host/base/error.h"

#include <stdlib.h>
#include <string.h>

static mg_backend *inner_of(const mg_backend *backend) {
  return mg_ranks_of(backend)->inner;
}

#define INNER(call, ...) inner_of(backend)->ops->call(inner_of(backend), __VA_ARGS__)

static void destroy(mg_backend *backend) {
  mg_ranks *ranks = mg_ranks_of(backend);
  for (const mg_channel *c = ranks->channel; c < ranks->channel + MG_GPU_CHANNELS; c++) {
    ranks->inner->ops->release(backend->device, c->on_host.memory, MG_PINNED);
    ranks->inner->ops->release(backend->device, c->on_device.memory, MG_OWN);
    free(c->messages.memory);
  }
  ranks->inner->ops->destroy(ranks->inner);
  void *held[] = {ranks->tiling.cuts[MG_X], ranks->tiling.rank_at, ranks->workspace.memory,
                  ranks->shared_region.memory, ranks};
  for (size_t i = 0; i < sizeof held / sizeof *held; i++)
    free(held[i]);
}

static void enter(mg_backend *backend) {
  mg_forget_agreement(backend);
  mg_ranks_of(backend)->tracked = 0;
  inner_of(backend)->ops->enter(inner_of(backend));
}

static void leave(mg_backend *backend) {
  inner_of(backend)->ops->leave(inner_of(backend));
}

static size_t available(mg_backend *backend) {
  return inner_of(backend)->ops->available(inner_of(backend));
}

static void wait(mg_backend *backend) {
  mg_await_early_halo(mg_ranks_of(backend));
  inner_of(backend)->ops->wait(inner_of(backend));
}

static void *allocate(mg_backend *backend, size_t bytes, mg_place place) {
  return INNER(allocate, bytes, place);
}

static bool reaches(mg_backend *backend, const void *pointer, mg_gpu_memory memory) {
  return INNER(reaches, pointer, memory);
}

static void follow(mg_backend *backend, void *stream) {
  INNER(follow, stream);
}

static void scan(mg_backend *backend, const mg_scan *what, mg_summary *bands) {
  INNER(scan, what, bands);
}

static void convert(mg_backend *backend, const mg_conversion *conversion) {
  INNER(convert, conversion);
}

static void copy(mg_backend *backend, void *to, const void *from, size_t bytes) {
  mg_ranks *ranks = mg_ranks_of(backend);
  mg_await_early_halo(ranks);
  if (ranks->partition)
    mg_set_depth(ranks, to, mg_depth_of(ranks, from));
  INNER(copy, to, from, bytes);
}

static void zero(mg_backend *backend, void *memory, size_t bytes) {
  mg_ranks *ranks = mg_ranks_of(backend);
  mg_await_early_halo(ranks);
  if (ranks->partition)
    mg_set_depth(ranks, memory, MG_EVERYWHERE);
  if (backend->model && memory == backend->model->scalars)
    memset(ranks->scalars, 0, sizeof ranks->scalars);
  INNER(zero, memory, bytes);
}

static int pass_depth(const mg_backend *backend, const mg_operator *op, bool single) {
  return (int)mg_min(INNER(pass_depth, op, single),
                     mg_halo_depth(mg_ranks_of(backend)->partition, 0) - 2);
}

static const real *read_scalars(mg_backend *backend) {
  mg_ranks *ranks = mg_ranks_of(backend);
  if (ranks->has_checked)
    mg_join_slot(ranks, (mg_fold){MG_FOLD_MAX, MG_SLOT_NOT_FINITE, 1});
  ranks->has_checked = false;
  return ranks->scalars;
}

/* Kernels find the coarse grid of a transfer in the next operator, so that is the view. */
static void add_views(mg_ranks *ranks, const mg_model *given, mg_model *model) {
  const mg_partition *partition = ranks->partition;
  *model = *given;
  for (int level = 0, index = 0; index < MG_MAX_LEVELS; level++) {
    model->level[ranks->index_of[level] = index++] = given->level[level];
    if (!mg_has_view(partition, level))
      continue;
    mg_operator *view = &model->level[index++];
    *view = given->level[level + 1];
    view->grid = mg_view_grid(partition, level);
    view->stencil.diagonal = partition->view[1];
    for (int s = 0; s < view->stencil.count; s++)
      view->stencil.coupling[s] = partition->view[2 + s];
  }
}

static void publish(mg_backend *backend, const mg_model *model, const mg_model *single,
                    int levels) {
  mg_ranks *ranks = mg_ranks_of(backend);
  wait(backend);
  backend->model = model;
  backend->single_model = single;
  add_views(ranks, model, &ranks->models[0]);
  if (single)
    add_views(ranks, single, &ranks->models[1]);
  INNER(publish, &ranks->models[0], single ? &ranks->models[1] : NULL,
        ranks->index_of[levels - 1] + 1);
}

void mg_publish_partition(mg_backend *backend, const mg_partition *partition,
                          const mg_index *shared_region, mg_index regions) {
  mg_ranks *ranks = mg_ranks_of(backend);
  if (!backend->is_shared)
    return;
  ranks->partition = partition;
  ranks->tracked = 0;
  ranks->regions = regions;
  if (regions > 0)
    memcpy(ranks->shared_region.memory, shared_region, (size_t)regions * sizeof *shared_region);
}

static void reserve_for_level(mg_ranks *ranks, const mg_partition *partition, int level,
                              mg_gpu_error *error) {
  const mg_spread own = {.level = level}, coarse = {.level = level + 1},
                  view = {.holding = MG_IN_VIEWS, .level = level};
  mg_exchange e = {.size = sizeof(double), .memory = mg_task_memory(ranks)};
  /* A shallow halo may need packing where the whole one does not. */
  for (; e.depth <= mg_halo_depth(partition, level + 1); e.depth++) {
    e.from = e.to = own;
    for (int channel = 0; channel <= (level == 0 ? MG_EARLY : MG_AT_ONCE); channel++)
      mg_reserve_exchange(ranks, channel, partition, e, error);
    e.from = view;
    e.to = coarse;
    if (mg_has_view(partition, level))
      mg_reserve_exchange(ranks, MG_AT_ONCE, partition, e, error);
  }
}

mg_gpu_code mg_reserve_for_tasks(mg_backend *backend, const mg_partition *partition,
                                 const mg_model *model, mg_index regions, mg_gpu_error *error) {
  mg_ranks *ranks = mg_ranks_of(backend);
  if (!backend->is_shared)
    return MG_GPU_OK;
  for (int level = 0; level < partition->first_whole; level++)
    if (model->level[level].kind == MG_NETWORK_LEVEL)
      mg_reserve_ghosts(ranks, &model->level[level].network.border, error);
    else
      reserve_for_level(ranks, partition, level, error);
  const mg_index *n = model->domain.n;
  const mg_operator *whole = &model->level[partition->first_whole];
  const mg_index for_sums = partition->points[MG_Z] +
                            mg_ceil_div(n[MG_X], MG_SEGMENT_POINTS) * n[MG_Y] * n[MG_Z],
                 for_gathering = whole->kind == MG_NETWORK_LEVEL ? 2 * whole->grid.n[MG_X] : 0,
                 most = mg_max(mg_max(for_sums, for_gathering),
                               2 * (regions + partition->shared_regions));
  wait(backend);
  mg_reserve_on_heap(&ranks->workspace, (size_t)most * sizeof(double), error);
  mg_reserve_on_heap(&ranks->shared_region, (size_t)regions * sizeof(mg_index), error);
  return error->code;
}

mg_backend *mg_share_backend(mg_backend *inner, const mg_gpu_ranks *link, const mg_gpu_box *box,
                             const mg_gpu_problem *problem, const mg_index margin[MG_FACES],
                             mg_gpu_error *error) {
  mg_ranks *ranks = inner ? calloc(1, sizeof *ranks) : NULL;
  if (!ranks)
    mg_fail_memory(error, "host", sizeof *ranks, 0);
  if (mg_agree_over(link, error) || !ranks) {
    if (inner)
      inner->ops->destroy(inner);
    free(ranks);
    return NULL;
  }
  ranks->inner = inner;
  ranks->link = *link;
  ranks->ops = (mg_backend_ops){.destroy = destroy,
                                .enter = enter,
                                .leave = leave,
                                .available = available,
                                .allocate = allocate,
                                .release = inner->ops->release,
                                .reaches = reaches,
                                .follow = follow,
                                .zero = zero,
                                .copy = copy,
                                .scan = scan,
                                .convert = convert,
                                .publish = publish,
                                .pass_depth = pass_depth,
                                .run = mg_run_shared,
                                .wait = wait,
                                .read_scalars = read_scalars};
  ranks->base = *inner;
  ranks->base.ops = &ranks->ops;
  ranks->base.is_shared = true;
  ranks->base.bytes += inner->on_host ? sizeof *ranks : 0;
  if (!mg_find_tiling(ranks, box, problem, margin, error))
    return &ranks->base;
  destroy(&ranks->base);
  return NULL;
}

mg_backend *mg_own_backend(mg_backend *backend) {
  return backend->is_shared ? inner_of(backend) : backend;
}

const mg_tiling *mg_tiling_of(const mg_backend *backend) {
  return backend->is_shared ? &mg_ranks_of(backend)->tiling : NULL;
}

const mg_gpu_ranks *mg_link_of(const mg_backend *backend) {
  return backend->is_shared ? &mg_ranks_of(backend)->link : NULL;
}
