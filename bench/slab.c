#include "slab.h"

#include <HYPRE_utilities.h>
#include <math.h>
#include <mpi.h>
#include <stdlib.h>

int64_t index_of(const bench_case *c, const slab *s, int64_t i) {
  int64_t index = 0, stride = 1;
  for (int axis = 0; axis < c->dim; stride *= c->side[axis++]) {
    const int64_t width = s->upper[axis] - s->lower[axis] + 1;
    index += (s->lower[axis] + i % width) * stride;
    i /= width;
  }
  return index;
}

int64_t number_of(const bench_case *c, int64_t index) {
  int64_t number = 0, stride = 1;
  for (int axis = 0; axis < c->dim; index /= c->side[axis++]) {
    number += (index % c->side[axis] - c->first) * stride;
    stride *= c->side[axis] - 2 * c->first;
  }
  return number;
}

double diagonal_of(const equation *e) {
  double diagonal = e->anchor;
  for (int face = 0; face < 6; face++)
    diagonal += e->link[face];
  return diagonal > 0 ? diagonal : 1;
}

double synchronised_now(void) {
  MPI_Barrier(MPI_COMM_WORLD);
  return now();
}

static slab make_slab(const bench_case *c, int rank, int ranks) {
  slab s = {.count = 1};
  for (int axis = 0; axis < c->dim; axis++) {
    const bool is_cut = axis == c->dim - 1;
    const int64_t unknowns = c->side[axis] - 2 * c->first;
    const int64_t first = is_cut ? unknowns * rank / ranks : 0,
                  end = is_cut ? unknowns * (rank + 1) / ranks : unknowns;
    s.lower[axis] = (int)(c->first + first);
    s.upper[axis] = (int)(c->first + end - 1);
    s.before = s.count * first;
    s.count *= end - first;
  }
  return s;
}

int run_hypre(int argc, char **argv, hypre_solver solver) {
  int rank, ranks, settings[SETTINGS];
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  HYPRE_Init();
  const bench_case c = read_case(argc, argv, SETTINGS);
  require(c.kind == MG_GPU_DIRICHLET || c.driven_axis >= 0,
          "singular problems are not set up for hypre");
  for (int i = 0; i < SETTINGS; i++)
    settings[i] = (int)strtol(argv[CASE_ARGUMENTS + i], NULL, 10);
  const slab s = make_slab(&c, rank, ranks);
  solver.assemble(&c, &s);
  timing best = {.setup_s = INFINITY, .solve_s = INFINITY};
  for (int repeat = 0; repeat < c.repeats; repeat++) {
    const timing t = solver.solve(settings);
    best = (timing){.setup_s = fmin(best.setup_s, t.setup_s),
                    .solve_s = fmin(best.solve_s, t.solve_s),
                    .iterations = t.iterations};
  }
  double *values = allocate_values(s.count);
  solver.fetch(&s, values);
  for (int64_t i = 0; i < s.count; i++)
    c.u[index_of(&c, &s, i)] = values[i];
  MPI_Reduce(rank == 0 ? MPI_IN_PLACE : c.u, c.u, (int)c.points, MPI_DOUBLE, MPI_SUM, 0,
             MPI_COMM_WORLD);
  if (rank == 0)
    report(&c, best, "hypre " HYPRE_RELEASE_VERSION);
  HYPRE_Finalize();
  MPI_Finalize();
  return 0;
}
