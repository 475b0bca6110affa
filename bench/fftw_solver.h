/* Sine or cosine transforms along all axes but the last, and elimination along that; or with
 * periodic faces a real-to-complex transform. Plans are by FFTW_MEASURE. */
#ifndef MG_BENCH_FFTW_SOLVER_H
#define MG_BENCH_FFTW_SOLVER_H

#include "elimination.h"

#include <fftw3.h>

typedef struct {
  fftw_plan forward, backward;
  elimination along_last;
  double *spectrum;
} fftw_solver;

/* Overwrites f and c->u. */
fftw_solver plan_solver(const bench_case *c, double *f);

/* From f to c->u, which must be aligned as the planned arrays were. */
void run_solver(const fftw_solver *s, const bench_case *c, double *f);

#endif
