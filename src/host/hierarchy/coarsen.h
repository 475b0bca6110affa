/* The shapes of the levels, and the matrix-free operators on them. */
#ifndef MG_HOST_COARSEN_H
#define MG_HOST_COARSEN_H

#include "host/api/solver.h"

/* Fills in every level but the arrays of its stencil. Needs the plan. */
mg_gpu_code mg_plan_levels(const mg_gpu_options *options, mg_setup *setup, mg_gpu_error *error);

/* The most unknowns on a coarsest level that the solver chooses by itself. */
mg_index mg_default_coarsest_unknowns(const mg_grid *finest, bool stored);

#endif
