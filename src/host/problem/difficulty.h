/* Measures of the coefficients that choose the kind of levels, and bound the error. */
#ifndef MG_HOST_PROBLEM_DIFFICULTY_H
#define MG_HOST_PROBLEM_DIFFICULTY_H

#include "host/base/scratch.h"
#include "host/problem/metric.h"
#include "host/problem/scan.h"

typedef struct {
  mg_summary k[MG_AXES], shift, robin[MG_FACES];
  mg_grid_sizes sizes;
} mg_ranges;

/* Fills in the survey's strengths and all after them. The equations must be scaled. */
void mg_assess_difficulty(mg_system *system, mg_scanner scanner, const mg_ranges *ranges);

/* Lowers the contrast if k has a weak phase that encloses no strong point, as a near-insulator
 * does. The survey must have a phase gap, and k must be in host memory. */
mg_gpu_code mg_assess_phases(mg_system *system, mg_backend *backend, mg_scratch *scratch,
                             mg_gpu_error *error);

#endif
