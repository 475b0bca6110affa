#include "host/base/error.h"

#include <stdarg.h>
#include <stdio.h>

mg_gpu_code mg_fail(mg_gpu_error *error, mg_gpu_code code, const char *format, ...) {
  if (error->code != MG_GPU_OK)
    return error->code;
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(error->message, sizeof error->message, format, arguments);
  va_end(arguments);
  return error->code = code;
}

mg_gpu_code mg_fail_memory(mg_gpu_error *error, const char *kind, double needed, double available) {
  const double gib = 1024.0 * 1024 * 1024;
  return mg_fail(
      error, MG_GPU_ERROR_MEMORY,
      "not enough %s memory: %.0f bytes (%.3g GiB) needed, %.0f bytes (%.3g GiB) available", kind,
      needed, needed / gib, available, available / gib);
}

mg_gpu_error *mg_begin_call(mg_gpu_error *error, mg_gpu_error *fallback) {
  mg_gpu_error *target = error ? error : fallback;
  target->code = MG_GPU_OK;
  target->message[0] = '\0';
  return target;
}
