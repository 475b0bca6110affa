#include "host/base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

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

void mg_warn(mg_gpu_result *result, mg_gpu_warning_kind kind, const char *format, ...) {
  char part[sizeof result->warning];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(part, sizeof part, format, arguments);
  va_end(arguments);
  const size_t used = strlen(result->warning);
  if (snprintf(result->warning + used, sizeof part - used, "%s%s", used ? "; " : "", part) > 0)
    result->warning_kinds |= kind;
}

mg_gpu_error *mg_begin_call(mg_gpu_error *error, mg_gpu_error *fallback) {
  mg_gpu_error *target = error ? error : fallback;
  target->code = MG_GPU_OK;
  target->message[0] = '\0';
  return target;
}
