#include "shape.h"

#include "common.h"
#include "input/field.h"
#include "ranks/ranks.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { DEFAULT_N = 257, DEFAULT_N_3D = 65 };

void expected_counts(const settings *s, int64_t counts[4]) {
  memset(counts, 0, 4 * sizeof *counts);
  double count = 1;
  for (int dim = 1, listed = 0; dim <= 3 && s->n_count > 0; dim++) {
    count *= (double)s->n[s->n_count > 1 ? dim - 1 : 0];
    const bool is_possible = s->n_count > 1 ? dim == s->n_count : !s->dim || dim == s->dim;
    if (is_possible && count < 1e18)
      counts[listed++] = (int64_t)count;
  }
}

static bool has_nodes_on_faces(const settings *s, int axis) {
  return s->centering == MG_GPU_NODE && s->faces[2 * axis].kind != MG_GPU_PERIODIC;
}

/* Without any other size, k on faces gives it, or a face's file that has the grid's rank. */
static array shape_from_other_files(const settings *s) {
  for (int axis = 0; axis < 3; axis++)
    if (names_a_file(s->fields[FACE_KX + axis])) {
      array shape = shape_of_file(field_flag_names[FACE_KX + axis], s->fields[FACE_KX + axis]);
      shape.n[axis] += s->centering == MG_GPU_CELL ? -1 : has_nodes_on_faces(s, axis);
      return shape;
    }
  for (int face = 0; face < 6; face++)
    if (names_a_file(s->faces[face].value)) {
      const array shape = shape_of_file("--bc", s->faces[face].value);
      if (shape.rank >= (s->dim ? s->dim : 2))
        return shape;
    }
  return (array){0};
}

/* With a single N, a list or a stack of layers tells it by its count. */
static int find_dim(const settings *s, const array *file) {
  if (!file || !file->rank)
    return s->spacing[2] ? 3 : 2;
  const double n = (double)s->n[0], count = (double)array_points(file);
  if (s->n_count == 0 || n == 1 || !(file->is_table || file->may_be_list))
    return file->rank;
  return count == n * n * n ? 3 : count == n * n ? 2 : count == n ? 1 : file->rank;
}

static void choose_shape(const settings *s, const array *file, grid *g) {
  if (s->dim && s->n_count > 1 && s->dim != s->n_count)
    fail(EXIT_BAD_INPUT, "--dim is %d, but --n has %d sizes", s->dim, s->n_count);
  g->dim = s->n_count > 1 ? s->n_count : s->dim ? s->dim : find_dim(s, file);
  for (int axis = 0; axis < 3; axis++) {
    const bool is_free = axis < g->dim && s->n_count == 0 && !file;
    g->n[axis] = axis >= g->dim   ? 1
                 : s->n_count > 0 ? s->n[s->n_count > 1 ? axis : 0]
                 : file           ? file->n[axis]
                 : g->dim == 3    ? DEFAULT_N_3D
                                  : DEFAULT_N;
    if (is_free && names_a_file(s->spacing[axis])) {
      const array marks = shape_of_file(spacing_flag_names[axis], s->spacing[axis]);
      g->n[axis] = array_points(&marks) - !has_nodes_on_faces(s, axis);
    }
    if (g->n[axis] < 1)
      fail(EXIT_BAD_INPUT, "the files leave no cell along %c; each has two faces", 'x' + axis);
  }
}

static void refuse_missing_axes(const settings *s, const grid *g) {
  const char *plural = g->dim > 1 ? "s" : "";
  const int counts[] = {s->length.count, s->origin.count, s->gradient.count};
  for (size_t i = 0; i < COUNT_OF(counts); i++)
    if (counts[i] > g->dim || (i == 0 && s->length.count > 1 && s->length.count < g->dim))
      fail(EXIT_BAD_INPUT, "%s has %d values, but the grid has %d dimension%s",
           (const char *const[]){"--length", "--origin", "--gradient"}[i], counts[i], g->dim,
           plural);
  for (int axis = g->dim; axis < 3; axis++) {
    const char *flag = s->faces[2 * axis].is_named || s->faces[2 * axis + 1].is_named ? "--bc"
                       : s->fields[KX + axis]      ? field_flag_names[KX + axis]
                       : s->fields[FACE_KX + axis] ? field_flag_names[FACE_KX + axis]
                       : s->spacing[axis]          ? spacing_flag_names[axis]
                                                   : NULL;
    if (flag)
      fail(EXIT_BAD_INPUT, "%s names the %c axis, but the grid has %d dimension%s", flag,
           'x' + axis, g->dim, plural);
  }
}

static void space_unevenly(const settings *s, grid *g, int axis) {
  const char *flag = spacing_flag_names[axis];
  const double *marks = g->marks[axis] = load_spacing(flag, s->spacing[axis], g, axis);
  const int64_t last = grid_intervals(g, axis);
  for (int64_t i = 0; i <= last; i++)
    if (!isfinite(marks[i]))
      fail(EXIT_BAD_INPUT, "%s is %g at index %lld; it must be finite", flag, marks[i],
           (long long)i);
    else if (i > 0 && marks[i] <= marks[i - 1])
      fail(EXIT_BAD_INPUT, "%s must increase, but has %.15g at index %lld after %.15g", flag,
           marks[i], (long long)i, marks[i - 1]);
  g->origin[axis] = marks[0];
  g->length[axis] = marks[last] - marks[0];
}

/* Takes the origin and the length for the short decimals that were typed, if they are such. */
static ruler even_ruler(double origin, double length, int64_t intervals) {
  const long double halves = 2 * (long double)intervals;
  double power = 1;
  for (int digits = 0; digits <= 22; digits++, power *= 10) {
    const double low = rint(origin * power), span = rint(length * power);
    if (low / power == origin && span / power == length)
      return (ruler){low * halves, span, halves * power};
  }
  return (ruler){origin * halves, length, halves};
}

/* Slabs, unless the last axis is too short for them. */
static void cut_for_ranks(const settings *s, grid *g) {
  mg_gpu_problem sizes = {.dim = g->dim, .n = {g->n[0], g->n[1], g->n[2]}};
  int along[3] = {s->ranks[0], s->ranks[1], s->ranks[2]};
  if (along[0] == 0 && g->n[g->dim - 1] >= rank_count())
    along[g->dim - 1] = rank_count();
  mg_gpu_box box;
  mg_gpu_error error;
  if (mg_gpu_propose_box(&sizes, own_rank(), rank_count(), along, &box, &error))
    fail_with(&error);
  g->is_cut = rank_count() > 1;
  memcpy(g->box_first, box.first, sizeof box.first);
  memcpy(g->box_n, box.n, sizeof box.n);
}

layer_share share_of_layers(const settings *s) {
  const int count = s->ranks[2] ? s->ranks[2] : rank_count();
  return (layer_share){own_rank() / (rank_count() / count), count};
}

grid lay_out_grid(const settings *s, const array *file) {
  const array other = file || s->n_count > 0 ? (array){0} : shape_from_other_files(s);
  grid g = {.cell_centred = s->centering == MG_GPU_CELL};
  choose_shape(s, other.rank ? &other : file, &g);
  refuse_missing_axes(s, &g);
  for (int axis = 0; axis < g.dim; axis++) {
    g.periodic[axis] = s->faces[2 * axis].kind == MG_GPU_PERIODIC;
    g.origin[axis] = s->origin.along[axis];
    g.length[axis] = s->length.count ? s->length.along[s->length.count > 1 ? axis : 0] : 1;
    if (s->coordinates == MG_GPU_POLAR && axis == 1 && s->length.count < 2)
      g.length[axis] = 2 * M_PI;
    if (s->spacing[axis])
      space_unevenly(s, &g, axis);
    g.h[axis] = g.length[axis] / (double)grid_intervals(&g, axis);
    g.even[axis] = even_ruler(g.origin[axis], g.length[axis], grid_intervals(&g, axis));
    g.midway[axis] = g.cell_centred;
  }
  cut_for_ranks(s, &g);
  return g;
}

void free_grid(grid *g) {
  for (int axis = 0; axis < 3; axis++)
    free((void *)g->marks[axis]);
}
