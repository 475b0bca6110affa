#include "problem.h"

#include "built_in.h"
#include "common.h"
#include "input/field.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { DEFAULT_N = 257, DEFAULT_N_3D = 65 };

static bool is_file(const settings *s, int flag) {
  return s->fields[flag] && names_a_file(s->fields[flag]);
}

/* The counts of values that the settings allow a file, ending in 0. */
static void expected_counts(const settings *s, int64_t counts[4]) {
  memset(counts, 0, 4 * sizeof *counts);
  double count = 1;
  for (int dim = 1, listed = 0; dim <= 3 && s->n_count > 0; dim++) {
    count *= (double)s->n[s->n_count > 1 ? dim - 1 : 0];
    const bool is_possible = s->n_count > 1 ? dim == s->n_count : !s->dim || dim == s->dim;
    if (is_possible && count < 1e18)
      counts[listed++] = (int64_t)count;
  }
}

static void choose_shape(const settings *s, const array *file, grid *g) {
  if (s->dim && s->n_count > 1 && s->dim != s->n_count)
    fail(EXIT_BAD_INPUT, "--dim is %d, but --n has %d sizes", s->dim, s->n_count);
  const bool is_stacked = file && file->is_table && s->n_count == 1 && file->rank == 2 &&
                          (double)file->n[1] == (double)s->n[0] * (double)s->n[0] && s->n[0] > 1;
  g->dim = s->n_count > 1       ? s->n_count
           : s->dim             ? s->dim
           : is_stacked         ? 3
           : file && file->rank ? file->rank
                                : 2;
  for (int axis = 0; axis < 3; axis++)
    g->n[axis] = axis >= g->dim   ? 1
                 : s->n_count > 0 ? s->n[s->n_count > 1 ? axis : 0]
                 : file           ? file->n[axis]
                 : g->dim == 3    ? DEFAULT_N_3D
                                  : DEFAULT_N;
}

static void lay_out(const settings *s, grid *g, mg_gpu_problem *definition) {
  if (s->length_count > 1 && s->length_count != g->dim)
    fail(EXIT_BAD_INPUT, "--length has %d values, but the grid has %d dimension%s", s->length_count,
         g->dim, g->dim > 1 ? "s" : "");
  definition->dim = g->dim;
  definition->centering = s->centering;
  g->cell_centred = s->centering == MG_GPU_CELL;
  for (int face = 0; face < 6; face++) {
    if (face >= 2 * g->dim && (s->faces[face].is_named || s->fields[KX + face / 2]))
      fail(EXIT_BAD_INPUT, "%s names the %c axis, but the grid has %d dimension%s",
           s->faces[face].is_named ? "--bc" : field_flag_names[KX + face / 2], "xyz"[face / 2],
           g -> dim, g -> dim > 1 ? "s" : "");
    definition->face_kind[face] = s->faces[face].kind;
    definition->robin_a[face] = s->faces[face].robin_a;
  }
  for (int axis = 0; axis < g->dim; axis++) {
    const bool nodes_on_faces =
        !g->cell_centred && s->faces[2 * axis].kind != MG_GPU_PERIODIC && g->n[axis] > 1;
    definition->n[axis] = g->n[axis];
    definition->length[axis] = g->length[axis] =
        s->length_count ? s->length[s->length_count > 1 ? axis : 0] : 1;
    g->h[axis] = g->length[axis] / (double)(g->n[axis] - nodes_on_faces);
    g->first[axis] = g->cell_centred ? g->h[axis] / 2 : 0;
  }
}

/* Filling arrays takes time, so a grid that cannot fit is refused first. */
static void require_room(const settings *s, const grid *g, bool has_loaded_one) {
  enum { CALLERS_ARRAYS = 2, SOLVERS_ARRAYS = 2 };
  const mg_gpu_backend backend = s->options.backend;
  const double bytes = (double)g->n[0] * (double)g->n[1] * (double)g->n[2] * sizeof(double);
  const bool on_gpu =
      backend == MG_GPU_BACKEND_CUDA || (backend == MG_GPU_BACKEND_AUTO && bytes > 1e9 &&
                                         !mg_gpu_probe_device(s->options.device, NULL));
  const bool has_exact = !s->fields[RHS] && s->problem != RANDOM;
  require_memory(
      bytes * (CALLERS_ARRAYS + has_exact + (on_gpu ? 0 : SOLVERS_ARRAYS + 0.4) - has_loaded_one));
}

/* Without any other size, a face's file that has the grid's rank gives it. */
static array shape_from_faces(const settings *s) {
  for (int face = 0; face < 6 && s->n_count == 0; face++)
    if (s->faces[face].value && names_a_file(s->faces[face].value)) {
      array loaded = load_array("--bc", s->faces[face].value, (const int64_t[]){0});
      free(loaded.values);
      loaded.values = NULL;
      if (loaded.rank >= (s->dim ? s->dim : 2))
        return loaded;
    }
  return (array){0};
}

static void load_fields(const settings *s, problem *p) {
  array files[FIELD_FLAGS];
  const array *first = NULL;
  int64_t expected[4];
  expected_counts(s, expected);
  for (int flag = 0; flag < FIELD_FLAGS; flag++)
    if (is_file(s, flag)) {
      files[flag] = load_array(field_flag_names[flag], s->fields[flag], expected);
      p->has_image_input |= files[flag].is_image;
      first = first ? first : &files[flag];
      expected[0] = expected[0] ? expected[0] : array_points(first);
    }
  const array face_file = first ? (array){0} : shape_from_faces(s);
  choose_shape(s, face_file.rank ? &face_file : first, &p->grid);
  lay_out(s, &p->grid, &p->definition);
  require_room(s, &p->grid, first != NULL);
  for (int flag = 0; flag < FIELD_FLAGS; flag++)
    if (is_file(s, flag))
      p->fields[flag] = fit_to_grid(field_flag_names[flag], s->fields[flag], files[flag], &p->grid);
  for (int flag = 0; flag < FIELD_FLAGS; flag++)
    if (flag == GUESS && s->fields[flag] && strcmp(s->fields[flag], "random") == 0)
      p->fields[flag].values = random_values(grid_points(&p->grid), ~s->seed);
    else if (s->fields[flag] && !is_file(s, flag))
      p->fields[flag] = compute_field(field_flag_names[flag], s->fields[flag], &p->grid);
}

static const uint8_t *mark_fixed_points(mg_gpu_field marks, const grid *g) {
  uint8_t *fixed = allocate((size_t)grid_points(g));
  for (int64_t i = 0; i < grid_points(g); i++) {
    const double mark = marks.values ? marks.values[i] : marks.constant;
    if (!isfinite(mark)) {
      const long long at[] = {i / g->n[0] / g->n[1], i / g->n[0] % g->n[1], i % g->n[0]};
      char place[80] = "";
      for (int axis = 3 - g->dim; axis < 3; axis++)
        snprintf(place + strlen(place), 24, "%lld%s", at[axis], axis < 2 ? ", " : "");
      fail(EXIT_BAD_INPUT, "--fixed is %g at index [%s]; it must be finite", mark, place);
    }
    fixed[i] = mark != 0;
  }
  return fixed;
}

/* A built-in solution holds if the coefficients are constant and no flag changes its faces. */
static void add_built_in(const settings *s, problem *p) {
  const grid *g = &p->grid;
  if (s->problem == RANDOM) {
    p->fields[RHS].values = random_values(grid_points(g), s->seed);
    return;
  }
  const mg_gpu_problem *definition = &p->definition;
  bool is_constant = !definition->shift.values;
  double k[3] = {1, 1, 1};
  for (int axis = 0; axis < g->dim; axis++)
    is_constant &= !definition->k[axis].values && isfinite(definition->k[axis].constant);
  for (int axis = 0; is_constant && axis < g->dim; axis++)
    k[axis] = definition->k[axis].constant;
  if (s->problem != ZERO)
    p->fields[RHS].values =
        built_in_source(s->problem, g, k, is_constant ? definition->shift.constant : 0);

  bool is_solution =
      s->problem == ZERO ? !s->fields[FIXED_VALUE] : is_constant && !s->fields[FIXED];
  for (int face = 0; face < 2 * g->dim; face++) {
    mg_gpu_field *value = &p->input.face_value[face];
    const grid layer = grid_face(*g, face);
    const bool vanishes = vanishes_on_face(s->problem, g, face);
    if (s->faces[face].is_given)
      is_solution &= vanishes && !value->values && value->constant == 0 &&
                     (s->faces[face].kind == MG_GPU_DIRICHLET || s->problem == ZERO);
    else if (!vanishes)
      value->values = built_in_solution(s->problem, &layer);
  }
  if (is_solution && !s->fields[EXACT])
    p->fields[EXACT].values = built_in_solution(s->problem, g);
}

problem build_problem(const settings *s) {
  problem p = {.input = s->stopping, .fields[K].constant = 1};
  MG_GPU_INIT(problem, &p.definition);
  load_fields(s, &p);
  for (int axis = 0; axis < 3; axis++)
    p.definition.k[axis] = p.fields[s->fields[KX + axis] ? KX + axis : K];
  p.definition.shift = p.fields[SHIFT];
  if (s->fields[FIXED])
    p.definition.fixed = mark_fixed_points(p.fields[FIXED], &p.grid);
  for (int face = 0; face < 2 * p.grid.dim; face++)
    if (s->faces[face].value)
      p.input.face_value[face] = load_face_field(s->faces[face].value, &p.grid, face);
  if (!s->fields[RHS])
    add_built_in(s, &p);
  if (s->fields[EXACT] && !p.fields[EXACT].values) {
    double *exact = allocate_values(grid_points(&p.grid));
    for (int64_t i = 0; i < grid_points(&p.grid); i++)
      exact[i] = p.fields[EXACT].constant;
    p.fields[EXACT].values = exact;
  }
  p.input.f = p.fields[RHS];
  p.input.fixed_value = p.fields[FIXED_VALUE];
  p.input.guess = p.fields[GUESS];
  p.input.exact = p.fields[EXACT].values;
  return p;
}

void free_problem(problem *p) {
  for (int flag = 0; flag < FIELD_FLAGS; flag++)
    free((void *)p->fields[flag].values);
  for (int face = 0; face < 6; face++)
    free((void *)p->input.face_value[face].values);
  free((void *)p->definition.fixed);
}
