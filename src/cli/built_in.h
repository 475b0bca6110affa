/* The built-in problems. */
#ifndef MG_CLI_BUILT_IN_H
#define MG_CLI_BUILT_IN_H

#include "grid.h"
#include "settings.h"

/* These return new arrays. The source is the one that gives the solution with constant k and c. */
double *built_in_solution(built_in problem, const grid *points);
double *built_in_source(built_in problem, const grid *whole, const double k[3], double shift);

bool vanishes_on_face(built_in problem, const grid *g, int face);

/* Uniform in [0, 1), and the same for any number of threads. */
double *random_values(const grid *whole, uint64_t seed);

#endif
