/* A direct solve by FFTW's sine, cosine or Fourier transforms: FFTW_MEASURE, all threads, planning
 * not timed. One more argument: a file that keeps the plans from run to run. */
#include "case.h"

#include <fftw3.h>
#include <math.h>
#include <omp.h>
#include <string.h>

static void divide_by_eigenvalues(const bench_case *c, const double *eigenvalues, int64_t pitch,
                                  double *modes) {
  const int64_t m = c->unknowns, rows = c->dim == 3 ? m * m : m;
  const double scale = pow((c->kind == MG_GPU_PERIODIC ? 1 : 2) / c->h, c->dim);
#pragma omp parallel for
  for (int64_t row = 0; row < rows; row++) {
    const double across = eigenvalues[row % m] + (c->dim == 3 ? eigenvalues[row / m] : 0);
    for (int64_t x = across + eigenvalues[0] == 0; x < m; x++)
      modes[row * pitch + x] /= scale * (across + eigenvalues[x]);
  }
}

int main(int argc, char **argv) {
  const bench_case c = read_case(argc, argv, 1);
  const int m = (int)c.unknowns, n = (int)c.n,
            pitch = (m + 7) / 8 * 8 + 8; /* aligned, and no power of two */
  double *modes = allocate_values((int64_t)pitch * m * (c.dim == 3 ? m : 1)),
         *eigenvalues = allocate_values(m);
  for (int i = 0; i < m; i++)
    eigenvalues[i] = eigenvalue(&c, i);
  const bool is_sine = c.kind == MG_GPU_DIRICHLET, is_cosine = c.kind == MG_GPU_NEUMANN;
  const fftw_r2r_kind there = is_sine ? FFTW_RODFT00 : is_cosine ? FFTW_REDFT10 : FFTW_R2HC;
  const fftw_r2r_kind back = is_sine ? FFTW_RODFT00 : is_cosine ? FFTW_REDFT01 : FFTW_HC2R;
  const int sizes[] = {m, m, m}, in_grid[] = {n, n, n},
            in_modes[] = {m, c.dim == 3 ? m : pitch, pitch};
  const int64_t origin = c.first * (1 + c.n + (c.dim == 3 ? c.n * c.n : 0));

  /* Planning overwrites its arrays. */
  double *f = allocate_values(c.points);
  require(fftw_init_threads(), "FFTW has no threads");
  fftw_plan_with_nthreads(omp_get_max_threads());
  fftw_import_wisdom_from_filename(argv[CASE_ARGUMENTS]);
  fftw_plan forward = fftw_plan_many_r2r(
      c.dim, sizes, 1, f + origin, in_grid, 1, 0, modes, in_modes, 1, 0,
      (const fftw_r2r_kind[]){there, there, there}, FFTW_MEASURE | FFTW_PRESERVE_INPUT);
  fftw_plan backward = fftw_plan_many_r2r(c.dim, sizes, 1, modes, in_modes, 1, 0, c.u + origin,
                                          in_grid, 1, 0, (const fftw_r2r_kind[]){back, back, back},
                                          FFTW_MEASURE | FFTW_DESTROY_INPUT);
  require(forward && backward, "FFTW could not plan");
  fftw_export_wisdom_to_filename(argv[CASE_ARGUMENTS]);
  memcpy(f, c.f, (size_t)c.points * sizeof(double));

  timing best = {.solve_s = INFINITY};
  for (int repeat = 0; repeat < c.repeats; repeat++) {
    const double start = now();
    fftw_execute(forward);
    divide_by_eigenvalues(&c, eigenvalues, pitch, modes);
    fftw_execute(backward);
    const double seconds = now() - start;
    best.solve_s = fmin(best.solve_s, seconds);
    best.total_s += seconds;
  }
  report(&c, best, fftw_version);
  return 0;
}
