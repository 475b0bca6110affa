/* From a problem to its hierarchy, as a transaction. */
#ifndef MG_HOST_HIERARCHY_SETUP_H
#define MG_HOST_HIERARCHY_SETUP_H

#include "host/base/scratch.h"
#include "host/hierarchy/workspace.h"

/* The memory behind a hierarchy and its workspace, which outlives each set-up. Arrays lie in one
 * block of the back end's memory, the arena. Levels that build as they go lie in a pool, while the
 * other pool waits for those of the next update. */
typedef struct {
  void *arena;
  size_t arena_bytes;
  mg_pool pools[2], passing;
  int pool_in_use;
  mg_lu lu;
  mg_scratch scratch;
  mg_hierarchy draft;    /* until it is known to fit */
  mg_hierarchy measured; /* a copy, since carving overwrites what the draft is built from */
} mg_storage;

/* The problem must be valid. If it is refused, or does not fit in memory, the hierarchy stays as it
 * was. */
mg_gpu_code mg_set_up(mg_queue *queue, mg_hierarchy *hierarchy, mg_workspace *workspace,
                      mg_storage *storage, const mg_gpu_problem *problem,
                      const mg_gpu_options *options, mg_gpu_error *error);

/* Sets up aggregation levels for the problem that the hierarchy holds, in the same way. */
mg_gpu_code mg_aggregate_again(mg_queue *queue, mg_hierarchy *hierarchy, mg_workspace *workspace,
                               mg_storage *storage, const mg_gpu_problem *held,
                               const mg_gpu_options *options, mg_gpu_error *error);

/* Lets the next set-up build in the memory of these levels, and not beside it. Until that has
 * succeeded there is no hierarchy. */
void mg_give_up_levels(const mg_backend *backend, mg_hierarchy *hierarchy, mg_storage *storage);

size_t mg_stored_bytes(const mg_storage *storage);
void mg_release_storage(const mg_backend *backend, mg_storage *storage);

#endif
