/* Turns the caller's options into a plan, or says why they cannot work together. */
#ifndef MG_HOST_HIERARCHY_PLAN_H
#define MG_HOST_HIERARCHY_PLAN_H

#include "host/hierarchy/hierarchy.h"

/* Needs the survey and the finest grid. */
mg_gpu_code mg_make_plan(const mg_gpu_options *options, mg_hierarchy *hierarchy,
                         mg_gpu_error *error);

#endif
