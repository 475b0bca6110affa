/* Arrays from files. Each reader takes a file's bytes, and on failure says why in `message`. */
#ifndef MG_CLI_ARRAY_H
#define MG_CLI_ARRAY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
  int rank;
  int64_t n[3]; /* fastest axis first; 1 beyond the rank */
  double *values;
  bool is_image, is_table;
  char message[400];
} array;

static inline int64_t array_points(const array *a) {
  return a->n[0] * a->n[1] * a->n[2];
}

/* Frees the values, sets the message and returns false. */
__attribute__((format(printf, 2, 3))) bool reject(array *out, const char *format, ...);

/* Allocates the values for the shape, if that fits in memory. */
bool make_room(array *out);

/* A colour's grey level, by the weights of BT.601; exact for a grey of whole numbers. */
static inline double luma(double red, double green, double blue) {
  return (299 * red + 587 * green + 114 * blue) / 1000;
}

/* An image of only black and white is a mask, and reads as 0 and 1. */
void normalise_mask(array *image, double white);

bool read_npy(const unsigned char *bytes, size_t size, array *out);
bool read_png(const unsigned char *bytes, size_t size, array *out);
bool read_tiff(const unsigned char *bytes, size_t size, array *out);

/* `expected` lists the numbers of values that would fit, ends in 0, and settles what is ambiguous.
 */
bool read_table(const unsigned char *bytes, size_t size, const int64_t *expected, array *out);

#endif
