/* The public structs, which grow from release to release. */
#ifndef MG_HOST_API_STRUCTS_H
#define MG_HOST_API_STRUCTS_H

#include "mg_gpu.h"

/* Overlays `defaults`, a struct of this release, with as much of it as the caller has. */
mg_gpu_code mg_read_struct(void *defaults, const void *callers, const char *name,
                           mg_gpu_error *error);

/* Fills as much of the caller's struct as it has. */
void mg_write_struct(void *callers, const void *ours);

/* Around a call that gives a result, and began at `start`. */
mg_gpu_code mg_begin_result(mg_gpu_result *ours, const mg_gpu_result *callers, mg_gpu_error *error);
mg_gpu_code mg_end_result(mg_gpu_result *ours, mg_gpu_result *callers, double start,
                          const mg_gpu_error *error);

#endif
