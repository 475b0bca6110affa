/* The CPU's kernels. This folder is compiled once for each instruction set, with MG_ISA naming it.
 */
#ifndef MG_HOST_SIMD_H
#define MG_HOST_SIMD_H

#include "kernels/task.h"

/* The part of a level that one thread takes in an MG_PASS. Its bounds are even, or the grid's. */
typedef struct {
  mg_index first[MG_AXES], end[MG_AXES];
  real *squares; /* the residual's, for each layer of the grid */
} mg_tile;

enum { MG_WIDEST_VECTOR = 8 };

/* The layers that a tile keeps in its thread's scratch. */
static inline mg_index mg_pass_layers(const mg_task *task) {
  return 2 * task->pass.half_sweeps + 10;
}

typedef struct {
  const char *name;
  void (*map)(const mg_model *model, const mg_task *task, mg_segment segment);
  real (*reduce)(const mg_model *model, const mg_task *task, mg_segment segment);
  void (*pass)(const mg_model *model, const mg_task *task, const mg_tile *tile, real *scratch);
} mg_simd_kernels;

extern const mg_simd_kernels mg_kernels_baseline, mg_kernels_avx2, mg_kernels_avx512;

#endif
