/* A direct solve by FFTW on all threads, with planning not timed. One more argument: a file that
 * keeps the plans from run to run. */
#include "fftw_solver.h"

#include <math.h>
#include <omp.h>
#include <string.h>

int main(int argc, char **argv) {
  const bench_case c = read_case(argc, argv, 1);
  /* Planning overwrites its arrays. */
  double *f = allocate_values(c.points);
  require(fftw_init_threads(), "FFTW has no threads");
  fftw_plan_with_nthreads(omp_get_max_threads());
  fftw_import_wisdom_from_filename(argv[CASE_ARGUMENTS]);
  const fftw_solver s = plan_solver(&c, f);
  fftw_export_wisdom_to_filename(argv[CASE_ARGUMENTS]);
  memcpy(f, c.f, (size_t)c.points * sizeof(double));

  timing best = {.solve_s = INFINITY};
  for (int repeat = 0; repeat < c.repeats; repeat++) {
    const double start = now();
    run_solver(&s, &c, f);
    const double seconds = now() - start;
    best.solve_s = fmin(best.solve_s, seconds);
  }
  report(&c, best, fftw_version);
  return 0;
}
