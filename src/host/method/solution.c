#include "host/method/solution.h"

#include "host/base/machine.h"
#include "host/method/norms.h"
#include "host/method/stopping.h"
#include "host/problem/floating.h"
#include "host/runtime/vectors.h"

#include <stdio.h>

/* A net source below this share of the source is rounding error. */
static const real negligible_source = 1e-12;

typedef struct {
  const mg_system *system;
  mg_queue *queue;
  const mg_gpu_input *input;
  const mg_data *data;
  mg_gpu_result *result;
  mg_iteration it;
  mg_stopping stopping;
} solve;

static real restart(mg_iteration *it) {
  mg_start_iterating(it);
  return mg_read_residual_norm(it);
}

/* Forms b and finds its norm, leaving u untouched. NaN if an input is not finite. */
static real begin(mg_iteration *it, const mg_hierarchy *hierarchy, mg_queue *queue,
                  const mg_data *data, mg_gpu_norm norm) {
  mg_check_finite(queue, &hierarchy->system, data);
  /* The LU takes its right-hand side unscaled, so a scaled one needs a level above it. */
  const mg_rhs b = mg_form_source(queue, &hierarchy->system, data, hierarchy->levels > 1);
  mg_bind_iteration(it, hierarchy, queue, norm, data->args.u, b);
  const real size = restart(it);
  return mg_read_scalars(queue)[MG_SLOT_NOT_FINITE] != 0 ? NAN : size;
}

static void warn_of_net_source(const solve *s, real removed) {
  snprintf(s->result->warning, sizeof s->result->warning,
           "the source does not balance in a floating region (one that no Dirichlet or Robin face, "
           "fixed point or shift anchors), so a constant of %s%.3g was taken from f there",
           s->system->survey.box_floats ? "size " : "size up to ",
           removed / s->system->model.domain.source_scale);
}

/* Returns the norm of b, which may have changed. */
static real review_net_source(solve *s, real b) {
  const real *scalars = mg_read_scalars(s->queue);
  const real removed = mg_removed_source(s->system, scalars);
  const real largest =
      fmax(removed, s->system->survey.lone_points > 0 ? scalars[MG_SLOT_LONE_SOURCE] : 0);
  if (largest > negligible_source * b)
    warn_of_net_source(s, largest);
  if (removed <= 4 * b)
    return b;
  /* The rounding error of a large constant is itself a net source that nothing could balance. */
  mg_remove_net_source(s->queue, s->system, s->system->b);
  return restart(&s->it);
}

/* The iterate as the caller gets it: centred where it floats, and with its prescribed values. */
static void present(mg_iteration *it, const mg_data *data, real *u, bool centre) {
  const mg_system *system = &it->hierarchy->system;
  const real *iterate = mg_iterate(it);
  if (iterate != u)
    mg_assign(it->queue, 0, u, (mg_field){iterate, 0});
  if (centre)
    mg_remove_means(it->queue, system, u);
  mg_prescribe(it->queue, system, data, u);
}

/* The same without disturbing the iteration. Dirichlet nodes lie outside the unknowns, so only the
 * rest needs a copy to work on. */
static real *preview(solve *s) {
  const bool floats = mg_has_floating_regions(&s->system->survey);
  const bool in_place = mg_iterate(&s->it) && !floats && !s->system->model.domain.fixed;
  real *u = in_place ? mg_iterate(&s->it) : mg_spare(&s->it.steps);
  present(&s->it, s->data, u, floats);
  return u;
}

/* Returns whether the caller cancelled. */
static bool report_progress(solve *s) {
  const double start = mg_now();
  mg_gpu_progress progress = {s->stopping.iteration, mg_relative_residual(&s->stopping), NAN, NAN,
                              s->it.steps.work_units};
  if (s->data->exact) {
    const bool profiling = s->queue->profiling;
    s->queue->profiling = false;
    mg_measure_error(&s->it, preview(s), s->data->exact, &progress);
    s->queue->profiling = profiling;
    s->result->error_max = progress.error_max;
    s->result->error_l2 = progress.error_l2;
  }
  const bool cancelled = s->input->callback && !s->queue->backend->error.code &&
                         s->input->callback(&progress, s->input->callback_context);
  s->result->monitor_s += mg_now() - start;
  return cancelled;
}

/* Centring changes the residual by rounding, and the one reported must be the returned u's. */
static bool centre_iterate(solve *s) {
  if (!mg_has_floating_regions(&s->system->survey) || !mg_iterate(&s->it))
    return false;
  mg_remove_means(s->queue, s->system, mg_iterate(&s->it));
  s->stopping.residual = restart(&s->it);
  return true;
}

static mg_gpu_status iterate(solve *s) {
  mg_gpu_status status = MG_GPU_FAILED;
  for (;;) {
    bool stop = mg_should_stop(&s->it, &s->stopping, &status);
    if (stop && centre_iterate(s))
      stop = mg_should_stop(&s->it, &s->stopping, &status);
    const bool cancelled = report_progress(s);
    if (stop)
      return status;
    if (cancelled) {
      centre_iterate(s);
      return MG_GPU_CANCELLED;
    }
    mg_iterate_once(&s->it, s->stopping.iteration);
    mg_record_iteration(&s->stopping, mg_read_residual_norm(&s->it));
  }
}

/* Returns the norm of the first residual. */
static real take_guess(solve *s, real b) {
  const mg_field guess = s->data->guess;
  if ((guess.values || guess.constant != 0) && (b > 0 || s->input->iterations != MG_GPU_DEFAULT)) {
    mg_set_iterate(&s->it, guess);
    return restart(&s->it);
  }
  /* From a guess, full multigrid works on the correction, which has no boundary data. */
  s->it.has_boundary_data = mg_has_boundary_data(s->data);
  return b;
}

bool mg_find_solution(const mg_hierarchy *hierarchy, mg_queue *queue, const mg_gpu_input *input,
                      const mg_data *data, mg_gpu_result *result) {
  solve s = {
      .system = &hierarchy->system, .queue = queue, .input = input, .data = data, .result = result};
  real b = begin(&s.it, hierarchy, queue, data, input->norm);
  if (isnan(b))
    return false;
  b = review_net_source(&s, b);
  const real first = take_guess(&s, b);
  s.it.cg.scale = mg_safe_scale(fmax(b, first));
  s.stopping = mg_begin_stopping(&s.it, input, b, first);
  mg_expect_iterations(&s.it, mg_likely_iterations(&s.stopping));

  result->status = iterate(&s);
  result->iterations = s.stopping.iteration;
  result->residual = mg_relative_residual(&s.stopping);
  result->work_units = s.it.steps.work_units;
  mg_explain_status(&s.it, &s.stopping, result);
  present(&s.it, data, data->args.u, false);
  mg_measure_fluxes(queue, s.system, data, result);
  return true;
}

bool mg_find_correction(const mg_hierarchy *hierarchy, mg_queue *queue, const mg_data *data) {
  /* f serves as the prescribed values on the way out, but must not act as them on the way in. */
  mg_data going_in = *data, going_out = *data;
  going_in.args.fixed_value = (mg_field){NULL, 0};
  going_out.args.prescribe_fixed_value = true;
  if (!hierarchy->system.model.domain.fixed)
    going_out.args.fixed_value = data->args.f;
  mg_iteration it;
  if (isnan(begin(&it, hierarchy, queue, &going_in, MG_GPU_NORM_L2)))
    return false;
  mg_apply_preconditioner(&it);
  present(&it, &going_out, data->args.u, true);
  return true;
}
