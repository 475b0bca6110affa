#include "problem.h"

#include "built_in.h"
#include "common.h"
#include "input/field.h"
#include "shape.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void describe_box(const settings *s, problem *p) {
  const grid *g = &p->grid;
  mg_gpu_problem *definition = &p->definition;
  definition->dim = g->dim;
  definition->centering = s->centering;
  definition->coordinates = s->coordinates;
  for (int face = 0; face < 6; face++)
    definition->face_kind[face] = s->faces[face].kind;
  for (int axis = 0; axis < g->dim; axis++) {
    definition->n[axis] = g->n[axis];
    definition->origin[axis] = g->origin[axis];
    definition->length[axis] = g->length[axis];
    definition->grid[axis] = g->marks[axis];
    p->input.gradient[axis] = s->gradient.along[axis];
  }
  const face_setting *inner = &s->faces[MG_GPU_XLO];
  if (s->coordinates != MG_GPU_CARTESIAN && g->origin[0] == 0 && inner->is_named && inner->value)
    fputs("mg_gpu: warning: xlo is at r = 0, where a condition has no effect; see --origin\n",
          stderr);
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

static bool is_on_faces(int flag) {
  return flag >= FACE_KX && flag <= FACE_KZ;
}

static void load_fields(const settings *s, problem *p) {
  array files[FIELD_FLAGS];
  const array *first = NULL;
  int64_t expected[4];
  expected_counts(s, expected);
  for (int flag = 0; flag < FIELD_FLAGS; flag++)
    if (names_a_file(s->fields[flag]) && !is_on_faces(flag)) {
      files[flag] = load_array(field_flag_names[flag], s->fields[flag], expected);
      p->has_image_input |= files[flag].is_image;
      first = first ? first : &files[flag];
      expected[0] = expected[0] ? expected[0] : array_points(first);
    }
  const grid *g = &p->grid;
  p->grid = lay_out_grid(s, first);
  require_room(s, g, first != NULL);
  for (int flag = 0; flag < FIELD_FLAGS; flag++)
    if (names_a_file(s->fields[flag]) && !is_on_faces(flag))
      p->fields[flag] = fit_to_grid(field_flag_names[flag], s->fields[flag], files[flag], g);
  for (int flag = 0; flag < FIELD_FLAGS; flag++) {
    const char *name = field_flag_names[flag], *text = s->fields[flag];
    if (text && flag == GUESS && strcmp(text, "random") == 0)
      p->fields[flag].values = random_values(grid_points(g), ~s->seed);
    else if (text && is_on_faces(flag))
      p->fields[flag] = load_field_across(name, text, g, flag - FACE_KX);
    else if (text && !names_a_file(text))
      p->fields[flag] = compute_field(name, text, g);
  }
}

/* For the fields that the library takes only as arrays. */
static const double *as_array(mg_gpu_field *field, const grid *g) {
  if (!field->values) {
    double *values = allocate_values(grid_points(g));
    for (int64_t i = 0; i < grid_points(g); i++)
      values[i] = field->constant;
    field->values = values;
  }
  return field->values;
}

static void load_faces(const settings *s, problem *p) {
  for (int face = 0; face < 2 * p->grid.dim; face++) {
    const face_setting *setting = &s->faces[face];
    if (setting->value)
      p->input.face_value[face] = load_face_field(setting->value, &p->grid, face);
    if (setting->robin_a) {
      const mg_gpu_field a = load_face_field(setting->robin_a, &p->grid, face);
      p->definition.robin_a[face] = a.constant;
      p->definition.robin_values[face] = a.values;
    }
  }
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
  bool is_constant = !definition->shift.values && s->coordinates == MG_GPU_CARTESIAN;
  double k[3] = {1, 1, 1};
  for (int axis = 0; axis < g->dim; axis++)
    is_constant &= !definition->k[axis].values && !definition->face_k[axis] &&
                   isfinite(definition->k[axis].constant);
  for (int axis = 0; is_constant && axis < g->dim; axis++)
    k[axis] = definition->k[axis].constant;
  if (s->problem != ZERO)
    p->fields[RHS].values =
        built_in_source(s->problem, g, k, is_constant ? definition->shift.constant : 0);

  bool is_solution = s->problem == ZERO ? !s->fields[FIXED_VALUE] && s->gradient.count == 0
                                        : is_constant && !has_fixed_points(p);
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
  describe_box(s, &p);
  for (int axis = 0; axis < 3; axis++) {
    const mg_gpu_field on_faces = p.fields[FACE_KX + axis];
    p.definition.face_k[axis] = on_faces.values;
    p.definition.k[axis] = s->fields[FACE_KX + axis]
                               ? (mg_gpu_field){NULL, on_faces.constant}
                               : p.fields[s->fields[KX + axis] ? KX + axis : K];
  }
  p.definition.shift = p.fields[SHIFT];
  if (s->fields[FIXED])
    p.definition.fixed = mark_fixed_points(p.fields[FIXED], &p.grid);
  if (s->fields[SURFACE])
    p.definition.surface = as_array(&p.fields[SURFACE], &p.grid);
  load_faces(s, &p);
  if (!s->fields[RHS])
    add_built_in(s, &p);
  if (s->fields[EXACT])
    as_array(&p.fields[EXACT], &p.grid);
  p.input.f = p.fields[RHS];
  p.input.fixed_value = p.fields[FIXED_VALUE];
  p.input.guess = p.fields[GUESS];
  p.input.exact = p.fields[EXACT].values;
  return p;
}

void free_problem(problem *p) {
  for (int flag = 0; flag < FIELD_FLAGS; flag++)
    free((void *)p->fields[flag].values);
  for (int face = 0; face < 6; face++) {
    free((void *)p->input.face_value[face].values);
    free((void *)p->definition.robin_values[face]);
  }
  free_grid(&p->grid);
  free((void *)p->definition.fixed);
}
