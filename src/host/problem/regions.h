/* Finds the regions that insulators seal off. The model's coefficients must be in host memory. */
#ifndef MG_HOST_PROBLEM_REGIONS_H
#define MG_HOST_PROBLEM_REGIONS_H

#include "host/backend/backend.h"
#include "host/base/scratch.h"
#include "host/problem/system.h"

/* Counts the floating ones in the survey, and points the model's regions at their description in
 * the scratch. */
mg_gpu_code mg_find_regions(mg_system *system, mg_backend *backend, mg_scratch *scratch,
                            mg_gpu_error *error);

/* How many regions of several points would be cut off from all given values if every k up to
 * `threshold` were 0. A box that floats as a whole may keep one. */
mg_index mg_count_islands(const mg_system *system, real threshold, mg_backend *backend,
                          mg_scratch *scratch, mg_gpu_error *error);

#endif
