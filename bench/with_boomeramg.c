/* hypre's BoomerAMG inside CG. More arguments: the coarsening type, the levels of aggressive
 * coarsening, the strength threshold in per cent, and the most entries in a row of interpolation.
 */
#include "slab.h"

#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>
#include <stdlib.h>

static HYPRE_ParCSRMatrix a;
static HYPRE_ParVector b, x;
static HYPRE_IJVector x_by_rows;

static HYPRE_IJVector make_vector(const slab *s, const double *values, HYPRE_ParVector *object) {
  HYPRE_IJVector vector;
  HYPRE_IJVectorCreate(MPI_COMM_WORLD, (int)s->before, (int)(s->before + s->count - 1), &vector);
  HYPRE_IJVectorSetObjectType(vector, HYPRE_PARCSR);
  HYPRE_IJVectorInitialize(vector);
  HYPRE_IJVectorSetValues(vector, (int)s->count, NULL, values);
  HYPRE_IJVectorAssemble(vector);
  HYPRE_IJVectorGetObject(vector, (void **)object);
  return vector;
}

static void assemble(const bench_case *c, const slab *s) {
  const int first = (int)s->before, last = (int)(s->before + s->count - 1);
  HYPRE_IJMatrix matrix;
  HYPRE_IJMatrixCreate(MPI_COMM_WORLD, first, last, first, last, &matrix);
  HYPRE_IJMatrixSetObjectType(matrix, HYPRE_PARCSR);
  int *most_entries = malloc((size_t)s->count * sizeof *most_entries);
  require(most_entries, "out of memory");
  for (int64_t i = 0; i < s->count; i++)
    most_entries[i] = 2 * c->dim + 1;
  HYPRE_IJMatrixSetRowSizes(matrix, most_entries);
  free(most_entries);
  HYPRE_IJMatrixInitialize(matrix);
  double *source = allocate_values(s->count);
  for (int row = first; row <= last; row++) {
    const equation e = equation_at(c, index_of(c, s, row - first));
    int count = 1, columns[7] = {row};
    double entries[7] = {diagonal_of(&e)};
    for (int face = 0; face < 2 * c->dim; face++)
      if (e.link[face] > 0) {
        columns[count] = (int)number_of(c, e.neighbour[face]);
        entries[count++] = -e.link[face];
      }
    HYPRE_IJMatrixSetValues(matrix, 1, &count, &row, columns, entries);
    source[row - first] = e.source;
  }
  HYPRE_IJMatrixAssemble(matrix);
  HYPRE_IJMatrixGetObject(matrix, (void **)&a);
  make_vector(s, source, &b);
  x_by_rows = make_vector(s, source, &x);
  free(source);
}

static timing solve(const int settings[SETTINGS]) {
  /* Elimination on the coarsest level would break down on sealed pores. */
  enum { SYMMETRIC_GAUSS_SEIDEL = 8, COARSEST_LEVEL = 3 };
  HYPRE_ParVectorSetConstantValues(x, 0);
  const double start = synchronised_now();
  HYPRE_Solver amg, cg;
  HYPRE_BoomerAMGCreate(&amg);
  HYPRE_BoomerAMGSetMaxIter(amg, 1);
  HYPRE_BoomerAMGSetTol(amg, 0);
  HYPRE_BoomerAMGSetCoarsenType(amg, settings[0]);
  HYPRE_BoomerAMGSetAggNumLevels(amg, settings[1]);
  HYPRE_BoomerAMGSetStrongThreshold(amg, settings[2] / 100.0);
  HYPRE_BoomerAMGSetPMaxElmts(amg, settings[3]);
  HYPRE_BoomerAMGSetCycleRelaxType(amg, SYMMETRIC_GAUSS_SEIDEL, COARSEST_LEVEL);
  HYPRE_ParCSRPCGCreate(MPI_COMM_WORLD, &cg);
  HYPRE_ParCSRPCGSetMaxIter(cg, MAX_ITERATIONS);
  HYPRE_ParCSRPCGSetTol(cg, 1e-8);
  HYPRE_ParCSRPCGSetTwoNorm(cg, 1);
  HYPRE_ParCSRPCGSetPrecond(cg, HYPRE_BoomerAMGSolve, HYPRE_BoomerAMGSetup, amg);
  HYPRE_ParCSRPCGSetup(cg, a, b, x);
  const double ready = synchronised_now();
  HYPRE_ParCSRPCGSolve(cg, a, b, x);
  const double done = synchronised_now();
  HYPRE_Int iterations;
  HYPRE_ParCSRPCGGetNumIterations(cg, &iterations);
  HYPRE_ParCSRPCGDestroy(cg);
  HYPRE_BoomerAMGDestroy(amg);
  return (timing){.setup_s = ready - start, .solve_s = done - ready, .iterations = iterations};
}

static void fetch(const slab *s, double *u) {
  HYPRE_IJVectorGetValues(x_by_rows, (int)s->count, NULL, u);
}

int main(int argc, char **argv) {
  return run_hypre(argc, argv, (hypre_solver){assemble, solve, fetch});
}
