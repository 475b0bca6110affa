/* What the Python package's derivatives need of the library that it is built with. This header is
 * not installed, and may change in any release. */
#ifndef MG_GPU_PRIVATE_H
#define MG_GPU_PRIVATE_H

#include "mg_gpu.h"

#ifdef __cplusplus
extern "C" {
#endif

enum { MG_GPU_PRIVATE_TABLES = 8 };

/* One axis of the grid that is solved on, which has a margin beyond each open face. */
typedef struct {
  int64_t n, margin[2];
  mg_gpu_face_kind kind[2]; /* at its ends */
  double h, measure;        /* the mean cell's volume is the product of both over the axes */
} mg_gpu_private_axis;

/* Reads no coefficient. `tables` is NULL, or gets those of kernels/shares.h, of n + 1 values each.
 */
MG_GPU_API mg_gpu_code mg_gpu_private_measure(const mg_gpu_problem *problem, int axis,
                                              mg_gpu_private_axis *sizes, double *tables,
                                              mg_gpu_error *error);

typedef enum {
  MG_GPU_PRIVATE_NO_MARGINS,
  MG_GPU_PRIVATE_MARGINS_OF_U,
  MG_GPU_PRIVATE_MARGINS_OF_U_AND_F /* which is a source there too */
} mg_gpu_private_margins;

/* mg_gpu_solve for one process, with arrays that cover the margins. */
MG_GPU_API mg_gpu_code mg_gpu_private_solve(mg_gpu_solver *solver, const mg_gpu_input *input,
                                            mg_gpu_private_margins margins, void *u,
                                            mg_gpu_result *result, mg_gpu_error *error);

/* Copies from a GPU to the host after all the work on a cudaStream_t, and waits. */
MG_GPU_API mg_gpu_code mg_gpu_private_fetch(int device, void *stream, void *to, const void *from,
                                            size_t bytes, mg_gpu_error *error);

#ifdef __cplusplus
}
#endif

#endif
