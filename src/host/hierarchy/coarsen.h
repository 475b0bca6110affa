/* The shapes of the levels. */
#ifndef MG_HOST_HIERARCHY_COARSEN_H
#define MG_HOST_HIERARCHY_COARSEN_H

#include "host/hierarchy/hierarchy.h"

/* Fills in every level but the arrays of its operator. Needs the plan. */
mg_gpu_code mg_plan_levels(const mg_gpu_options *options, mg_hierarchy *hierarchy,
                           mg_gpu_error *error);

#endif
