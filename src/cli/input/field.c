#include "input/field.h"

#include "common.h"
#include "input/spelling.h"
#include "progress.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool is_number(const char *text, double *value) {
  char *end;
  *value = strtod(text, &end);
  return end != text && end[strspn(end, " ")] == '\0';
}

double constant_in(const char *flag, const char *text) {
  double value;
  return is_number(text, &value) ? value : evaluate_constant(flag, text);
}

bool names_a_file(const char *text) {
  double value;
  return text && !is_number(text, &value) && !is_variable(text) && strcmp(text, "random") != 0 &&
         looks_like_a_path(text);
}

array shape_of_file(const char *flag, const char *name) {
  file_array file = open_array(flag, name, (const int64_t[]){0});
  close_array(&file);
  return file.array;
}

/* Sides of 1 do not count. */
static bool has_sides(const array *a, const int64_t n[3]) {
  for (int i = 0, j = 0;; i++, j++) {
    while (i < 3 && a->n[i] == 1)
      i++;
    while (j < 3 && n[j] == 1)
      j++;
    if (i == 3 || j == 3 || a->n[i] != n[j])
      return i == 3 && j == 3;
  }
}

/* Full lines are a wrapped list if they are few enough for a screen, and no other side of the grid
 * would explain their length. */
static bool is_list_for(const array *a, const int64_t n[3]) {
  enum { MOST_WRAPPED = 20 };
  const int64_t columns = a->n[0];
  return a->may_be_list && (double)array_points(a) == (double)n[0] * (double)n[1] * (double)n[2] &&
         (a->rank == 1 ||
          (columns <= MOST_WRAPPED && columns < a->n[1] && columns != n[1] && columns != n[2]));
}

/* A table may hold a volume's layers one below the other. */
static bool reshape(array *a, const int64_t n[3]) {
  if (!has_sides(a, n))
    ignore_gaps(a);
  const bool is_stacked = a->is_table && a->rank == 2 && a->n[0] == n[0] &&
                          (double)a->n[1] == (double)n[1] * (double)n[2];
  if (!is_stacked && !has_sides(a, n)) {
    if (!is_list_for(a, n))
      return false;
    tell_user(false, "           as a list, with x running fastest");
  }
  memcpy(a->n, n, sizeof a->n);
  return true;
}

void fit_to_grid(const char *flag, const char *name, array *loaded, const grid *g) {
  if (!reshape(loaded, g->n))
    fail(EXIT_BAD_INPUT, "%s: %s has shape %s, but the grid has shape %s, with x last", flag, name,
         describe_shape(loaded->rank, loaded->n, -1).text, describe_shape(g->dim, g->n, -1).text);
}

double *take_values(file_array *file, const grid *whole) {
  const grid own = grid_own(*whole), *points = &own;
  array *a = &file->array;
  const int64_t nx = points->n[0], ny = points->n[1], *first = points->offset;
  double *values = a->owned;
  if (a->is_table && !a->has_no_data && array_points(a) == grid_points(points)) {
    a->owned = NULL;
  } else {
    values = allocate_values(grid_points(points));
#pragma omp parallel for if (grid_points(points) > 1 << 16)
    for (int64_t row = 0; row < ny * points->n[2]; row++)
      for (int64_t x = 0, y = first[1] + row % ny, z = first[2] + row / ny; x < nx; x++)
        values[row * nx + x] = array_value(a, first[0] + x, y, z);
  }
  close_array(file);
  return values;
}

mg_gpu_field compute_field(const char *flag, const char *text, const grid *points) {
  if (!mentions_a_file(text) && !mentions(text, "x") && !mentions(text, "y") &&
      !mentions(text, "z"))
    return (mg_gpu_field){NULL, constant_in(flag, text)};
  show_activity("evaluating %s", flag);
  return (mg_gpu_field){evaluate_formula(flag, text, points), 0};
}

void warn_if_constant(const char *flag, const char *text, mg_gpu_field field, const grid *points) {
  if (!field.values || !mentions_a_file(text) || grid_points(points) < 2)
    return;
  double extremes[] = {-INFINITY, -INFINITY};
  for (int64_t i = 0, count = grid_own_points(points); i < count && -extremes[0] >= extremes[1];
       i++) {
    extremes[0] = fmax(extremes[0], -field.values[i]);
    extremes[1] = fmax(extremes[1], field.values[i]);
  }
  largest_on_any_rank(extremes, 2);
  if (-extremes[0] == extremes[1])
    warn_user("%s is %g at every point, so the file has no effect on it: hold the formula against "
              "the range of the file's values",
              flag, extremes[1]);
}

double *load_spacing(const char *flag, const char *text, const grid *g, int axis) {
  const int64_t count = grid_intervals(g, axis) + 1;
  if (!names_a_file(text))
    return evaluate_spacing(flag, text, count);
  const grid line = {.dim = 1, .n = {count, 1, 1}};
  file_array file = load_array(flag, text, (const int64_t[]){count, 0});
  if (!reshape(&file.array, line.n))
    fail(EXIT_BAD_INPUT, "%s: %s has shape %s, but must have shape (%lld,): %s", flag, text,
         describe_shape(file.array.rank, file.array.n, -1).text, (long long)count,
         g->cell_centred     ? "the edges of the cells"
         : g->periodic[axis] ? "the nodes, and the first again a period later"
                             : "the nodes");
  return take_values(&file, &line);
}

mg_gpu_field load_face_field(const char *text, const grid *g, int face) {
  char flag[16];
  snprintf(flag, sizeof flag, "--bc %s", mg_gpu_face_name((mg_gpu_face)face));
  grid layer = grid_face(*g, face);
  if (!names_a_file(text))
    return compute_field(flag, text, &layer);
  file_array file =
      load_array(flag, text, (const int64_t[]){grid_points(&layer), grid_points(g), 0});
  if (reshape(&file.array, layer.n))
    layer.offset[face / 2] = 0;
  else if (!reshape(&file.array, g->n))
    fail(EXIT_BAD_INPUT, "%s: %s has shape %s, but the face has shape %s and the grid %s", flag,
         text, describe_shape(file.array.rank, file.array.n, -1).text,
         describe_shape(g->dim, g->n, face / 2).text, describe_shape(g->dim, g->n, -1).text);
  return (mg_gpu_field){take_values(&file, &layer), 0};
}

/* Of the cell after face i along an axis. Beyond the box that is the cell whose value is read. */
static double width_after(const grid *faces, int axis, int64_t i) {
  const int64_t cells = faces->n[axis] - 1;
  const double *edges = faces->marks[axis];
  if (!edges || !faces->cell_centred)
    return 1;
  i = i >= 0 && i < cells ? i : faces->periodic[axis] == (i < 0) ? cells - 1 : 0;
  return edges[i + 1] - edges[i];
}

/* A file's variable has a value on each side of a face, and the two results conduct in series. */
static mg_gpu_field compute_across(const char *flag, const char *text, grid faces, int axis) {
  faces.offset[axis] += !faces.cell_centred;
  const mg_gpu_field after = compute_field(flag, text, &faces);
  if (!after.values || !mentions_a_file(text))
    return after;
  faces.offset[axis]--;
  double *k = evaluate_formula(flag, text, &faces);
  const grid own = grid_own(faces);
  const int64_t stride = axis == 0 ? 1 : axis == 1 ? own.n[0] : own.n[0] * own.n[1];
  for (int64_t i = 0, count = grid_points(&own); i < count; i++) {
    const int64_t face = own.start[axis] + i / stride % own.n[axis];
    const double a = k[i], a_width = width_after(&faces, axis, face - 1), b = after.values[i],
                 b_width = width_after(&faces, axis, face);
    /* What is not a conductivity stays, to be refused. */
    k[i] = a == b || !(a >= 0) ? a : b >= 0 ? (a_width + b_width) / (a_width / a + b_width / b) : b;
  }
  free((void *)after.values);
  return (mg_gpu_field){k, 0};
}

mg_gpu_field load_field_across(const char *flag, const char *text, const grid *g, int axis) {
  const grid faces = grid_across(*g, axis);
  if (!names_a_file(text))
    return compute_across(flag, text, faces, axis);
  file_array file = load_array(flag, text, (const int64_t[]){grid_points(&faces), 0});
  if (!reshape(&file.array, faces.n))
    fail(EXIT_BAD_INPUT,
         "%s: %s has shape %s, but the faces across %c have shape %s on a grid of shape %s", flag,
         text, describe_shape(file.array.rank, file.array.n, -1).text, 'x' + axis,
         describe_shape(g->dim, faces.n, -1).text, describe_shape(g->dim, g->n, -1).text);
  return (mg_gpu_field){take_values(&file, &faces), 0};
}
