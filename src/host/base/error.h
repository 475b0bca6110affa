/* Errors with a message. Inside the library an error pointer is never NULL. */
#ifndef MG_HOST_BASE_ERROR_H
#define MG_HOST_BASE_ERROR_H

#include "mg_gpu.h"

/* Records the error, unless an earlier one is there, and returns the recorded code. */
__attribute__((format(printf, 3, 4))) mg_gpu_code mg_fail(mg_gpu_error *error, mg_gpu_code code,
                                                          const char *format, ...);

mg_gpu_code mg_fail_memory(mg_gpu_error *error, const char *kind, double needed, double available);

/* Adds a part to a result's warning. Kinds must come in their order, and a part holds no "; ". */
__attribute__((format(printf, 3, 4))) void mg_warn(mg_gpu_result *result, mg_gpu_warning_kind kind,
                                                   const char *format, ...);

/* The caller's error, cleared, or `fallback` if the caller gave none. */
mg_gpu_error *mg_begin_call(mg_gpu_error *error, mg_gpu_error *fallback);

#endif
