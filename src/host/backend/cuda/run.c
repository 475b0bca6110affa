/* Puts tasks on the stream. A list that recurs is recorded as a graph once and then replayed. */
#include "host/backend/cuda/backend.h"
#include "kernels/fold.h"

#include <limits.h>
#include <string.h>

enum { LEAST_GRAPH_TASKS = 3, LEAST_COPIED_TASKS = 4 };

static void CUDART_CB solve_on_host(void *pinned_memory) {
  mg_pinned *pinned = pinned_memory;
  mg_lu_solve(pinned->lu, pinned->coarse_f, pinned->coarse_u, false);
}

static void CUDART_CB solve_on_host_single(void *pinned_memory) {
  mg_pinned *pinned = pinned_memory;
  mg_lu_solve(pinned->lu, pinned->coarse_f, pinned->coarse_u, true);
}

static void enqueue_host_solve(mg_cuda_backend *cuda, const mg_task *task) {
  const mg_coarse_solve_args *args = &task->coarse_solve;
  mg_pinned *pinned = cuda->pinned;
  const size_t bytes = (size_t)args->lu->span * (task->single ? sizeof(float) : sizeof(double));
  if (!pinned->lu)
    pinned->lu = args->lu;
  (void)(MG_CUDA(cuda, cudaMemcpyAsync(pinned->coarse_f, args->f, bytes, cudaMemcpyDeviceToHost,
                                       cuda->stream)) &&
         MG_CUDA(cuda,
                 cudaLaunchHostFunc(cuda->stream, MG_FOR_TASK(task, solve_on_host), pinned)) &&
         MG_CUDA(cuda, cudaMemcpyAsync(args->u, pinned->coarse_u, bytes, cudaMemcpyHostToDevice,
                                       cuda->stream)));
}

static const mg_operator *operator_of(const mg_cuda_backend *cuda, const mg_task *task) {
  return &mg_model_for(&cuda->base, task)->level[task->level];
}

static mg_index partial_count(const mg_cuda_backend *cuda, const mg_task *task) {
  const mg_operator *op = operator_of(cuda, task);
  return task->kernel == MG_PASS
             ? mg_pass_of(op, task->single)->blocks(&cuda->capacity[task->single], op, task)
             : mg_segment_count(&task->points);
}

/* Norms may be summed in any order, so cuBLAS finishes them. Sums that feed the iterate may not. */
static bool ends_in_cublas(const mg_cuda_backend *cuda, const mg_task *task) {
  return task->fold.kind == MG_FOLD_SQUARES && partial_count(cuda, task) > 0 &&
         partial_count(cuda, task) <= INT_MAX;
}

static mg_task_launcher *launcher_for(const mg_task *task) {
  if (task->kernel == MG_COARSE_SOLVE)
    return MG_FOR_TASK(task, mg_launch_coarse_solve);
  return mg_is_map(task->kernel) ? MG_FOR_TASK(task, mg_launch_map)
                                 : MG_FOR_TASK(task, mg_launch_reduction);
}

/* Its tiles cannot keep the order of a sum, so that has a kernel of its own. */
static void enqueue_sweep(mg_cuda_backend *cuda, const mg_task *task) {
  const mg_model *device = &cuda->device->model[task->single];
  mg_task dot = *task;
  dot.kernel = MG_DOT;
  dot.pair = (mg_pair_args){task->sweep.out, task->sweep.partner};
  (void)(MG_CUDA(cuda, MG_FOR_TASK(task, mg_launch_sweep)(&cuda->capacity[task->single], device,
                                                          operator_of(cuda, task)->grid.dim, task,
                                                          cuda->stream)) &&
         dot.pair.b && MG_CUDA(cuda, launcher_for(&dot)(device, &dot, cuda->stream)));
}

/* A reduction leaves only its partials. */
static void begin_task(mg_cuda_backend *cuda, const mg_task *task) {
  const mg_model *device = &cuda->device->model[task->single];
  const mg_operator *op = operator_of(cuda, task);
  if (task->kernel == MG_COARSE_SOLVE && !task->coarse_solve.on_device.matrix)
    enqueue_host_solve(cuda, task);
  else if (task->kernel == MG_SWEEP_DOWN || task->kernel == MG_SWEEP_UP)
    enqueue_sweep(cuda, task);
  else if (task->kernel == MG_PASS)
    (void)MG_CUDA(cuda, mg_pass_of(op, task->single)
                            ->launch(&cuda->capacity[task->single], op, task,
                                     cuda->base.model->partials, cuda->stream));
  else
    (void)MG_CUDA(cuda, launcher_for(task)(device, task, cuda->stream));
}

/* Whether it is a reduction that reads no slot, and so need not wait for the one before to end. */
static bool can_end_with_another(const mg_task *task) {
  const mg_index kernel = task->kernel;
  return (task->fold.kind == MG_FOLD_SUM || task->fold.kind == MG_FOLD_MAX) &&
         (kernel == MG_DOT || kernel == MG_DIFFERENCE || kernel == MG_BLOCK_ENERGY ||
          kernel == MG_NETWORK_ENERGY || kernel == MG_SWEEP_UP || kernel == MG_FACE_FLUX);
}

/* Enqueues the first task, and the next if the two can end in one launch. Returns how many. */
static int enqueue_next(mg_cuda_backend *cuda, const mg_task *tasks, int count) {
  _Static_assert((int)MG_MOST_ENDINGS <= (int)MG_CONCURRENT_REDUCTIONS, "the partials have room");
  const bool is_pair = count > 1 && can_end_with_another(&tasks[0]) &&
                       can_end_with_another(&tasks[1]) && tasks[0].fold.slot != tasks[1].fold.slot;
  mg_endings endings = {.count = 1 + is_pair};
  for (mg_index i = 0, first = 0; i < endings.count; first += endings.of[i++].count) {
    mg_task task = tasks[i];
    task.first_partial = first;
    begin_task(cuda, &task);
    if (task.fold.kind == MG_FOLD_NONE || ends_in_cublas(cuda, &task))
      return 1;
    endings.of[i] =
        (mg_ending){task.fold, first, partial_count(cuda, &task), mg_segments_in_turn(&task)};
  }
  (void)MG_CUDA(cuda,
                mg_launch_finish(&cuda->device->model[tasks->single], &endings, cuda->stream));
  return (int)endings.count;
}

/* The kernel that can run a task together with others, or NULL. */
static mg_batch_launcher *batch_for(const mg_cuda_backend *cuda, const mg_task *task) {
  const bool is_network = operator_of(cuda, task)->kind == MG_NETWORK_LEVEL;
  if (mg_lattice_size(&task->points) > (is_network ? MG_SMALL_NETWORK : MG_SMALL_TASK))
    return NULL;
  if (is_network)
    return mg_can_batch_on_network(task) ? MG_FOR_TASK(task, mg_launch_network_batch) : NULL;
  return mg_can_batch(task->kernel) ? MG_FOR_TASK(task, mg_launch_batch) : NULL;
}

/* Small tasks that follow each other share a launch, and read a copy of themselves on the device. A
 * graph has its own. Any other is made as it is needed: the stream keeps it until it is read. */
static void enqueue_tasks(mg_cuda_backend *cuda, const mg_task *tasks, const mg_task *on_device,
                          int count) {
  for (int i = 0, together; i < count; i += together) {
    mg_batch_launcher *launch_batch = batch_for(cuda, &tasks[i]);
    for (together = 1; launch_batch && i + together < count &&
                       batch_for(cuda, &tasks[i + together]) == launch_batch;)
      together++;
    if (together < (on_device ? 2 : LEAST_COPIED_TASKS)) {
      together = enqueue_next(cuda, tasks + i, count - i);
      continue;
    }
    (void)((on_device || MG_CUDA(cuda, cudaMemcpyAsync(cuda->device->loose_tasks, tasks + i,
                                                       (size_t)together * sizeof *tasks,
                                                       cudaMemcpyHostToDevice, cuda->stream))) &&
           MG_CUDA(cuda, launch_batch(&cuda->device->model[tasks[i].single],
                                      on_device ? on_device + i : cuda->device->loose_tasks,
                                      together, cuda->stream)));
  }
}

static void forget(mg_graph *graph) {
  if (graph->executable)
    (void)cudaGraphExecDestroy(graph->executable);
  graph->executable = NULL;
  graph->count = 0;
  graph->last_used = 0;
}

void mg_cuda_forget_graphs(mg_cuda_backend *cuda) {
  for (int i = 0; i < MG_GRAPHS; i++)
    forget(&cuda->graphs[i]);
}

/* Leaves the graph empty if the capture was broken from outside. */
static void record(mg_cuda_backend *cuda, mg_graph *graph, const mg_task *tasks, int count) {
  const size_t bytes = (size_t)count * sizeof *tasks;
  mg_task *on_device = cuda->device->graph_tasks[graph - cuda->graphs];
  forget(graph);
  memcpy(graph->tasks, tasks, bytes);
  if (!MG_CUDA(cuda, cudaMemcpyAsync(on_device, graph->tasks, bytes, cudaMemcpyHostToDevice,
                                     cuda->stream)) ||
      !MG_CUDA(cuda, cudaStreamBeginCapture(cuda->stream, cudaStreamCaptureModeThreadLocal)))
    return;
  enqueue_tasks(cuda, tasks, on_device, count);
  /* A capture has to end even if it failed. */
  cudaGraph_t captured = NULL;
  const cudaError_t ended = cudaStreamEndCapture(cuda->stream, &captured);
  /* Any thread's wait for the whole device does that. Nothing has run, so nothing is lost. */
  if (ended == cudaErrorStreamCaptureInvalidated) {
    (void)cudaGetLastError();
    cuda->base.error = (mg_gpu_error){MG_GPU_OK, ""};
    return;
  }
  mg_cuda_check(cuda, ended, "cudaStreamEndCapture");
  if (MG_CUDA(cuda, cudaGraphInstantiateWithFlags(&graph->executable, captured, 0)))
    graph->count = count;
  if (captured)
    mg_cuda_check(cuda, cudaGraphDestroy(captured), "cudaGraphDestroy");
}

static void replay(mg_cuda_backend *cuda, const mg_task *tasks, int count) {
  mg_graph *found = NULL, *oldest = cuda->graphs;
  for (mg_graph *graph = cuda->graphs; graph < cuda->graphs + MG_GRAPHS; graph++) {
    if (graph->count == count && memcmp(graph->tasks, tasks, (size_t)count * sizeof *tasks) == 0)
      found = graph;
    if (graph->last_used < oldest->last_used)
      oldest = graph;
  }
  if (!found)
    record(cuda, found = oldest, tasks, count);
  found->last_used = ++cuda->replays;
  if (found->executable)
    (void)MG_CUDA(cuda, cudaGraphLaunch(found->executable, cuda->stream));
  else
    enqueue_tasks(cuda, tasks, NULL, count);
}

void mg_cuda_run(mg_backend *backend, const mg_task *tasks, int count, bool recurring) {
  mg_cuda_backend *cuda = (mg_cuda_backend *)backend;
  mg_busy_stream(cuda);
  cuda->capacity[0].as_if_large = cuda->capacity[1].as_if_large = backend->as_if_large;
  while (count > 0) {
    /* cuBLAS may allocate its workspace, so its call stays outside the graph. */
    int length = 1;
    while (length < count && !ends_in_cublas(cuda, &tasks[length - 1]))
      length++;
    if (recurring && length >= LEAST_GRAPH_TASKS)
      replay(cuda, tasks, length);
    else
      enqueue_tasks(cuda, tasks, NULL, length);
    const mg_task *last = &tasks[length - 1];
    if (ends_in_cublas(cuda, last))
      (void)MG_CUBLAS(cuda, cuda->cublas.asum(cuda->handle, (int)partial_count(cuda, last),
                                              backend->model->partials, 1,
                                              backend->model->scalars + last->fold.slot));
    tasks += length;
    count -= length;
  }
}
