/* A bar heated from one end, shared among the ranks of MPI: mpirun -np 4 build/examples/ranks */
#include <mg_gpu_mpi.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  mg_gpu_problem problem; /* the whole of it, on every rank */
  MG_GPU_INIT(problem, &problem);
  problem.dim = 3;
  problem.n[0] = problem.n[1] = problem.n[2] = 65;
  for (int face = MG_GPU_YLO; face <= MG_GPU_ZHI; face++)
    problem.face_kind[face] = MG_GPU_NEUMANN;

  mg_gpu_input input;
  mg_gpu_result result;
  MG_GPU_INIT(input, &input);
  MG_GPU_INIT(result, &result);
  input.face_value[MG_GPU_XLO].constant = 1;

  mg_gpu_box box; /* or fill in your own code's decomposition */
  mg_gpu_error error;
  mg_gpu_solver *solver = NULL;
  double *u = NULL; /* this rank's box of it */
  if (!mg_gpu_mpi_propose_box(MPI_COMM_WORLD, &problem, NULL, &box, &error) &&
      !mg_gpu_mpi_create(MPI_COMM_WORLD, &box, &problem, NULL, &solver, &error)) {
    u = malloc((size_t)(box.n[0] * box.n[1] * box.n[2]) * sizeof *u);
    mg_gpu_solve(solver, &input, u, &result, &error);
  }
  if (error.code)
    fprintf(stderr, "%s\n", error.message); /* the same on every rank */
  else
    printf("%s, inflow %g\n", mg_gpu_status_name(result.status), result.flux[MG_GPU_XLO]);
  free(u);
  mg_gpu_destroy(solver);
  MPI_Finalize();
  return error.code || fabs(result.flux[MG_GPU_XLO] - 1) > 1e-6;
}
