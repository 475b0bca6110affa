/* Finds the bodies of a level set that slip between the grid's points. */
#ifndef MG_HOST_PROBLEM_BODIES_H
#define MG_HOST_PROBLEM_BODIES_H

#include "host/backend/backend.h"
#include "host/problem/system.h"

/* At how many points, on all ranks. The surface must be in host memory. */
mg_index mg_count_missed_bodies(const mg_system *system, mg_backend *backend);

void mg_warn_of_bodies(const mg_survey *survey, mg_gpu_result *result);

#endif
