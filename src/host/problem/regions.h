/* Finds the floating regions that insulators seal off. */
#ifndef MG_HOST_REGIONS_H
#define MG_HOST_REGIONS_H

#include "host/api/solver.h"

/* Room for the worst case, of which only the part in use is ever touched. */
mg_gpu_code mg_reserve_region_scratch(mg_region_scratch *scratch, const mg_domain *domain,
                                      mg_gpu_error *error);

/* Counts them in the survey, and leaves sorted_runs, first_run and volume in the scratch. The
 * model's coefficients must be in host memory. */
void mg_find_regions(mg_setup *setup, mg_region_scratch *scratch);

#endif
