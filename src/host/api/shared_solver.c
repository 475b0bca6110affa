/* Creates one rank's solver. */
#include "host/api/solver.h"
#include "host/api/structs.h"
#include "host/base/error.h"
#include "host/base/team.h"

#include <stdlib.h>
#include <unistd.h>

static mg_gpu_code check_box(const mg_gpu_problem *problem, const mg_gpu_box *box, int rank,
                             mg_gpu_error *error) {
  for (int axis = 0; axis < problem->dim; axis++)
    if (box->first[axis] < 0 || box->n[axis] < 1 ||
        box->n[axis] > problem->n[axis] - box->first[axis])
      return mg_fail(error, MG_GPU_ERROR_INPUT,
                     "rank %d has %lld points from %lld along %c; it needs at least one, within "
                     "the grid's %lld",
                     rank, (long long)box->n[axis], (long long)box->first[axis], 'x' + axis,
                     (long long)problem->n[axis]);
  return MG_GPU_OK;
}

/* The ranks of a node share its GPUs and its cores. */
static void share_node(const mg_gpu_ranks *ranks, mg_gpu_options *options) {
  const bool wants_gpu =
      options->backend == MG_GPU_BACKEND_AUTO || options->backend == MG_GPU_BACKEND_CUDA;
  if (wants_gpu && options->device == MG_GPU_DEFAULT && mg_cuda_device_count() > 0)
    options->device = (int)mg_max(0, ranks->rank_on_node) % mg_cuda_device_count();
  if (options->threads == MG_GPU_DEFAULT && !getenv("OMP_NUM_THREADS"))
    options->threads =
        (int)mg_max(1, mg_min(mg_default_threads(),
                              sysconf(_SC_NPROCESSORS_ONLN) / mg_max(1, ranks->count_on_node)));
}

/* All ranks fall back together, since they all get the same error. */
static mg_gpu_solver *create_together(const mg_gpu_ranks *ranks, const mg_gpu_box *box,
                                      const mg_gpu_problem *problem, const mg_gpu_options *options,
                                      mg_gpu_error *error) {
  double demands = options->backend != MG_GPU_BACKEND_AUTO || problem->memory != MG_GPU_HOST;
  if (ranks->combine(ranks->context, &demands, 1, true) || demands != 0)
    return mg_create_on(options->backend, problem, options, ranks, box, error);
  mg_gpu_error why_not = {MG_GPU_OK, ""};
  mg_gpu_solver *solver = mg_create_on(MG_GPU_BACKEND_CUDA, problem, options, ranks, box, &why_not);
  if (!solver && (solver = mg_create_on(MG_GPU_BACKEND_CPU, problem, options, ranks, box, error)))
    mg_note_fallback(solver, &why_not);
  return solver;
}

mg_gpu_code mg_create_among(const mg_gpu_ranks *given_ranks, const mg_gpu_box *box,
                            const mg_gpu_problem *given_problem,
                            const mg_gpu_options *given_options, mg_gpu_solver **solver,
                            mg_gpu_error *error) {
  mg_gpu_ranks ranks = {.size = sizeof ranks};
  mg_gpu_problem problem;
  mg_gpu_options options;
  mg_gpu_solver *made = NULL;
  if (solver)
    *solver = NULL;
  if (mg_read_struct(&ranks, given_ranks, "ranks", error))
    return error->code;
  if (!ranks.start || !ranks.finish || !ranks.combine || ranks.rank < 0 ||
      ranks.rank >= ranks.count)
    return mg_fail(error, MG_GPU_ERROR_INPUT,
                   "the ranks lack a callback, or the rank is out of range");
  const bool is_valid = !error->code && solver && box &&
                        !mg_read_problem(&problem, given_problem, error) &&
                        !mg_read_options(&options, given_options, error) &&
                        !check_box(&problem, box, ranks.rank, error);
  if (!is_valid)
    mg_fail(error, MG_GPU_ERROR_INPUT, "the box and the place for the solver must not be NULL");
  for (int axis = 0; is_valid && ranks.count == 1 && axis < problem.dim; axis++)
    if (box->n[axis] != problem.n[axis])
      mg_fail(error, MG_GPU_ERROR_INPUT,
              "the boxes do not tile the grid: a single rank must have all of it");
  if (!mg_agree_over(&ranks, error) && is_valid) {
    share_node(&ranks, &options);
    if (ranks.count == 1)
      mg_gpu_create(&problem, &options, &made, error);
    else
      made = create_together(&ranks, box, &problem, &options, error);
    *solver = made;
  }
  if (made)
    made->ranks = ranks;
  else if (ranks.release)
    ranks.release(ranks.context);
  return error->code;
}

mg_gpu_code mg_gpu_create_shared(const mg_gpu_ranks *ranks, const mg_gpu_box *box,
                                 const mg_gpu_problem *problem, const mg_gpu_options *options,
                                 mg_gpu_solver **solver, mg_gpu_error *error) {
  mg_gpu_error fallback;
  return mg_create_among(ranks, box, problem, options, solver, mg_begin_call(error, &fallback));
}
