/* The shared back end's state, for the files of this folder. */
#ifndef MG_HOST_BACKEND_RANKS_STATE_H
#define MG_HOST_BACKEND_RANKS_STATE_H

#include "host/backend/ranks/ranks.h"

typedef struct {
  void *memory;
  size_t bytes;
} mg_buffer;

/* The finest level's halo has a channel of its own, on which it may start long before it is needed.
 */
enum { MG_AT_ONCE, MG_EARLY };

typedef struct {
  mg_buffer messages, on_host,
      on_device; /* the last two hold what goes out, and then what comes in */
  bool is_busy;
  mg_exchange exchange;
  int axis, count; /* of the round under way, and its messages */
  size_t outgoing, incoming;
} mg_channel;

enum { MG_MOST_TRACKED = 256, MG_EVERYWHERE = 1000 };

typedef struct {
  mg_backend base, *inner;
  mg_backend_ops ops;
  mg_gpu_ranks link;
  mg_tiling tiling;
  mg_gpu_error fault; /* of the link */

  const mg_partition *partition;
  mg_model models[2]; /* with each view after its level, by a task's `single` */
  int index_of[MG_MAX_LEVELS];
  double scalars[MG_SLOTS]; /* the same on all ranks, whatever fails on one */
  bool has_checked;         /* for values that are not finite, since the scalars were read */

  /* How far from the own box each vector is right. Those not listed are right everywhere. */
  int tracked;
  const void *vector[MG_MOST_TRACKED];
  int depth[MG_MOST_TRACKED];

  int waiting;
  mg_task tasks[MG_MAX_TASKS];

  int way_up_reach; /* of the finest level's latest pass with a correction */

  mg_channel channel[MG_GPU_CHANNELS];
  mg_buffer workspace, shared_region;
  mg_index regions;
} mg_ranks;

static inline mg_ranks *mg_ranks_of(const mg_backend *backend) {
  return (mg_ranks *)backend;
}

mg_gpu_code mg_find_tiling(mg_ranks *ranks, const mg_gpu_box *box, const mg_gpu_problem *problem,
                           const mg_index margin[MG_FACES], mg_gpu_error *error);

/* These are for when all ranks are known to be there. */
void mg_combine_now(mg_ranks *ranks, mg_combination how, double *values, mg_index count);
void mg_exchange_now(mg_ranks *ranks, const mg_partition *partition, mg_exchange exchange);
void mg_start_exchange(mg_ranks *ranks, int channel, const mg_partition *partition,
                       mg_exchange exchange);
/* Ends the round under way, and starts the next. */
void mg_advance_exchange(mg_ranks *ranks, int channel, const mg_partition *partition);
bool mg_has_rounds_to_start(const mg_ranks *ranks, int channel);
void mg_finish_exchange(mg_ranks *ranks, int channel, const mg_partition *partition);
void mg_fetch_ghosts_now(mg_ranks *ranks, const mg_shared_level *level, const mg_border *border,
                         void *values, mg_index nodes, size_t size, mg_gpu_memory memory);

void mg_start_messages(mg_ranks *ranks, int channel, const mg_gpu_message *messages, int count);
void mg_finish_messages(mg_ranks *ranks, int channel, int count);

/* Before anything but a coarser level's task touches the vectors. */
void mg_await_early_halo(mg_ranks *ranks);

mg_gpu_code mg_reserve_on_heap(mg_buffer *buffer, size_t bytes, mg_gpu_error *error);
mg_gpu_code mg_reserve_exchange(mg_ranks *ranks, int channel, const mg_partition *partition,
                                mg_exchange exchange, mg_gpu_error *error);
mg_gpu_code mg_reserve_ghosts(mg_ranks *ranks, const mg_border *border, mg_gpu_error *error);

static inline mg_gpu_memory mg_task_memory(const mg_ranks *ranks) {
  return ranks->inner->on_host ? MG_GPU_HOST : MG_GPU_DEVICE;
}

void mg_run_shared(mg_backend *backend, const mg_task *tasks, int count, bool recurring);

/* Queues a task for the inner back end, whose model has the views among its levels. */
void mg_pass_on(mg_ranks *ranks, mg_task task);
void mg_run_waiting(mg_ranks *ranks);

/* Passes on a reduction over this rank's points, and completes it with those of the others. */
void mg_reduce_together(mg_ranks *ranks, mg_task task, bool is_clipped);
void mg_join_slot(mg_ranks *ranks, mg_fold fold);
void mg_sum_vector(mg_ranks *ranks, void *values, mg_index count, bool single);
void mg_join_region_means(mg_ranks *ranks);

int mg_depth_of(const mg_ranks *ranks, const void *vector);
void mg_set_depth(mg_ranks *ranks, const void *vector, int depth);

#endif
