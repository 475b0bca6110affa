/* Turns the caller's options into a plan, or says why they cannot work together. */
#ifndef MG_HOST_PLAN_H
#define MG_HOST_PLAN_H

#include "host/api/solver.h"

/* Needs the survey and the finest grid. */
mg_gpu_code mg_make_plan(const mg_gpu_options *options, mg_setup *setup, mg_gpu_error *error);

#endif
