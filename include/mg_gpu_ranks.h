/* One problem shared among several ranks, over any means of communication. mg_gpu_mpi.h does this
 * for MPI, and is what most callers want.
 *
 * Every rank passes the same problem, with the whole grid's n and spacing, but with its own box of
 * each array. An array for a face is read only on the ranks that touch that face. Along its own
 * axis an array on faces has the box's n + 1 entries for cells, and for nodes the entry after each
 * node of the box that has one.
 *
 * All ranks make each call on such a solver together. They get the same result and the same error.
 */
#ifndef MG_GPU_RANKS_H
#define MG_GPU_RANKS_H

#include "mg_gpu.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A rank's points along x, y, z. The boxes must tile the grid as a tensor product, with any cuts.
 */
typedef struct {
  int64_t first[3], n[3];
} mg_gpu_box;

/* Cuts the grid evenly. `ranks_along` has the ranks on each axis; a 0 is replaced by the count that
 * leaves the least surface. Ranks are numbered with x fastest. */
MG_GPU_API mg_gpu_code mg_gpu_propose_box(const mg_gpu_problem *problem, int rank, int rank_count,
                                          int ranks_along[3], mg_gpu_box *box, mg_gpu_error *error);

typedef struct {
  int peer, is_outgoing;
  void *data;
  size_t bytes;
} mg_gpu_message;

enum { MG_GPU_CHANNELS = 2 };

/* The callbacks return 0, or nonzero if communication has failed. */
typedef struct {
  size_t size; /* sizeof(mg_gpu_ranks) */
  int rank, count;
  int rank_on_node, count_on_node; /* these choose the default GPU and number of threads */
  int reaches_device;              /* messages may lie in device memory */
  void *context;
  /* One starts some messages, and the other waits for them. Each of MG_GPU_CHANNELS carries one
   * such set at a time. On a channel, the messages between two ranks match in order. */
  int (*start)(void *context, int channel, const mg_gpu_message *messages, int count);
  int (*finish)(void *context, int channel);
  /* Replaces each value by its sum or its largest over the ranks, with the same bytes on all. */
  int (*combine)(void *context, double *values, int64_t count, int takes_largest);
  /* Called once, when the solver is destroyed or cannot be made. May be NULL. */
  void (*release)(void *context);
} mg_gpu_ranks;

/* As mg_gpu_create. The solver serves every call of mg_gpu.h. */
MG_GPU_API mg_gpu_code mg_gpu_create_shared(const mg_gpu_ranks *ranks, const mg_gpu_box *box,
                                            const mg_gpu_problem *problem,
                                            const mg_gpu_options *options, mg_gpu_solver **solver,
                                            mg_gpu_error *error);

/* As mg_gpu_effective. */
MG_GPU_API mg_gpu_code mg_gpu_effective_shared(const mg_gpu_ranks *ranks, const mg_gpu_box *box,
                                               const mg_gpu_problem *sample,
                                               const mg_gpu_options *options,
                                               const mg_gpu_effective_input *input,
                                               mg_gpu_effective_result *result,
                                               mg_gpu_error *error);

#ifdef __cplusplus
}
#endif

#endif
