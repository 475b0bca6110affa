/* Jobs that may take more than one run of the iteration. */
#ifndef MG_HOST_API_DRIVER_H
#define MG_HOST_API_DRIVER_H

#include "host/api/solver.h"

/* A call's arrays, packed. The fluxes are by the caller's axes, and in the back end's memory. */
typedef struct {
  const mg_gpu_input *input;
  real *u, *face_flux[MG_AXES]; /* u may be NULL, if only the charges are wanted */
  const real *potentials;       /* as in problem/data.h */
  real *charges;
  bool has_f_in_margins;
} mg_request;

/* Solves, on other levels if the first prove poor. */
void mg_drive_solve(mg_gpu_solver *solver, const mg_request *request, mg_gpu_result *result,
                    mg_gpu_error *error);

void mg_drive_preconditioner(mg_gpu_solver *solver, const mg_request *request, mg_gpu_error *error);
void mg_drive_matrix(mg_gpu_solver *solver, const mg_request *request, mg_gpu_error *error);

#endif
