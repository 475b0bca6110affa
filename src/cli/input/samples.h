/* Numbers as binary files store them. */
#ifndef MG_CLI_SAMPLES_H
#define MG_CLI_SAMPLES_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
  char kind; /* b, u, i or f: bool, unsigned, signed, floating point */
  size_t bytes;
  bool swapped;            /* not in this machine's byte order */
  double slope, intercept; /* the value is a linear function of the number, unless the slope is 0 */
} sample_type;

bool is_supported_sample(sample_type type);

/* From NumPy's spelling, such as u1, >f4 or uint16. Returns false for any other text. */
bool parse_sample_type(const char *text, size_t length, sample_type *type);
void name_sample_type(sample_type type, char *name, size_t size);

double any_sample_value(sample_type type, const unsigned char *bytes);

static inline double sample_value(sample_type type, const unsigned char *bytes) {
  const double stored =
      type.bytes == 1 && type.kind == 'u' ? *bytes : any_sample_value(type, bytes);
  return type.slope == 0 ? stored : type.slope * stored + type.intercept;
}

#define DOUBLES ((sample_type){'f', .bytes = sizeof(double)})

static inline bool is_big_endian_machine(void) {
  return __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__;
}

#endif
