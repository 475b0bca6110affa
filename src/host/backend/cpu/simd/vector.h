/* What the files of one instruction set share. */
#ifndef MG_HOST_BACKEND_CPU_SIMD_VECTOR_H
#define MG_HOST_BACKEND_CPU_SIMD_VECTOR_H

#include "host/backend/cpu/simd/simd.h"

#ifdef __AVX2__
#include <immintrin.h>
#endif

#if defined(__AVX512F__)
#define DOUBLE_LANES 8
#elif defined(__AVX2__)
#define DOUBLE_LANES 4
#else
#define DOUBLE_LANES 2
#endif

#ifdef MG_SINGLE
#define LANES (2 * DOUBLE_LANES)
#define TYPED(name) name##_ps
typedef int32_t lane_bits;
typedef uint16_t avx512_mask;
#else
#define LANES DOUBLE_LANES
#define TYPED(name) name##_pd
typedef int64_t lane_bits;
typedef uint8_t avx512_mask;
#endif

#if LANES == 16
#define EVEN_LANES 0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30
#define LOW_PAIRS 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23
#define HIGH_PAIRS 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31
#elif LANES == 8
#define EVEN_LANES 0, 2, 4, 6, 8, 10, 12, 14
#define ODD_LANES 1, 3, 5, 7, 9, 11, 13, 15
#define LOW_PAIRS 0, 8, 1, 9, 2, 10, 3, 11
#define HIGH_PAIRS 4, 12, 5, 13, 6, 14, 7, 15
#elif LANES == 4
#define EVEN_LANES 0, 2, 4, 6
#define ODD_LANES 1, 3, 5, 7
#define LOW_PAIRS 0, 4, 1, 5
#define HIGH_PAIRS 2, 6, 3, 7
#else
#define EVEN_LANES 0, 2
#define ODD_LANES 1, 3
#define LOW_PAIRS 0, 2
#define HIGH_PAIRS 1, 3
#endif

typedef real vector __attribute__((vector_size(LANES * sizeof(real)), aligned(sizeof(real))));
typedef lane_bits lane_mask
    __attribute__((vector_size(LANES * sizeof(real)), aligned(sizeof(real))));

/* Sums are double in either precision. */
typedef double sum_vector __attribute__((vector_size(DOUBLE_LANES * sizeof(double))));

#define ALWAYS_INLINE static inline __attribute__((always_inline))

ALWAYS_INLINE vector load(const real *from) {
  return *(const vector *)from;
}
ALWAYS_INLINE void store(real *to, vector value) {
  *(vector *)to = value;
}

enum { CACHE_LINE = 64 / sizeof(real) };

ALWAYS_INLINE void prefetch_line(const void *at) {
  __builtin_prefetch(at, 0, 3);
}

/* Rows are too short for the processor to follow a stream from one to the next by itself. */
ALWAYS_INLINE void stream(const void *at) {
  prefetch_line((const char *)at + 2048);
}

ALWAYS_INLINE vector broadcast(real value) {
  return value - (vector){0};
}

ALWAYS_INLINE vector choose(lane_mask condition, vector if_so, vector if_not) {
  return (vector)((condition & (lane_mask)if_so) | (~condition & (lane_mask)if_not));
}

ALWAYS_INLINE vector size_of(vector value) {
  return (vector)((lane_mask)value & ~(lane_mask)broadcast((real)-0.0));
}

/* Zeros where the mask in memory has them. */
ALWAYS_INLINE vector masked(vector values, const real *mask) {
  return (vector)((lane_mask)values & (lane_mask)load(mask));
}

/* The square of a float is exact in a double and within its range, so the scale can wait. */
ALWAYS_INLINE void add_squares(sum_vector *sum, vector values, double scale) {
#ifdef MG_SINGLE
  (void)scale;
  typedef double wide_vector __attribute__((vector_size(LANES * sizeof(double))));
  const union {
    wide_vector whole;
    sum_vector half[2];
  } wide = {__builtin_convertvector(values, wide_vector)};
  *sum += wide.half[0] * wide.half[0] + wide.half[1] * wide.half[1];
#else
  *sum += (scale * values) * (scale * values);
#endif
}

ALWAYS_INLINE double sum_of_squares(sum_vector added, double scale) {
  double sum = 0;
  for (int lane = 0; lane < DOUBLE_LANES; lane++)
    sum += added[lane];
  return sizeof(real) == sizeof(float) ? sum * scale * scale : sum;
}

#ifdef __clang__
#define SHUFFLE(a, b, lanes) __builtin_shufflevector(a, b, lanes)
#else
#define SHUFFLE(a, b, lanes) __builtin_shuffle(a, b, (lane_mask){lanes})
#endif

/* Every second one of the values in a and b, starting with the first or the second. */
ALWAYS_INLINE vector alternate(vector a, vector b, int parity) {
#ifdef __AVX512F__
  return TYPED(_mm512_permutex2var)(a, (__m512i)((lane_mask){EVEN_LANES} + parity), b);
#else
  return parity ? SHUFFLE(a, b, ODD_LANES) : SHUFFLE(a, b, EVEN_LANES);
#endif
}

ALWAYS_INLINE vector load_alternate(const real *from, int parity) {
  return alternate(load(from), load(from + LANES), parity);
}

/* Some lanes of a vector, one bit each. */
typedef unsigned lane_set;
enum { ALL_LANES = (1 << LANES) - 1, EVEN_SET = ALL_LANES / 3 };

ALWAYS_INLINE lane_set lanes_below(mg_index end) {
  return end >= LANES ? ALL_LANES : end <= 0 ? 0 : (1U << end) - 1;
}

ALWAYS_INLINE lane_mask mask_of(lane_set lanes) {
  lane_mask bit = {0};
  for (int lane = 0; lane < LANES; lane++)
    bit[lane] = 1 << lane;
  return (bit & (lane_bits)lanes) != 0;
}

ALWAYS_INLINE vector only_lanes(vector values, lane_set lanes) {
  return (vector)((lane_mask)values & mask_of(lanes));
}

/* The other lanes are 0, and their memory is not touched. */
ALWAYS_INLINE vector load_lanes(const real *from, lane_set lanes) {
  if (__builtin_constant_p(lanes) && lanes == ALL_LANES)
    return load(from);
#if defined(__AVX512F__)
  return TYPED(_mm512_maskz_loadu)((avx512_mask)lanes, from);
#elif defined(__AVX2__)
  return TYPED(_mm256_maskload)(from, (__m256i)mask_of(lanes));
#else
  if (lanes == ALL_LANES)
    return load(from);
  vector values = {0};
  for (int lane = 0; lane < LANES; lane++)
    values[lane] = lanes >> lane & 1 ? from[lane] : 0;
  return values;
#endif
}

/* At most `count` of them, and zeros. */
ALWAYS_INLINE sum_vector load_doubles(const double *from, mg_index count) {
  sum_vector values = {0};
  if (count >= DOUBLE_LANES)
    __builtin_memcpy(&values, from, sizeof values);
  else
#ifdef __AVX512F__
    values = _mm512_maskz_loadu_pd((uint8_t)lanes_below(count), from);
#else
    for (int lane = 0; lane < count; lane++)
      values[lane] = from[lane];
#endif
  return values;
}

ALWAYS_INLINE void store_lanes(real *to, lane_set lanes, vector values) {
#if defined(__AVX512F__)
  TYPED(_mm512_mask_storeu)(to, (avx512_mask)lanes, values);
#else
  if (lanes == ALL_LANES)
    store(to, values);
  else if (lanes) /* the masked store of AVX2 is slower still on some processors */
    for (int lane = 0; lane < LANES; lane++)
      if (lanes >> lane & 1)
        to[lane] = values[lane];
#endif
}

ALWAYS_INLINE void store_as_floats(float *to, lane_set lanes, vector values) {
  typedef float floats __attribute__((vector_size(LANES * sizeof(float)), aligned(sizeof(float))));
  const floats narrow = __builtin_convertvector(values, floats);
  if (lanes == ALL_LANES)
    *(floats *)to = narrow;
  else
    for (int lane = 0; lane < LANES; lane++)
      if (lanes >> lane & 1)
        to[lane] = narrow[lane];
}

ALWAYS_INLINE vector interleave(vector even, vector odd, const int half) {
  return half ? SHUFFLE(even, odd, HIGH_PAIRS) : SHUFFLE(even, odd, LOW_PAIRS);
}

/* The same, where `own` has the points of that parity. */
ALWAYS_INLINE vector interleave_from(int parity, vector own, vector other, const int half) {
  return parity ? interleave(other, own, half) : interleave(own, other, half);
}

#define JOIN_TOKENS(a, b) a##_##b
#define JOIN(a, b) JOIN_TOKENS(a, b)
#define FOR_ISA(name) JOIN(name, MG_ISA)

#endif
