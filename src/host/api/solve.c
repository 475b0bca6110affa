/* One solve, from the caller's f to the caller's u. */
#include "host/api/consensus.h"
#include "host/api/solver.h"
#include "host/api/structs.h"
#include "host/api/validate.h"
#include "host/base/error.h"
#include "host/base/machine.h"
#include "host/method/solution.h"
#include "host/problem/fluxes.h"

#include <string.h>

typedef struct {
  mg_gpu_solver *solver;
  mg_gpu_input *input;
  mg_gpu_result *result;
  mg_data data;
  mg_packing packing;
} solve;

static bool crosses_bus(const solve *s) {
  return s->input->memory == MG_GPU_HOST && !s->solver->queue.backend->on_host;
}

static mg_gpu_code stage_input(solve *s, real *u, mg_gpu_error *error) {
  mg_gpu_solver *solver = s->solver;
  mg_queue *queue = &solver->queue;
  const mg_system *system = &solver->hierarchy.system;
  const double start = mg_now();
  if (mg_validate_input(queue, system, s->input, u, error))
    return error->code;
  if (s->input->exact && !queue->backend->on_host && !solver->exact &&
      !(solver->exact = mg_allocate(queue->backend, mg_array_bytes(system), MG_OWN, error)))
    return MG_GPU_ERROR_MEMORY;
  /* A second attempt starts from the same guess, so that every solve gives the same bytes. */
  const mg_plan *plan = &solver->hierarchy.plan;
  const bool spares_guess =
      plan->may_aggregate && queue->backend->on_host && s->input->guess.values == u;
  const bool previews = s->input->exact && plan->mixed && plan->merged;
  if ((spares_guess || previews) && !solver->second_u &&
      !(solver->second_u = mg_allocate(queue->backend, mg_array_bytes(system), MG_OWN, error)))
    return MG_GPU_ERROR_MEMORY;
  mg_stage_input(queue, system, s->input, spares_guess ? solver->second_u : u, solver->exact,
                 &s->data);
  s->data.preview = solver->second_u;
  if (crosses_bus(s)) {
    mg_wait(queue);
    s->result->transfer_s += mg_now() - start;
  }
  memset(queue->tally, 0, queue->profiling ? sizeof queue->tally : 0);
  return MG_GPU_OK;
}

static mg_gpu_code take_input(solve *s, real *u, mg_gpu_error *error) {
  stage_input(s, u, error);
  return mg_agree(s->solver->queue.backend, error);
}

static mg_gpu_code pack_arrays(solve *s, real **u, mg_gpu_error *error) {
  mg_gpu_solver *solver = s->solver;
  s->packing = (mg_packing){.queue = &solver->queue,
                            .buffers = &solver->buffers,
                            .problem = &solver->problem,
                            .partition = &solver->hierarchy.system.partition};
  if (!*u)
    return mg_fail(error, MG_GPU_ERROR_INPUT, "u is NULL");
  if (!mg_validate_settings(&solver->problem, s->input, error) &&
      !mg_concur_on_input(solver->queue.backend, &solver->problem, s->input, error))
    mg_pack_arrays(&s->packing, s->input, u, error);
  return error->code;
}

static void give_output(solve *s, real *u) {
  if (s->data.args.u == u)
    return;
  const double start = mg_now();
  mg_copy(&s->solver->queue, u, s->data.args.u, mg_array_bytes(&s->solver->hierarchy.system));
  if (crosses_bus(s)) {
    mg_wait(&s->solver->queue);
    s->result->transfer_s += mg_now() - start;
  }
}

static mg_outcome attempt(solve *s, real *u, mg_gpu_error *error) {
  mg_gpu_solver *solver = s->solver;
  if (take_input(s, u, error))
    return MG_FINISHED;
  return mg_find_solution(&solver->hierarchy, &solver->queue, s->input, &s->data, s->result);
}

/* Where the back end writes the face fluxes across each axis. */
static mg_gpu_code find_room_for_fluxes(solve *s, real *room[MG_AXES], mg_gpu_error *error) {
  mg_gpu_solver *solver = s->solver;
  for (int axis = 0; axis < MG_AXES && !error->code; axis++) {
    room[axis] = s->input->face_flux[axis];
    if (room[axis] && axis >= solver->problem.dim)
      mg_fail(error, MG_GPU_ERROR_INPUT, "the grid has no faces across %c for their fluxes",
              "xyz"[axis]);
    else if (room[axis] && crosses_bus(s))
      room[axis] = mg_device_fluxes(&s->packing, axis, error);
  }
  return error->code;
}

static void give_fluxes(solve *s, real *const room[MG_AXES]) {
  mg_gpu_solver *solver = s->solver;
  const mg_system *system = &solver->hierarchy.system;
  for (int outer = 0; outer < MG_AXES; outer++) {
    const int axis = mg_inner_axis(solver->problem.dim, outer);
    if (room[outer])
      mg_queue_flux_densities(&solver->queue, system, &s->data, axis, room[outer]);
    if (room[outer] != s->input->face_flux[outer])
      mg_copy(&solver->queue, s->input->face_flux[outer], room[outer],
              (size_t)mg_face_array_size(&system->model.domain, axis) * sizeof(real));
  }
}

static void run_solve(solve *s, real *u, mg_gpu_error *error) {
  mg_gpu_solver *solver = s->solver;
  real *fluxes[MG_AXES] = {NULL};
  if (pack_arrays(s, &u, error) || find_room_for_fluxes(s, fluxes, error))
    return;
  mg_outcome outcome = attempt(s, u, error);
  if (outcome == MG_NEEDS_AGGREGATION) {
    mg_aggregate_if_possible(solver);
    outcome = attempt(s, u, error);
  }
  if (outcome == MG_NOT_FINITE)
    mg_refuse_not_finite(&solver->queue, &solver->hierarchy.system, s->input, &s->data, error);
  if (error->code)
    return;
  if (solver->refused_switch.code)
    mg_warn(s->result, MG_GPU_WARNS_OF_SPEED,
            "the Galerkin levels are slow on this problem, but aggregation cannot replace them: %s",
            solver->refused_switch.message);
  give_fluxes(s, fluxes);
  give_output(s, u);
  mg_unpack_arrays(&s->packing, s->input->memory, error);
}

mg_gpu_code mg_gpu_solve(mg_gpu_solver *solver, const mg_gpu_input *input, void *u,
                         mg_gpu_result *result, mg_gpu_error *error) {
  const double start = mg_now();
  mg_gpu_error fallback;
  error = mg_begin_call(error, &fallback);
  mg_gpu_input our_input;
  mg_gpu_result our_result;
  MG_GPU_INIT(input, &our_input);
  MG_GPU_INIT(result, &our_result);
  if (mg_read_struct(&our_result, result, "result", error))
    return mg_tell_other_ranks(solver, error);
  MG_GPU_INIT(result, &our_result);
  if (!solver)
    mg_fail(error, MG_GPU_ERROR_INPUT, "the solver is NULL");
  else if (!mg_read_struct(&our_input, input, "input", error) &&
           !mg_move_for(solver, our_input.memory, error)) {
    solve s = {.solver = solver, .input = &our_input, .result = &our_result};
    mg_enter(solver);
    run_solve(&s, u, error);
    mg_leave(solver, error);
  } else {
    mg_tell_other_ranks(solver, error);
  }
  if (error->code) {
    MG_GPU_INIT(result, &our_result);
    memcpy(our_result.message, error->message, sizeof our_result.message);
  }
  our_result.solve_s = mg_now() - start - our_result.monitor_s;
  mg_write_struct(result, &our_result);
  return error->code;
}

static void run_preconditioner(solve *s, real *z, mg_gpu_error *error) {
  mg_gpu_solver *solver = s->solver;
  if (solver->hierarchy.plan.injection || solver->hierarchy.plan.cycle == MG_GPU_CYCLE_F) {
    mg_fail(error, MG_GPU_ERROR_INPUT,
            "a preconditioner must be symmetric, which injection and F cycles are not");
    return;
  }
  if (pack_arrays(s, &z, error) || take_input(s, z, error))
    return;
  if (mg_find_correction(&solver->hierarchy, &solver->queue, &s->data) != MG_FINISHED) {
    mg_refuse_not_finite(&solver->queue, &solver->hierarchy.system, s->input, &s->data, error);
    return;
  }
  give_output(s, z);
  mg_unpack_arrays(&s->packing, s->input->memory, error);
}

mg_gpu_code mg_gpu_precondition(mg_gpu_solver *solver, const double *r, double *z,
                                mg_gpu_memory memory, void *stream, mg_gpu_error *error) {
  mg_gpu_error fallback;
  error = mg_begin_call(error, &fallback);
  if (!solver || !r) {
    mg_fail(error, MG_GPU_ERROR_INPUT, "the solver and r must not be NULL");
    return mg_tell_other_ranks(solver, error);
  }
  if (mg_move_for(solver, memory, error))
    return error->code;
  mg_gpu_input input;
  mg_gpu_result result;
  MG_GPU_INIT(input, &input);
  MG_GPU_INIT(result, &result);
  input.f.values = input.fixed_value.values = r;
  input.memory = memory;
  input.stream = stream;
  solve s = {.solver = solver, .input = &input, .result = &result};
  mg_enter(solver);
  run_preconditioner(&s, z, error);
  return mg_leave(solver, error);
}
