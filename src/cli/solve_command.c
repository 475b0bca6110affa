#include "commands.h"

#include "common.h"
#include "output/files.h"
#include "output/plot.h"
#include "report.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { SOLVE_COLUMN = 3, RESIDENT_COLUMN, SPEED_UP_COLUMN, RESIDENT_SPEED_UP_COLUMN };

static const column comparison_columns[] = {{"backend", "back end", TEXT},
                                            {"iterations", "iterations", WHOLE},
                                            {"setup_s", "set-up", DURATION},
                                            {"solve_s", "solve", DURATION},
                                            {"resident_s", "no transfers", DURATION},
                                            {"speedup", "over cpu", FIXED_2},
                                            {"resident_speedup", "no transfers", FIXED_2},
                                            {"max_difference", "largest difference", SCIENTIFIC}};

/* NaN if any difference is. */
static double largest_difference(const double *a, const double *b, int64_t count) {
  double largest = 0;
  for (int64_t i = 0; i < count && !isnan(largest); i++)
    if (!(fabs(a[i] - b[i]) <= largest))
      largest = fabs(a[i] - b[i]);
  double found[] = {isnan(largest) ? 0 : largest, isnan(largest) != 0};
  largest_on_any_rank(found, 2);
  return found[1] == 0 ? found[0] : NAN;
}

static void add_comparison(report *r, const run *other) {
  const double difference =
      largest_difference(other->u, r->run->u, grid_own_points(&r->problem->grid));
  const mg_gpu_result *result = &other->result;
  add_row(&r->comparison,
          (const cell[]){WORDS(mg_gpu_backend_name(other->info.backend)),
                         NUMBER(result->iterations), NUMBER(other->info.setup_s),
                         NUMBER(result->solve_s), NUMBER(result->solve_s - result->transfer_s),
                         NUMBER(NAN), NUMBER(NAN), NUMBER(difference)});
}

/* A GPU's first solve loads its kernels and records its graphs, so its second is the one timed. */
static void warm_up(run *r, const mg_gpu_input *input) {
  if (r->info.backend == MG_GPU_BACKEND_CUDA)
    time_again(r, input);
}

static void compare_backends(report *r, mg_gpu_backend last) {
  r->comparison = (table){comparison_columns, COUNT_OF(comparison_columns), 0, NULL};
  mg_gpu_options options = r->settings->options;
  mg_gpu_input input = r->problem->input;
  options.profile = false;
  input.exact = NULL;
  double cpu_seconds = NAN;
  for (options.backend = MG_GPU_BACKEND_CUDA; options.backend <= last; options.backend++) {
    const bool is_done = options.backend == r->run->info.backend;
    run other = *r->run;
    mg_gpu_error error;
    if (!is_done && !begin_run(&other, r->problem, &options, &error)) {
      if (!*r->run->info.note || options.backend != MG_GPU_BACKEND_CUDA)
        fprintf(remarks(), "mg_gpu: %s is not compared: %s\n", mg_gpu_backend_name(options.backend),
                error.message);
      continue;
    }
    if (!is_done) {
      solve(&other, &input);
      warm_up(&other, &input);
    }
    add_comparison(r, &other);
    cpu_seconds = options.backend == MG_GPU_BACKEND_CPU ? other.result.solve_s : cpu_seconds;
    if (!is_done)
      end_run(&other);
  }
  for (size_t row = 0; row < r->comparison.height; row++) {
    cell *cells = cell_at(&r->comparison, row, 0);
    cells[SPEED_UP_COLUMN].number = cpu_seconds / cells[SOLVE_COLUMN].number;
    cells[RESIDENT_SPEED_UP_COLUMN].number = cpu_seconds / cells[RESIDENT_COLUMN].number;
  }
}

static void collect_profile(report *r) {
  static const column columns[] = {
      {"level", "level", WHOLE}, {"operation", "operation", TEXT},
      {"calls", "calls", WHOLE}, {"seconds", "time", DURATION},
      {"bytes", "bytes", WHOLE}, {"percent_of_axpy", "% of axpy bandwidth", FIXED_1}};
  r->profile = (table){columns, COUNT_OF(columns), 0, NULL};
  const size_t count = mg_gpu_get_profile(r->run->solver, NULL, 0);
  mg_gpu_profile_entry *entries = allocate(count * sizeof *entries);
  mg_gpu_get_profile(r->run->solver, entries, count);
  double seconds;
  mg_gpu_error error;
  meet_other_ranks();
  if (mg_gpu_time_axpy(r->run->solver, &seconds, &error))
    fail_with(&error);
  r->axpy_bandwidth = 3 * sizeof(double) * (double)r->run->info.unknowns / seconds;
  for (const mg_gpu_profile_entry *e = entries; e < entries + count; e++)
    add_row(&r->profile, (const cell[]){NUMBER(e->level), WORDS(e->operation), NUMBER(e->calls),
                                        NUMBER(e->seconds), NUMBER(e->bytes),
                                        NUMBER(100 * e->bytes / e->seconds / r->axpy_bandwidth)});
  free(entries);
}

static void plot_history(const char *path, const run *r, bool has_error) {
  static plot history = {.title = "Convergence", .x_label = "iteration"};
  history.y_label = has_error ? "relative residual, and error" : "relative residual";
  series *residual = add_series(&history, "residual"),
         *error = has_error ? add_series(&history, "max error") : NULL;
  for (int64_t i = 0; i < r->recorded; i++) {
    if (!is_plotted(i, r->recorded - 1))
      continue;
    add_point(&history, residual, (double)i, r->history[i].residual);
    if (error)
      add_point(&history, error, (double)i, r->history[i].error_max);
  }
  write_plot(path, &history);
}

static void solve_and_write(const settings *s, const problem *p, run *r) {
  mg_gpu_input input = p->input;
  allocate_fluxes(s, &p->grid, input.face_flux);
  solve(r, &input);
  if (s->plot)
    plot_history(s->plot, r, p->input.exact);
  write_outputs(s, (solution){p->grid, r->u, input.face_flux, &p->definition, p->has_image_input},
                "", r->result.status == MG_GPU_DIVERGED);
  for (int axis = 0; axis < 3; axis++)
    free(input.face_flux[axis]);
}

static problem build_problem_for_outputs(const settings *s) {
  check_outputs(s);
  if (s->plot)
    check_plot(s->plot);
  const problem p = build_problem(s);
  check_outputs_suit(s, &p.grid);
  return p;
}

static void print_remarks(const settings *s, const run *r) {
  fflush(stdout);
  if (s->json && *r->info.note)
    fprintf(remarks(), "mg_gpu: solving on the CPU: %s\n", r->info.note);
  if (*r->result.message)
    fprintf(remarks(), "mg_gpu: %s: %s\n", is_solved(r->result.status) ? "note" : "not solved",
            r->result.message);
}

static bool has_floating_conductor(const settings *s) {
  for (int i = 0; i < s->conductors.state_count; i++)
    if (s->conductors.states[i].state.floats)
      return true;
  return false;
}

/* The report has one status and one warning. */
static void take_worse_outcome(mg_gpu_result *result, const mg_gpu_result *other) {
  if (other->status > result->status && is_solved(result->status)) {
    result->status = other->status;
    memcpy(result->message, other->message, sizeof result->message);
  }
  if (other->warning_kinds & ~result->warning_kinds)
    memcpy(result->warning, other->warning, sizeof result->warning);
}

int solve_command(const settings *s) {
  problem p = build_problem_for_outputs(s);
  run main_run = require_run(&p, &s->options);
  report r = {.settings = s, .problem = &p, .run = &main_run};
  main_run.prints = !s->json && !has_floating_conductor(s) && !s->conductors.wants_capacitance;
  if (!s->json)
    print_heading(&r);
  if (s->conductors.wants_capacitance)
    r.capacitance = find_capacitance(main_run.solver, p.conductors, p.input);
  solve_and_write(s, &p, &main_run);
  take_worse_outcome(&main_run.result, &r.capacitance.result);

  const bool races_the_cpu = !s->fields[RHS] && s->options.backend == MG_GPU_BACKEND_AUTO &&
                             main_run.info.backend == MG_GPU_BACKEND_CUDA;
  if (s->compare || races_the_cpu || s->options.profile)
    warm_up(&main_run, &p.input);
  if (s->options.profile)
    collect_profile(&r);
  if (s->compare || races_the_cpu)
    compare_backends(&r, s->compare ? MG_GPU_BACKEND_REFERENCE : MG_GPU_BACKEND_CPU);
  if (!s->json)
    print_summary(&r);
  fflush(stdout);
  if (*main_run.result.warning)
    warn_user("%s", main_run.result.warning);
  if (s->json)
    print_json(&r);
  print_remarks(s, &main_run);

  const int code = is_solved(main_run.result.status) ? EXIT_SOLVED : EXIT_NOT_SOLVED;
  free(r.capacitance.maxwell);
  free_table(&r.comparison);
  free_table(&r.profile);
  end_run(&main_run);
  free_problem(&p);
  return code;
}
