/* A FIELD of the command line: a number, a formula or a file. */
#ifndef MG_CLI_FIELD_H
#define MG_CLI_FIELD_H

#include "input/file.h"
#include "input/formula.h"

/* A number, or a formula without variables. */
double constant_in(const char *flag, const char *text);

/* NULL does not. */
bool names_a_file(const char *text);

/* An array with no values. */
array shape_of_file(const char *flag, const char *name);

/* Gives an array the grid's shape, or fails if it cannot have that. */
void fit_to_grid(const char *flag, const char *name, array *loaded, const grid *g);

/* The values at this rank's points of a grid, which the caller frees. It closes the file. */
double *take_values(file_array *file, const grid *whole);

/* The values of a number or a formula at a grid's points. The caller frees an array. */
mg_gpu_field compute_field(const char *flag, const char *text, const grid *points);

/* If the formula that gave the field reads a file. All ranks do this together. */
void warn_if_constant(const char *flag, const char *text, mg_gpu_field field, const grid *points);

/* From a file, or a formula as s runs evenly from 0 to 1. */
double *load_spacing(const char *flag, const char *text, const grid *g, int axis);

/* A file for a face has the face's shape or the grid's. */
mg_gpu_field load_face_field(const char *text, const grid *g, int face);

/* k on the faces across an axis. */
mg_gpu_field load_field_across(const char *flag, const char *text, const grid *g, int axis);

#endif
