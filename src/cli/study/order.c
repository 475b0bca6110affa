/* The error against the spacing. */
#include "input/field.h"
#include "study/study.h"

#include <math.h>

enum { LEAST_INTERVALS = 4, H_COLUMN = 1, L2_COLUMN = 4, MAX_GRIDS = 40 };

static void refuse_files(const settings *s) {
  bool has_file = s->variable_count > 0;
  for (int flag = 0; flag < FIELD_FLAGS; flag++)
    has_file |= names_a_file(s->fields[flag]);
  for (int face = 0; face < 6; face++)
    has_file |= names_a_file(s->faces[face].value) || names_a_file(s->faces[face].robin_a) ||
                names_a_file(s->spacing[face / 2]);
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
            cell_at(&out->rows, 0, L2_COLUMN)->number / 4 *
                pow(h / cell_at(&out->rows, 0, H_COLUMN)->number, 2));
  end_run(&converged);
  end_run(&fmg);
}

void study_order(settings s, study *out) {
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
    ends[axis] = finest.grid.n[axis] - grid_intervals(&finest.grid, axis);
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
