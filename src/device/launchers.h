/* The kernels, as C sees them. `model` and `tasks` are in device memory; the rest is the host's. */
#ifndef MG_DEVICE_LAUNCHERS_H
#define MG_DEVICE_LAUNCHERS_H

#include "kernels/scan.h"

#include <cuda_runtime_api.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A level with no more unknowns than this is quicker in one block than in launches of its own. */
enum { MG_SMALL_LEVEL = 4096 };

cudaError_t mg_launch_map(const mg_model *model, const mg_task *task, cudaStream_t stream);

/* Leaves a partial result for each of the task's segments. */
cudaError_t mg_launch_reduction(const mg_model *model, const mg_task *task, cudaStream_t stream);
cudaError_t mg_launch_finish(const mg_model *model, mg_fold fold, mg_index partials,
                             cudaStream_t stream);

/* `bands` is in device memory, and there must be at least one. */
cudaError_t mg_launch_scan(const mg_scan *scan, mg_summary *bands, cudaStream_t stream);

bool mg_can_batch(mg_index kernel);
cudaError_t mg_launch_batch(const mg_model *model, const mg_task *tasks, int count,
                            cudaStream_t stream);

/* The same for the tasks of networks, which may be reductions and coarsest solves too. */
bool mg_can_batch_on_network(const mg_task *task);
cudaError_t mg_launch_network_batch(const mg_model *model, const mg_task *tasks, int count,
                                    cudaStream_t stream);

/* Applies the factors that are on the device. */
cudaError_t mg_launch_coarse_solve(const mg_coarse_solve_args *args, cudaStream_t stream);

enum { MG_PASS_VARIANTS = 32 };

/* What one GPU offers the fused passes. */
typedef struct {
  int multiprocessors;
  int resident_blocks[MG_PASS_VARIANTS]; /* on a multiprocessor; 0 where a kernel does not fit */
} mg_pass_capacity;

/* Lets the pass kernels use the current device's shared memory, and asks how many blocks fit. */
cudaError_t mg_prepare_passes(const struct cudaDeviceProp *device, mg_pass_capacity *capacity);

/* The fused pass of one kind of level. */
typedef struct {
  int (*depth)(const mg_pass_capacity *capacity, const mg_operator *op);
  /* The number of blocks, each of which leaves one partial result if the pass has a fold. */
  mg_index (*blocks)(const mg_pass_capacity *capacity, const mg_operator *op, const mg_task *task);
  cudaError_t (*launch)(const mg_pass_capacity *capacity, const mg_operator *op,
                        const mg_task *task, real *partials, cudaStream_t stream);
} mg_pass_launcher;

const mg_pass_launcher *mg_separable_pass(void);
const mg_pass_launcher *mg_stencil_pass(void);

static inline const mg_pass_launcher *mg_pass_of(const mg_operator *op) {
  return mg_has_stencil(op) ? mg_stencil_pass() : mg_separable_pass();
}

#ifdef __cplusplus
}
#endif

#endif
