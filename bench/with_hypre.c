/* hypre's Struct PFMG on Dirichlet problems, with the grid cut into slabs among the MPI ranks.
 * More arguments: 1 for CG around it or else 0, then the relax type, the RAP type and skip relax.
 */
#include "case.h"

#include <HYPRE_struct_ls.h>
#include <math.h>
#include <mpi.h>
#include <stdlib.h>

typedef struct {
  int with_cg, relax_type, rap_type, skip_relax;
} pfmg_settings;

typedef struct {
  HYPRE_Int lower[3], upper[3];
  int64_t count;
  HYPRE_StructGrid grid;
  HYPRE_StructMatrix a;
  HYPRE_StructVector b, x;
} slab;

/* The case's index of the slab's ith point. */
static int64_t index_of(const bench_case *c, const slab *s, int64_t i) {
  int64_t index = 0, stride = 1;
  for (int axis = 0; axis < c->dim; axis++, stride *= c->n) {
    const int64_t width = s->upper[axis] - s->lower[axis] + 1;
    index += (s->lower[axis] + i % width) * stride;
    i /= width;
  }
  return index;
}

/* Symmetric storage: the centre, and the lower neighbour along each axis. */
static void assemble_matrix(const bench_case *c, slab *s, double *values) {
  HYPRE_StructStencil stencil;
  HYPRE_StructStencilCreate(c->dim, c->dim + 1, &stencil);
  for (HYPRE_Int entry = 0; entry <= c->dim; entry++)
    HYPRE_StructStencilSetElement(stencil, entry,
                                  (HYPRE_Int[]){-(entry == 1), -(entry == 2), -(entry == 3)});
  HYPRE_StructMatrixCreate(MPI_COMM_WORLD, s->grid, stencil, &s->a);
  HYPRE_StructMatrixSetSymmetric(s->a, 1);
  HYPRE_StructMatrixInitialize(s->a);
  int64_t stride = 1;
  for (HYPRE_Int entry = 0; entry <= c->dim; stride *= entry++ ? c->n : 1) {
    for (int64_t i = 0; i < s->count; i++) {
      const int64_t index = index_of(c, s, i);
      values[i] = entry > 0 && index / stride % c->n > 1 ? -coupling(c, index, -stride) : 0;
      for (int64_t along = 1; entry == 0 && along < c->points; along *= c->n)
        values[i] += coupling(c, index, along) + coupling(c, index, -along);
    }
    HYPRE_StructMatrixSetBoxValues(s->a, s->lower, s->upper, 1, &entry, values);
  }
  HYPRE_StructMatrixAssemble(s->a);
}

static slab make_slab(const bench_case *c, int rank, int ranks) {
  slab s = {.count = 1};
  for (int axis = 0; axis < c->dim; axis++) {
    const bool is_cut = axis == c->dim - 1;
    s.lower[axis] = (HYPRE_Int)(1 + (is_cut ? c->unknowns * rank / ranks : 0));
    s.upper[axis] = (HYPRE_Int)(is_cut ? c->unknowns * (rank + 1) / ranks : c->unknowns);
    s.count *= s.upper[axis] - s.lower[axis] + 1;
  }
  HYPRE_StructGridCreate(MPI_COMM_WORLD, c->dim, &s.grid);
  HYPRE_StructGridSetExtents(s.grid, s.lower, s.upper);
  HYPRE_StructGridAssemble(s.grid);
  double *values = allocate_values(s.count);
  assemble_matrix(c, &s, values);
  for (int64_t i = 0; i < s.count; i++)
    values[i] = c->f[index_of(c, &s, i)];
  HYPRE_StructVector *vectors[] = {&s.b, &s.x};
  for (int v = 0; v < 2; v++) {
    HYPRE_StructVectorCreate(MPI_COMM_WORLD, s.grid, vectors[v]);
    HYPRE_StructVectorInitialize(*vectors[v]);
    HYPRE_StructVectorSetBoxValues(*vectors[v], s.lower, s.upper, values);
    HYPRE_StructVectorAssemble(*vectors[v]);
  }
  free(values);
  return s;
}

static double synchronised_now(void) {
  MPI_Barrier(MPI_COMM_WORLD);
  return now();
}

static timing solve(const slab *s, pfmg_settings settings) {
  enum { MAX_ITERATIONS = 300 };
  HYPRE_StructVectorSetConstantValues(s->x, 0);
  const double start = synchronised_now();
  HYPRE_StructSolver pfmg, cg;
  HYPRE_StructPFMGCreate(MPI_COMM_WORLD, &pfmg);
  HYPRE_StructPFMGSetMaxIter(pfmg, settings.with_cg ? 1 : MAX_ITERATIONS);
  HYPRE_StructPFMGSetTol(pfmg, settings.with_cg ? 0 : 1e-8);
  HYPRE_StructPFMGSetZeroGuess(pfmg);
  HYPRE_StructPFMGSetRelaxType(pfmg, settings.relax_type);
  HYPRE_StructPFMGSetRAPType(pfmg, settings.rap_type);
  HYPRE_StructPFMGSetSkipRelax(pfmg, settings.skip_relax);
  HYPRE_StructPCGCreate(MPI_COMM_WORLD, &cg);
  HYPRE_StructPCGSetMaxIter(cg, MAX_ITERATIONS);
  HYPRE_StructPCGSetTol(cg, 1e-8);
  HYPRE_StructPCGSetTwoNorm(cg, 1);
  HYPRE_StructPCGSetPrecond(cg, HYPRE_StructPFMGSolve, HYPRE_StructPFMGSetup, pfmg);
  HYPRE_StructSolver outer = settings.with_cg ? cg : pfmg;
  (settings.with_cg ? HYPRE_StructPCGSetup : HYPRE_StructPFMGSetup)(outer, s->a, s->b, s->x);
  const double ready = synchronised_now();
  (settings.with_cg ? HYPRE_StructPCGSolve : HYPRE_StructPFMGSolve)(outer, s->a, s->b, s->x);
  const double done = synchronised_now();
  HYPRE_Int iterations;
  (settings.with_cg ? HYPRE_StructPCGGetNumIterations
                    : HYPRE_StructPFMGGetNumIterations)(outer, &iterations);
  HYPRE_StructPCGDestroy(cg);
  HYPRE_StructPFMGDestroy(pfmg);
  return (timing){.setup_s = ready - start, .solve_s = done - ready, .iterations = iterations};
}

int main(int argc, char **argv) {
  int rank, ranks, given[4];
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  HYPRE_Init();
  const bench_case c = read_case(argc, argv, 4);
  require(c.kind == MG_GPU_DIRICHLET, "only Dirichlet problems are set up for hypre");
  for (int i = 0; i < 4; i++)
    given[i] = (int)strtol(argv[CASE_ARGUMENTS + i], NULL, 10);
  slab s = make_slab(&c, rank, ranks);
  timing best = {.setup_s = INFINITY, .solve_s = INFINITY};
  for (int repeat = 0; repeat < c.repeats; repeat++) {
    const timing t = solve(&s, (pfmg_settings){given[0], given[1], given[2], given[3]});
    best = (timing){.setup_s = fmin(best.setup_s, t.setup_s),
                    .solve_s = fmin(best.solve_s, t.solve_s),
                    .iterations = t.iterations};
  }
  double *values = allocate_values(s.count);
  HYPRE_StructVectorGetBoxValues(s.x, s.lower, s.upper, values);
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
