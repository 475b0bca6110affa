#include "problem.h"

#include "built_in.h"
#include "common.h"
#include "input/field.h"
#include "ranks/ranks.h"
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
    warn_user("xlo is at r = 0, where a condition has no effect; see --origin");
}

/* Filling arrays takes time, so a grid that cannot fit is refused first. */
static void require_room(const settings *s, const grid *g) {
  enum { CALLERS_ARRAYS = 2, SOLVERS_ARRAYS = 2 };
  const mg_gpu_backend backend = s->options.backend;
  const double bytes =
      (double)g->box_n[0] * (double)g->box_n[1] * (double)g->box_n[2] * sizeof(double);
  const bool on_gpu =
      backend == MG_GPU_BACKEND_CUDA || (backend == MG_GPU_BACKEND_AUTO && bytes > 1e9 &&
                                         !mg_gpu_probe_device(s->options.device, NULL));
  const bool has_exact = !s->fields[RHS] && s->problem != RANDOM;
  require_memory(bytes * (CALLERS_ARRAYS + has_exact + (on_gpu ? 0 : SOLVERS_ARRAYS + 0.4)));
}

static bool is_on_faces(int flag) {
  return flag >= FACE_KX && flag <= FACE_KZ;
}

/* The files with a value for each point: the variables, then those of the flags. */
typedef struct {
  int count;
  struct {
    const char *flag, *name;
    mg_gpu_field *field; /* NULL for a variable */
    file_array file;
  } entry[MAX_VARIABLES + FIELD_FLAGS + MG_GPU_MOST_CONDUCTORS];
  mg_gpu_field level_sets[MG_GPU_MOST_CONDUCTORS];
  int64_t expected[4];
} point_files;

static const array *add_file(point_files *files, const char *flag, const char *name,
                             mg_gpu_field *field) {
  const int i = files->count++;
  files->entry[i].flag = flag;
  files->entry[i].name = name;
  files->entry[i].field = field;
  files->entry[i].file = load_array(flag, name, files->expected);
  const array *loaded = &files->entry[i].file.array;
  files->expected[0] = files->expected[0] ? files->expected[0] : array_points(loaded);
  return loaded;
}

/* The first that is more than a list, if any is. */
static const array *find_shaping_file(const settings *s, const point_files *files) {
  for (int i = 0; i < files->count; i++) {
    const array *a = &files->entry[i].file.array;
    if (a->rank > 1 || !a->may_be_list)
      return a;
  }
  const array *first = files->count > 0 ? &files->entry[0].file.array : NULL;
  if (first && !first->is_table && s->n_count == 0)
    fail(EXIT_BAD_INPUT, "%s: %s has %lld values but no shape; give --n", files->entry[0].flag,
         files->entry[0].name, (long long)array_points(first));
  return first;
}

/* The box does not follow the file, which would change what released commands mean. */
static void note_stored_spacing(const settings *s, const char *name, const array *a) {
  if (s->length.count > 0 || s->spacing[0] || s->spacing[1] || s->spacing[2])
    return;
  if (a->is_uneven)
    tell_user(true, "note       %s is unevenly spaced, but this grid is even; see --grid-x", name);
  else if (has_oblong_voxels(a))
    tell_user(true, "note       %s has voxels of %s, but the box has sides of 1; see --length",
              name, describe_voxel(a->rank, a->spacing, a->unit).text);
}

static void load_point_files(const settings *s, problem *p, point_files *files) {
  read_only_share(share_of_layers(s));
  expected_counts(s, files->expected);
  for (int i = 0; i < s->variable_count; i++)
    define_variable(s->variables[i].name, add_file(files, "--field", s->variables[i].file, NULL));
  for (int flag = 0; flag < FIELD_FLAGS; flag++)
    if (names_a_file(s->fields[flag]) && !is_on_faces(flag))
      add_file(files, field_flag_names[flag], s->fields[flag], &p->fields[flag]);
  for (int i = 0; i < s->conductors.shape_count; i++)
    if (names_a_file(s->conductors.shapes[i].level_set))
      add_file(files, "--conductor", s->conductors.shapes[i].level_set, &files->level_sets[i]);
  for (int i = 0; i < files->count; i++)
    if (s->dim && files->entry[i].file.array.rank > s->dim)
      ignore_gaps(&files->entry[i].file.array);
  p->grid = lay_out_grid(s, find_shaping_file(s, files));
  for (int i = 0; i < files->count; i++)
    fit_to_grid(files->entry[i].flag, files->entry[i].name, &files->entry[i].file.array, &p->grid);
  require_room(s, &p->grid);
  for (int i = 0; i < files->count; i++) {
    note_stored_spacing(s, files->entry[i].name, &files->entry[i].file.array);
    p->has_image_input |= files->entry[i].file.array.is_image;
    if (files->entry[i].field)
      files->entry[i].field->values = take_values(&files->entry[i].file, &p->grid);
  }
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

/* For the fields that the library takes only as arrays. */
static const double *as_array(mg_gpu_field *field, const grid *g) {
  if (!field->values) {
    double *values = allocate_values(grid_own_points(g));
    for (int64_t i = 0, count = grid_own_points(g); i < count; i++)
      values[i] = field->constant;
    field->values = values;
  }
  return field->values;
}

static void load_conductors(const settings *s, problem *p, mg_gpu_field *level_sets) {
  const grid *g = &p->grid;
  conductors *c = p->conductors = new_conductors(g);
  if (s->fields[CONDUCTORS])
    add_labelled_conductors(c, g, as_array(&p->fields[CONDUCTORS], g));
  if (!s->fields[SURFACE])
    p->fields[SURFACE].constant = INFINITY;
  for (int i = 0; i < s->conductors.shape_count; i++) {
    if (!level_sets[i].values)
      level_sets[i] = compute_field("--conductor", s->conductors.shapes[i].level_set, g);
    add_shaped_conductor(c, g, s->conductors.shapes[i].name, as_array(&level_sets[i], g),
                         (double *)as_array(&p->fields[SURFACE], g));
    free((void *)level_sets[i].values);
  }
  set_potentials_and_charges(c, &s->conductors);
  p->definition.conductors = c->of_point;
  p->definition.conductor_count = c->count;
  p->definition.conductor_names = c->names;
  p->input.conductors = c->state;
}

static void load_fields(const settings *s, problem *p) {
  const grid *g = &p->grid;
  point_files files = {0};
  load_point_files(s, p, &files);
  for (int flag = 0; flag < FIELD_FLAGS; flag++) {
    const char *name = field_flag_names[flag], *text = s->fields[flag];
    if (text && flag == GUESS && strcmp(text, "random") == 0)
      p->fields[flag].values = random_values(g, ~s->seed);
    else if (text && is_on_faces(flag))
      p->fields[flag] = load_field_across(name, text, g, flag - FACE_KX);
    else if (text && !names_a_file(text))
      p->fields[flag] = compute_field(name, text, g);
    const grid points = is_on_faces(flag) ? grid_across(*g, flag - FACE_KX) : *g;
    if (text && !names_a_file(text))
      warn_if_constant(name, text, p->fields[flag], &points);
  }
  load_faces(s, p);
  if (has_conductors(s))
    load_conductors(s, p, files.level_sets);
  forget_variables();
  for (int i = 0; i < s->variable_count; i++)
    close_array(&files.entry[i].file);
}

static const uint8_t *mark_fixed_points(mg_gpu_field marks, const grid *g) {
  const grid own = grid_own(*g);
  uint8_t *fixed = allocate((size_t)grid_points(&own));
  for (int64_t i = 0; i < grid_points(&own); i++) {
    const double mark = marks.values ? marks.values[i] : marks.constant;
    if (!isfinite(mark)) {
      const int64_t j = grid_whole_index(g, &own, i);
      const long long at[] = {j / g->n[0] / g->n[1], j / g->n[0] % g->n[1], j % g->n[0]};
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
    p->fields[RHS].values = random_values(g, s->seed);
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

  bool is_solution = s->problem == ZERO
                         ? !s->fields[FIXED_VALUE] && !p->conductors && s->gradient.count == 0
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

/* Ranks would each find other labels. */
static void label_phases(problem *p) {
  mg_gpu_problem *definition = &p->definition;
  const double *k = p->fields[K].values;
  bool is_shared_by_all_axes = k && rank_count() == 1;
  for (int axis = 0; axis < p->grid.dim; axis++)
    is_shared_by_all_axes &= definition->k[axis].values == k;
  if (!is_shared_by_all_axes || !(p->labels = label_values(k, grid_own_points(&p->grid))))
    return;
  definition->labels = p->labels->of_point;
  definition->label_k = p->labels->value;
  definition->label_count = p->labels->count;
  free((void *)k);
  p->fields[K].values = NULL;
  for (int axis = 0; axis < 3; axis++)
    definition->k[axis].values = NULL;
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
  if (s->fields[SURFACE] || s->conductors.shape_count > 0)
    p.definition.surface = as_array(&p.fields[SURFACE], &p.grid);
  if (!s->fields[RHS])
    add_built_in(s, &p);
  if (s->fields[EXACT])
    as_array(&p.fields[EXACT], &p.grid);
  label_phases(&p);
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
  free(p->labels);
  free(p->conductors);
  free_grid(&p->grid);
  free((void *)p->definition.fixed);
}
