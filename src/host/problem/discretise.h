/* From a problem to its domain, its finest grid and a survey of its coefficients. */
#ifndef MG_HOST_PROBLEM_DISCRETISE_H
#define MG_HOST_PROBLEM_DISCRETISE_H

#include "host/problem/metric.h"
#include "host/problem/scan.h"
#include "host/problem/system.h"

/* The whole grid and the faces. The coefficients' arrays are not read. */
void mg_lay_out_domain(const mg_gpu_problem *problem, mg_domain *domain, mg_grid *grid);

/* Checks the coefficients, scales the equations and fills in the
 * survey, except for the regions that insulators make. */
mg_gpu_code mg_survey_coefficients(mg_system *system, const mg_grid_sizes *sizes,
                                   mg_scanner scanner, mg_gpu_error *error);

#endif
