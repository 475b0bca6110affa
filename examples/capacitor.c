/* A capacitor in cross-section: two thin electrodes, with a dielectric slab between them.
 * Prints the capacitance per metre, beside the parallel-plate formula that ignores fringing. */
#include <mg_gpu.h>

#include <math.h>
#include <stdbool.h>
#include <stdio.h>

enum { N = 401, GAP = 20, WIDTH = 200 }; /* in points */

int main(void) {
  static double permittivity[N][N], voltage[N][N], potential[N][N];
  static uint8_t is_electrode[N][N];
  const double vacuum = 8.854e-12, dielectric = 4 * vacuum;
  for (int y = 0; y < N; y++)
    for (int x = 0; x < N; x++) {
      const double from_middle = fabs(y - (N - 1) / 2.0);
      const bool is_inside = fabs(x - (N - 1) / 2.0) <= WIDTH / 2.0 && from_middle <= GAP / 2.0;
      permittivity[y][x] = is_inside ? dielectric : vacuum;
      is_electrode[y][x] = is_inside && from_middle == GAP / 2.0;
      voltage[y][x] = y > N / 2 ? 0.5 : -0.5;
    }

  mg_gpu_problem problem;
  MG_GPU_INIT(problem, &problem);
  problem.n[0] = problem.n[1] = N;
  problem.length[0] = problem.length[1] = 0.04;
  problem.k[0].values = problem.k[1].values = &permittivity[0][0];
  problem.fixed = &is_electrode[0][0];
  for (int face = MG_GPU_XLO; face <= MG_GPU_YHI; face++)
    problem.face_kind[face] = MG_GPU_NEUMANN;

  mg_gpu_input input;
  MG_GPU_INIT(input, &input);
  input.fixed_value.values = &voltage[0][0];

  mg_gpu_solver *solver;
  mg_gpu_result result;
  mg_gpu_error error;
  MG_GPU_INIT(result, &result);
  if (!mg_gpu_create(&problem, NULL, &solver, &error))
    mg_gpu_solve(solver, &input, &potential[0][0], &result, &error);
  mg_gpu_destroy(solver);
  if (result.status != MG_GPU_CONVERGED) {
    fprintf(stderr, "%s\n", error.code ? error.message : result.message);
    return 1;
  }

  /* The flux out of the positive electrode is its charge, and the plates differ by 1 V. */
  const double capacitance = result.fixed_inflow, ideal = dielectric * WIDTH / GAP;
  printf("capacitance %.1f pF/m; parallel plates %.1f pF/m; %lld iterations\n", 1e12 * capacitance,
         1e12 * ideal, (long long)result.iterations);
  return capacitance > ideal && capacitance < 1.1 * ideal ? 0 : 1;
}
