/* From a solve's data to its u and its result, all in the back end's memory. */
#ifndef MG_HOST_METHOD_SOLUTION_H
#define MG_HOST_METHOD_SOLUTION_H

#include "host/hierarchy/hierarchy.h"
#include "host/problem/data.h"

/* Both return false, and leave u untouched, if the data are not finite. */
bool mg_find_solution(const mg_hierarchy *hierarchy, mg_queue *queue, const mg_gpu_input *input,
                      const mg_data *data, mg_gpu_result *result);

/* u = M f, with the values of f at the Dirichlet nodes and the fixed points. */
bool mg_find_correction(const mg_hierarchy *hierarchy, mg_queue *queue, const mg_data *data);

#endif
