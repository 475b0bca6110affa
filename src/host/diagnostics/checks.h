/* The checks of --verify. Each runs some kernels on random vectors, and digests the results. */
#ifndef MG_HOST_DIAGNOSTICS_CHECKS_H
#define MG_HOST_DIAGNOSTICS_CHECKS_H

#include "host/api/solver.h"
#include "host/method/iteration.h"
#include "host/problem/data.h"

enum { MG_RANDOM_ARRAYS = 4, MG_MOST_CHECKS = 64 };

/* One solver's side of a comparison. The arrays are the host's, of one value a point. */
typedef struct {
  mg_gpu_solver *solver;
  const real *random[MG_RANDOM_ARRAYS];
  real *u, *fetched;
  mg_data data;
  mg_iteration it;
  bool single;     /* the check is in its second turn, in float */
  uint64_t digest; /* of the bytes that must match */
  real norm;
} mg_side;

int mg_check_count(void);
const char *mg_check_name(int check);
void mg_run_check(mg_side *side, int check, mg_gpu_error *error);

#endif
