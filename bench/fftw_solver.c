#include "fftw_solver.h"

static int64_t first_unknown(const bench_case *c) {
  return c->first * (1 + c->n + (c->dim == 3 ? c->n * c->n : 0));
}

static fftw_solver plan_periodic(const bench_case *c, double *f) {
  const int n = (int)c->n, sizes[] = {n, n, n};
  double *spectrum = allocate_values(c->points / n * (n + 2));
  return (fftw_solver){
      fftw_plan_dft_r2c(c->dim, sizes, f, (fftw_complex *)spectrum, FFTW_MEASURE),
      fftw_plan_dft_c2r(c->dim, sizes, (fftw_complex *)spectrum, c->u, FFTW_MEASURE),
      .spectrum = spectrum};
}

static fftw_solver plan_walled(const bench_case *c, double *f) {
  const elimination e = factor_last_axis(c);
  const int m = (int)c->unknowns, n = (int)c->n, layer = (int)(c->points / n), axes = c->dim - 1;
  const bool is_sine = c->kind == MG_GPU_DIRICHLET;
  const fftw_r2r_kind there = is_sine ? FFTW_RODFT00 : FFTW_REDFT10,
                      back = is_sine ? FFTW_RODFT00 : FFTW_REDFT01;
  const int sizes[] = {m, m}, in_grid[] = {n, n}, in_modes[] = {m, (int)e.pitch};
  const int64_t origin = first_unknown(c);
  return (fftw_solver){
      fftw_plan_many_r2r(axes, sizes, m, f + origin, in_grid, 1, layer, e.modes, in_modes, 1,
                         (int)e.width, (const fftw_r2r_kind[]){there, there},
                         FFTW_MEASURE | FFTW_PRESERVE_INPUT),
      fftw_plan_many_r2r(axes, sizes, m, e.modes, in_modes, 1, (int)e.width, c->u + origin, in_grid,
                         1, layer, (const fftw_r2r_kind[]){back, back},
                         FFTW_MEASURE | FFTW_DESTROY_INPUT),
      .along_last = e};
}

fftw_solver plan_solver(const bench_case *c, double *f) {
  const fftw_solver s = c->kind == MG_GPU_PERIODIC ? plan_periodic(c, f) : plan_walled(c, f);
  require(s.forward && s.backward, "FFTW could not plan");
  return s;
}

void run_solver(const fftw_solver *s, const bench_case *c, double *f) {
  if (s->spectrum) {
    fftw_execute_dft_r2c(s->forward, f, (fftw_complex *)s->spectrum);
    divide_spectrum(c, s->spectrum);
    fftw_execute_dft_c2r(s->backward, (fftw_complex *)s->spectrum, c->u);
    return;
  }
  fftw_execute_r2r(s->forward, f + first_unknown(c), s->along_last.modes);
  eliminate(&s->along_last);
  fftw_execute_r2r(s->backward, s->along_last.modes, c->u + first_unknown(c));
}
