/* The convergence factor and the cost of each pair of sweep counts. */
#include "study/study.h"

#include <math.h>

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
  add_point(&out->plot, curve, sweeps, factor);
  end_run(&r);
}

/* The factor is the error's, with no source and a random start, so only the operator matters. */
void study_sweeps(settings s, study *out) {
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
                         "--post and --method, and give --iterations at least 1");
  s.options.method = MG_GPU_METHOD_CYCLE;
  s.fields[GUESS] = s.fields[GUESS] ? s.fields[GUESS] : "random";
  s.fields[EXACT] = "0";
  for (int face = 0; face < 6; face++) {
    s.faces[face].is_given = true;
    s.faces[face].value = NULL;
  }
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
