/* The direct solvers' last step, between their transforms along the other axes: a tridiagonal
 * system for each mode. */
#ifndef MG_BENCH_ELIMINATION_H
#define MG_BENCH_ELIMINATION_H

#include "case.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
  int64_t layers, pitch, width; /* the last two are the doubles of a row and of a layer */
  double *modes, *inverse_pivots;
  double scale; /* makes up for the spacing, and for transforms that are not normalised */
} elimination;

/* For Dirichlet or Neumann faces. */
elimination factor_last_axis(const bench_case *c);
void eliminate(const elimination *e);

/* For periodic ones, whose modes are complex along every axis, in rows of n / 2 + 1. */
void divide_spectrum(const bench_case *c, double *spectrum);

#ifdef __cplusplus
}
#endif

#endif
