/* What the files of one instruction set share. */
#ifndef MG_HOST_BACKEND_CPU_SIMD_VECTOR_H
#define MG_HOST_BACKEND_CPU_SIMD_VECTOR_H

#include "host/backend/cpu/simd/simd.h"

#if defined(__AVX512F__)
#include <immintrin.h>
#define LANES 8
#define EVEN_LANES 0, 2, 4, 6, 8, 10, 12, 14
#define LOW_PAIRS 0, 8, 1, 9, 2, 10, 3, 11
#define HIGH_PAIRS 4, 12, 5, 13, 6, 14, 7, 15
#elif defined(__AVX2__)
#define LANES 4
#define EVEN_LANES 0, 2, 4, 6
#define ODD_LANES 1, 3, 5, 7
#define LOW_PAIRS 0, 4, 1, 5
#define HIGH_PAIRS 2, 6, 3, 7
#else
#define LANES 2
#define EVEN_LANES 0, 2
#define ODD_LANES 1, 3
#define LOW_PAIRS 0, 2
#define HIGH_PAIRS 1, 3
#endif

typedef real vector __attribute__((vector_size(LANES * sizeof(real)), aligned(sizeof(real))));
typedef int64_t lane_mask __attribute__((vector_size(LANES * sizeof(real)), aligned(sizeof(real))));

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
  return (vector)((lane_mask)value & INT64_MAX);
}

ALWAYS_INLINE real sum_of_lanes(vector values) {
  real sum = 0;
  for (int lane = 0; lane < LANES; lane++)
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
  return _mm512_permutex2var_pd(a, (__m512i)((lane_mask){EVEN_LANES} + parity), b);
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
  _mm512_mask_storeu_pd(to, 0x55, SHUFFLE(value, value, LOW_PAIRS));
  _mm512_mask_storeu_pd(to + LANES, 0x55, SHUFFLE(value, value, HIGH_PAIRS));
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
