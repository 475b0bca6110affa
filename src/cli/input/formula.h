/* Formulas of position, and of the files that --field names. */
#ifndef MG_CLI_FORMULA_H
#define MG_CLI_FORMULA_H

#include "grid.h"
#include "input/array.h"

enum { MAX_VARIABLES = 16 };

/* The array must last until it is forgotten, and have the grid's shape when it is used. */
void define_variable(const char *name, const array *values);
void forget_variables(void);
bool mentions_a_file(const char *text);

/* A file's, or a coordinate or a constant. */
bool is_variable(const char *name);

/* At this rank's points. The caller frees the values. A malformed formula fails with `flag` and the
 * place. */
double *evaluate_formula(const char *flag, const char *text, const grid *points);

/* With no variable at all. */
double evaluate_constant(const char *flag, const char *text);
/* In s alone, which runs evenly from 0 to 1. */
double *evaluate_spacing(const char *flag, const char *text, int64_t count);

#endif
