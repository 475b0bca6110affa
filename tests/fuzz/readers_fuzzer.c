/* The parsers that this project wrote must refuse or read any bytes, and never crash. This is a
 * libFuzzer target; the tests also drive it with seeded mutations. */
#include "input/array.h"

#include <math.h>
#include <stdlib.h>

static void check(bool is_read, array *out) {
  if (is_read ? !out->values || array_points(out) < 1 || out->rank > 3
              : out->values || !*out->message)
    abort();
  /* Touching every value lets a sanitizer see a shape that overstates them. */
  for (int64_t i = 0; is_read && i < array_points(out); i++)
    if (!isfinite(out->values[i]) && out->is_table)
      abort();
  free(out->values);
}

int LLVMFuzzerTestOneInput(const unsigned char *bytes, size_t size) {
  array out;
  check(read_npy(bytes, size, &out), &out);
  check(read_table(bytes, size, (const int64_t[]){size % 2 ? 6 : 0, 0}, &out), &out);
  return 0;
}
