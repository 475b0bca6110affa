#include "input/labels.h"

#include "common.h"

#include <math.h>
#include <stdlib.h>

labelling *label_values(const double *values, int64_t points) {
  labelling *found = allocate(sizeof *found + (size_t)points);
  found->count = 0;
  int label = 0;
  for (int64_t i = 0; i < points; i++) {
    if (i == 0 || values[i] != values[i - 1])
      for (label = 0; label < found->count && found->value[label] != values[i];)
        label++;
    if (label == found->count) {
      if (label == MOST_LABELS || !(isfinite(values[i]) && values[i] >= 0)) {
        free(found);
        return NULL;
      }
      found->value[found->count++] = values[i];
    }
    found->of_point[i] = (uint8_t)label;
  }
  return found;
}
