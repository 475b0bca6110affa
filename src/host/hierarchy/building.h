/* What the stages of aggregation's set-up share. */
#ifndef MG_HOST_HIERARCHY_BUILDING_H
#define MG_HOST_HIERARCHY_BUILDING_H

#include "host/hierarchy/hierarchy.h"

static inline size_t mg_real_bytes(const mg_hierarchy *hierarchy) {
  return hierarchy->plan.mixed ? sizeof(float) : sizeof(double);
}

static inline mg_operator *mg_draft_level(const mg_builder *b, int level) {
  return &b->draft->system.model.level[level];
}

static inline void *mg_keep(const mg_builder *b, mg_index count, size_t size) {
  return mg_take_from_pool(b->kept, b->queue->backend, count, size, b->error);
}

static inline void *mg_borrow(const mg_builder *b, mg_index count, size_t size) {
  return mg_take_from_pool(b->passing, b->queue->backend, count, size, b->error);
}

/* Waits for what is queued, and says whether anything has failed. */
static inline mg_gpu_code mg_catch_up(const mg_builder *b) {
  mg_wait(b->queue);
  if (b->queue->backend->error.code)
    *b->error = b->queue->backend->error;
  return b->error->code;
}

static inline void mg_describe_network(mg_operator *op, mg_index nodes) {
  op->kind = MG_NETWORK_LEVEL;
  op->grid = (mg_grid){.n = {nodes, 1, 1}, .stride = {1, nodes, nodes}, .dim = 1};
}

/* The K-cycle visits the coarsest level often, so its LU is smaller than on other levels. */
static inline mg_index mg_coarsest_nodes(const mg_system *system) {
  return mg_max(64, mg_min(128, (mg_index)sqrt(mg_whole_points(system)) / 4));
}

#endif
