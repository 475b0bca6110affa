/* Turns the caller's options into a plan, or says why they cannot work together. */
#ifndef MG_HOST_HIERARCHY_PLAN_H
#define MG_HOST_HIERARCHY_PLAN_H

#include "host/hierarchy/hierarchy.h"

/* Whether mg_assess_phases could change the plan, or shorten its solves. */
bool mg_plan_needs_phases(const mg_gpu_options *options, const mg_system *system);

/* Needs the survey and the finest grid. */
mg_gpu_code mg_make_plan(const mg_gpu_options *options, mg_hierarchy *hierarchy,
                         mg_gpu_error *error);

#endif
