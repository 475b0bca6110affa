#include "elimination.h"

#include <math.h>
#include <omp.h>
#include <stdlib.h>

elimination factor_last_axis(const bench_case *c) {
  const int64_t m = c->unknowns, pitch = (m + 7) / 8 * 8 + 8, /* aligned, and no power of two */
      width = pitch * (c->dim == 3 ? m : 1);
  const elimination e = {m,
                         pitch,
                         width,
                         allocate_values(width * m),
                         allocate_values(width * m),
                         c->h * c->h * pow(c->h / 2, c->dim - 1)};
  for (int64_t i = 0; i < width; i++) {
    const double across =
        c->h * c->h * (eigenvalue(c, i % pitch) + (c->dim == 3 ? eigenvalue(c, i / pitch) : 0));
    for (int64_t z = 0; z < m && i % pitch < m; z++) {
      const int sealed = c->kind == MG_GPU_NEUMANN ? (z == 0) + (z == m - 1) : 0;
      const double pivot =
          across + 2 - sealed - (z > 0 ? e.inverse_pivots[(z - 1) * width + i] : 0);
      e.inverse_pivots[z * width + i] = pivot > 0 ? 1 / pivot : 0;
    }
  }
  return e;
}

#ifdef __x86_64__
__attribute__((target_clones("avx512f", "avx2", "default")))
#endif
static void
eliminate_strip(const elimination *e, int64_t first, int64_t end) {
  const int64_t width = e->width;
  const double scale = e->scale, *restrict inverse = e->inverse_pivots;
  double *restrict u = e->modes;
  for (int64_t i = first; i < end; i++)
    u[i] *= scale * inverse[i];
  for (int64_t z = 1; z < e->layers; z++)
#pragma omp simd
    for (int64_t i = z * width + first; i < z * width + end; i++)
      u[i] = (scale * u[i] + u[i - width]) * inverse[i];
  for (int64_t z = e->layers - 2; z >= 0; z--)
#pragma omp simd
    for (int64_t i = z * width + first; i < z * width + end; i++)
      u[i] += inverse[i] * u[i + width];
}

/* In 3D a strip is still in the cache on the way back. */
void eliminate(const elimination *e) {
  enum { STRIP = 2100 };
  const int64_t threads = omp_get_max_threads(),
                strips = (e->width / (STRIP * threads) + 1) * threads;
#pragma omp parallel for
  for (int64_t s = 0; s < strips; s++)
    eliminate_strip(e, e->width / 8 * s / strips * 8, e->width / 8 * (s + 1) / strips * 8);
}

void divide_spectrum(const bench_case *c, double *spectrum) {
  const int64_t n = c->n, rows = c->dim == 3 ? n * n : n, half = n / 2 + 1;
  double *eigenvalues = calloc((size_t)n, sizeof(double));
  require(eigenvalues, "out of memory");
  for (int64_t i = 0; i < n; i++)
    eigenvalues[i] = (double)c->points * eigenvalue(c, i);
#pragma omp parallel for
  for (int64_t row = 0; row < rows; row++) {
    const double across = eigenvalues[row % n] + (c->dim == 3 ? eigenvalues[row / n] : 0);
    double *mode = spectrum + 2 * row * half;
    for (int64_t x = row == 0; x < half; x++) {
      const double inverse = 1 / (across + eigenvalues[x]);
      mode[2 * x] *= inverse;
      mode[2 * x + 1] *= inverse;
    }
  }
  free(eigenvalues);
}
