/* Where a solve's time went, and the bandwidth to hold it against. */
#include "host/api/solver.h"
#include "host/backend/traits.h"
#include "host/base/error.h"
#include "host/base/machine.h"
#include "host/runtime/vectors.h"

size_t mg_gpu_get_profile(const mg_gpu_solver *solver, mg_gpu_profile_entry *entries,
                          size_t capacity) {
  size_t count = 0;
  for (int level = 0; level < solver->hierarchy.levels; level++)
    for (int kernel = 0; kernel < MG_KERNELS; kernel++) {
      const mg_tally *tally = &solver->queue.tally[level][kernel];
      if (tally->calls > 0 && count++ < capacity)
        entries[count - 1] = (mg_gpu_profile_entry){level, mg_traits_of(kernel).name, tally->calls,
                                                    tally->seconds, tally->bytes};
    }
  return count;
}

mg_gpu_code mg_gpu_time_axpy(mg_gpu_solver *solver, double *seconds, mg_gpu_error *error) {
  mg_gpu_error fallback;
  error = mg_begin_call(error, &fallback);
  if (!solver || !seconds)
    return mg_fail(error, MG_GPU_ERROR_INPUT, "the solver and seconds must not be NULL");
  mg_enter(solver);
  const bool profiling = solver->queue.profiling;
  solver->queue.profiling = false;
  const mg_workspace *workspace = &solver->workspace;
  /* In float, r and p together have the room. */
  real *x = workspace->data.b,
       *y = workspace->flexible.r ? workspace->flexible.r : workspace->level[0].spare;
  mg_zero(&solver->queue, x, mg_array_bytes(&solver->hierarchy.system));
  mg_zero(&solver->queue, y, mg_array_bytes(&solver->hierarchy.system));
  mg_wait(&solver->queue);
  *seconds = INFINITY;
  for (int repeat = 0; repeat < 5; repeat++) {
    const double start = mg_now();
    mg_axpy(&solver->queue, 0, mg_doubles(y), mg_doubles(y), 2, mg_doubles(x));
    mg_wait(&solver->queue);
    *seconds = fmin(*seconds, mg_now() - start);
  }
  solver->queue.profiling = profiling;
  return mg_leave(solver, error);
}
