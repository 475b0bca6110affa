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

/* From NumPy's spelling, such as u1, >f4 or uint16. Returns false for any other text. */
bool parse_sample_type(const char *text, size_t length, sample_type *type);
void name_sample_type(sample_type type, char *name, size_t size);

double any_sample_value(sample_type type, const unsigned char *bytes);

static inline double sample_value(sample_type type, const unsigned char *bytes) {
  return type.bytes == 1 && type.kind == 'u' ? *bytes : any_sample_value(type, bytes);
}

#define DOUBLES ((sample_type){'f', sizeof(double), false})

static inline bool is_big_endian_machine(void) {
  return __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__;
}

#endif
