/* Names and costs of tasks, for profiles. */
#ifndef MG_HOST_RUNTIME_COST_H
#define MG_HOST_RUNTIME_COST_H

#include "kernels/task.h"

const char *mg_task_name(mg_kernel kernel);

/* The memory traffic of a task that touches each of its arrays once. */
double mg_task_bytes(const mg_model *model, const mg_task *task);

#endif
