/* A solver's life: create, update, describe, destroy. */
#include "host/api/solver.h"

#include "host/api/consensus.h"
#include "host/api/structs.h"
#include "host/api/validate.h"
#include "host/base/error.h"
#include "host/base/machine.h"
#include "host/base/team.h"
#include "host/problem/discretise.h"
#include "host/problem/exterior.h"
#include "host/problem/import.h"
#include "host/problem/metric.h"
#include "host/runtime/lattice.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void mg_enter(mg_gpu_solver *solver) {
  solver->queue.backend->ops->enter(solver->queue.backend);
}

mg_gpu_code mg_leave(mg_gpu_solver *solver, mg_gpu_error *error) {
  mg_backend *backend = solver->queue.backend;
  mg_wait(&solver->queue);
  mg_agree(backend, error);
  backend->ops->leave(backend);
  /* Whatever else went wrong followed from this. */
  if (backend->error.code)
    *error = backend->error;
  return error->code;
}

mg_gpu_code mg_tell_other_ranks(mg_gpu_solver *solver, mg_gpu_error *error) {
  if (!solver || !solver->queue.backend->is_shared)
    return error->code;
  mg_enter(solver);
  return mg_leave(solver, error);
}

static mg_backend *create_backend(mg_gpu_backend kind, const mg_gpu_options *options,
                                  mg_gpu_error *error) {
  const int threads = options->threads == MG_GPU_DEFAULT ? mg_default_threads() : options->threads;
  if (kind == MG_GPU_BACKEND_REFERENCE)
    return mg_reference_backend_create(error);
  if (kind == MG_GPU_BACKEND_CPU)
    return mg_cpu_backend_create(threads, error);
  if (options->smoother == MG_GPU_LEXICOGRAPHIC) {
    mg_fail(
        error, MG_GPU_ERROR_INPUT,
        "lexicographic Gauss-Seidel updates one point after another, so it runs on the CPU only; "
        "on a GPU use red-black or Jacobi");
    return NULL;
  }
  return mg_cuda_backend_create(options->device, threads, error);
}

static mg_gpu_code make_room_for_positions(mg_gpu_solver *solver, const mg_gpu_problem *problem,
                                           mg_gpu_error *error) {
  for (int axis = 0; axis < problem->dim; axis++) {
    const size_t bytes = (size_t)(problem->n[axis] + 1) * sizeof(double);
    if ((problem->grid[axis] || solver->options.reserve) && !solver->positions[axis] &&
        !(solver->positions[axis] = malloc(bytes)))
      return mg_fail_memory(error, "host", (double)bytes, 0);
  }
  return MG_GPU_OK;
}

static void release_spare_arrays(mg_gpu_solver *solver) {
  const mg_backend *backend = solver->queue.backend;
  backend->ops->release(backend->device, solver->exact, MG_OWN);
  backend->ops->release(backend->device, solver->second_u, MG_OWN);
  solver->exact = solver->second_u = NULL;
  mg_release_buffers(backend, &solver->buffers);
}

static mg_gpu_code set_up(mg_gpu_solver *solver, const mg_gpu_problem *given, double start,
                          mg_gpu_error *error) {
  mg_gpu_problem problem = *given;
  mg_enter(solver);
  if (!mg_validate_coefficients(&solver->queue, &problem, error) &&
      !mg_concur_on_problem(solver->queue.backend, &problem, &solver->options, error) &&
      !make_room_for_positions(solver, &problem, error))
    mg_set_up(&solver->queue, &solver->hierarchy, &solver->workspace, solver->storage, &problem,
              &solver->options, error);
  if (mg_leave(solver, error))
    return error->code;
  for (int axis = 0; axis < problem.dim; axis++)
    if (problem.grid[axis] && solver->positions[axis])
      problem.grid[axis] = memmove(solver->positions[axis], problem.grid[axis],
                                   (size_t)mg_position_count(&problem, axis) * sizeof(double));
  if (solver->queue.backend->is_shared)
    release_spare_arrays(solver); /* the windows follow the faces */
  solver->problem = problem;
  free(solver->responses.charges);
  solver->responses = (mg_responses){0};
  solver->refused_switch.code = MG_GPU_OK;
  solver->setup_s = mg_now() - start;
  return MG_GPU_OK;
}

mg_gpu_solver *mg_create_on(mg_gpu_backend kind, const mg_gpu_problem *problem,
                            const mg_gpu_options *options, const mg_gpu_ranks *ranks,
                            const mg_gpu_box *box, mg_gpu_error *error) {
  const double start = mg_now();
  mg_gpu_solver *solver = calloc(1, sizeof *solver);
  if (!solver || !(solver->storage = calloc(1, sizeof *solver->storage))) {
    free(solver);
    mg_fail_memory(error, "host", sizeof *solver + sizeof(mg_storage), 0);
    if (ranks)
      mg_agree_over(ranks, error);
    return NULL;
  }
  solver->options = *options;
  mg_backend *backend = create_backend(kind, options, error);
  mg_domain whole;
  mg_lay_out_domain(problem, &whole, &(mg_grid){0});
  solver->queue.backend =
      ranks ? mg_share_backend(backend, ranks, box, problem, whole.margin, error) : backend;
  if (!solver->queue.backend || set_up(solver, problem, start, error)) {
    mg_gpu_destroy(solver);
    return NULL;
  }
  memcpy(solver->device_name, solver->queue.backend->name, sizeof solver->device_name);
  solver->queue.profiling = options->profile != 0;
  return solver;
}

/* Starting a GPU takes some tenths of a second, and each solve there a millisecond or more. Below
 * these sizes a few CPU cores do many solves in that time. */
static bool is_too_small_for_gpu(const mg_gpu_problem *problem) {
  enum { CONSTANT_POINTS = 1 << 19, VARYING_POINTS = 1 << 16 };
  bool varies = problem->shift.values || problem->labels || problem->fixed || problem->surface ||
                problem->conductors || mg_has_metric(problem);
  int64_t points = 1;
  for (int axis = 0; axis < problem->dim; axis++) {
    points *= problem->n[axis];
    varies |= problem->k[axis].values || problem->face_k[axis];
  }
  return points < (varies ? VARYING_POINTS : CONSTANT_POINTS);
}

void mg_note_fallback(mg_gpu_solver *solver, const mg_gpu_error *why_not) {
  snprintf(solver->note, sizeof solver->note, "%s", why_not->message);
  if (why_not->code != MG_GPU_ERROR_INPUT && !is_too_small_for_gpu(&solver->problem) &&
      mg_cuda_sees_gpu())
    solver->gpu_refusal = why_not->code;
}

static mg_gpu_solver *create_anywhere(const mg_gpu_problem *problem, const mg_gpu_options *options,
                                      mg_gpu_error *error) {
  mg_gpu_error why_not = {MG_GPU_OK, ""};
  const bool is_small = is_too_small_for_gpu(problem) &&
                        options->smoother != MG_GPU_LEXICOGRAPHIC &&
                        !mg_cuda_check_installed(&why_not);
  mg_gpu_solver *solver = is_small || why_not.code ? NULL
                                                   : mg_create_on(MG_GPU_BACKEND_CUDA, problem,
                                                                  options, NULL, NULL, &why_not);
  if (solver || !(solver = mg_create_on(MG_GPU_BACKEND_CPU, problem, options, NULL, NULL, error)))
    return solver;
  solver->may_move_to_gpu = is_small;
  if (is_small)
    mg_fail(&why_not, MG_GPU_ERROR_INPUT,
            "the grid is too small to repay the GPU's start and transfers; back end cuda overrides "
            "this");
  mg_note_fallback(solver, &why_not);
  return solver;
}

static bool has_far_anchor(const mg_domain *domain) {
  for (int face = 0; face < MG_FACES; face++)
    if (domain->margin[face] > 0 && mg_face_anchors(domain, face))
      return true;
  return false;
}

mg_gpu_problem mg_held_problem(const mg_gpu_solver *solver) {
  const mg_domain *domain = &solver->hierarchy.system.model.domain;
  mg_gpu_problem problem = solver->problem;
  for (int axis = 0; axis < problem.dim; axis++) {
    const mg_field k = domain->k[mg_inner_axis(problem.dim, axis)];
    problem.k[axis] = (mg_gpu_field){k.values, k.constant};
    problem.face_k[axis] = domain->face_k[mg_inner_axis(problem.dim, axis)];
    for (int face = 2 * axis; face < 2 * axis + 2; face++) {
      problem.robin_values[face] = domain->robin_values[mg_inner_face(problem.dim, face)];
      if (problem.robin_values[face])
        problem.robin_a[face] = has_far_anchor(domain) ? 0 : 1; /* see mg_outermost_kind */
    }
  }
  problem.surface = domain->surface;
  problem.shift = (mg_gpu_field){domain->shift.values, domain->shift.constant};
  problem.fixed = domain->fixed;
  problem.conductors = domain->conductors > 0 ? domain->fixed : NULL;
  problem.conductor_names = NULL;
  problem.labels = domain->labels;
  problem.label_k = domain->k_of_label;
  problem.label_count = solver->problem.label_k ? solver->problem.label_count : MG_LABELS;
  problem.memory = solver->queue.backend->on_host ? MG_GPU_HOST : MG_GPU_DEVICE;
  mg_problem_array list[MG_MOST_PROBLEM_ARRAYS];
  for (int i = 0, count = mg_list_problem_arrays(&problem, list); i < count; i++)
    *list[i].layout = (mg_gpu_layout){0};
  return problem;
}

static void release_parts(mg_gpu_solver *solver) {
  mg_backend *backend = solver->queue.backend;
  if (backend) {
    mg_release_storage(backend, solver->storage);
    release_spare_arrays(solver);
    backend->ops->destroy(backend);
  }
  for (int axis = 0; axis < MG_AXES; axis++)
    free(solver->positions[axis]);
  free(solver->storage);
  free(solver->responses.charges);
  if (solver->ranks.release)
    solver->ranks.release(solver->ranks.context);
}

mg_gpu_code mg_move_for(mg_gpu_solver *solver, mg_gpu_memory memory, mg_gpu_error *error) {
  if (memory != MG_GPU_DEVICE || !solver->may_move_to_gpu)
    return MG_GPU_OK;
  mg_gpu_problem problem = mg_held_problem(solver);
  mg_hide_margins(&problem);
  mg_gpu_solver *moved =
      mg_create_on(MG_GPU_BACKEND_CUDA, &problem, &solver->options, NULL, NULL, error);
  if (!moved)
    return error->code;
  moved->ranks = solver->ranks;
  solver->ranks.release = NULL;
  release_parts(solver);
  *solver = *moved;
  solver->queue.backend->model = &solver->hierarchy.system.model;
  solver->queue.backend->single_model = &solver->hierarchy.single_model;
  free(moved);
  return MG_GPU_OK;
}

mg_gpu_code mg_gpu_use_device(mg_gpu_solver *solver, mg_gpu_error *error) {
  mg_gpu_error fallback;
  error = mg_begin_call(error, &fallback);
  if (!solver)
    return mg_fail(error, MG_GPU_ERROR_INPUT, "the solver is NULL");
  if (!mg_move_for(solver, MG_GPU_DEVICE, error) && solver->queue.backend->on_host)
    mg_fail(error, MG_GPU_ERROR_NO_DEVICE, "the solver runs on the %s back end%s%s",
            mg_gpu_backend_name(solver->queue.backend->kind), *solver->note ? ": " : "",
            solver->note);
  return error->code;
}

mg_gpu_code mg_read_problem(mg_gpu_problem *ours, const mg_gpu_problem *problem,
                            mg_gpu_error *error) {
  MG_GPU_INIT(problem, ours);
  return mg_read_struct(ours, problem, "problem", error) ? error->code
                                                         : mg_validate_problem(ours, error);
}

mg_gpu_code mg_read_options(mg_gpu_options *ours, const mg_gpu_options *options,
                            mg_gpu_error *error) {
  MG_GPU_INIT(options, ours);
  return options && mg_read_struct(ours, options, "options", error)
             ? error->code
             : mg_validate_options(ours, error);
}

mg_gpu_code mg_gpu_create(const mg_gpu_problem *problem, const mg_gpu_options *options,
                          mg_gpu_solver **solver, mg_gpu_error *error) {
  mg_gpu_error fallback;
  error = mg_begin_call(error, &fallback);
  if (!solver)
    return mg_fail(error, MG_GPU_ERROR_INPUT, "the place for the solver is NULL");
  *solver = NULL;
  mg_gpu_problem our_problem;
  mg_gpu_options our_options;
  if (mg_read_problem(&our_problem, problem, error) ||
      mg_read_options(&our_options, options, error))
    return error->code;

  const bool may_fall_back =
      our_options.backend == MG_GPU_BACKEND_AUTO && our_problem.memory == MG_GPU_HOST;
  *solver = may_fall_back
                ? create_anywhere(&our_problem, &our_options, error)
                : mg_create_on(our_options.backend, &our_problem, &our_options, NULL, NULL, error);
  return error->code;
}

mg_gpu_code mg_gpu_update(mg_gpu_solver *solver, const mg_gpu_problem *problem,
                          mg_gpu_error *error) {
  const double start = mg_now();
  mg_gpu_error fallback;
  error = mg_begin_call(error, &fallback);
  mg_gpu_problem ours;
  if (!solver)
    return mg_fail(error, MG_GPU_ERROR_INPUT, "the solver is NULL");
  if (mg_read_problem(&ours, problem, error))
    return mg_tell_other_ranks(solver, error);
  bool same_grid = ours.dim == mg_operator_of(&solver->hierarchy, 0)->grid.dim;
  for (int axis = 0; same_grid && axis < ours.dim; axis++)
    same_grid = ours.n[axis] == solver->problem.n[axis];
  for (int face = 0; same_grid && face < MG_FACES; face++)
    same_grid = mg_margin_of(&ours, face) == mg_margin_of(&solver->problem, face);
  if (!same_grid) {
    mg_fail(error, MG_GPU_ERROR_INPUT,
            "an update must keep dim and n, and which faces are open; create a new solver for "
            "another grid");
    return mg_tell_other_ranks(solver, error);
  }
  return mg_move_for(solver, ours.memory, error) ? error->code
                                                 : set_up(solver, &ours, start, error);
}

/* All that a solver holds where its tasks run. */
static size_t held_bytes(const mg_gpu_solver *solver) {
  const mg_storage *storage = solver->storage;
  const mg_backend *backend = solver->queue.backend;
  const size_t on_host =
      sizeof *solver + sizeof *storage + storage->lu.bytes + storage->scratch.reserve_bytes;
  return mg_stored_bytes(storage) + solver->buffers.bytes + backend->bytes +
         (size_t)((solver->exact != NULL) + (solver->second_u != NULL)) *
             mg_array_bytes(&solver->hierarchy.system) +
         (backend->on_host ? on_host : 0);
}

void mg_gpu_get_info(const mg_gpu_solver *solver, mg_gpu_info *info) {
  const mg_hierarchy *hierarchy = &solver->hierarchy;
  const mg_survey *survey = &hierarchy->system.survey;
  const mg_lattice unknowns =
      mg_without_margins(&hierarchy->system, mg_unknowns(mg_whole_grid(&hierarchy->system)));
  const mg_gpu_info ours = {.size = sizeof ours,
                            .backend = solver->queue.backend->kind,
                            .device = solver->queue.backend->device,
                            .method = hierarchy->plan.method,
                            .pre = hierarchy->plan.pre,
                            .post = hierarchy->plan.post,
                            .levels = hierarchy->levels,
                            .coarse_operator = hierarchy->plan.coarse_operator,
                            .omega = hierarchy->plan.omega,
                            .unknowns = mg_lattice_size(&unknowns) - survey->fixed_points,
                            .floating_regions = survey->all_regions + survey->box_floats,
                            .bytes = held_bytes(solver),
                            .setup_s = solver->setup_s,
                            .device_name = solver->device_name,
                            .note = solver->note,
                            .gpu_refusal = solver->gpu_refusal,
                            .precision = hierarchy->plan.mixed ? MG_GPU_PRECISION_MIXED
                                                               : MG_GPU_PRECISION_DOUBLE,
                            .scratch_bytes = solver->storage->scratch.peak_bytes};
  mg_write_struct(info, &ours);
}

void mg_gpu_destroy(mg_gpu_solver *solver) {
  if (solver)
    release_parts(solver);
  free(solver);
}

mg_gpu_code mg_gpu_probe_device(int device, mg_gpu_error *error) {
  mg_gpu_error fallback;
  error = mg_begin_call(error, &fallback);
  mg_backend *backend = mg_cuda_backend_create(device, 1, error);
  if (backend)
    backend->ops->destroy(backend);
  return error->code;
}
