#include "input/samples.h"

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

bool is_supported_sample(sample_type type) {
  const bool is_word = type.bytes == 2 || type.bytes == 4 || type.bytes == 8;
  if (type.kind == 'f')
    return is_word || type.bytes == sizeof(long double);
  return type.kind == 'b' ? type.bytes == 1
                          : (type.kind == 'u' || type.kind == 'i') && (is_word || type.bytes == 1);
}

void name_sample_type(sample_type type, char *name, size_t size) {
  if (type.kind == 'b')
    snprintf(name, size, "bool");
  else
    snprintf(name, size, "%s%d",
             type.kind == 'f'   ? "float"
             : type.kind == 'i' ? "int"
                                : "uint",
             8 * (int)type.bytes);
}

bool parse_sample_type(const char *text, size_t length, sample_type *type) {
  const bool has_order = length > 0 && strchr("<>|=", *text);
  char given[16], name[16];
  if (length >= sizeof given)
    return false;
  snprintf(given, sizeof given, "%.*s", (int)length - has_order, text + has_order);
  for (const char *kind = "buif"; *kind; kind++)
    for (size_t bytes = 1; bytes <= 16; bytes++) {
      *type = (sample_type){*kind, bytes,
                            .swapped = has_order && *text == (is_big_endian_machine() ? '<' : '>')};
      name_sample_type(*type, name, sizeof name);
      const bool is_named = strcmp(given, name) == 0;
      snprintf(name, sizeof name, "%c%d", *kind, (int)bytes);
      if (is_supported_sample(*type) && (is_named || strcmp(given, name) == 0))
        return true;
    }
  return false;
}

static double half_value(uint16_t bits) {
  const int exponent = bits >> 10 & 31, fraction = bits & 1023;
  const double size = exponent == 31 ? (fraction ? NAN : INFINITY)
                      : exponent     ? ldexp(1024 + fraction, exponent - 25)
                                     : ldexp(fraction, -24);
  return bits >> 15 ? -size : size;
}

double any_sample_value(sample_type type, const unsigned char *bytes) {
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
  else if (type.bytes == sizeof(double))
    memcpy(v.raw, bytes, sizeof(double));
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
