#include "input/array.h"

#include "mg_gpu.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool is_expected(const int64_t *expected, int64_t count) {
  while (*expected && *expected != count)
    expected++;
  return *expected;
}

bool reject(array *out, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(out->message, sizeof out->message, format, arguments);
  va_end(arguments);
  free(out->owned);
  out->samples = out->owned = NULL;
  return false;
}

void note_conversion(array *out, const char *format, ...) {
  char note[80];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(note, sizeof note, format, arguments);
  va_end(arguments);
  const size_t used = strlen(out->conversion);
  if (!strstr(out->conversion, note))
    snprintf(out->conversion + used, sizeof out->conversion - used, "; %s", note);
}

void *room_for(double bytes, array *out) {
  const bool fits = bytes < 1 << 24 || bytes < (double)mg_gpu_host_memory_available();
  void *room = fits && bytes >= 1 ? malloc((size_t)bytes) : NULL;
  if (bytes < 1)
    reject(out, "it holds no values");
  else if (!room)
    reject(out, "its values need %.0f bytes of memory, and %zu are available", bytes,
           mg_gpu_host_memory_available());
  return room;
}

void ignore_gaps(array *table) {
  if (!table->is_split_at_gaps)
    return;
  table->rank--;
  table->n[table->rank - 1] *= table->n[table->rank];
  table->n[table->rank] = 1;
  table->is_split_at_gaps = false;
}

/* Faces, and the points beside them, reach a little beyond the slab. A side of 1 may make the
 * layers another axis. */
void hold_share(array *stack, layer_share share) {
  enum { BEYOND = 2 };
  const int64_t n = stack->n[2];
  if (share.count < 2 || n <= share.count + 1 || stack->n[0] == 1 || stack->n[1] == 1)
    return;
  const int64_t first = n * share.place / share.count - BEYOND,
                end = n * (share.place + 1) / share.count + BEYOND;
  stack->first_layer = end - first < n ? (first + n) % n : 0;
  stack->layers_held = end - first < n ? end - first : 0;
}

bool make_room(array *out) {
  const double count = (double)out->n[0] * (double)out->n[1] * (double)layers_held(out);
  out->samples = out->owned = room_for(count * (double)out->type.bytes, out);
  return out->owned;
}

bool read_raw(const unsigned char *bytes, size_t size, sample_type type, array *out) {
  *out = (array){.rank = 1,
                 .n = {(int64_t)(size / type.bytes), 1, 1},
                 .type = type,
                 .samples = bytes,
                 .may_be_list = true};
  return (size > 0 && size % type.bytes == 0) ||
         reject(out, "its %zu bytes are not a whole number of values of %zu bytes", size,
                type.bytes);
}
