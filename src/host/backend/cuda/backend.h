/* The CUDA back end's state. All its work goes on one stream of its own. */
#ifndef MG_HOST_BACKEND_CUDA_BACKEND_H
#define MG_HOST_BACKEND_CUDA_BACKEND_H

#include "device/launchers.h"
#include "host/backend/backend.h"
#include "host/backend/cuda/device.h"
#include "host/base/coarse_lu.h"

enum { MG_GRAPHS = 2 * MG_MOST_RECURRING_LISTS, MG_STAGES = 2, MG_STAGE_BYTES = 4 << 20 };

typedef struct {
  cudaGraphExec_t executable;
  uint64_t last_used;
  int count;
  mg_task tasks[MG_MAX_TASKS];
} mg_graph;

/* Page-locked, so that copies of it can be part of a graph. */
typedef struct {
  real scalars[MG_SLOTS];
  mg_lu *lu;
  real coarse_f[MG_LU_MAX_SPAN], coarse_u[MG_LU_MAX_SPAN];
  char stage[MG_STAGES][MG_STAGE_BYTES];
} mg_pinned;

typedef struct {
  mg_model model[2]; /* by a task's `single` */
  mg_summary bands[MG_MOST_BANDS];
  mg_task graph_tasks[MG_GRAPHS][MG_MAX_TASKS], loose_tasks[MG_MAX_TASKS];
} mg_device_state;

typedef struct {
  mg_backend base;
  mg_device_scope callers_device;
  mg_pass_capacity capacity[2]; /* by a task's `single` */
  bool is_integrated;           /* its memory is the host's */
  cudaStream_t stream;
  cudaEvent_t callers_work, stage_done[MG_STAGES];
  bool is_idle, has_scalars; /* nothing has been put on the stream since the last wait, or read */
  mg_cublas cublas;
  cublasHandle_t handle;
  mg_pinned *pinned;
  mg_device_state *device; /* in device memory */
  uint64_t replays;
  mg_graph graphs[MG_GRAPHS];
} mg_cuda_backend;

/* Makes a call unless an earlier one has failed, and says whether all is still well. */
#define MG_CUDA(cuda, call) (!(cuda)->base.error.code && mg_cuda_check(cuda, call, #call))
#define MG_CUBLAS(cuda, call) (!(cuda)->base.error.code && mg_cublas_check(cuda, call, #call))
bool mg_cuda_check(mg_cuda_backend *cuda, cudaError_t status, const char *call);
bool mg_cublas_check(mg_cuda_backend *cuda, cublasStatus_t status, const char *call);

static inline cudaStream_t mg_busy_stream(mg_cuda_backend *cuda) {
  cuda->is_idle = cuda->has_scalars = false;
  return cuda->stream;
}

void mg_cuda_copy(mg_backend *backend, void *to, const void *from, size_t bytes);
void mg_cuda_run(mg_backend *backend, const mg_task *tasks, int count, bool recurring);
void mg_cuda_forget_graphs(mg_cuda_backend *cuda);

#endif
