#include "host/runtime/queue.h"

#include "host/backend/traits.h"
#include "host/base/machine.h"

#include <string.h>

mg_task *mg_push(mg_queue *queue, mg_kernel kernel, int level, mg_lattice points) {
  if (queue->count == MG_MAX_TASKS) {
    const int full_lists = queue->full_lists + 1;
    const bool recurring = queue->recurring =
        queue->recurring && full_lists < MG_MOST_RECURRING_LISTS;
    mg_flush(queue);
    queue->recurring = recurring;
    queue->full_lists = full_lists;
  }
  mg_task *task = &queue->tasks[queue->count++];
  memset(task, 0, sizeof *task);
  task->kernel = kernel;
  task->level = level;
  task->points = points;
  return task;
}

static void run_timed(mg_queue *queue, const mg_task *task) {
  mg_backend *backend = queue->backend;
  backend->ops->wait(backend);
  const double start = mg_now();
  backend->ops->run(backend, task, 1, false);
  backend->ops->wait(backend);
  mg_tally *tally = &queue->tally[task->level][task->kernel];
  tally->calls++;
  tally->seconds += mg_now() - start;
  tally->bytes += mg_task_bytes(backend->model, task);
}

void mg_flush(mg_queue *queue) {
  for (const mg_task *task = queue->tasks; task < queue->tasks + queue->count; task++)
    queue->has_run[task->kernel] = true;
  if (queue->profiling)
    for (int i = 0; i < queue->count; i++)
      run_timed(queue, &queue->tasks[i]);
  else if (queue->count > 0)
    queue->backend->ops->run(queue->backend, queue->tasks, queue->count, queue->recurring);
  queue->count = queue->full_lists = 0;
  queue->recurring = false;
}

const real *mg_read_scalars(mg_queue *queue) {
  mg_flush(queue);
  return queue->backend->ops->read_scalars(queue->backend);
}

void mg_copy(mg_queue *queue, void *to, const void *from, size_t bytes) {
  mg_flush(queue);
  if (bytes > 0) /* an empty array may be NULL */
    queue->backend->ops->copy(queue->backend, to, from, bytes);
}

void mg_zero(mg_queue *queue, void *memory, size_t bytes) {
  mg_flush(queue);
  queue->backend->ops->zero(queue->backend, memory, bytes);
}

void mg_wait(mg_queue *queue) {
  mg_flush(queue);
  queue->backend->ops->wait(queue->backend);
}
