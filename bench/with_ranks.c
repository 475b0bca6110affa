/* This solver's CPU back end on slabs, with one thread on each MPI rank. */
#include "case.h"
#include "mg_gpu_mpi.h"

#include <math.h>

int main(int argc, char **argv) {
  int rank, ranks;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  const bench_case c = read_case(argc, argv, 0);
  require(!c.k[0], "only constant coefficients are set up for ranks");
  const mg_gpu_problem problem = problem_of(&c);
  mg_gpu_options options;
  MG_GPU_INIT(options, &options);
  options.backend = MG_GPU_BACKEND_CPU;
  options.threads = 1;

  int slabs[3] = {1, 1, 1};
  slabs[c.dim - 1] = ranks;
  mg_gpu_box box;
  mg_gpu_solver *solver = NULL;
  mg_gpu_error error;
  require(!mg_gpu_mpi_propose_box(MPI_COMM_WORLD, &problem, slabs, &box, &error) &&
              !mg_gpu_mpi_create(MPI_COMM_WORLD, &box, &problem, &options, &solver, &error),
          error.message);
  const int64_t first = box.first[c.dim - 1] * (c.points / c.n);
  mg_gpu_input input = input_of(&c);
  input.f.values += first;
  mg_gpu_result result;
  MG_GPU_INIT(result, &result);
  timing best = {.solve_s = INFINITY};
  for (int repeat = 0; repeat < c.repeats; repeat++) {
    MPI_Barrier(MPI_COMM_WORLD);
    const double start = now();
    require(!mg_gpu_solve(solver, &input, c.u + first, &result, &error), error.message);
    MPI_Barrier(MPI_COMM_WORLD);
    best.solve_s = fmin(best.solve_s, now() - start);
  }
  best.iterations = result.iterations;
  mg_gpu_destroy(solver);
  MPI_Reduce(rank == 0 ? MPI_IN_PLACE : c.u, c.u, (int)c.points, MPI_DOUBLE, MPI_SUM, 0,
             MPI_COMM_WORLD);
  if (rank == 0)
    report(&c, best, "mg_gpu on ranks");
  MPI_Finalize();
  return 0;
}
