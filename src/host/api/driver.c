#include "host/api/driver.h"

#include "host/api/consensus.h"
#include "host/api/validate.h"
#include "host/base/error.h"
#include "host/base/machine.h"
#include "host/problem/bodies.h"

#include <string.h>

typedef struct {
  mg_gpu_solver *solver;
  const mg_request *request;
  mg_gpu_result *result;
  mg_gpu_error *error;
  mg_data data;
} attempt;

static void time_transfer(const attempt *a, double start) {
  if (a->request->input->memory == MG_GPU_DEVICE || a->solver->queue.backend->on_host)
    return;
  mg_wait(&a->solver->queue);
  a->result->transfer_s += mg_now() - start;
}

static bool make_room(const attempt *a, bool is_needed, real **array) {
  if (is_needed && !*array)
    *array = mg_allocate(a->solver->queue.backend, mg_array_bytes(&a->solver->hierarchy.system),
                         MG_OWN, a->error);
  return !is_needed || *array;
}

static void stage_input(attempt *a) {
  mg_gpu_solver *solver = a->solver;
  mg_queue *queue = &solver->queue;
  const mg_gpu_input *input = a->request->input;
  const mg_system *system = &solver->hierarchy.system;
  const mg_plan *plan = &solver->hierarchy.plan;
  const double start = mg_now();
  /* A second attempt starts from the same guess, so that every solve gives the same bytes. */
  const bool spares_guess = plan->may_change_levels && input->guess.values == a->request->u,
             needs_own_u = queue->backend->on_host && (spares_guess || !a->request->u);
  if (mg_validate_input(queue, system, input, a->request->u, a->error) ||
      !make_room(a, input->exact && !queue->backend->on_host, &solver->exact) ||
      !make_room(a,
                 needs_own_u || (input->exact && ((plan->mixed && plan->merged) ||
                                                  plan->coarse_operator == MG_GPU_AGGREGATION)),
                 &solver->second_u))
    return;
  mg_stage_input(queue, system, &solver->workspace.data, input,
                 needs_own_u ? solver->second_u : a->request->u, solver->exact, &a->data);
  mg_stage_potentials(queue, a->request->potentials, &a->data);
  a->data.args.f_form = a->request->has_f_in_margins ? MG_F_IN_MARGINS : MG_F_IN_BOX;
  a->data.charges = a->request->charges;
  a->data.preview = solver->second_u;
  for (int axis = 0; axis < solver->problem.dim; axis++)
    a->data.densities[mg_inner_axis(solver->problem.dim, axis)] = a->request->face_flux[axis];
  time_transfer(a, start);
  memset(queue->tally, 0, queue->profiling ? sizeof queue->tally : 0);
}

static mg_gpu_code take_input(attempt *a) {
  stage_input(a);
  return mg_agree(a->solver->queue.backend, a->error) ? a->error->code
                                                      : a->solver->queue.backend->error.code;
}

static void give_output(const attempt *a, mg_outcome outcome) {
  mg_gpu_solver *solver = a->solver;
  const double start = mg_now();
  if (outcome == MG_NOT_FINITE)
    mg_refuse_not_finite(&solver->queue, &solver->hierarchy.system, a->request->input, &a->data,
                         a->error);
  if (a->error->code || !a->request->u || a->data.args.u == a->request->u)
    return;
  mg_copy(&solver->queue, a->request->u, a->data.args.u, mg_array_bytes(&solver->hierarchy.system));
  time_transfer(a, start);
}

static mg_outcome try_levels(attempt *a) {
  *a->result->warning = '\0';
  a->result->warning_kinds = 0;
  mg_warn_of_bodies(&a->solver->hierarchy.system.survey, a->result);
  return take_input(a)
             ? MG_FINISHED
             : mg_find_solution(mg_job_of(a->solver), a->request->input, &a->data, a->result);
}

/* Galerkin levels give way to aggregation, and aggregation in float to that in double. */
static mg_gpu_code aggregate_again(mg_gpu_solver *solver, mg_gpu_error *error) {
  const mg_gpu_problem problem = mg_held_problem(solver);
  const bool fixes_nothing = solver->hierarchy.system.survey.fixes_nothing;
  mg_gpu_options options = solver->options;
  if (solver->hierarchy.plan.coarse_operator == MG_GPU_AGGREGATION)
    options.precision = MG_GPU_PRECISION_DOUBLE;
  mg_aggregate_again(&solver->queue, &solver->hierarchy, &solver->workspace, solver->storage,
                     &problem, &options, error);
  solver->hierarchy.system.survey.fixes_nothing = fixes_nothing;
  return error->code;
}

/* Without the memory for that, the solver keeps its levels until its next update. */
static void change_levels(mg_gpu_solver *solver) {
  if (aggregate_again(solver, &solver->refused_switch))
    solver->hierarchy.plan.may_change_levels = false;
  mg_forget_agreement(solver->queue.backend);
}

/* A caller's Krylov method needs a preconditioner that is linear and symmetric to the last digits.
 */
static mg_gpu_code keep_to_double(mg_gpu_solver *solver, mg_gpu_error *error) {
  if (solver->hierarchy.type->builds_as_it_goes && solver->hierarchy.plan.mixed &&
      !aggregate_again(solver, error))
    solver->options.precision = MG_GPU_PRECISION_DOUBLE;
  return error->code;
}

void mg_drive_solve(mg_gpu_solver *solver, const mg_request *request, mg_gpu_result *result,
                    mg_gpu_error *error) {
  attempt a = {.solver = solver, .request = request, .result = result, .error = error};
  mg_outcome outcome = try_levels(&a);
  while (outcome == MG_NEEDS_OTHER_LEVELS) {
    change_levels(solver);
    outcome = try_levels(&a);
  }
  if (solver->refused_switch.code)
    mg_warn(result, MG_GPU_WARNS_OF_SPEED,
            "these levels are slow on this problem, but better ones cannot replace them: %s",
            solver->refused_switch.message);
  give_output(&a, outcome);
}

void mg_drive_preconditioner(mg_gpu_solver *solver, const mg_request *request,
                             mg_gpu_error *error) {
  attempt a = {.solver = solver, .request = request, .result = &(mg_gpu_result){0}, .error = error};
  if (!keep_to_double(solver, error) && !take_input(&a))
    give_output(&a, mg_find_correction(mg_job_of(solver), &a.data));
}

void mg_drive_matrix(mg_gpu_solver *solver, const mg_request *request, mg_gpu_error *error) {
  attempt a = {.solver = solver, .request = request, .result = &(mg_gpu_result){0}, .error = error};
  if (!take_input(&a))
    give_output(&a, mg_find_image(mg_job_of(solver), &a.data));
}
