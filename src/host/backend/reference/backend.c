/* The reference back end: serial loops over one operation at a time. */
#include "host/backend/reference/backend.h"

#include "host/base/coarse_lu.h"
#include "host/base/error.h"
#include "host/base/machine.h"
#include "kernels/dispatch.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void map(const mg_model *model, const mg_task *task) {
  for (mg_index row = 0; row < mg_lattice_rows(&task->points); row++)
    for (mg_point p = mg_lattice_row(&task->points, row); p.at[MG_X] < task->points.end[MG_X];
         p.at[MG_X] += task->points.step[MG_X])
      mg_map_point(model, task, task->kernel, p);
}

void mg_finish_reduction(const mg_model *model, mg_fold fold, const real *partials,
                         mg_index count) {
  real lanes[MG_FINAL_LANES] = {0};
  for (mg_index i = 0; i < count; i++)
    lanes[i % MG_FINAL_LANES] = mg_fold_join(fold.kind, lanes[i % MG_FINAL_LANES], partials[i]);
  model->scalars[fold.slot] = mg_fold_tree(fold.kind, lanes, MG_FINAL_LANES);
}

static void reduce(const mg_model *model, const mg_task *task) {
  const mg_index count = mg_segment_count(&task->points);
  for (mg_index s = 0; s < count; s++) {
    const mg_segment segment = mg_lattice_segment(&task->points, s);
    real lanes[MG_SEGMENT_LANES] = {0};
    for (mg_index i = 0; i < segment.count; i++) {
      const real term = mg_term_at(model, task, task->kernel, mg_segment_point(&segment, i));
      lanes[i % MG_SEGMENT_LANES] = mg_fold_in(task->fold, lanes[i % MG_SEGMENT_LANES], term);
    }
    model->partials[s] = mg_fold_tree(task->fold.kind, lanes, MG_SEGMENT_LANES);
  }
  mg_finish_reduction(model, task->fold, model->partials, count);
}

/* Lexicographic Gauss-Seidel. */
static void relax_in_order(const mg_operator *op, const mg_relax_args *args) {
  const mg_index *n = op->grid.n;
  for (mg_index z = 0; z < n[MG_Z]; z++)
    for (mg_index y = 0; y < n[MG_Y]; y++)
      for (mg_index x = 0; x < n[MG_X]; x++)
        mg_relax_point(op, args,
                       args->backward
                           ? mg_point_at(n[MG_X] - 1 - x, n[MG_Y] - 1 - y, n[MG_Z] - 1 - z)
                           : mg_point_at(x, y, z));
}

void mg_reference_run_task(const mg_model *model, const mg_task *task) {
  if (mg_is_map(task->kernel))
    map(model, task);
  else if (mg_is_reduction(task->kernel))
    reduce(model, task);
  else if (task->kernel == MG_RELAX_IN_ORDER)
    relax_in_order(&model->level[task->level], &task->relax);
  else
    mg_lu_solve(task->coarse_solve.lu, task->coarse_solve.f, task->coarse_solve.u);
}

static void run(mg_backend *backend, const mg_task *tasks, int count, bool recurring) {
  (void)recurring;
  for (int i = 0; i < count; i++)
    mg_reference_run_task(backend->model, &tasks[i]);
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

static void publish(mg_backend *backend, const mg_model *model) {
  backend->model = model;
}

static int pass_depth(const mg_backend *backend, const mg_operator *op) {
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
