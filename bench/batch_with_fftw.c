/* A batch by FFTW, with planning not timed. REPEATS is the number of solves. One more argument:
 * "together" for one plan on all threads, or "apart" for a plan on each. */
#include "fftw_solver.h"

#include <math.h>
#include <omp.h>
#include <stdlib.h>
#include <string.h>

int main(int argc, char **argv) {
  const bench_case c = read_batch(argc, argv, 1);
  const int threads = omp_get_max_threads(),
            team = strcmp(argv[CASE_ARGUMENTS], "apart") == 0 ? threads : 1;
  fftw_solver *solvers = malloc((size_t)team * sizeof *solvers);
  require(solvers, "out of memory");
  require(fftw_init_threads(), "FFTW has no threads");
  fftw_plan_with_nthreads(threads / team);
  for (int thread = 0; thread < team; thread++)
    solvers[thread] = plan_solver(&c, allocate_values(c.points));
  omp_set_num_threads(threads / team);
  timing best = {.solve_s = INFINITY};
  for (int round = 0; round < BATCH_ROUNDS; round++) {
    const double start = now();
    if (team == 1) /* a nested team would start new threads for each loop */
      for (int i = 0; i < c.repeats; i++) {
        const bench_case item = item_of(&c, i);
        run_solver(solvers, &item, item.f);
      }
    else
#pragma omp parallel for num_threads(team) schedule(dynamic)
      for (int i = 0; i < c.repeats; i++) {
        const bench_case item = item_of(&c, i);
        run_solver(&solvers[omp_get_thread_num()], &item, item.f);
      }
    best.solve_s = fmin(best.solve_s, now() - start);
  }
  report_batch(&c, best, fftw_version);
  free(solvers);
  return 0;
}
