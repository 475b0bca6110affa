/* Checks of what callers pass in. Each error names the cause and the place. */
#ifndef MG_HOST_API_VALIDATE_H
#define MG_HOST_API_VALIDATE_H

#include "host/problem/data.h"
#include "host/runtime/queue.h"

/* Everything but the values in arrays. */
mg_gpu_code mg_validate_problem(mg_gpu_problem *problem, mg_gpu_error *error);
mg_gpu_code mg_validate_options(const mg_gpu_options *options, mg_gpu_error *error);
mg_gpu_code mg_validate_input(mg_queue *queue, const mg_system *system, const mg_gpu_input *input,
                              const real *u, mg_gpu_error *error);

/* That the problem's arrays lie where it says. Later work follows its stream. */
mg_gpu_code mg_validate_coefficients(mg_queue *queue, mg_gpu_problem *problem, mg_gpu_error *error);

/* Finds and refuses the first value of a solve's arrays that is not finite. */
mg_gpu_code mg_refuse_not_finite(mg_queue *queue, const mg_system *system,
                                 const mg_gpu_input *input, const mg_data *data,
                                 mg_gpu_error *error);

mg_gpu_code mg_validate_pointer(mg_queue *queue, const void *pointer, mg_gpu_memory memory,
                                const char *name, mg_gpu_error *error);
mg_gpu_code mg_validate_layout(const mg_gpu_layout *layout, const char *name, mg_gpu_error *error);

/* All of an input but its arrays. */
mg_gpu_code mg_validate_settings(const mg_gpu_problem *problem, const mg_gpu_input *input,
                                 mg_gpu_error *error);

#endif
