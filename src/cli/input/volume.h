/* What the readers of a header and a block of samples share. Those that return false have rejected
 * the array. */
#ifndef MG_CLI_INPUT_VOLUME_H
#define MG_CLI_INPUT_VOLUME_H

#include "input/array.h"

/* Sides are the fastest first. Any beyond the third must be 1. */
bool set_shape(array *out, int rank, const double *sides);

static inline double array_bytes(const array *a) {
  return (double)a->n[0] * (double)a->n[1] * (double)a->n[2] * (double)a->type.bytes;
}

/* Points the array at its samples, which must all be there. */
bool take_samples(array *out, const unsigned char *bytes, size_t size, bool may_have_more);

/* From the step along each axis, as vectors that must be at right angles. */
bool set_steps(array *out, const double steps[3][3]);

/* Spacings that are not all above 0 count as none. */
void set_spacing(array *out, const double spacing[3]);

/* Keeps only a plain word, since it goes into reports. */
void set_unit(array *out, const char *text, size_t length);

/* Reads up to `most` numbers from a text that need not end in a zero. Returns how many. */
int read_numbers(const char **at, const char *end, double *numbers, int most);

/* Fills the array with doubles from such a text. */
bool take_written_values(array *out, const char **at, const char *end);

bool lacks_library(array *out, const char *format, const char *package);

#endif
