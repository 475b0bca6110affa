/* The calls of mg_gpu_private.h that need no solver. */
#include "host/api/solver.h"
#include "host/base/error.h"
#include "host/problem/discretise.h"
#include "host/problem/metric.h"
#include "kernels/shares.h"

#include <string.h>

_Static_assert((int)MG_GPU_PRIVATE_TABLES == (int)MG_METRIC_TABLES,
               "the package reads every table");

mg_gpu_code mg_gpu_private_measure(const mg_gpu_problem *problem, int axis,
                                   mg_gpu_private_axis *sizes, double *tables,
                                   mg_gpu_error *error) {
  mg_gpu_error fallback;
  error = mg_begin_call(error, &fallback);
  mg_gpu_problem ours;
  if (mg_read_problem(&ours, problem, error))
    return error->code;
  mg_domain domain;
  mg_lay_out_domain(&ours, &domain, &(mg_grid){0});
  const int inner = mg_inner_axis(ours.dim, axis);
  *sizes = (mg_gpu_private_axis){domain.n[inner],
                                 {domain.margin[2 * inner], domain.margin[2 * inner + 1]},
                                 {domain.face[2 * inner], domain.face[2 * inner + 1]},
                                 domain.h[inner],
                                 1};
  mg_scratch scratch = {0};
  domain.measure = 1;
  if (tables && !mg_measure_axis(&ours, axis, &domain, &scratch, error))
    memcpy(tables, domain.metric[inner], (size_t)mg_metric_size(&domain, inner) * sizeof *tables);
  sizes->measure = domain.measure;
  mg_clear_scratch(&scratch);
  return error->code;
}

mg_gpu_code mg_gpu_private_fetch(int device, void *stream, void *to, const void *from, size_t bytes,
                                 mg_gpu_error *error) {
  mg_gpu_error fallback;
  return mg_cuda_fetch(device, stream, to, from, bytes, mg_begin_call(error, &fallback));
}
