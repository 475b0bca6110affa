/* hypre's Struct PFMG. More arguments: 1 for CG around it or else 0, then the relax type, the RAP
 * type and skip relax. */
#include "slab.h"

#include <HYPRE_struct_ls.h>
#include <stdlib.h>

static HYPRE_StructMatrix a;
static HYPRE_StructVector b, x;

/* Symmetric storage: the centre, and the lower neighbour along each axis. */
static void assemble(const bench_case *c, const slab *given) {
  slab s = *given;
  HYPRE_StructGrid grid;
  HYPRE_StructGridCreate(MPI_COMM_WORLD, c->dim, &grid);
  HYPRE_StructGridSetExtents(grid, s.lower, s.upper);
  HYPRE_StructGridAssemble(grid);
  HYPRE_StructStencil stencil;
  const int entries = c->dim + 1;
  HYPRE_StructStencilCreate(c->dim, entries, &stencil);
  for (HYPRE_Int entry = 0; entry < entries; entry++)
    HYPRE_StructStencilSetElement(stencil, entry,
                                  (HYPRE_Int[]){-(entry == 1), -(entry == 2), -(entry == 3)});
  double *values = allocate_values(entries * s.count), *source = allocate_values(s.count);
  for (int64_t i = 0; i < s.count; i++) {
    const equation e = equation_at(c, index_of(c, &s, i));
    source[i] = e.source;
    values[entries * i] = diagonal_of(&e);
    for (int axis = 0; axis < c->dim; axis++)
      values[entries * i + 1 + axis] = -e.link[2 * axis];
  }
  HYPRE_StructMatrixCreate(MPI_COMM_WORLD, grid, stencil, &a);
  HYPRE_StructMatrixSetSymmetric(a, 1);
  HYPRE_StructMatrixInitialize(a);
  HYPRE_StructMatrixSetBoxValues(a, s.lower, s.upper, entries, (HYPRE_Int[]){0, 1, 2, 3}, values);
  HYPRE_StructMatrixAssemble(a);
  HYPRE_StructVector *vectors[] = {&b, &x};
  for (int v = 0; v < 2; v++) {
    HYPRE_StructVectorCreate(MPI_COMM_WORLD, grid, vectors[v]);
    HYPRE_StructVectorInitialize(*vectors[v]);
    HYPRE_StructVectorSetBoxValues(*vectors[v], s.lower, s.upper, source);
    HYPRE_StructVectorAssemble(*vectors[v]);
  }
  free(values);
  free(source);
}

static timing solve(const int given[SETTINGS]) {
  const struct {
    int with_cg, relax_type, rap_type, skip_relax;
  } settings = {given[0], given[1], given[2], given[3]};
  HYPRE_StructVectorSetConstantValues(x, 0);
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
  (settings.with_cg ? HYPRE_StructPCGSetup : HYPRE_StructPFMGSetup)(outer, a, b, x);
  const double ready = synchronised_now();
  (settings.with_cg ? HYPRE_StructPCGSolve : HYPRE_StructPFMGSolve)(outer, a, b, x);
  const double done = synchronised_now();
  HYPRE_Int iterations;
  (settings.with_cg ? HYPRE_StructPCGGetNumIterations
                    : HYPRE_StructPFMGGetNumIterations)(outer, &iterations);
  HYPRE_StructPCGDestroy(cg);
  HYPRE_StructPFMGDestroy(pfmg);
  return (timing){.setup_s = ready - start, .solve_s = done - ready, .iterations = iterations};
}

static void fetch(const slab *given, double *u) {
  slab s = *given;
  HYPRE_StructVectorGetBoxValues(x, s.lower, s.upper, u);
}

int main(int argc, char **argv) {
  return run_hypre(argc, argv, (hypre_solver){assemble, solve, fetch});
}
