/* A sample's effective conductivity: one solver, driven along each axis in turn. */
#include "host/api/consensus.h"
#include "host/api/solver.h"
#include "host/api/structs.h"
#include "host/base/error.h"
#include "host/base/machine.h"
#include "host/problem/percolation.h"

#include <stdio.h>
#include <stdlib.h>

typedef struct {
  mg_gpu_problem sample;
  mg_gpu_effective_input input;
  mg_gpu_effective_result result;
  mg_gpu_solver *solver;
  mg_gpu_effective_progress progress;
  double began, axis_began;
  bool may_write_result;
} study;

static bool is_asked(const study *s, int axis) {
  return axis < s->sample.dim && (s->input.axes == 0 || s->input.axes >> axis & 1);
}

static bool needs_solve(const study *s, int axis) {
  const mg_gpu_effective_input *in = &s->input;
  return is_asked(s, axis) && (s->result.percolates[axis] || in->u || in->face_flux[0] ||
                               in->face_flux[1] || in->face_flux[2]);
}

static void set_faces(study *s, int axis) {
  for (int face = 0; face < MG_FACES; face++)
    s->sample.face_kind[face] = s->input.periodic  ? MG_GPU_PERIODIC
                                : face / 2 == axis ? MG_GPU_DIRICHLET
                                                   : MG_GPU_NEUMANN;
}

static bool is_plain_sample(const mg_gpu_problem *p) {
  bool is_plain = !p->shift.values && p->shift.constant == 0 && !p->fixed && !p->surface &&
                  !p->conductors && p->coordinates == MG_GPU_CARTESIAN;
  for (int axis = 0; axis < p->dim && axis < MG_AXES; axis++)
    is_plain &= !p->grid[axis] && !p->face_k[axis] &&
                (p->labels || (p->k[axis].values == p->k[0].values &&
                               (p->k[0].values || p->k[axis].constant == p->k[0].constant)));
  return is_plain;
}

static mg_gpu_code read_request(study *s, const mg_gpu_problem *sample,
                                const mg_gpu_effective_input *input,
                                const mg_gpu_effective_result *result, mg_gpu_error *error) {
  mg_gpu_effective_result unused;
  MG_GPU_INIT(problem, &s->sample);
  MG_GPU_INIT(effective_input, &s->input);
  MG_GPU_INIT(effective_result, &s->result);
  MG_GPU_INIT(effective_result, &unused);
  s->may_write_result = !mg_read_struct(&unused, result, "effective_result", error);
  if (error->code || mg_read_struct(&s->sample, sample, "problem", error) ||
      (input && mg_read_struct(&s->input, input, "effective_input", error)))
    return error->code;
  const int dim = s->sample.dim;
  if (s->input.axes < 0 || (dim >= 1 && dim <= MG_AXES && s->input.axes >> dim))
    return mg_fail(error, MG_GPU_ERROR_INPUT,
                   "an axis is asked for that a sample of %d dimensions lacks", dim);
  if (!is_plain_sample(&s->sample))
    return mg_fail(error, MG_GPU_ERROR_INPUT,
                   "a sample has even Cartesian cells and one k for all axes, and no shift, fixed "
                   "points or surface");
  s->sample.centering = MG_GPU_CELL;
  int first = 0;
  while (first + 1 < MG_AXES && !is_asked(s, first))
    first++;
  set_faces(s, first);
  return MG_GPU_OK;
}

static mg_gpu_code survey(study *s, mg_gpu_error *error) {
  mg_gpu_solver *solver = s->solver;
  const mg_system *system = &solver->hierarchy.system;
  mg_percolation found = {0};
  mg_enter(solver);
  if (!mg_concur_on_study(solver->queue.backend, &s->input, error))
    found = mg_survey_percolation(&solver->queue, system, &solver->storage->scratch, error);
  if (mg_leave(solver, error))
    return error->code;
  s->result.mean_k = found.total_k / mg_whole_points(system);
  s->result.porosity = found.conducting_cells / mg_whole_points(system);
  for (int axis = 0; axis < s->sample.dim; axis++) {
    const double cells = found.connected_cells[mg_inner_axis(s->sample.dim, axis)];
    s->result.connected_porosity[axis] = cells / mg_whole_points(system);
    s->result.percolates[axis] = cells > 0;
    s->progress.axis_count += needs_solve(s, axis);
  }
  return MG_GPU_OK;
}

/* The residual falls by about the same factor in each iteration, to some way below the tolerance.
 */
static double seconds_left(const study *s) {
  const mg_gpu_effective_progress *p = &s->progress;
  const double share =
                   p->is_finished
                       ? 1
                       : fmin(0.95, log(p->residual) / log(0.05 * fmax(s->input.tol, DBL_EPSILON))),
               now = mg_now();
  if (!p->is_finished && (p->iteration < 3 || !(share > 0)))
    return p->axes_done > 0 ? fmax(0, (s->axis_began - s->began) * p->axis_count / p->axes_done -
                                          (now - s->began))
                            : NAN;
  const double this_axis = (now - s->axis_began) / share;
  return this_axis * (p->axis_count - p->axes_done - share);
}

static int report(study *s) {
  s->progress.seconds_left = seconds_left(s);
  return s->input.callback && s->input.callback(&s->progress, s->input.callback_context);
}

static int on_iteration(const mg_gpu_progress *progress, void *context) {
  study *s = context;
  s->progress.iteration = progress->iteration;
  s->progress.residual = progress->residual;
  return report(s);
}

static double area_across(const mg_gpu_problem *sample, int axis) {
  double area = 1;
  for (int other = 0; other < sample->dim; other++)
    area *= other == axis ? 1 : sample->length[other];
  return area;
}

/* Nothing flows along an axis with no way across, whatever rounding leaves. */
static void take_fluxes(study *s, int axis, const double *flux) {
  mg_gpu_effective_result *r = &s->result;
  for (int i = 0; i < s->sample.dim && s->input.periodic; i++)
    r->tensor[i][axis] =
        r->percolates[i] && r->percolates[axis] ? flux[2 * i + 1] / area_across(&s->sample, i) : 0;
  r->k_eff[axis] = s->input.periodic ? r->tensor[axis][axis]
                   : r->percolates[axis]
                       ? flux[2 * axis] / area_across(&s->sample, axis) * s->sample.length[axis]
                       : 0;
  r->tortuosity[axis] = r->percolates[axis] ? r->mean_k / r->k_eff[axis] : NAN;
}

static void take_outcome(study *s, int axis, const mg_gpu_result *outcome) {
  mg_gpu_effective_result *r = &s->result;
  r->iterations[axis] = outcome->iterations;
  r->solve_s += outcome->solve_s;
  if (outcome->status > r->status || outcome->status == MG_GPU_CANCELLED) {
    r->status = outcome->status;
    snprintf(r->message, sizeof r->message, "along %c, %.480s", "xyz"[axis],
             outcome -> status == MG_GPU_CANCELLED ? "it was cancelled" : outcome->message);
  }
  if (!r->warning_kinds && r->percolates[axis]) {
    r->warning_kinds = outcome->warning_kinds;
    snprintf(r->warning, sizeof r->warning, "%s", outcome->warning);
  }
  if (outcome->status != MG_GPU_CANCELLED)
    take_fluxes(s, axis, outcome->flux);
}

static void take_info(study *s, bool has_set_up) {
  mg_gpu_effective_result *r = &s->result;
  mg_gpu_info info;
  MG_GPU_INIT(info, &info);
  mg_gpu_get_info(s->solver, &info);
  r->backend = info.backend;
  r->setup_s += has_set_up ? info.setup_s : 0;
  r->bytes = info.bytes > r->bytes ? info.bytes : r->bytes;
  snprintf(r->device_name, sizeof r->device_name, "%s", info.device_name);
  snprintf(r->note, sizeof r->note, "%s", info.note);
}

/* Periodic faces are the same for every axis, and so are the levels. */
static mg_gpu_code turn_to(study *s, int axis, mg_gpu_error *error) {
  mg_gpu_solver *solver = s->solver;
  if (s->sample.face_kind[2 * axis] != MG_GPU_NEUMANN)
    return MG_GPU_OK;
  set_faces(s, axis);
  mg_give_up_levels(solver->queue.backend, &solver->hierarchy, solver->storage);
  if (!mg_gpu_update(solver, &s->sample, error))
    take_info(s, true);
  return error->code;
}

/* Its memory is free again while the next axis is set up. */
static double *room_for_u(const study *s, mg_gpu_error *error) {
  const size_t bytes = mg_box_bytes(s->solver);
  mg_enter(s->solver);
  double *u = s->input.u ? s->input.u : mg_host_allocate(bytes);
  if (!u)
    mg_fail_memory(error, "host", (double)bytes, (double)mg_gpu_host_memory_available());
  mg_leave(s->solver, error);
  return u;
}

static void drive_along(study *s, int axis, mg_gpu_error *error) {
  s->axis_began = s->progress.axes_done > 0 ? mg_now() : s->began;
  s->progress.axis = axis;
  s->progress.is_finished = false;
  if (turn_to(s, axis, error))
    return;
  mg_gpu_input input;
  mg_gpu_result outcome;
  MG_GPU_INIT(input, &input);
  MG_GPU_INIT(result, &outcome);
  input.tol = s->input.tol;
  input.max_iterations = s->input.max_iterations;
  input.callback = on_iteration;
  input.callback_context = s;
  *(s->input.periodic ? &input.gradient[axis] : &input.face_value[2 * axis].constant) = 1;
  for (int i = 0; i < MG_AXES; i++)
    input.face_flux[i] = s->input.face_flux[i];
  double *u = room_for_u(s, error);
  if (!error->code && !mg_gpu_solve(s->solver, &input, u, &outcome, error)) {
    s->progress.is_finished = true;
    if (outcome.status != MG_GPU_CANCELLED && mg_on_any_rank(s->solver->queue.backend, report(s)))
      outcome.status = MG_GPU_CANCELLED;
    take_outcome(s, axis, &outcome);
    take_info(s, false);
    s->progress.axes_done++;
  }
  if (u != s->input.u)
    free(u);
}

static mg_gpu_code finish(study *s, mg_gpu_effective_result *result, mg_gpu_error *error) {
  if (s->solver && !survey(s, error)) {
    s->result.status = MG_GPU_CONVERGED;
    take_info(s, true);
    for (int axis = 0; axis < MG_AXES && !error->code && s->result.status != MG_GPU_CANCELLED;
         axis++)
      if (needs_solve(s, axis))
        drive_along(s, axis, error);
      else if (is_asked(s, axis))
        take_fluxes(s, axis, (const double[MG_FACES]){0});
  }
  mg_gpu_destroy(s->solver);
  if (error->code)
    MG_GPU_INIT(effective_result, &s->result);
  if (s->may_write_result)
    mg_write_struct(result, &s->result);
  return error->code;
}

mg_gpu_code mg_gpu_effective(const mg_gpu_problem *sample, const mg_gpu_options *options,
                             const mg_gpu_effective_input *input, mg_gpu_effective_result *result,
                             mg_gpu_error *error) {
  mg_gpu_error fallback;
  error = mg_begin_call(error, &fallback);
  study s = {.began = mg_now()};
  if (!read_request(&s, sample, input, result, error))
    mg_gpu_create(&s.sample, options, &s.solver, error);
  return finish(&s, result, error);
}

mg_gpu_code mg_gpu_effective_shared(const mg_gpu_ranks *ranks, const mg_gpu_box *box,
                                    const mg_gpu_problem *sample, const mg_gpu_options *options,
                                    const mg_gpu_effective_input *input,
                                    mg_gpu_effective_result *result, mg_gpu_error *error) {
  mg_gpu_error fallback;
  error = mg_begin_call(error, &fallback);
  study s = {.began = mg_now()};
  read_request(&s, sample, input, result, error);
  mg_create_among(ranks, box, &s.sample, options, &s.solver, error);
  return finish(&s, result, error);
}
