#include "input/samples.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

bool is_supported_sample(sample_type type) {
  const bool is_word = type.bytes == 2 || type.bytes == 4 || type.bytes == 8;
  if (type.kind == 'f')
    return is_word || type.bytes == sizeof(long double);
  return type.kind == 'b' ? type.bytes == 1
                          : (type.kind == 'u' || type.kind == 'i') && (is_word || type.bytes == 1);
}

static double half_value(uint16_t bits) {
  const int exponent = bits >> 10 & 31, fraction = bits & 1023;
  const double size = exponent == 31 ? (fraction ? NAN : INFINITY)
                      : exponent     ? ldexp(1024 + fraction, exponent - 25)
                                     : ldexp(fraction, -24);
  return bits >> 15 ? -size : size;
}

double sample_value(sample_type type, const unsigned char *bytes) {
  union {
    unsigned char raw[sizeof(long double)];
    uint8_t u8;
    uint16_t u16;
    uint32_t u32;
    uint64_t u64;
    int8_t i8;
    int16_t i16;
    int32_t i32;
    int64_t i64;
    float f32;
    double f64;
    long double extended;
  } v = {{0}};
  if (type.swapped)
    for (size_t i = 0; i < type.bytes; i++)
      v.raw[i] = bytes[type.bytes - 1 - i];
  else
    memcpy(v.raw, bytes, type.bytes);
  const size_t size = type.bytes;
  switch (type.kind) {
  case 'f':
    return size == 8   ? v.f64
           : size == 4 ? v.f32
           : size == 2 ? half_value(v.u16)
                       : (double)v.extended;
  case 'i':
    return (double)(size == 8 ? v.i64 : size == 4 ? v.i32 : size == 2 ? v.i16 : v.i8);
  case 'u':
    return (double)(size == 8 ? v.u64 : size == 4 ? v.u32 : size == 2 ? v.u16 : v.u8);
  default:
    return v.u8 != 0;
  }
}
