/* What the files of one instruction set share. */
#ifndef MG_HOST_BACKEND_CPU_SIMD_VECTOR_H
#define MG_HOST_BACKEND_CPU_SIMD_VECTOR_H

#include "host/backend/cpu/simd/simd.h"

#if defined(__AVX512F__)
#include <immintrin.h>
#define DOUBLE_LANES 8
#elif defined(__AVX2__)
#define DOUBLE_LANES 4
#else
#define DOUBLE_LANES 2
#endif

#ifdef MG_SINGLE
#define LANES (2 * DOUBLE_LANES)
#define INTRINSIC(name) _mm512_##name##_ps
typedef int32_t lane_bits;
#else
#define LANES DOUBLE_LANES
#define INTRINSIC(name) _mm512_##name##_pd
typedef int64_t lane_bits;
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

ALWAYS_INLINE vector broadcast(real value) {
  return value - (vector){0};
}

ALWAYS_INLINE vector choose(lane_mask condition, vector if_so, vector if_not) {
  return (vector)((condition & (lane_mask)if_so) | (~condition & (lane_mask)if_not));
}

ALWAYS_INLINE vector size_of(vector value) {
  return (vector)((lane_mask)value & ~(lane_mask)broadcast((real)-0.0));
}

ALWAYS_INLINE sum_vector scaled_squares(vector values, double scale) {
#ifdef MG_SINGLE
  typedef double wide_vector __attribute__((vector_size(LANES * sizeof(double))));
  const union {
    wide_vector whole;
    sum_vector half[2];
  } wide = {__builtin_convertvector(values, wide_vector) * scale};
  return wide.half[0] * wide.half[0] + wide.half[1] * wide.half[1];
#else
  return (scale * values) * (scale * values);
#endif
}

ALWAYS_INLINE double sum_of_lanes(sum_vector values) {
  double sum = 0;
  for (int lane = 0; lane < DOUBLE_LANES; lane++)
    sum += values[lane];
  return sum;
}

#ifdef __clang__
#define SHUFFLE(a, b, lanes) __builtin_shufflevector(a, b, lanes)
#else
#define SHUFFLE(a, b, lanes) __builtin_shuffle(a, b, (lane_mask){lanes})
#endif

/* Every second one of the values in a and b, starting with the first or the second. */
ALWAYS_INLINE vector alternate(vector a, vector b, int parity) {
#ifdef __AVX512F__
  return INTRINSIC(permutex2var)(a, (__m512i)((lane_mask){EVEN_LANES} + parity), b);
#else
  return parity ? SHUFFLE(a, b, ODD_LANES) : SHUFFLE(a, b, EVEN_LANES);
#endif
}

ALWAYS_INLINE vector load_alternate(const real *from, int parity) {
  return alternate(load(from), load(from + LANES), parity);
}

/* Leaves the values between untouched, as another thread may be reading them. */
ALWAYS_INLINE void store_alternate(real *to, vector value) {
#ifdef __AVX512F__
  INTRINSIC(mask_storeu)(to, 0x5555 >> (16 - LANES), SHUFFLE(value, value, LOW_PAIRS));
  INTRINSIC(mask_storeu)(to + LANES, 0x5555 >> (16 - LANES), SHUFFLE(value, value, HIGH_PAIRS));
#else
  for (mg_index lane = 0; lane < LANES; lane++)
    to[2 * lane] = value[lane];
#endif
}

ALWAYS_INLINE void store_pairs(real *to, vector even, vector odd) {
  store(to, SHUFFLE(even, odd, LOW_PAIRS));
  store(to + LANES, SHUFFLE(even, odd, HIGH_PAIRS));
}

#define JOIN_TOKENS(a, b) a##_##b
#define JOIN(a, b) JOIN_TOKENS(a, b)
#define FOR_ISA(name) JOIN(name, MG_ISA)

#endif
