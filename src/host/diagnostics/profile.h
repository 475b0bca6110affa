/* Names and costs of tasks, for profiles. */
#ifndef MG_HOST_PROFILE_H
#define MG_HOST_PROFILE_H

#include "kernels/task.h"

const char *mg_kernel_name(mg_kernel kernel);

/* The memory traffic of a task that touches each of its arrays once. */
double mg_task_bytes(const mg_model *model, const mg_task *task);

#endif
