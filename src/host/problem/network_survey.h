/* The survey of a general problem, whose k alone says too little: it looks at the conductances. */
#ifndef MG_HOST_PROBLEM_NETWORK_SURVEY_H
#define MG_HOST_PROBLEM_NETWORK_SURVEY_H

#include "host/backend/backend.h"
#include "host/problem/system.h"

/* The problem's arrays must be in host memory. */
void mg_survey_network(mg_system *system, mg_backend *backend);

#endif
