/* What hypre's two programs share: the unknowns cut into slabs among the MPI ranks, and a run. */
#ifndef MG_BENCH_SLAB_H
#define MG_BENCH_SLAB_H

#include "case.h"

enum { MAX_ITERATIONS = 300, SETTINGS = 4 };

typedef struct {
  int lower[3], upper[3];
  int64_t count;
  int64_t before; /* the unknowns of the ranks before this one */
} slab;

/* The case's index of the slab's ith point, and the number of a point among all unknowns. */
int64_t index_of(const bench_case *c, const slab *s, int64_t i);
int64_t number_of(const bench_case *c, int64_t index);

/* 1 for a point that k = 0 cuts off. */
double diagonal_of(const equation *e);

double synchronised_now(void);

typedef struct {
  void (*assemble)(const bench_case *c, const slab *s);
  timing (*solve)(const int settings[SETTINGS]); /* from zero, with its set-up */
  void (*fetch)(const slab *s, double *u);
} hypre_solver;

int run_hypre(int argc, char **argv, hypre_solver solver);

#endif
