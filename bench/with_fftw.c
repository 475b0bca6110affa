/* A direct solve by FFTW: sine or cosine transforms along all axes but the last, and elimination
 * along that; or with periodic faces a real-to-complex transform. FFTW_MEASURE, all threads,
 * planning not timed. One more argument: a file that keeps the plans from run to run. */
#include "elimination.h"

#include <fftw3.h>
#include <math.h>
#include <omp.h>
#include <string.h>

typedef struct {
  fftw_plan forward, backward;
  elimination along_last;
  double *spectrum;
} solver;

static solver plan_periodic(const bench_case *c, double *f) {
  const int n = (int)c->n, sizes[] = {n, n, n};
  double *spectrum = allocate_values(c->points / n * (n + 2));
  return (solver){fftw_plan_dft_r2c(c->dim, sizes, f, (fftw_complex *)spectrum, FFTW_MEASURE),
                  fftw_plan_dft_c2r(c->dim, sizes, (fftw_complex *)spectrum, c->u, FFTW_MEASURE),
                  .spectrum = spectrum};
}

static solver plan_walled(const bench_case *c, double *f) {
  const elimination e = factor_last_axis(c);
  const int m = (int)c->unknowns, n = (int)c->n, layer = (int)(c->points / n), axes = c->dim - 1;
  const bool is_sine = c->kind == MG_GPU_DIRICHLET;
  const fftw_r2r_kind there = is_sine ? FFTW_RODFT00 : FFTW_REDFT10,
                      back = is_sine ? FFTW_RODFT00 : FFTW_REDFT01;
  const int sizes[] = {m, m}, in_grid[] = {n, n}, in_modes[] = {m, (int)e.pitch};
  const int64_t origin = c->first * (1 + n + (c->dim == 3 ? layer : 0));
  return (solver){
      fftw_plan_many_r2r(axes, sizes, m, f + origin, in_grid, 1, layer, e.modes, in_modes, 1,
                         (int)e.width, (const fftw_r2r_kind[]){there, there},
                         FFTW_MEASURE | FFTW_PRESERVE_INPUT),
      fftw_plan_many_r2r(axes, sizes, m, e.modes, in_modes, 1, (int)e.width, c->u + origin, in_grid,
                         1, layer, (const fftw_r2r_kind[]){back, back},
                         FFTW_MEASURE | FFTW_DESTROY_INPUT),
      .along_last = e};
}

int main(int argc, char **argv) {
  const bench_case c = read_case(argc, argv, 1);
  /* Planning overwrites its arrays. */
  double *f = allocate_values(c.points);
  require(fftw_init_threads(), "FFTW has no threads");
  fftw_plan_with_nthreads(omp_get_max_threads());
  fftw_import_wisdom_from_filename(argv[CASE_ARGUMENTS]);
  const solver s = c.kind == MG_GPU_PERIODIC ? plan_periodic(&c, f) : plan_walled(&c, f);
  require(s.forward && s.backward, "FFTW could not plan");
  fftw_export_wisdom_to_filename(argv[CASE_ARGUMENTS]);
  memcpy(f, c.f, (size_t)c.points * sizeof(double));

  timing best = {.solve_s = INFINITY};
  for (int repeat = 0; repeat < c.repeats; repeat++) {
    const double start = now();
    fftw_execute(s.forward);
    if (s.spectrum)
      divide_spectrum(&c, s.spectrum);
    else
      eliminate(&s.along_last);
    fftw_execute(s.backward);
    const double seconds = now() - start;
    best.solve_s = fmin(best.solve_s, seconds);
    best.total_s += seconds;
  }
  report(&c, best, fftw_version);
  return 0;
}
