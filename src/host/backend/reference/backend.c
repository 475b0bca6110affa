/* The reference back end: serial loops over one operation at a time. */
#include "host/backend/reference/backend.h"

#include "host/base/coarse_lu.h"
#include "host/base/error.h"
#include "host/base/machine.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void mg_reference_run_task(const mg_backend *backend, const mg_task *task) {
  if (task->kernel == MG_COARSE_SOLVE)
    mg_lu_solve(task->coarse_solve.lu, task->coarse_solve.f, task->coarse_solve.u, task->single);
  else
    MG_FOR_TASK(task, mg_run_plainly)(mg_model_for(backend, task), task);
}

static void run(mg_backend *backend, const mg_task *tasks, int count, bool recurring) {
  (void)recurring;
  for (int i = 0; i < count; i++)
    mg_reference_run_task(backend, &tasks[i]);
}

static void destroy(mg_backend *backend) {
  free(backend);
}

/* Host work is done when its call returns, and needs no device selected. */
static void nothing_to_do(mg_backend *backend) {
  (void)backend;
}

static void follow(mg_backend *backend, void *stream) {
  (void)backend;
  (void)stream;
}

static size_t available(mg_backend *backend) {
  (void)backend;
  return mg_gpu_host_memory_available();
}

static void *allocate(mg_backend *backend, size_t bytes, mg_place place) {
  (void)backend;
  (void)place;
  return mg_host_allocate(bytes);
}

static void release(int device, void *memory, mg_place place) {
  (void)device;
  (void)place;
  free(memory);
}

static bool reaches(mg_backend *backend, const void *pointer, mg_gpu_memory memory) {
  (void)backend;
  (void)pointer;
  return memory == MG_GPU_HOST;
}

static void zero(mg_backend *backend, void *memory, size_t bytes) {
  (void)backend;
  memset(memory, 0, bytes);
}

static void copy(mg_backend *backend, void *to, const void *from, size_t bytes) {
  (void)backend;
  memcpy(to, from, bytes);
}

static void publish(mg_backend *backend, const mg_model *model, const mg_model *single,
                    int levels) {
  (void)levels;
  backend->model = model;
  backend->single_model = single;
}

static int pass_depth(const mg_backend *backend, const mg_operator *op, bool single) {
  (void)single;
  (void)backend;
  (void)op;
  return 0;
}

static const real *read_scalars(mg_backend *backend) {
  return backend->model->scalars;
}

const mg_backend_ops mg_reference_ops = {
    .destroy = destroy,
    .enter = nothing_to_do,
    .leave = nothing_to_do,
    .available = available,
    .allocate = allocate,
    .release = release,
    .reaches = reaches,
    .follow = follow,
    .zero = zero,
    .copy = copy,
    .publish = publish,
    .pass_depth = pass_depth,
    .run = run,
    .wait = nothing_to_do,
    .read_scalars = read_scalars,
};

mg_backend *mg_reference_backend_create(mg_gpu_error *error) {
  mg_backend *backend = malloc(sizeof *backend);
  if (!backend) {
    mg_fail_memory(error, "host", sizeof *backend, 0);
    return NULL;
  }
  *backend = (mg_backend){
      .ops = &mg_reference_ops, .kind = MG_GPU_BACKEND_REFERENCE, .on_host = true, .threads = 1};
  char processor[200];
  mg_processor_name(processor, sizeof processor);
  snprintf(backend->name, sizeof backend->name, "%s, 1 thread, plain loops", processor);
  return backend;
}
