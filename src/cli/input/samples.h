/* Numbers as binary files store them. */
#ifndef MG_CLI_SAMPLES_H
#define MG_CLI_SAMPLES_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
  char kind; /* b, u, i or f: bool, unsigned, signed, floating point */
  size_t bytes;
  bool swapped; /* not in this machine's byte order */
} sample_type;

bool is_supported_sample(sample_type type);
double sample_value(sample_type type, const unsigned char *bytes);

static inline bool is_big_endian_machine(void) {
  return __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__;
}

#endif
