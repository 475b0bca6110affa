/* Formulas in x, y and z. */
#ifndef MG_CLI_FORMULA_H
#define MG_CLI_FORMULA_H

#include "grid.h"

/* Fails, pointing at the place in the formula, if it is malformed. `flag` is for the message. */
void check_formula(const char *flag, const char *formula, int dim);

/* The formula must have passed the check. */
void evaluate_formula(const char *formula, const grid *points, double *values);

#endif
