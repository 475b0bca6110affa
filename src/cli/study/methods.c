/* The classical methods side by side. */
#include "study/study.h"

#include "common.h"
#include <math.h>
#include <stdio.h>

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
    fprintf(remarks(), "mg_gpu: %s is left out: %s\n", c->name, error.message);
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

void study_methods(settings s, study *out) {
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
  run trial = require_run(&p, &s.options);
  end_run(&trial);
  for (size_t i = 0; i < COUNT_OF(contenders); i++)
    measure_method(out, &p, &contenders[i], &s.options);
  free_problem(&p);
}
