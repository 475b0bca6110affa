/* From a solve's data to its u and its result, all in the back end's memory. */
#ifndef MG_HOST_METHOD_SOLUTION_H
#define MG_HOST_METHOD_SOLUTION_H

#include "host/hierarchy/workspace.h"

/* What a solve runs on. */
typedef struct {
  const mg_hierarchy *hierarchy;
  const mg_workspace *workspace;
  mg_queue *queue;
} mg_job;

typedef enum {
  MG_FINISHED,
  MG_NOT_FINITE,        /* the data, and u is untouched */
  MG_NEEDS_OTHER_LEVELS /* only if the plan allows that; the result counts the work spent */
} mg_outcome;

/* Counts on from the result's iterations and work. */
mg_outcome mg_find_solution(mg_job job, const mg_gpu_input *input, const mg_data *data,
                            mg_gpu_result *result);

/* u = M f, with the values of f at the Dirichlet nodes and the fixed points. */
mg_outcome mg_find_correction(mg_job job, const mg_data *data);

/* u = A f, likewise. */
mg_outcome mg_find_image(mg_job job, const mg_data *data);

#endif
