#include "input/field.h"

#include "common.h"
#include "input/formula.h"
#include "progress.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static bool is_number(const char *text, double *value) {
  char *end;
  *value = strtod(text, &end);
  return end != text && end[strspn(end, " ")] == '\0';
}

static bool has_any_extension(const char *path, const char *const *extensions) {
  while (*extensions && !has_extension(path, *extensions))
    extensions++;
  return *extensions;
}

static const char *const table_extensions[] = {".csv", ".tsv", ".txt", ".dat", NULL};
static const char *const other_extensions[] = {".npy",  ".png", ".tif", ".tiff", ".npz",
                                               ".xlsx", ".mat", ".vti", NULL};

bool names_a_file(const char *text) {
  double value;
  struct stat status;
  if (!text || is_number(text, &value))
    return false;
  return has_any_extension(text, table_extensions) || has_any_extension(text, other_extensions) ||
         (strpbrk(text, "./") && stat(text, &status) == 0);
}

static unsigned char *read_file(const char *flag, const char *path, size_t *size) {
  FILE *file = fopen(path, "rb");
  struct stat status;
  if (!file || fstat(fileno(file), &status) != 0)
    fail(EXIT_BAD_INPUT, "%s: cannot open %s: %s", flag, path, strerror(errno));
  unsigned char *bytes = NULL;
  *size = 0;
  /* A pipe has no size. */
  for (size_t capacity = (size_t)status.st_size + 4096; !feof(file) && !ferror(file);
       capacity *= 2) {
    bytes = reallocate(bytes, capacity);
    *size += fread(bytes + *size, 1, capacity - *size, file);
  }
  if (ferror(file))
    fail(EXIT_BAD_INPUT, "%s: cannot read %s: %s", flag, path, strerror(errno));
  fclose(file);
  return bytes;
}

/* What a file begins with counts for more than its name. */
static bool parse_file(const char *path, const unsigned char *bytes, size_t size,
                       const int64_t *expected, array *out) {
  char magic[5] = "";
  memcpy(magic, bytes, size < 4 ? size : 4);
  *out = (array){0};
  if (size == 0)
    return reject(out, "it is empty");
  if (strcmp(magic, "\x89PNG") == 0)
    return read_png(bytes, size, out);
  if (strcmp(magic, "II*") == 0 || strcmp(magic, "II+") == 0 || strcmp(magic, "MM") == 0)
    return read_tiff(bytes, size, out);
  if (strcmp(magic, "PK\3\4") == 0)
    return reject(
        out, "it is a zip archive, as .npz and .xlsx files are; save the array as .npy or .csv");
  if (strcmp(magic, "\x93NUM") == 0 || has_extension(path, ".npy"))
    return read_npy(bytes, size, out);
  if (has_any_extension(path, other_extensions))
    return reject(out,
                  "it is not a .npy, PNG or TIFF file, or a table named .csv, .tsv, .txt or .dat");
  return read_table(bytes, size, expected, out);
}

array load_array(const char *flag, const char *path, const int64_t *expected) {
  show_activity("reading %s", flag);
  size_t size;
  unsigned char *bytes = read_file(flag, path, &size);
  array loaded;
  if (!parse_file(path, bytes, size, expected, &loaded))
    fail(EXIT_BAD_INPUT, "%s: %s: %s", flag, path, loaded.message);
  free(bytes);
  return loaded;
}

array shape_of_file(const char *flag, const char *path) {
  array loaded = load_array(flag, path, (const int64_t[]){0});
  free(loaded.values);
  loaded.values = NULL;
  return loaded;
}

double *compute_spacing(const char *flag, const char *formula, int64_t count) {
  const grid steps = {.dim = 1, .n = {count, 1, 1}, .h = {1 / (double)(count - 1)}};
  double *values = allocate_values(count);
  evaluate_formula(flag, formula, "s", &steps, values);
  return values;
}

mg_gpu_field compute_field(const char *flag, const char *text, const grid *points) {
  mg_gpu_field field = {NULL, 0};
  if (is_number(text, &field.constant))
    return field;
  show_activity("evaluating %s", flag);
  double *values = allocate_values(grid_points(points));
  evaluate_formula(flag, text, "xyz", points, values);
  return (mg_gpu_field){values, 0};
}

/* Sides of 1 do not count, and a table may hold a volume's layers one below the other. */
static bool has_shape(const array *a, const int64_t n[3]) {
  if (a->is_table && a->rank == 2 && a->n[0] == n[0] && a->n[1] == n[1] * n[2])
    return true;
  for (int i = 0, j = 0;; i++, j++) {
    while (i < 3 && a->n[i] == 1)
      i++;
    while (j < 3 && n[j] == 1)
      j++;
    if (i == 3 || j == 3 || a->n[i] != n[j])
      return i == 3 && j == 3;
  }
}

shape_text describe_shape(int rank, const int64_t n[3], int without_axis) {
  shape_text shape = {"("};
  int shown = 0;
  for (int axis = rank - 1; axis >= 0; axis--)
    if (axis != without_axis)
      snprintf(shape.text + strlen(shape.text), 24, "%s%lld", shown++ ? ", " : "",
               (long long)n[axis]);
  snprintf(shape.text + strlen(shape.text), 3, "%s", shown == 1 ? ",)" : ")");
  return shape;
}

mg_gpu_field fit_to_grid(const char *flag, const char *path, array loaded, const grid *g) {
  if (!has_shape(&loaded, g->n))
    fail(EXIT_BAD_INPUT, "%s: %s has shape %s, but the grid has shape %s, with x last", flag, path,
         describe_shape(loaded.rank, loaded.n, -1).text, describe_shape(g->dim, g->n, -1).text);
  return (mg_gpu_field){loaded.values, 0};
}

static double *outer_layer(const double *values, const grid *g, int face) {
  const grid layer = grid_face(*g, face);
  int64_t first[3] = {0}, count = 0;
  first[face / 2] = face % 2 ? g->n[face / 2] - 1 : 0;
  double *out = allocate_values(grid_points(&layer));
  for (int64_t z = first[2]; z < first[2] + layer.n[2]; z++)
    for (int64_t y = first[1]; y < first[1] + layer.n[1]; y++)
      for (int64_t x = first[0]; x < first[0] + layer.n[0]; x++)
        out[count++] = values[x + g->n[0] * (y + g->n[1] * z)];
  return out;
}

mg_gpu_field load_face_field(const char *text, const grid *g, int face) {
  char flag[16];
  snprintf(flag, sizeof flag, "--bc %s", mg_gpu_face_name((mg_gpu_face)face));
  const grid layer = grid_face(*g, face);
  if (!names_a_file(text))
    return compute_field(flag, text, &layer);
  const array loaded =
      load_array(flag, text, (const int64_t[]){grid_points(&layer), grid_points(g), 0});
  if (has_shape(&loaded, layer.n))
    return (mg_gpu_field){loaded.values, 0};
  if (!has_shape(&loaded, g->n))
    fail(EXIT_BAD_INPUT, "%s: %s has shape %s, but the face has shape %s and the grid %s", flag,
         text, describe_shape(loaded.rank, loaded.n, -1).text,
         describe_shape(g->dim, g->n, face / 2).text, describe_shape(g->dim, g->n, -1).text);
  const mg_gpu_field field = {outer_layer(loaded.values, g, face), 0};
  free(loaded.values);
  return field;
}

mg_gpu_field load_field_across(const char *flag, const char *text, const grid *g, int axis) {
  const grid faces = grid_across(*g, axis);
  if (!names_a_file(text))
    return compute_field(flag, text, &faces);
  const array loaded = load_array(flag, text, (const int64_t[]){grid_points(&faces), 0});
  if (!has_shape(&loaded, faces.n))
    fail(EXIT_BAD_INPUT,
         "%s: %s has shape %s, but the faces across %c have shape %s on a grid of shape %s", flag,
         text, describe_shape(loaded.rank, loaded.n, -1).text, 'x' + axis,
         describe_shape(g->dim, faces.n, -1).text, describe_shape(g->dim, g->n, -1).text);
  return (mg_gpu_field){loaded.values, 0};
}
