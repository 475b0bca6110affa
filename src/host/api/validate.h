/* Checks of what callers pass in. Each error names the cause and the place. */
#ifndef MG_HOST_VALIDATE_H
#define MG_HOST_VALIDATE_H

#include "host/api/solver.h"

/* Everything but the values in arrays. */
mg_gpu_code mg_validate_problem(const mg_gpu_problem *problem, mg_gpu_error *error);
mg_gpu_code mg_validate_options(const mg_gpu_options *options, mg_gpu_error *error);
mg_gpu_code mg_validate_input(const mg_gpu_solver *solver, const mg_gpu_input *input, const real *u,
                              mg_gpu_error *error);

mg_gpu_code mg_validate_pointer(const mg_gpu_solver *solver, const void *pointer,
                                mg_gpu_memory memory, const char *name, mg_gpu_error *error);

/* Refuses the value at `index` of an array with the grid's shape, less `without_axis` if that is
 * not MG_OUTSIDE. */
mg_gpu_code mg_refuse_value(const mg_model *model, const char *name, int without_axis,
                            mg_index index, real value, mg_gpu_error *error);

/* Finds and refuses the first value of a solve's arrays that is not finite. */
mg_gpu_code mg_refuse_not_finite(mg_gpu_solver *solver, const mg_gpu_input *input,
                                 mg_gpu_error *error);

#endif
