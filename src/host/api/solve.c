/* One solve, from the caller's f to the caller's u. */
#include "host/api/structs.h"
#include "host/api/validate.h"
#include "host/base/error.h"
#include "host/base/machine.h"
#include "host/hierarchy/operations.h"
#include "host/method/methods.h"
#include "host/method/norms.h"
#include "host/method/stopping.h"
#include "host/problem/data.h"
#include "host/problem/floating.h"

#include <stdio.h>
#include <string.h>

/* A net source below this share of the source is rounding error. */
static const real negligible_source = 1e-12;

typedef struct {
  mg_gpu_solver *solver;
  const mg_gpu_input *input;
  mg_gpu_result *result;
  mg_data data;
  mg_stopping stopping;
} solve;

static real restart(mg_gpu_solver *solver) {
  mg_method_start(solver);
  return mg_read_residual_norm(solver);
}

static void warn_of_net_source(const solve *s, real removed) {
  snprintf(s->result->warning, sizeof s->result->warning,
           "the source does not balance in a floating region (one that no Dirichlet or Robin face, "
           "fixed point or shift anchors), so a constant of %s%.3g was taken from f there",
           s->solver->setup.survey.box_floats ? "size " : "size up to ",
           removed / s->solver->setup.model.domain.source_scale);
}

/* Forms b and finds its norm, leaving u untouched. NaN if an input is not finite. */
static real prepare_source(solve *s) {
  mg_gpu_solver *solver = s->solver;
  mg_check_finite(solver, &s->data);
  mg_bind_levels(solver, s->data.args.u, mg_form_source(solver, &s->data));
  real b = restart(solver);
  const bool has_lone_points = solver->setup.survey.lone_points > 0;
  const real *scalars = mg_read_scalars(&solver->queue);
  if (scalars[MG_SLOT_NOT_FINITE] != 0)
    return NAN;
  const real removed = mg_removed_source(solver, scalars);
  const real largest = fmax(removed, has_lone_points ? scalars[MG_SLOT_LONE_SOURCE] : 0);
  if (largest > negligible_source * b)
    warn_of_net_source(s, largest);
  /* The rounding error of a large constant is itself a net source that nothing could balance. */
  if (removed > 4 * b) {
    mg_remove_net_source(solver, solver->arrays.b);
    b = restart(solver);
  }
  return b;
}

/* The iterate as the caller gets it: centred where it floats, and with its prescribed values. */
static void present(solve *s, real *u, bool centre) {
  const real *iterate = mg_iterate(s->solver);
  if (iterate != u)
    mg_assign(s->solver, 0, u, (mg_field){iterate, 0});
  if (centre)
    mg_remove_means(s->solver, u);
  mg_prescribe(s->solver, &s->data, u);
}

/* Returns whether the caller cancelled. */
static bool report_progress(solve *s) {
  mg_gpu_solver *solver = s->solver;
  const double start = mg_now();
  mg_gpu_progress progress = {s->stopping.iteration, mg_relative_residual(&s->stopping), NAN, NAN,
                              solver->work_units};
  if (s->data.exact) {
    const bool profiling = solver->queue.profiling;
    solver->queue.profiling = false;
    /* Dirichlet nodes lie outside the unknowns, so only the rest needs a copy to work on. */
    const bool floats = mg_has_floating_regions(&solver->setup.survey);
    const bool in_place = mg_iterate(solver) && !floats && !solver->setup.model.domain.fixed;
    real *u = in_place ? mg_iterate(solver) : solver->level[0].spare;
    present(s, u, floats);
    mg_measure_error(solver, u, s->data.exact, &progress);
    solver->queue.profiling = profiling;
    s->result->error_max = progress.error_max;
    s->result->error_l2 = progress.error_l2;
  }
  const bool cancelled = s->input->callback && !solver->backend->error.code &&
                         s->input->callback(&progress, s->input->callback_context);
  s->result->monitor_s += mg_now() - start;
  return cancelled;
}

/* Centring changes the residual by rounding, and the one reported must be the returned u's. */
static bool centre_iterate(solve *s) {
  if (!mg_has_floating_regions(&s->solver->setup.survey) || !mg_iterate(s->solver))
    return false;
  mg_remove_means(s->solver, mg_iterate(s->solver));
  s->stopping.residual = restart(s->solver);
  return true;
}

static mg_gpu_status iterate(solve *s) {
  mg_gpu_solver *solver = s->solver;
  mg_gpu_status status = MG_GPU_FAILED;
  for (;;) {
    bool stop = mg_should_stop(solver, &s->stopping, &status);
    if (stop && centre_iterate(s))
      stop = mg_should_stop(solver, &s->stopping, &status);
    const bool cancelled = report_progress(s);
    if (stop)
      return status;
    if (cancelled) {
      centre_iterate(s);
      return MG_GPU_CANCELLED;
    }
    mg_method_step(solver, s->stopping.iteration);
    mg_record_iteration(&s->stopping, mg_read_residual_norm(solver));
  }
}

static mg_gpu_code take_input(solve *s, real *u, mg_gpu_error *error) {
  mg_gpu_solver *solver = s->solver;
  const double start = mg_now();
  if (mg_validate_input(solver, s->input, u, error) ||
      mg_stage_input(solver, s->input, u, &s->data, error))
    return MG_GPU_ERROR_INPUT;
  if (!solver->backend->on_host && s->input->memory == MG_GPU_HOST) {
    mg_wait(&solver->queue);
    s->result->transfer_s = mg_now() - start;
  }
  memset(solver->queue.tally, 0, solver->queue.profiling ? sizeof solver->queue.tally : 0);
  solver->work_units = 0;
  solver->norm =
      (mg_fold){s->input->norm == MG_GPU_NORM_MAX ? MG_FOLD_MAX : MG_FOLD_SQUARES, MG_SLOT_NORM, 1};
  return MG_GPU_OK;
}

static void give_output(solve *s, real *u) {
  if (s->data.args.u == u)
    return;
  const double start = mg_now();
  mg_copy(&s->solver->queue, u, s->data.args.u, mg_array_bytes(s->solver));
  if (s->input->memory == MG_GPU_HOST) {
    mg_wait(&s->solver->queue);
    s->result->transfer_s += mg_now() - start;
  }
}

static void run_solve(solve *s, real *u, mg_gpu_error *error) {
  mg_gpu_solver *solver = s->solver;
  if (take_input(s, u, error))
    return;
  const real b = prepare_source(s);
  if (isnan(b)) {
    mg_refuse_not_finite(solver, s->input, error);
    return;
  }
  real first = b;
  const bool has_guess = s->data.guess.values || s->data.guess.constant != 0;
  if (has_guess && (b > 0 || s->input->iterations != MG_GPU_DEFAULT)) {
    mg_set_iterate(solver, s->data.guess);
    /* Full multigrid now works on the correction, which has no boundary data of its own. */
    solver->has_boundary_data = false;
    first = restart(solver);
  }
  solver->dot_scale = mg_safe_scale(fmax(b, first));
  s->stopping = mg_begin_stopping(solver, s->input, b, first);

  mg_method_expect(solver, mg_likely_iterations(&s->stopping));

  s->result->status = iterate(s);
  s->result->iterations = s->stopping.iteration;
  s->result->residual = mg_relative_residual(&s->stopping);
  s->result->work_units = solver->work_units;
  mg_explain_status(solver, &s->stopping, s->result);
  present(s, s->data.args.u, false);
  mg_measure_fluxes(solver, &s->data, s->result);
  give_output(s, u);
}

mg_gpu_code mg_gpu_solve(mg_gpu_solver *solver, const mg_gpu_input *input, double *u,
                         mg_gpu_result *result, mg_gpu_error *error) {
  const double start = mg_now();
  mg_gpu_error fallback;
  error = mg_begin_call(error, &fallback);
  mg_gpu_input our_input;
  mg_gpu_result our_result;
  MG_GPU_INIT(input, &our_input);
  MG_GPU_INIT(result, &our_result);
  if (mg_read_struct(&our_result, result, "result", error))
    return error->code;
  MG_GPU_INIT(result, &our_result);
  if (!solver)
    mg_fail(error, MG_GPU_ERROR_INPUT, "the solver is NULL");
  else if (!mg_read_struct(&our_input, input, "input", error) &&
           !mg_move_for(solver, our_input.memory, error)) {
    solve s = {.solver = solver, .input = &our_input, .result = &our_result};
    mg_enter(solver);
    run_solve(&s, u, error);
    mg_leave(solver, error);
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
  if (solver->setup.plan.injection || solver->setup.plan.cycle == MG_GPU_CYCLE_F) {
    mg_fail(error, MG_GPU_ERROR_INPUT,
            "a preconditioner must be symmetric, which injection and F cycles are not");
    return;
  }
  if (take_input(s, z, error))
    return;
  /* r serves as the prescribed values on the way out, but must not act as them on the way in. */
  mg_data homogeneous = s->data;
  homogeneous.args.fixed_value = (mg_field){NULL, 0};
  mg_check_finite(solver, &homogeneous);
  mg_bind_levels(solver, s->data.args.u, mg_form_source(solver, &homogeneous));
  if (isnan(restart(solver)) || mg_read_scalars(&solver->queue)[MG_SLOT_NOT_FINITE] != 0) {
    mg_refuse_not_finite(solver, s->input, error);
    return;
  }
  solver->queue.recurring = true;
  mg_method_precondition(solver);
  mg_flush(&solver->queue);
  s->data.args.prescribe_fixed_value = true;
  s->data.args.fixed_value =
      solver->setup.model.domain.fixed ? s->data.args.fixed_value : s->data.args.f;
  present(s, s->data.args.u, true);
  give_output(s, z);
}

mg_gpu_code mg_gpu_precondition(mg_gpu_solver *solver, const double *r, double *z,
                                mg_gpu_memory memory, void *stream, mg_gpu_error *error) {
  mg_gpu_error fallback;
  error = mg_begin_call(error, &fallback);
  if (!solver || !r)
    return mg_fail(error, MG_GPU_ERROR_INPUT, "the solver and r must not be NULL");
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
