/* Problem -> discretisation -> plan -> hierarchy. */
#ifndef MG_HOST_SETUP_H
#define MG_HOST_SETUP_H

#include "host/api/solver.h"

/* The problem must have passed mg_validate_problem. If it is refused, or does not fit in memory,
 * the solver stays as it was. */
mg_gpu_code mg_set_up(mg_gpu_solver *solver, const mg_gpu_problem *problem, mg_gpu_error *error);

/* Back-end memory, with an error that gives the bytes needed and available. */
void *mg_allocate(mg_backend *backend, size_t bytes, mg_place place, mg_gpu_error *error);

#endif
