/* A back end for one rank of several. It wraps another, and adds to the tasks the exchanges and the
 * sums that they need, so methods and kernels run as they do for one process. Set-up, which works
 * on the host, makes the calls below itself.
 *
 * The calls here take any back end, and do nothing for one that is not shared. All ranks make them
 * together, but a rank that fails need not: it returns, and its last mg_agree meets the one with
 * which each of these begins. After that they do nothing, and the back end has the error. */
#ifndef MG_HOST_BACKEND_RANKS_RANKS_H
#define MG_HOST_BACKEND_RANKS_RANKS_H

#include "host/backend/backend.h"
#include "host/backend/ranks/partition.h"
#include "host/base/scratch.h"
#include "mg_gpu_ranks.h"

/* Takes over `inner`, which may be NULL if the error is set. */
mg_backend *mg_share_backend(mg_backend *inner, const mg_gpu_ranks *link, const mg_gpu_box *box,
                             const mg_gpu_problem *problem, const mg_index margin[MG_FACES],
                             mg_gpu_error *error);

/* The one that it wraps, for work in which no other rank takes part. */
mg_backend *mg_own_backend(mg_backend *backend);

/* NULL if it is not shared. */
const mg_tiling *mg_tiling_of(const mg_backend *backend);
const mg_gpu_ranks *mg_link_of(const mg_backend *backend);

/* Gives every rank the error of the first that has one. */
mg_gpu_code mg_agree(mg_backend *backend, mg_gpu_error *error);
mg_gpu_code mg_agree_over(const mg_gpu_ranks *link, mg_gpu_error *error);

/* Lets the ranks go on after an error that they have agreed on. */
void mg_forget_agreement(mg_backend *backend);

typedef enum { MG_SUM, MG_LARGEST } mg_combination;
void mg_combine(mg_backend *backend, mg_combination how, double *values, mg_index count);

/* Within an iteration, where no rank can have left. */
bool mg_on_any_rank(mg_backend *backend, bool holds);

/* Every rank's elements in the order of the ranks, in the scratch. `count` becomes the total. */
void *mg_gather_all(mg_backend *backend, const void *own, mg_index *count, size_t size,
                    mg_scratch *scratch, mg_gpu_error *error);

/* Gives some bytes to the rank one place lower along an axis, going round its end, and takes as
 * many from the one above. */
mg_gpu_code mg_pass_down(mg_backend *backend, int axis, const void *given, void *taken,
                         size_t bytes, mg_gpu_error *error);

/* Fills `target` from the ranks that answer for each point. It may be the source. */
typedef struct {
  mg_spread from, to;
  const void *source;
  void *target;
  size_t size; /* of an element */
  mg_gpu_memory memory;
  bool is_local; /* the source's halo is right, so none need travel */
  int depth;     /* up to this far from the target's box, or with 0 all of it */
} mg_exchange;

mg_gpu_code mg_share_array(mg_backend *backend, const mg_partition *partition, mg_exchange exchange,
                           mg_gpu_error *error);

/* Fills the ghosts of a network's vector on the host. */
mg_gpu_code mg_share_ghosts(mg_backend *backend, const mg_shared_level *level,
                            const mg_border *border, double *values, mg_index nodes,
                            mg_gpu_error *error);

/* Takes the memory that any task on these levels may need. Each rank does this by itself. */
mg_gpu_code mg_reserve_for_tasks(mg_backend *backend, const mg_partition *partition,
                                 const mg_model *model, mg_index regions, mg_gpu_error *error);

/* Before the model is published. Each of this rank's regions has its number among those that span
 * ranks, or MG_OUTSIDE. */
void mg_publish_partition(mg_backend *backend, const mg_partition *partition,
                          const mg_index *shared_region, mg_index regions);

#endif
