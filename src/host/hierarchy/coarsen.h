/* The shapes of levels that are grids. */
#ifndef MG_HOST_HIERARCHY_COARSEN_H
#define MG_HOST_HIERARCHY_COARSEN_H

#include "host/hierarchy/hierarchy.h"

/* Halves grids until one has at most `coarsest` unknowns, or as the options say. The finest level
 * must be described, and `describe_next` describes each after it once its grid is known. */
mg_gpu_code mg_halve_grids(const mg_gpu_options *options, mg_hierarchy *hierarchy,
                           mg_index coarsest, void (*describe_finest)(mg_model *whole),
                           void (*describe_next)(mg_operator *op), mg_gpu_error *error);

/* Whether cycles on halved grids keep their rate in float. */
bool mg_grids_are_safe_in_float(const mg_system *system);

#endif
