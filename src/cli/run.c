#include "run.h"

#include "common.h"
#include "progress.h"
#include "ranks/ranks.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void prepare_arrays(run *r, const problem *p) {
  const size_t bytes = (size_t)grid_own_points(&p->grid) * sizeof(double);
  if (r->info.backend == MG_GPU_BACKEND_CUDA &&
      !mg_gpu_array_create_pinned(r->solver, &r->pinned_u, NULL) && p->input.f.values &&
      !mg_gpu_array_create_pinned(r->solver, &r->pinned_f, NULL)) {
    r->f = p->input.f.values;
    memcpy(mg_gpu_array_values(r->pinned_f), r->f, bytes);
  }
  r->u =
      r->pinned_u ? mg_gpu_array_values(r->pinned_u) : allocate_values(grid_own_points(&p->grid));
  /* Touched now, so that the solve's time holds no page faults. */
  memset(r->u, 0, bytes);
}

bool begin_run(run *r, const problem *p, const mg_gpu_options *options, mg_gpu_error *error) {
  *r = (run){0};
  show_activity("setting up");
  const mg_gpu_box box = grid_box(&p->grid);
  meet_other_ranks();
  if (create_solver(&box, &p->definition, options, &r->solver, error))
    return false;
  MG_GPU_INIT(info, &r->info);
  MG_GPU_INIT(result, &r->result);
  mg_gpu_get_info(r->solver, &r->info);
  prepare_arrays(r, p);
  end_activity();
  return true;
}

run require_run(const problem *p, const mg_gpu_options *options) {
  run r;
  mg_gpu_error error;
  if (!begin_run(&r, p, options, &error))
    fail_with(&error);
  return r;
}

static void print_iteration(const mg_gpu_progress *now) {
  const bool has_error = !isnan(now->error_max);
  end_activity();
  if (now->iteration == 0)
    fprintf(results(), "\niteration    residual   factor%s\n", has_error ? "   max error" : "");
  fprintf(results(), "%9lld   %9.3e", (long long)now->iteration, now->residual);
  if (now->iteration > 0 && now[-1].residual > 0)
    fprintf(results(), "   %6.4f", now->residual / now[-1].residual);
  else if (has_error)
    fprintf(results(), "%9s", "");
  if (has_error)
    fprintf(results(), "   %9.3e", now->error_max);
  fputc('\n', results());
  fflush(stdout);
}

/* Every one of the first 40, then those with a single digit that is not 0. */
static bool is_printed(int64_t iteration) {
  if (iteration <= 40)
    return true;
  while (iteration % 10 == 0)
    iteration /= 10;
  return iteration < 10;
}

static int record(const mg_gpu_progress *progress, void *context) {
  run *r = context;
  if (progress->iteration == 0)
    r->recorded = 0; /* floating conductors take several solves */
  if (r->recorded == r->capacity) {
    r->capacity = 2 * r->capacity + 64;
    r->history = reallocate(r->history, (size_t)r->capacity * sizeof *r->history);
  }
  r->history[r->recorded++] = *progress;
  if (r->prints && is_printed(progress->iteration))
    print_iteration(&r->history[r->recorded - 1]);
  if (progress->iteration < 1000 || progress->iteration % 100 == 0)
    show_activity("iteration %lld, residual %.2e", (long long)progress->iteration,
                  progress->residual);
  return 0;
}

static void call_library(run *r, const mg_gpu_input *input, mg_gpu_result *result) {
  mg_gpu_error error;
  mg_gpu_input pinned = *input;
  if (r->pinned_f && input->f.values == r->f)
    pinned.f.values = mg_gpu_array_values(r->pinned_f);
  meet_other_ranks();
  if (mg_gpu_solve(r->solver, &pinned, r->u, result, &error))
    fail_with(&error);
  const mg_gpu_coarse_operator before = r->info.coarse_operator;
  mg_gpu_get_info(r->solver, &r->info);
  double bytes[] = {(double)r->info.bytes, (double)r->info.scratch_bytes};
  largest_on_any_rank(bytes, 2);
  r->info.bytes = (size_t)bytes[0];
  r->info.scratch_bytes = (size_t)bytes[1];
  r->has_switched |= r->info.coarse_operator != before;
  end_activity();
}

void solve(run *r, const mg_gpu_input *input) {
  mg_gpu_input recorded = *input;
  recorded.callback = record;
  recorded.callback_context = r;
  r->recorded = 0;
  call_library(r, &recorded, &r->result);
  if (r->prints && !is_printed(r->result.iterations))
    print_iteration(&r->history[r->recorded - 1]);
}

run solved(const problem *p, const mg_gpu_options *options, const mg_gpu_input *input) {
  run r = require_run(p, options);
  solve(&r, input);
  return r;
}

void time_again(run *r, const mg_gpu_input *input) {
  mg_gpu_input plain = *input;
  plain.exact = NULL;
  mg_gpu_result timed = r->result;
  show_activity("timing");
  call_library(r, &plain, &timed);
  r->result.solve_s = timed.solve_s;
  r->result.transfer_s = timed.transfer_s;
}

void end_run(run *r) {
  mg_gpu_destroy(r->solver);
  if (!r->pinned_u)
    free(r->u);
  mg_gpu_array_destroy(r->pinned_u);
  mg_gpu_array_destroy(r->pinned_f);
  free(r->history);
}

double mean_factor(const run *r) {
  const int64_t count = r->result.iterations;
  return count > 0 && r->history[0].residual > 0
             ? pow(r->result.residual / r->history[0].residual, 1 / (double)count)
             : NAN;
}
