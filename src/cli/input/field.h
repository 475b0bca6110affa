/* A FIELD of the command line: a number, a formula or a file. */
#ifndef MG_CLI_FIELD_H
#define MG_CLI_FIELD_H

#include "grid.h"
#include "input/array.h"

/* NULL does not. */
bool names_a_file(const char *text);

/* Fails with the flag, the path and the cause. `expected` is as for read_table. */
array load_array(const char *flag, const char *path, const int64_t *expected);

/* The same, with no values. */
array shape_of_file(const char *flag, const char *path);

typedef struct {
  char text[80];
} shape_text;

/* As NumPy prints it. */
shape_text describe_shape(int rank, const int64_t n[3], int without_axis);

/* A formula's values as s runs evenly from 0 to 1. */
double *compute_spacing(const char *flag, const char *formula, int64_t count);

/* The values of a number or a formula at a grid's points. The caller frees an array. */
mg_gpu_field compute_field(const char *flag, const char *text, const grid *points);

/* Takes the array's values for the grid's, or fails if the shapes differ. */
mg_gpu_field fit_to_grid(const char *flag, const char *path, array loaded, const grid *g);

/* A file for a face has the face's shape or the grid's. */
mg_gpu_field load_face_field(const char *text, const grid *g, int face);

/* A field on the faces across an axis. */
mg_gpu_field load_field_across(const char *flag, const char *text, const grid *g, int axis);

#endif
