/* Conductors are fixed points whose byte in the mask is their number. */
#ifndef MG_HOST_PROBLEM_CONDUCTORS_H
#define MG_HOST_PROBLEM_CONDUCTORS_H

#include "host/backend/backend.h"
#include "host/problem/system.h"

/* Refuses a conductor that has no point, or touches other fixed points. The mask is on the host. */
mg_gpu_code mg_check_conductors(const mg_system *system, mg_backend *backend,
                                const char *const *names, mg_gpu_error *error);

#endif
