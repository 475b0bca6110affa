/* A capacitor in cross-section: two thin electrodes in open space, with a dielectric slab between
 * them. Prints the capacitance per metre, beside the parallel-plate formula that ignores fringing.
 */
#include <mg_gpu.h>

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

enum { NX = 241, NY = 61, GAP = 20, WIDTH = 200 }; /* in points; the box need only hold the parts */

int main(void) {
  static double permittivity[NY][NX];
  static uint8_t electrode[NY][NX];
  const double vacuum = 8.854e-12, dielectric = 4 * vacuum, spacing = 1e-4;
  for (int y = 0; y < NY; y++)
    for (int x = 0; x < NX; x++) {
      const int height = y - NY / 2;
      const bool is_inside = abs(x - NX / 2) <= WIDTH / 2 && abs(height) <= GAP / 2;
      permittivity[y][x] = is_inside ? dielectric : vacuum;
      electrode[y][x] = !is_inside ? 0 : height == GAP / 2 ? 1 : height == -GAP / 2 ? 2 : 0;
    }

  mg_gpu_problem problem;
  MG_GPU_INIT(problem, &problem);
  problem.n[0] = NX;
  problem.n[1] = NY;
  problem.length[0] = (NX - 1) * spacing;
  problem.length[1] = (NY - 1) * spacing;
  problem.k[0].values = problem.k[1].values = &permittivity[0][0];
  problem.conductors = &electrode[0][0];
  problem.conductor_count = 2;
  for (int face = MG_GPU_XLO; face <= MG_GPU_YHI; face++)
    problem.face_kind[face] = MG_GPU_OPEN;

  mg_gpu_solver *solver;
  mg_gpu_result result;
  mg_gpu_error error;
  double mutual[2][2] = {{0}};
  MG_GPU_INIT(result, &result);
  if (!mg_gpu_create(&problem, NULL, &solver, &error))
    mg_gpu_capacitance(solver, NULL, NULL, &mutual[0][0], &result, &error);
  mg_gpu_destroy(solver);
  if (result.status > MG_GPU_COMPLETED) {
    fprintf(stderr, "%s\n", error.code ? error.message : result.message);
    return 1;
  }

  const double capacitance = mutual[0][1], ideal = dielectric * WIDTH / GAP;
  printf("capacitance %.1f pF/m; parallel plates %.1f pF/m; %lld iterations\n", 1e12 * capacitance,
         1e12 * ideal, (long long)result.iterations);
  return capacitance > ideal && capacitance < 1.1 * ideal ? 0 : 1;
}
