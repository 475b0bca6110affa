#include "input/array.h"

#include "mg_gpu.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

bool reject(array *out, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(out->message, sizeof out->message, format, arguments);
  va_end(arguments);
  free(out->values);
  out->values = NULL;
  return false;
}

bool make_room(array *out) {
  const double bytes = (double)out->n[0] * (double)out->n[1] * (double)out->n[2] * sizeof(double);
  if (bytes == 0)
    return reject(out, "it holds no values");
  if (bytes < 1 << 24 || bytes < (double)mg_gpu_host_memory_available())
    out->values = malloc((size_t)bytes);
  return out->values || reject(out, "its values need %.0f bytes, and %zu are available", bytes,
                               mg_gpu_host_memory_available());
}

void normalise_mask(array *image, double white) {
  const int64_t count = array_points(image);
  image->is_image = true;
  for (int64_t i = 0; i < count; i++)
    if (image->values[i] != 0 && image->values[i] != white)
      return;
  for (int64_t i = 0; i < count; i++)
    image->values[i] = image->values[i] != 0;
}
