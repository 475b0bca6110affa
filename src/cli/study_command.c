/* Studies: one problem solved many ways, as a table and a plot. */
#include "commands.h"

#include "common.h"
#include "input/field.h"
#include "output/plot.h"
#include "output/table.h"
#include "run.h"

#include <math.h>
#include <stdio.h>

typedef struct {
  table rows;
  plot plot;
  bool all_solved;
} study;

static run solved(const problem *p, const mg_gpu_options *options, const mg_gpu_input *input) {
  run r;
  mg_gpu_error error;
  if (!begin_run(&r, p, options, &error))
    fail_with(&error);
  solve(&r, input);
  return r;
}

/* ---- sweeps ---- */

enum { MOST_SWEEPS = 4, FACTOR_CYCLES = 15, DIGITS = 6, FLOPS_COLUMN = 5, CHEAPEST_COLUMN = 7 };

/* The usual count for constant k, at each visit to a level: 7 sweeps + 13 in 2D. */
static double flops_per_point(int dim, int sweeps) {
  const double stencil = 2 * dim + 3, transfers = 6;
  return stencil * (sweeps + 1) + transfers;
}

static void measure_sweeps(study *out, const problem *p, const mg_gpu_options *options,
                           series *curve) {
  run r = solved(p, options, &p->input);
  const double count = (double)r.result.iterations;
  const double factor = pow(r.result.error_l2 / r.history[0].error_l2, 1 / count);
  const double cycles = factor < 1 ? fmax(1, DIGITS / -log10(factor)) : NAN;
  const int sweeps = options->pre + options->post;
  const double flops = flops_per_point(p->grid.dim, sweeps) * r.result.work_units / count / sweeps;
  add_row(&out->rows, (const cell[]){NUMBER(options->pre), NUMBER(options->post), NUMBER(factor),
                                     NUMBER(cycles), NUMBER(cycles * r.result.work_units / count),
                                     NUMBER(cycles * flops),
                                     NUMBER(cycles * r.result.solve_s / count), NUMBER(0)});
  add_point(&out->plot, curve, options->pre + options->post, factor);
  end_run(&r);
}

/* The factor is the error's, with no source and a random start, so only the operator matters. */
static void study_sweeps(settings s, study *out) {
  static const column columns[] = {{"pre", "pre", WHOLE},
                                   {"post", "post", WHOLE},
                                   {"factor", "factor", FIXED_4},
                                   {"cycles", "for 6 digits: cycles", FIXED_1},
                                   {"work_units", "work units", FIXED_1},
                                   {"flops", "flops/unknown", WHOLE},
                                   {"solve_s", "time", DURATION},
                                   {"cheapest", "", MARK}};
  out->rows = (table){columns, COUNT_OF(columns), 0, NULL};
  out->plot.title = "Convergence factor by sweeps";
  out->plot.x_label = "sweeps per cycle (pre + post)";
  out->plot.y_label = "error factor per cycle";
  if (s.options.pre != MG_GPU_DEFAULT || s.options.post != MG_GPU_DEFAULT ||
      s.options.method > MG_GPU_METHOD_CYCLE || s.stopping.iterations == 0)
    fail(EXIT_BAD_INPUT, "study sweeps runs plain cycles with every sweep count: leave out --pre, "
                         "--post and --method, "
                         "and give --iterations at least 1");
  s.options.method = MG_GPU_METHOD_CYCLE;
  s.fields[GUESS] = s.fields[GUESS] ? s.fields[GUESS] : "random";
  s.fields[EXACT] = "0";
  for (int face = 0; face < 6; face++)
    s.faces[face] = (face_setting){true, s.faces[face].is_named, s.faces[face].kind,
                                   s.faces[face].robin_a, NULL};
  problem p = build_problem(&s);
  p.input.f = p.input.fixed_value = (mg_gpu_field){NULL, 0};
  p.input.iterations = p.input.iterations == MG_GPU_DEFAULT ? FACTOR_CYCLES : p.input.iterations;
  for (s.options.pre = 0; s.options.pre <= MOST_SWEEPS; s.options.pre++) {
    series *curve = add_series(&out->plot, "pre = %d", s.options.pre);
    for (s.options.post = s.options.pre == 0; s.options.post <= MOST_SWEEPS; s.options.post++)
      measure_sweeps(out, &p, &s.options, curve);
  }
  cell *cheapest = NULL;
  for (size_t row = 0; row < out->rows.height; row++) {
    cell *cells = cell_at(&out->rows, row, 0);
    if (cells[FLOPS_COLUMN].number < (cheapest ? cheapest[FLOPS_COLUMN].number : INFINITY))
      cheapest = cells;
  }
  if (cheapest)
    cheapest[CHEAPEST_COLUMN].number = 1;
  free_problem(&p);
}

/* ---- order ---- */

enum { LEAST_INTERVALS = 4, H_COLUMN = 1, MAX_GRIDS = 40 };

static void refuse_files(const settings *s) {
  bool has_file = false;
  for (int flag = 0; flag < FIELD_FLAGS; flag++)
    has_file |= s->fields[flag] && names_a_file(s->fields[flag]);
  for (int face = 0; face < 6; face++)
    has_file |= s->faces[face].value && names_a_file(s->faces[face].value);
  if (has_file)
    fail(EXIT_BAD_INPUT,
         "study order refines the grid, so its fields must be numbers or formulas, not files");
}

static void measure_order(const settings *s, study *out, const problem *p) {
  mg_gpu_options one_pass = s->options;
  mg_gpu_input input = p->input;
  input.tol = s->has_tol ? input.tol : 1e-12;
  run converged = solved(p, &s->options, &input);
  out->all_solved &= is_solved(converged.result.status);
  one_pass.method = MG_GPU_METHOD_FMG;
  input.iterations = 1;
  run fmg = solved(p, &one_pass, &input);

  const double h = p->grid.h[0];
  const double errors[] = {converged.result.error_max, converged.result.error_l2,
                           fmg.result.error_max, fmg.result.error_l2};
  const cell *previous = out->rows.height ? cell_at(&out->rows, out->rows.height - 1, 0) : NULL;
  cell row[2 + 2 * COUNT_OF(errors)] = {NUMBER(p->grid.n[0]), NUMBER(h)};
  for (size_t i = 0; i < COUNT_OF(errors); i++) {
    row[2 + 2 * i] = NUMBER(errors[i]);
    row[3 + 2 * i] = NUMBER(previous ? log(previous[2 + 2 * i].number / errors[i]) /
                                           log(previous[H_COLUMN].number / h)
                                     : NAN);
    add_point(&out->plot, &out->plot.series[i], h, errors[i]);
  }
  add_row(&out->rows, row);
  add_point(&out->plot, &out->plot.series[COUNT_OF(errors)], h,
            cell_at(&out->rows, 0, 4)->number / 4 *
                pow(h / cell_at(&out->rows, 0, H_COLUMN)->number, 2));
  end_run(&converged);
  end_run(&fmg);
}

static void study_order(settings s, study *out) {
  static const column columns[] = {{"n", "n", WHOLE},
                                   {"h", "h", SCIENTIFIC},
                                   {"error_max", "converged: max", SCIENTIFIC},
                                   {"order_max", "order", FIXED_2},
                                   {"error_l2", "l2", SCIENTIFIC},
                                   {"order_l2", "order", FIXED_2},
                                   {"fmg_error_max", "one FMG pass: max", SCIENTIFIC},
                                   {"fmg_order_max", "order", FIXED_2},
                                   {"fmg_error_l2", "l2", SCIENTIFIC},
                                   {"fmg_order_l2", "order", FIXED_2}};
  static const char *const curves[] = {"converged, max", "converged, l2", "one FMG pass, max",
                                       "one FMG pass, l2", "slope 2"};
  out->rows = (table){columns, COUNT_OF(columns), 0, NULL};
  out->plot.title = "Error against grid spacing";
  out->plot.x_label = "h";
  out->plot.y_label = "error";
  out->plot.log_x = true;
  for (size_t i = 0; i < COUNT_OF(curves); i++)
    add_series(&out->plot, "%s", curves[i])->dashed = i + 1 == COUNT_OF(curves);
  refuse_files(&s);
  problem finest = build_problem(&s);
  if (!finest.input.exact)
    fail(EXIT_BAD_INPUT, "study order needs a known solution: give --exact, or --problem sine, "
                         "cossin or poly with its own faces");

  int64_t ends[3], fewest = INT64_MAX; /* a node grid has one point more than intervals */
  s.n_count = s.dim = finest.grid.dim;
  for (int axis = 0; axis < s.dim; axis++) {
    ends[axis] = !finest.grid.cell_centred && s.faces[2 * axis].kind != MG_GPU_PERIODIC;
    fewest = finest.grid.n[axis] - ends[axis] < fewest ? finest.grid.n[axis] - ends[axis] : fewest;
  }
  for (int halvings = MAX_GRIDS; halvings > 0; halvings--) {
    if (fewest >> halvings < LEAST_INTERVALS)
      continue;
    for (int axis = 0; axis < s.dim; axis++)
      s.n[axis] = ((finest.grid.n[axis] - ends[axis]) >> halvings) + ends[axis];
    problem coarser = build_problem(&s);
    measure_order(&s, out, &coarser);
    free_problem(&coarser);
  }
  measure_order(&s, out, &finest);
  free_problem(&finest);
}

/* ---- methods ---- */

typedef struct {
  const char *name;
  mg_gpu_method method;
  mg_gpu_cycle cycle;
  bool is_jacobi;
  double omega;
} contender;

/* One-grid methods take only the machine and the order of Gauss-Seidel from the flags. */
static mg_gpu_options options_for(const contender *c, const mg_gpu_options *given) {
  mg_gpu_options options = *given;
  if (c->method == MG_GPU_METHOD_RELAX || c->method == MG_GPU_METHOD_CG) {
    MG_GPU_INIT(options, &options);
    options.backend = given->backend;
    options.device = given->device;
    options.threads = given->threads;
    options.smoother = c->is_jacobi                       ? MG_GPU_JACOBI
                       : given->smoother == MG_GPU_JACOBI ? MG_GPU_RED_BLACK
                                                          : given->smoother;
    options.omega = c->omega;
  }
  options.method = c->method;
  options.cycle = c->cycle;
  return options;
}

static void measure_method(study *out, const problem *p, const contender *c,
                           const mg_gpu_options *given) {
  const mg_gpu_options options = options_for(c, given);
  run r;
  mg_gpu_error error;
  if (!begin_run(&r, p, &options, &error)) {
    if (error.code != MG_GPU_ERROR_INPUT)
      fail_with(&error);
    fprintf(stderr, "mg_gpu: %s is left out: %s\n", c->name, error.message);
    return;
  }
  mg_gpu_input input = p->input;
  input.exact = NULL;
  solve(&r, &input);
  add_row(&out->rows,
          (const cell[]){WORDS(c->name), NUMBER(r.result.iterations), NUMBER(mean_factor(&r)),
                         NUMBER(r.result.work_units), NUMBER(r.result.solve_s),
                         NUMBER(r.result.residual), WORDS(mg_gpu_status_name(r.result.status))});
  series *curve = add_series(&out->plot, "%s", c->name);
  for (int64_t i = 1; i < r.recorded; i++)
    if (is_plotted(i, r.recorded - 1))
      add_point(&out->plot, curve, r.history[i].work_units, r.history[i].residual);
  end_run(&r);
}

static void study_methods(settings s, study *out) {
  static const column columns[] = {
      {"method", "method", TEXT},         {"iterations", "iterations", WHOLE},
      {"mean_factor", "factor", FIXED_4}, {"work_units", "work units", FIXED_1},
      {"solve_s", "time", DURATION},      {"residual", "residual", SCIENTIFIC},
      {"status", "status", TEXT}};
  static const contender contenders[] = {
      {"Jacobi", MG_GPU_METHOD_RELAX, .is_jacobi = true, .omega = 1},
      {"Gauss-Seidel", MG_GPU_METHOD_RELAX, .omega = 1},
      {"SOR", MG_GPU_METHOD_RELAX, .omega = MG_GPU_OMEGA_OPTIMAL},
      {"CG", MG_GPU_METHOD_CG, .omega = 1},
      {"V-cycle", MG_GPU_METHOD_CYCLE, .cycle = MG_GPU_CYCLE_V},
      {"W-cycle", MG_GPU_METHOD_CYCLE, .cycle = MG_GPU_CYCLE_W},
      {"F-cycle", MG_GPU_METHOD_CYCLE, .cycle = MG_GPU_CYCLE_F},
      {"full multigrid", MG_GPU_METHOD_FMG, .cycle = MG_GPU_CYCLE_V},
      {"multigrid CG", MG_GPU_METHOD_PCG, .cycle = MG_GPU_CYCLE_V},
  };
  out->rows = (table){columns, COUNT_OF(columns), 0, NULL};
  out->plot.title = "Residual against work";
  out->plot.x_label = "work units (sweeps over the finest grid)";
  out->plot.y_label = "relative residual";
  out->plot.log_x = true;
  if (s.options.method != MG_GPU_METHOD_AUTO || s.options.cycle != MG_GPU_CYCLE_V)
    fail(EXIT_BAD_INPUT,
         "study methods runs every method and cycle: leave out --method and --cycle");
  problem p = build_problem(&s);
  /* A problem that no method can take is an error, not nine rows left out. */
  run trial;
  mg_gpu_error error;
  if (!begin_run(&trial, &p, &s.options, &error))
    fail_with(&error);
  end_run(&trial);
  for (size_t i = 0; i < COUNT_OF(contenders); i++)
    measure_method(out, &p, &contenders[i], &s.options);
  free_problem(&p);
}

int study_command(const settings *s) {
  static const struct {
    const char *name;
    void (*run)(settings s, study *out);
  } studies[] = {[STUDY_SWEEPS] = {"sweeps", study_sweeps},
                 [STUDY_ORDER] = {"order", study_order},
                 [STUDY_METHODS] = {"methods", study_methods}};
  static study results = {.all_solved = true};
  if (s->output_count > 0 || s->compare || s->options.profile)
    fail(EXIT_BAD_INPUT, "a study has no single solution, so --out, --compare and --profile do not "
                         "apply; --plot draws it");
  if (s->plot)
    check_plot(s->plot);
  studies[s->command].run(*s, &results); // NOLINT(*CallAndMessage): the command is a study
  if (s->plot)
    write_plot(s->plot, &results.plot);
  if (s->json) {
    json out = json_begin();
    json_string(&out, "study", studies[s->command].name);
    json_table(&out, "rows", &results.rows);
    json_end(&out);
  } else {
    print_table(&results.rows);
  }
  if (!results.all_solved)
    fputs("mg_gpu: not solved: some of the study's solves did not converge; try --method auto\n",
          stderr);
  free_table(&results.rows);
  return results.all_solved ? EXIT_SOLVED : EXIT_NOT_SOLVED;
}
