#include "host/backend/cpu/backend.h"

#include "host/backend/reference/backend.h"
#include "host/base/error.h"
#include "host/base/machine.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  mg_cpu_backend cpu;
  mg_backend_ops ops;
} backend_with_table;

static void run(mg_backend *backend, const mg_task *tasks, int count, bool recurring) {
  (void)recurring;
  const mg_cpu_backend *cpu = (const mg_cpu_backend *)backend;
  for (int i = 0; i < count;)
    if (mg_is_map(tasks[i].kernel) || mg_is_reduction(tasks[i].kernel))
      i += mg_cpu_run_wavefront(cpu, tasks + i, count - i);
    else if (tasks[i].kernel == MG_PASS)
      mg_cpu_run_pass(cpu, &tasks[i++]);
    else if (tasks[i].kernel == MG_SWEEP_DOWN || tasks[i].kernel == MG_SWEEP_UP)
      mg_cpu_run_sweep(cpu, &tasks[i++]);
    else
      mg_reference_run_task(backend, &tasks[i++]);
}

static int team_for(const mg_backend *backend, size_t bytes) {
  return mg_team_size(backend->threads, (int64_t)(bytes / sizeof(real)));
}

static void zero(mg_backend *backend, void *memory, size_t bytes) {
  mg_host_copy(memory, NULL, bytes, team_for(backend, bytes));
}

static void copy(mg_backend *backend, void *to, const void *from, size_t bytes) {
  mg_host_copy(to, from, bytes, team_for(backend, bytes));
}

static void destroy(mg_backend *backend) {
  free(((mg_cpu_backend *)backend)->scratch);
  free(backend);
}

#define BOTH_PRECISIONS(set) ((mg_kernel_tables){{&mg_kernels_##set, &mg_kernels_##set##_single}})

/* MG_GPU_SIMD=baseline or avx2 in the environment caps the choice. */
static mg_kernel_tables choose_kernels(void) {
#ifdef MG_HAVE_X86_KERNELS
  const char *cap = getenv("MG_GPU_SIMD");
  if (cap && strcmp(cap, "baseline") == 0)
    return BOTH_PRECISIONS(baseline);
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl") && !(cap && strcmp(cap, "avx2") == 0))
    return BOTH_PRECISIONS(avx512);
  if (__builtin_cpu_supports("avx2"))
    return BOTH_PRECISIONS(avx2);
#endif
  return BOTH_PRECISIONS(baseline);
}

mg_backend *mg_cpu_backend_create(int threads, mg_gpu_error *error) {
  const size_t scratch_bytes = (size_t)threads * MG_CPU_SCRATCH_BYTES;
  backend_with_table *made = malloc(sizeof *made);
  char *scratch = mg_host_allocate(scratch_bytes);
  if (!made || !scratch) {
    free(made);
    free(scratch);
    mg_fail_memory(error, "host", (double)scratch_bytes, (double)mg_gpu_host_memory_available());
    return NULL;
  }
  made->ops = mg_reference_ops;
  made->ops.run = run;
  made->ops.pass_depth = mg_cpu_pass_depth;
  made->ops.zero = zero;
  made->ops.copy = copy;
  made->ops.destroy = destroy;
  made->cpu = (mg_cpu_backend){{.ops = &made->ops,
                                .kind = MG_GPU_BACKEND_CPU,
                                .on_host = true,
                                .folds_some_layers = true,
                                .threads = threads,
                                .bytes = scratch_bytes},
                               choose_kernels(),
                               scratch};
  mg_backend *backend = &made->cpu.base;
  char processor[200];
  mg_processor_name(processor, sizeof processor);
  snprintf(backend->name, sizeof backend->name, "%s, %d thread%s, %s", processor, threads,
           threads == 1 ? "" : "s", made->cpu.kernels.of[0]->name);
  return backend;
}
