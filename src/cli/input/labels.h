/* A field of a few values, as the library takes it in one byte a point. */
#ifndef MG_CLI_INPUT_LABELS_H
#define MG_CLI_INPUT_LABELS_H

#include <stdint.h>

enum { MOST_LABELS = 256 };

typedef struct {
  int count;
  double value[MOST_LABELS];
  uint8_t of_point[];
} labelling;

/* NULL if there are too many values, or one that is no conductivity. */
labelling *label_values(const double *values, int64_t points);

#endif
