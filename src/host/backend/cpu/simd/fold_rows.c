/* The folds of kernels/fold.h over one segment. */
#include "host/backend/cpu/simd/rows.h"
#include "kernels/fold.h"

#include <string.h>

typedef int64_t sum_bits __attribute__((vector_size(sizeof(sum_vector))));

/* At most `count` of them, and zeros. */
ALWAYS_INLINE sum_vector load_widened(const real *from, mg_index count) {
#ifndef MG_SINGLE
  return load_doubles(from, count);
#else
  sum_vector values = {0};
#if defined(__AVX512F__)
  values = _mm512_cvtps_pd(
      _mm256_maskz_loadu_ps((uint8_t)lanes_below(mg_min(count, DOUBLE_LANES)), from));
#else
#ifdef __AVX2__
  if (count >= DOUBLE_LANES)
    return _mm256_cvtps_pd(_mm_loadu_ps(from));
#endif
  for (int lane = 0; lane < DOUBLE_LANES; lane++)
    values[lane] = lane < count ? (double)from[lane] : 0;
#endif
  return values;
#endif
}

/* As mg_fold_in takes it, or with `b` as mg_scaled_product gives it. */
ALWAYS_INLINE sum_vector term_at(const real *a, const real *b, mg_index i, mg_index count,
                                 double scale, const mg_fold_kind kind) {
  const sum_vector values = load_widened(a + i, count);
  if (b)
    return (scale * values) * (scale * load_widened(b + i, count));
  return kind == MG_FOLD_SUM       ? values
         : kind == MG_FOLD_SQUARES ? (scale * values) * (scale * values)
                                   : (sum_vector)((sum_bits)(scale * values) & INT64_MAX);
}

/* Terms of 0 beyond the end change nothing. */
ALWAYS_INLINE double sum_of(const real *a, const real *b, mg_index count, double scale,
                            const mg_fold_kind kind) {
  enum { VECTORS = MG_SEGMENT_LANES / DOUBLE_LANES };
  sum_vector lanes[VECTORS] = {{0}};
  mg_index i = 0;
  for (; i + MG_SEGMENT_LANES <= count; i += MG_SEGMENT_LANES) {
    for (size_t line = 0; b && line < MG_SEGMENT_LANES * sizeof(real); line += 64) {
      stream((const char *)(a + i) + line);
      stream((const char *)(b + i) + line);
    }
#pragma GCC unroll 16
    for (int v = 0; v < VECTORS; v++)
      lanes[v] += term_at(a, b, i + v * DOUBLE_LANES, DOUBLE_LANES, scale, kind);
  }
#pragma GCC unroll 16
  for (int v = 0; v < VECTORS; v++, i += DOUBLE_LANES)
    if (i < count)
      lanes[v] += term_at(a, b, i, count - i, scale, kind);
#pragma GCC unroll 4
  for (int half = VECTORS / 2; half > 0; half /= 2)
#pragma GCC unroll 8
    for (int v = 0; v < half; v++)
      lanes[v] += lanes[v + half];
  double last[DOUBLE_LANES];
  memcpy(last, lanes, sizeof last);
  return mg_fold_tree(MG_FOLD_SUM, last, DOUBLE_LANES);
}

/* Sizes are in the order of their bits, with NaN beyond them all. */
static real largest_of(const real *values, mg_index count) {
  const lane_bits magnitude = (lane_bits)(UINT64_MAX >> (65 - 8 * sizeof(real)));
  lane_bits most = 0;
  for (mg_index i = 0; i < count; i += (mg_index)(64 / sizeof(real)))
    stream(values + i);
  for (mg_index i = 0; i < count; i++) {
    lane_bits bits;
    memcpy(&bits, values + i, sizeof bits);
    most = (bits & magnitude) > most ? bits & magnitude : most;
  }
  real largest;
  memcpy(&largest, &most, sizeof largest);
  return largest;
}

double mg_fold_row(mg_fold fold, const real *values, mg_index count) {
  if (count == 1 || fold.kind == MG_FOLD_MAX)
    return mg_fold_in(fold, 0, (double)(count == 1 ? values[0] : largest_of(values, count)));
  if (fold.kind == MG_FOLD_SUM)
    return sum_of(values, NULL, count, 1, MG_FOLD_SUM);
  return fold.kind == MG_FOLD_SIZES ? sum_of(values, NULL, count, fold.scale, MG_FOLD_SIZES)
                                    : sum_of(values, NULL, count, fold.scale, MG_FOLD_SQUARES);
}

__attribute__((nonnull)) double mg_fold_products(double scale, const real *a, const real *b,
                                                 mg_index count) {
  return scale == 1 ? sum_of(a, b, count, 1, MG_FOLD_SUM) : sum_of(a, b, count, scale, MG_FOLD_SUM);
}
