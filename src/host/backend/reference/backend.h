/* The parts of the reference back end that the CPU back end builds on. */
#ifndef MG_HOST_BACKEND_REFERENCE_BACKEND_H
#define MG_HOST_BACKEND_REFERENCE_BACKEND_H

#include "host/backend/backend.h"
#include "host/backend/reference/tasks.h"

/* The table that the CPU back end starts from and overrides. */
extern const mg_backend_ops mg_reference_ops;

void mg_reference_run_task(const mg_backend *backend, const mg_task *task);

#endif
