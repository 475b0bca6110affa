/* Jobs with conductors, which take a solve for each on the same levels. */
#ifndef MG_HOST_API_ELECTROSTATICS_H
#define MG_HOST_API_ELECTROSTATICS_H

#include "host/api/driver.h"

/* As mg_drive_solve, and completes the input's conductors. */
void mg_solve_with_conductors(mg_gpu_solver *solver, const mg_request *given, mg_gpu_result *result,
                              mg_gpu_error *error);

#endif
