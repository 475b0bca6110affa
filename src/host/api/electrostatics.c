/* Conductors form a network of capacitances, among themselves and to ground. Each of those is
 * measured as a flux into something at 0 V, where u has the most digits, and none is found as a
 * difference. So a network with no way to ground has exactly none. */
#include "host/api/electrostatics.h"

#include "host/api/consensus.h"
#include "host/api/structs.h"
#include "host/api/validate.h"
#include "host/base/error.h"
#include "host/base/machine.h"

#include <stdlib.h>
#include <string.h>

/* Arrays are by the conductors' numbers, from 1. */
typedef struct {
  mg_gpu_solver *solver;
  int count;
  mg_gpu_input input; /* of the solves that give no u */
  mg_gpu_result *result;
  mg_gpu_error *error;
} job;

static job job_for(mg_gpu_solver *solver, const mg_gpu_input *given, mg_gpu_result *result,
                   mg_gpu_error *error) {
  job j = {solver, (int)solver->problem.conductor_count, .result = result, .error = error};
  MG_GPU_INIT(input, &j.input);
  j.input.tol = given->tol;
  j.input.max_iterations = given->max_iterations;
  j.input.callback = given->callback;
  j.input.callback_context = given->callback_context;
  return j;
}

/* Returns whether it is solved. The result is this solve's, with the work of all so far. */
static bool run(const job *j, const mg_request *request) {
  const mg_gpu_result before = *j->result;
  MG_GPU_INIT(result, j->result);
  j->result->work_units = before.work_units;
  j->result->transfer_s = before.transfer_s;
  j->result->monitor_s = before.monitor_s;
  mg_drive_solve(j->solver, request, j->result, j->error);
  return !j->error->code && j->result->status <= MG_GPU_COMPLETED;
}

/* The charges, as mg_measure_charges gives them, with one conductor at 1 V. */
static double *response_to(const job *j, int number) {
  return j->solver->responses.charges + (size_t)(number - 1) * (size_t)(j->count + 1);
}

static bool make_room_for_responses(const job *j) {
  mg_responses *known = &j->solver->responses;
  const size_t bytes = (size_t)j->count * (size_t)(j->count + 1) * sizeof(double);
  if (!known->charges && !(known->charges = malloc(bytes)))
    mg_fail_memory(j->error, "host", (double)bytes, 0);
  if (known->tol != j->input.tol)
    *known = (mg_responses){known->charges, j->input.tol, {false}};
  return !mg_agree(j->solver->queue.backend, j->error);
}

static bool find_response(const job *j, int number) {
  double potentials[MG_LABELS] = {0};
  potentials[number] = 1;
  return j->solver->responses.is_known[number] =
             run(j, &(mg_request){&j->input, .potentials = potentials,
                                  .charges = response_to(j, number)});
}

static double capacitance_between(const job *j, int a, int b) {
  return fmax(0, -(response_to(j, a)[b] + response_to(j, b)[a]) / 2);
}

/* The floating conductors, with all the rest for their ground. */
typedef struct {
  int count, number[MG_GPU_MOST_CONDUCTORS];
  double *links, anchor[MG_GPU_MOST_CONDUCTORS], pivot[MG_GPU_MOST_CONDUCTORS];
} network;

static double *link_of(const network *n, int a, int b) {
  return &n->links[a < b ? a * n->count + b : b * n->count + a];
}

/* Star by star, in sums of positive terms. */
static void eliminate(const job *j, const mg_gpu_conductor *conductors, network *n) {
  for (int a = 0; a < n->count; a++) {
    n->anchor[a] = response_to(j, n->number[a])[0];
    for (int held = 1; held <= j->count; held++)
      n->anchor[a] += conductors[held].floats ? 0 : fmax(0, -response_to(j, n->number[a])[held]);
    for (int b = a + 1; b < n->count; b++)
      *link_of(n, a, b) = capacitance_between(j, n->number[a], n->number[b]);
  }
  for (int a = 0; a < n->count; a++) {
    n->pivot[a] = n->anchor[a];
    for (int b = a + 1; b < n->count; b++)
      n->pivot[a] += *link_of(n, a, b);
    for (int b = a + 1; b < n->count && n->pivot[a] > 0; b++) {
      const double share = *link_of(n, a, b) / n->pivot[a];
      n->anchor[b] += share * n->anchor[a];
      for (int c = b + 1; c < n->count; c++)
        *link_of(n, b, c) += share * *link_of(n, a, c);
    }
  }
}

/* Turns charges into potentials. The last of a group that nothing anchors stays at 0, and what is
 * left over there is returned. */
static double substitute(const network *n, double *values) {
  double left_over = 0;
  for (int a = 0; a < n->count; a++)
    for (int b = a + 1; b < n->count && n->pivot[a] > 0; b++)
      values[b] += *link_of(n, a, b) / n->pivot[a] * values[a];
  for (int a = n->count - 1; a >= 0; a--) {
    for (int b = a + 1; b < n->count; b++)
      values[a] += *link_of(n, a, b) * values[b];
    left_over = n->pivot[a] > 0 ? left_over : fmax(left_over, fabs(values[a]));
    values[a] = n->pivot[a] > 0 ? values[a] / n->pivot[a] : 0;
  }
  return left_over;
}

/* Moves the floating potentials to where they give the wanted charges, unless they are there. */
static bool correct_potentials(const job *j, const network *n, const mg_gpu_conductor *wanted,
                               const double *charges, bool is_trial, double *potentials) {
  double steps[MG_GPU_MOST_CONDUCTORS],
      scale = fmax(j->result->fixed_inflow, j->result->fixed_outflow), furthest = 0;
  for (int a = 0; a < n->count; a++) {
    steps[a] = wanted[n->number[a]].charge - charges[n->number[a]];
    furthest = fmax(furthest, fabs(steps[a]));
    scale = fmax(scale, fabs(wanted[n->number[a]].charge));
  }
  const double allowed = fmax(mg_least_imbalance, mg_imbalance_per_tol * j->input.tol) * scale,
               left_over = substitute(n, steps);
  if (left_over > allowed)
    mg_fail(j->error, MG_GPU_ERROR_INPUT,
            "nothing fixes the potential of the floating conductors, so their charges and the "
            "source must add up to 0, but %.6g is left over: hold one at a potential, or ground a "
            "face",
            left_over);
  bool moves = false;
  for (int a = 0; a < n->count; a++)
    moves |= fabs(steps[a]) > mg_rounding_of_u * fabs(potentials[n->number[a]]);
  if (!is_trial && (furthest <= allowed || !moves))
    return false;
  for (int a = 0; a < n->count; a++)
    potentials[n->number[a]] += steps[a];
  return !j->error->code;
}

/* On a large background the first correction loses digits, which a second one regains. */
static void find_floating_potentials(const job *j, network *n, const mg_gpu_conductor *wanted,
                                     const mg_request *request, double *potentials) {
  enum { MOST_ROUNDS = 4 };
  mg_gpu_input to_tolerance = *request->input;
  to_tolerance.exact = NULL;
  to_tolerance.atol = 0;
  to_tolerance.iterations = MG_GPU_DEFAULT;
  const bool is_inexact = request->input->atol > 0 || request->input->iterations != MG_GPU_DEFAULT;
  bool is_solved = true;
  for (int a = 0; a < n->count && is_solved; a++)
    is_solved = j->solver->responses.is_known[n->number[a]] || find_response(j, n->number[a]);
  if (is_solved &&
      run(j, &(mg_request){&to_tolerance, .potentials = potentials, .charges = request->charges,
                           .has_f_in_margins = request->has_f_in_margins})) {
    eliminate(j, wanted, n);
    correct_potentials(j, n, wanted, request->charges, true, potentials);
  } else if (!j->error->code) {
    /* The caller gets the u that belongs to this failure: one with no iteration. */
    const mg_gpu_result failure = *j->result;
    mg_request start = *request;
    to_tolerance.iterations = 0;
    to_tolerance.callback = NULL;
    start.input = &to_tolerance;
    run(j, &start);
    *j->result = failure;
    return;
  }
  for (int round = 1; !j->error->code && run(j, request) && !is_inexact; round++) {
    double corrected[MG_LABELS];
    memcpy(corrected, potentials, sizeof corrected);
    if (!correct_potentials(j, n, wanted, request->charges, false, corrected))
      return;
    if (round == MOST_ROUNDS) {
      j->result->status = MG_GPU_STALLED;
      strcpy(j->result->message, "the floating conductors do not settle at their charges");
      return;
    }
    memcpy(potentials, corrected, sizeof corrected);
  }
}

/* With zeros for what is not read, so that ranks can compare them. */
static mg_gpu_code read_conductors(const job *j, const mg_gpu_conductor *given,
                                   mg_gpu_conductor *wanted) {
  for (int number = 1; given && number <= j->count; number++, given++) {
    wanted[number] = given->floats ? (mg_gpu_conductor){0, given->charge, true}
                                   : (mg_gpu_conductor){given->potential, 0, false};
    if (!isfinite(wanted[number].potential + wanted[number].charge))
      mg_fail(j->error, MG_GPU_ERROR_INPUT, "the %s of conductor %d must be finite",
              given->floats ? "charge" : "potential", number);
  }
  return mg_concur_on_conductors(j->solver->queue.backend, wanted + 1, j->count, j->error);
}

void mg_solve_with_conductors(mg_gpu_solver *solver, const mg_request *given, mg_gpu_result *result,
                              mg_gpu_error *error) {
  const job j = job_for(solver, given->input, result, error);
  mg_gpu_conductor wanted[MG_LABELS] = {{0}}, *callers = given->input->conductors;
  double potentials[MG_LABELS] = {0}, charges[MG_LABELS] = {0};
  mg_request request = *given;
  request.potentials = potentials;
  request.charges = charges;
  network floating = {0};
  if (read_conductors(&j, callers, wanted))
    return;
  for (int number = 1; number <= j.count; number++) {
    potentials[number] = wanted[number].potential;
    if (wanted[number].floats)
      floating.number[floating.count++] = number;
  }
  const size_t bytes = (size_t)floating.count * (size_t)floating.count * sizeof(double);
  if (floating.count > 0 && !(floating.links = malloc(bytes)))
    mg_fail_memory(error, "host", (double)bytes, 0);
  if (floating.count == 0)
    run(&j, &request);
  else if (make_room_for_responses(&j))
    find_floating_potentials(&j, &floating, wanted, &request, potentials);
  free(floating.links);
  for (int number = 1; callers && number <= j.count && !error->code; number++)
    if (wanted[number].floats)
      callers[number - 1].potential = potentials[number];
    else
      callers[number - 1].charge = charges[number];
}

static void write_matrices(const job *j, bool is_solved, double *maxwell, double *mutual) {
  for (int a = 1, i = 0; a <= j->count; a++) {
    const double to_ground = is_solved ? response_to(j, a)[0] : NAN;
    double total = to_ground;
    for (int b = 1; b <= j->count && is_solved; b++)
      total += a == b ? 0 : capacitance_between(j, a, b);
    for (int b = 1; b <= j->count; b++, i++) {
      const double link = is_solved ? capacitance_between(j, a, b) : NAN;
      if (maxwell)
        maxwell[i] = a == b ? total : 0 - link;
      if (mutual)
        mutual[i] = a == b ? to_ground : link;
    }
  }
}

/* The result becomes that of the solve that failed, or else took longest. */
static void find_capacitances(job *j, double *maxwell, double *mutual) {
  if (j->count == 0)
    mg_fail(j->error, MG_GPU_ERROR_INPUT, "a capacitance needs a problem with conductors");
  if (j->error->code || mg_validate_settings(&j->solver->problem, &j->input, j->error) ||
      mg_concur_on_input(j->solver->queue.backend, &j->solver->problem, &j->input, j->error) ||
      !make_room_for_responses(j))
    return;
  bool is_solved = true;
  mg_gpu_result longest = {.iterations = -1};
  for (int number = 1; number <= j->count && is_solved; number++) {
    is_solved = find_response(j, number);
    longest = !is_solved || j->result->iterations > longest.iterations ? *j->result : longest;
  }
  longest.work_units = j->result->work_units;
  longest.monitor_s = j->result->monitor_s;
  *j->result = longest;
  if (!j->error->code)
    write_matrices(j, is_solved, maxwell, mutual);
}

mg_gpu_code mg_gpu_capacitance(mg_gpu_solver *solver, const mg_gpu_input *input, double *maxwell,
                               double *mutual, mg_gpu_result *result, mg_gpu_error *error) {
  const double start = mg_now();
  mg_gpu_error fallback;
  error = mg_begin_call(error, &fallback);
  mg_gpu_input our_input;
  mg_gpu_result our_result;
  MG_GPU_INIT(input, &our_input);
  if (mg_begin_result(&our_result, result, error))
    return mg_tell_other_ranks(solver, error);
  if (!solver) {
    mg_fail(error, MG_GPU_ERROR_INPUT, "the solver is NULL");
  } else if (input && mg_read_struct(&our_input, input, "input", error)) {
    mg_tell_other_ranks(solver, error);
  } else {
    job j = job_for(solver, &our_input, &our_result, error);
    mg_enter(solver);
    find_capacitances(&j, maxwell, mutual);
    mg_leave(solver, error);
  }
  return mg_end_result(&our_result, result, start, error);
}
