/* Finds the floating regions that insulators seal off. */
#ifndef MG_HOST_PROBLEM_REGIONS_H
#define MG_HOST_PROBLEM_REGIONS_H

#include "host/base/scratch.h"
#include "host/problem/system.h"

/* Counts them in the survey, and points the model's regions at their description in the scratch.
 * The model's coefficients must be in host memory. */
mg_gpu_code mg_find_regions(mg_system *system, mg_scratch *scratch, mg_gpu_error *error);

#endif
