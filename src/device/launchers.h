/* The kernels, as C sees them. `model` and `tasks` are in device memory; the rest is the host's. */
#ifndef MG_DEVICE_LAUNCHERS_H
#define MG_DEVICE_LAUNCHERS_H

#include "kernels/level.h"
#include "kernels/task.h"

#include <cuda_runtime_api.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A task with no more points than this is quicker in one block with others than in a launch of its
 * own. */
enum { MG_SMALL_TASK = 1024, MG_SMALL_NETWORK = 4096 };

enum { MG_PASS_VARIANTS = 32 };

/* What one GPU offers the fused passes of one precision. */
typedef struct {
  int multiprocessors;
  bool as_if_large;                      /* as in mg_backend */
  int resident_blocks[MG_PASS_VARIANTS]; /* on a multiprocessor */
} mg_pass_capacity;

/* The fused pass of one kind of level. */
typedef struct {
  int (*depth)(const mg_operator *op);
  /* The number of blocks, each of which leaves one partial result if the pass has a fold. */
  mg_index (*blocks)(const mg_pass_capacity *capacity, const mg_operator *op, const mg_task *task);
  cudaError_t (*launch)(const mg_pass_capacity *capacity, const mg_operator *op,
                        const mg_task *task, double *partials, cudaStream_t stream);
} mg_pass_launcher;

/* Each of these exists for both precisions. */
typedef cudaError_t mg_task_launcher(const mg_model *model, const mg_task *task,
                                     cudaStream_t stream);
mg_task_launcher mg_launch_map, mg_launch_map_single;

/* Leaves a partial result for each of the task's segments. */
mg_task_launcher mg_launch_reduction, mg_launch_reduction_single;

/* Applies the factors that are on the device. */
mg_task_launcher mg_launch_coarse_solve, mg_launch_coarse_solve_single;

/* Several small tasks in one block. Those of networks may be reductions and coarsest solves too. */
typedef cudaError_t mg_batch_launcher(const mg_model *model, const mg_task *tasks, int count,
                                      cudaStream_t stream);
mg_batch_launcher mg_launch_batch, mg_launch_batch_single;
mg_batch_launcher mg_launch_network_batch, mg_launch_network_batch_single;

/* MG_SWEEP_DOWN, or MG_SWEEP_UP without its fold. */
typedef cudaError_t mg_sweep_launcher(const mg_pass_capacity *capacity, const mg_model *model,
                                      int dim, const mg_task *task, cudaStream_t stream);
mg_sweep_launcher mg_launch_sweep, mg_launch_sweep_single;

/* Asks how many blocks of each pass kernel fit on the current device. */
typedef cudaError_t mg_pass_preparer(const struct cudaDeviceProp *device,
                                     mg_pass_capacity *capacity);
mg_pass_preparer mg_prepare_passes, mg_prepare_passes_single;

typedef const mg_pass_launcher *mg_pass_finder(void);
mg_pass_finder mg_separable_pass, mg_separable_pass_single, mg_stencil_pass, mg_stencil_pass_single;

static inline const mg_pass_launcher *mg_pass_of(const mg_operator *op, bool single) {
  if (mg_has_stencil(op))
    return single ? mg_stencil_pass_single() : mg_stencil_pass();
  return single ? mg_separable_pass_single() : mg_separable_pass();
}

/* These are the same for both. */
bool mg_can_batch(mg_index kernel);
bool mg_can_batch_on_network(const mg_task *task);
/* What is left of reductions: each folds some of the model's partials into its slot. */
typedef struct {
  mg_fold fold;
  mg_index first, count, in_turn;
} mg_ending;

enum { MG_MOST_ENDINGS = 2 };

typedef struct {
  mg_ending of[MG_MOST_ENDINGS];
  mg_index count;
} mg_endings;

cudaError_t mg_launch_finish(const mg_model *model, const mg_endings *endings, cudaStream_t stream);

#ifdef __cplusplus
}
#endif

#endif
