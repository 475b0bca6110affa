/* Collects tasks, so that a back end sees a whole iteration at once, and profiles them. */
#ifndef MG_HOST_RUNTIME_QUEUE_H
#define MG_HOST_RUNTIME_QUEUE_H

#include "host/backend/backend.h"

typedef struct {
  int64_t calls;
  double seconds, bytes;
} mg_tally;

typedef struct {
  mg_backend *backend;
  int count;
  bool recurring; /* set by whoever queues an iteration; cleared by the next flush */
  int full_lists; /* since that flush */
  bool profiling;
  bool has_run[MG_KERNELS]; /* for --verify */
  mg_tally tally[MG_MAX_LEVELS][MG_KERNELS];
  mg_task tasks[MG_MAX_TASKS];
} mg_queue;

/* Appends a task, whose arguments the caller fills in before the next call. */
mg_task *mg_push(mg_queue *queue, mg_kernel kernel, int level, mg_lattice points);

/* Hands the tasks to the back end. Direct calls of the back end must come after this. */
void mg_flush(mg_queue *queue);

/* Waits for everything queued. After a failure the scalars are NaN. */
const real *mg_read_scalars(mg_queue *queue);

void mg_copy(mg_queue *queue, void *to, const void *from, size_t bytes);
void mg_zero(mg_queue *queue, void *memory, size_t bytes);
void mg_wait(mg_queue *queue);

#endif
