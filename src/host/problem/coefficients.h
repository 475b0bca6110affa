/* The solver's own copies of the coefficients and of the floating regions. */
#ifndef MG_HOST_PROBLEM_COEFFICIENTS_H
#define MG_HOST_PROBLEM_COEFFICIENTS_H

#include "host/base/scratch.h"
#include "host/problem/system.h"
#include "host/runtime/pool.h"
#include "host/runtime/queue.h"

/* Points the domain at host copies of its arrays. */
mg_gpu_code mg_fetch_coefficients(mg_queue *queue, mg_domain *domain, mg_scratch *scratch,
                                  mg_gpu_error *error);

/* Points the system's coefficients and regions into a block. */
void mg_carve_system(mg_carver *from, mg_system *system);

/* Fills a carved system's coefficients and regions from the one that it is a copy of. */
void mg_upload_coefficients(mg_queue *queue, const mg_system *held, const mg_system *given);

/* Points the domain at copies of its arrays in a pool. */
mg_gpu_code mg_hold_coefficients(mg_queue *queue, mg_domain *domain, mg_pool *pool,
                                 mg_gpu_error *error);

/* On all ranks. The given arrays go through `staging` if the back end cannot read them. */
bool mg_differ_only_in_shift(mg_queue *queue, const mg_domain *held, const mg_domain *given,
                             mg_pool *staging, mg_gpu_error *error);

#endif
