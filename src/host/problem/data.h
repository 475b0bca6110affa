/* A solve's data on its way in (f and boundary values to b) and out (u and the fluxes). */
#ifndef MG_HOST_DATA_H
#define MG_HOST_DATA_H

#include "host/api/solver.h"

/* The caller's fields, where the back end's tasks can read them. */
typedef struct {
  mg_data_args args; /* its u is the solution array */
  mg_field guess;
  const real *exact;
} mg_data;

mg_gpu_code mg_stage_input(mg_gpu_solver *solver, const mg_gpu_input *input, real *u, mg_data *data,
                           mg_gpu_error *error);

/* Queues the checks that set MG_SLOT_NOT_FINITE. What they skip of f shows in the norm of b. */
void mg_check_finite(mg_gpu_solver *solver, const mg_data *data);

/* Queues the right-hand side, without the net sources of floating regions. */
mg_rhs mg_form_source(mg_gpu_solver *solver, const mg_data *data);

/* Writes the values of Dirichlet nodes and fixed points into u. */
void mg_prescribe(mg_gpu_solver *solver, const mg_data *data, real *u);

/* The solution array must be complete. */
void mg_measure_fluxes(mg_gpu_solver *solver, const mg_data *data, mg_gpu_result *result);

#endif
