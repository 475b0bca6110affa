/* Many solves on one grid, by one solver or by one for each thread. */
#include "host/api/solver.h"
#include "host/api/structs.h"
#include "host/base/error.h"
#include "host/base/team.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

/* A thread of a team needs the first to repay its waits. Beyond the second, a solver for each
 * thread would take much memory. */
enum { POINTS_FOR_A_THREAD = 1 << 14, MOST_POINTS_ALONE = 1 << 18 };

typedef struct {
  mg_gpu_solver *solver;
  const mg_gpu_problem *set_up_for; /* NULL if a solve has changed the levels since */
  int64_t failed_item;
  mg_gpu_error error;
} worker;

typedef struct {
  const mg_gpu_problem *problems;
  const mg_gpu_input *inputs;
  void *const *u;
  mg_gpu_result *results;
  int64_t count, problem_count;
  mg_gpu_options options;
  worker *workers;
  _Atomic int64_t *end; /* of the items that are still to be begun */
} batch;

/* The caller's structs may be of another release, so their own size is the stride. */
static void *element(const void *array, int64_t index) {
  return (char *)array + (size_t)index * *(const size_t *)array;
}

static mg_gpu_code set_up_for(const batch *b, worker *w, int64_t item) {
  const mg_gpu_problem *problem = element(b->problems, b->problem_count > 1 ? item : 0);
  if (!w->solver)
    mg_gpu_create(problem, &b->options, &w->solver, &w->error);
  else if (w->set_up_for != problem)
    mg_gpu_update(w->solver, problem, &w->error);
  w->set_up_for = problem;
  return w->error.code;
}

static mg_gpu_code solve_item(const batch *b, worker *w, int64_t item) {
  const mg_plan *plan = &w->solver->hierarchy.plan, before = *plan;
  mg_gpu_solve(w->solver, element(b->inputs, item), b->u[item], element(b->results, item),
               &w->error);
  if (plan->coarse_operator != before.coarse_operator || plan->mixed != before.mixed)
    w->set_up_for = NULL;
  return w->error.code;
}

static void end_before(const batch *b, int64_t item) {
  int64_t end = *b->end;
  while (item < end && !atomic_compare_exchange_weak(b->end, &end, item))
    continue;
}

static void run_item(const void *work, int64_t item, int thread) {
  const batch *b = work;
  worker *w = &b->workers[thread];
  if (item >= *b->end)
    return;
  if (set_up_for(b, w, item) || solve_item(b, w, item))
    end_before(b, w->failed_item = item);
  else if (((const mg_gpu_result *)element(b->results, item))->status == MG_GPU_CANCELLED)
    end_before(b, item);
}

/* How many solvers should work side by side, each on one thread. */
static int count_workers(const batch *b, const mg_gpu_solver *first) {
  const mg_backend *backend = first->queue.backend;
  const int64_t points = mg_domain_points(&first->hierarchy.system.model.domain);
  bool is_on_host = backend->on_host;
  for (int64_t i = 0; i < b->count; i++)
    is_on_host &= ((const mg_gpu_input *)element(b->inputs, i))->memory == MG_GPU_HOST;
  return is_on_host && points <= MOST_POINTS_ALONE &&
                 b->count >= mg_min(backend->threads, points / POINTS_FOR_A_THREAD)
             ? (int)mg_max(1, mg_min(backend->threads, b->count))
             : 1;
}

static void report_first_failure(const batch *b, int team, mg_gpu_error *error) {
  const worker *first = NULL;
  for (const worker *w = b->workers; w < b->workers + team; w++)
    if (w->error.code && (!first || w->failed_item < first->failed_item))
      first = w;
  if (first)
    mg_fail(error, first->error.code, "at index %lld of the batch: %s",
            (long long)first->failed_item, first->error.message);
  for (int64_t item = *b->end; !first && item < b->count; item++) {
    mg_gpu_result *result = element(b->results, item);
    result->status = result->status == MG_GPU_FAILED ? MG_GPU_CANCELLED : result->status;
  }
}

static void describe(const mg_gpu_solver *first, int team, double setup_s,
                     mg_gpu_batch_info *info) {
  mg_gpu_batch_info ours = {
      sizeof ours, first->queue.backend->kind, first->gpu_refusal, team, setup_s, ""};
  memcpy(ours.note, first->note, sizeof ours.note);
  mg_write_struct(info, &ours);
}

static void run_batch(batch *b, mg_gpu_batch_info *info, mg_gpu_error *error) {
  worker first = {0};
  const int team = set_up_for(b, &first, 0) ? 1 : count_workers(b, first.solver);
  if (!(b->workers = calloc((size_t)team, sizeof *b->workers))) {
    mg_gpu_destroy(first.solver);
    mg_fail_memory(error, "host", (double)team * sizeof *b->workers, 0);
    return;
  }
  b->workers[0] = first;
  if (team > 1) {
    b->options.backend = first.solver->queue.backend->kind;
    b->options.threads = first.solver->queue.backend->threads = 1;
  }
  if (!first.error.code) {
    const double setup_s = first.solver->setup_s;
    mg_run_parts(team, b->count, run_item, b);
    if (info)
      describe(first.solver, team, setup_s, info);
  }
  report_first_failure(b, team, error);
  for (int thread = 0; thread < team; thread++)
    mg_gpu_destroy(b->workers[thread].solver);
  free(b->workers);
}

/* Leaves every result as that of a call that failed. */
static mg_gpu_code check_structs(const batch *b, mg_gpu_error *error) {
  mg_gpu_problem problem;
  mg_gpu_input input;
  mg_gpu_result result;
  MG_GPU_INIT(problem, &problem);
  MG_GPU_INIT(input, &input);
  for (int64_t i = 0; i < b->count; i++) {
    if (mg_read_struct(&problem, element(b->problems, mg_min(i, b->problem_count - 1)), "problem",
                       error) ||
        mg_read_struct(&input, element(b->inputs, i), "input", error) ||
        mg_begin_result(&result, element(b->results, i), error))
      return error->code;
    mg_write_struct(element(b->results, i), &result);
  }
  return MG_GPU_OK;
}

mg_gpu_code mg_gpu_solve_many(const mg_gpu_problem *problems, int64_t problem_count,
                              const mg_gpu_options *options, const mg_gpu_input *inputs,
                              void *const *u, mg_gpu_result *results, int64_t count,
                              mg_gpu_batch_info *info, mg_gpu_error *error) {
  mg_gpu_error fallback;
  error = mg_begin_call(error, &fallback);
  _Atomic int64_t end = count;
  batch b = {problems, inputs, u, results, count, problem_count, .end = &end};
  if (count < 0 || (problem_count != 1 && problem_count != count))
    return mg_fail(error, MG_GPU_ERROR_INPUT,
                   "a batch of %lld solves needs one problem or one for each, not %lld",
                   (long long)count, (long long)problem_count);
  if (count == 0)
    return MG_GPU_OK;
  if (!problems || !inputs || !u || !results)
    return mg_fail(error, MG_GPU_ERROR_INPUT,
                   "the problems, inputs, u and results must not be NULL");
  mg_gpu_batch_info checked;
  MG_GPU_INIT(batch_info, &checked);
  if (info && mg_read_struct(&checked, info, "batch_info", error))
    return error->code;
  if (!mg_read_options(&b.options, options, error) && !check_structs(&b, error))
    run_batch(&b, info, error);
  return error->code;
}
