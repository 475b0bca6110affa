/* Lets coefficients be NaN or infinite inside fixed regions, where no formula reads them. */
#ifndef MG_HOST_PROBLEM_UNUSED_H
#define MG_HOST_PROBLEM_UNUSED_H

#include "host/problem/import.h"
#include "host/problem/system.h"

/* Checks an imported problem, whose domain the system has. Arrays with such entries are replaced by
 * copies in the scratch that hold harmless ones. */
mg_gpu_code mg_check_imported(mg_queue *queue, const mg_system *system, mg_gpu_problem *problem,
                              mg_scratch *scratch, mg_gpu_error *error);

#endif
