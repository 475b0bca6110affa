/* One solve, from the caller's f to the caller's u. */
#include "host/api/consensus.h"
#include "host/api/electrostatics.h"
#include "host/api/structs.h"
#include "host/api/validate.h"
#include "host/base/error.h"
#include "host/base/machine.h"

typedef struct {
  mg_gpu_solver *solver;
  mg_gpu_input *input;
  mg_gpu_private_margins margins;
  mg_packing packing;
  bool keeps_f; /* to the end, so it cannot lie in the workspace */
} solve;

static bool crosses_bus(const solve *s) {
  return s->input->memory == MG_GPU_HOST && !s->solver->queue.backend->on_host;
}

/* Levels of other types may be set up anew during a solve, which moves the workspace. */
static void lend_workspace(solve *s) {
  const mg_hierarchy *hierarchy = &s->solver->hierarchy;
  const mg_data_room *room = &s->solver->workspace.data;
  if (crosses_bus(s) || hierarchy->plan.coarse_operator != MG_GPU_REDISCRETIZE)
    return;
  const bool has_idle_b = hierarchy->levels > 1 && mg_needs_no_b(&hierarchy->system, s->input);
  s->packing.room_for_f = room->f ? room->f : has_idle_b ? room->b : NULL;
  s->packing.room_for_u = room->solution;
}

static mg_gpu_code pack_arrays(solve *s, real **u, mg_gpu_error *error) {
  mg_gpu_solver *solver = s->solver;
  s->packing = (mg_packing){.queue = &solver->queue,
                            .buffers = &solver->buffers,
                            .problem = &solver->problem,
                            .partition = &solver->hierarchy.system.partition,
                            .margins = s->margins};
  if (!*u)
    return mg_fail(error, MG_GPU_ERROR_INPUT, "u is NULL");
  if (mg_validate_settings(&solver->problem, s->input, error) ||
      mg_concur_on_input(solver->queue.backend, &solver->problem, s->input, error))
    return error->code;
  if (!s->keeps_f)
    lend_workspace(s); /* only now does a rank know the faces that it does not touch */
  return mg_pack_arrays(&s->packing, s->input, u, error);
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
  for (int axis = 0; axis < MG_AXES; axis++)
    if (room[axis] != s->input->face_flux[axis])
      mg_copy(&solver->queue, s->input->face_flux[axis], room[axis],
              (size_t)mg_face_array_size(&solver->hierarchy.system.model.domain,
                                         mg_inner_axis(solver->problem.dim, axis)) *
                  sizeof(real));
}

static void run_solve(solve *s, real *u, mg_gpu_result *result, mg_gpu_error *error) {
  mg_request request = {.input = s->input,
                        .u = u,
                        .has_f_in_margins = s->margins == MG_GPU_PRIVATE_MARGINS_OF_U_AND_F};
  if (pack_arrays(s, &request.u, error) || find_room_for_fluxes(s, request.face_flux, error))
    return;
  (s->solver->problem.conductors ? mg_solve_with_conductors : mg_drive_solve)(s->solver, &request,
                                                                              result, error);
  if (error->code)
    return;
  give_fluxes(s, request.face_flux);
  mg_unpack_arrays(&s->packing, s->input->memory, error);
}

mg_gpu_code mg_gpu_private_solve(mg_gpu_solver *solver, const mg_gpu_input *input,
                                 mg_gpu_private_margins margins, void *u, mg_gpu_result *result,
                                 mg_gpu_error *error) {
  const double start = mg_now();
  mg_gpu_error fallback;
  error = mg_begin_call(error, &fallback);
  mg_gpu_input our_input;
  mg_gpu_result our_result;
  MG_GPU_INIT(input, &our_input);
  if (mg_begin_result(&our_result, result, error))
    return mg_tell_other_ranks(solver, error);
  if (!solver)
    mg_fail(error, MG_GPU_ERROR_INPUT, "the solver is NULL");
  else if (!mg_read_struct(&our_input, input, "input", error) &&
           !mg_move_for(solver, our_input.memory, error)) {
    solve s = {.solver = solver, .input = &our_input, .margins = margins};
    mg_enter(solver);
    run_solve(&s, u, &our_result, error);
    mg_leave(solver, error);
  } else {
    mg_tell_other_ranks(solver, error);
  }
  return mg_end_result(&our_result, result, start, error);
}

mg_gpu_code mg_gpu_solve(mg_gpu_solver *solver, const mg_gpu_input *input, void *u,
                         mg_gpu_result *result, mg_gpu_error *error) {
  return mg_gpu_private_solve(solver, input, MG_GPU_PRIVATE_NO_MARGINS, u, result, error);
}

/* The preconditioner and the matrix take their operand as f, and as the prescribed values. */
typedef void linear_map(solve *s, real *out, mg_gpu_error *error);

static void precondition(solve *s, real *z, mg_gpu_error *error) {
  const mg_plan *plan = &s->solver->hierarchy.plan;
  if (plan->injection || plan->cycle == MG_GPU_CYCLE_F)
    mg_fail(error, MG_GPU_ERROR_INPUT,
            "a preconditioner must be symmetric, which injection and F cycles are not");
  else if (!pack_arrays(s, &z, error))
    mg_drive_preconditioner(s->solver, &(mg_request){.input = s->input, .u = z}, error);
}

static void multiply(solve *s, real *y, mg_gpu_error *error) {
  s->keeps_f = true;
  if (s->solver->hierarchy.system.model.domain.is_open)
    mg_fail(error, MG_GPU_ERROR_INPUT,
            "the matrix cannot be applied with open faces: the space beyond them makes it dense");
  else if (!pack_arrays(s, &y, error))
    mg_drive_matrix(s->solver, &(mg_request){.input = s->input, .u = y}, error);
}

static mg_gpu_code run_map(linear_map *map, mg_gpu_solver *solver, const double *in, double *out,
                           mg_gpu_memory memory, void *stream, mg_gpu_error *error) {
  mg_gpu_error fallback;
  error = mg_begin_call(error, &fallback);
  if (!solver || !in) {
    mg_fail(error, MG_GPU_ERROR_INPUT, "the solver and the operand must not be NULL");
    return mg_tell_other_ranks(solver, error);
  }
  if (mg_move_for(solver, memory, error))
    return error->code;
  mg_gpu_input input;
  MG_GPU_INIT(input, &input);
  input.f.values = input.fixed_value.values = in;
  input.memory = memory;
  input.stream = stream;
  solve s = {.solver = solver, .input = &input};
  mg_enter(solver);
  map(&s, out, error);
  if (!error->code)
    mg_unpack_arrays(&s.packing, memory, error);
  return mg_leave(solver, error);
}

mg_gpu_code mg_gpu_precondition(mg_gpu_solver *solver, const double *r, double *z,
                                mg_gpu_memory memory, void *stream, mg_gpu_error *error) {
  return run_map(precondition, solver, r, z, memory, stream, error);
}

mg_gpu_code mg_gpu_apply(mg_gpu_solver *solver, const double *x, double *y, mg_gpu_memory memory,
                         void *stream, mg_gpu_error *error) {
  return run_map(multiply, solver, x, y, memory, stream, error);
}
