/* Formulas of position. */
#ifndef MG_CLI_FORMULA_H
#define MG_CLI_FORMULA_H

#include "grid.h"

/* `axes` has a letter for each coordinate. A malformed formula fails with `flag` and the place. */
void evaluate_formula(const char *flag, const char *formula, const char *axes, const grid *points,
                      double *values);

#endif
