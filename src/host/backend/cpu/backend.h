/* The CPU back end: OpenMP threads over the kernels of the best instruction set. */
#ifndef MG_HOST_BACKEND_CPU_BACKEND_H
#define MG_HOST_BACKEND_CPU_BACKEND_H

#include "host/backend/backend.h"
#include "host/backend/cpu/simd/simd.h"
#include "host/base/team.h"

typedef struct {
  const mg_simd_kernels *of[2]; /* by a task's `single` */
} mg_kernel_tables;

typedef struct {
  mg_backend base;
  mg_kernel_tables kernels;
  char *scratch;
} mg_cpu_backend;

int mg_cpu_pass_depth(const mg_backend *backend, const mg_operator *op, bool single);
void mg_cpu_run_pass(const mg_cpu_backend *cpu, const mg_task *task);
void mg_cpu_run_sweep(const mg_cpu_backend *cpu, const mg_task *task);

/* Runs a map or a reduction, with as many of the tasks after it as can share its trip through
 * memory. Returns how many it ran. */
int mg_cpu_run_wavefront(const mg_cpu_backend *cpu, const mg_task *tasks, int count);

#endif
