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

enum { MG_MOST_HALF_SWEEPS = 12, MG_WIDEST_VECTOR = 8, MG_WIDEST_BLOCK = 8 * MG_WIDEST_VECTOR };

static inline bool mg_pass_has_residual(const mg_task *task) {
  return task->pass.coarse_f || task->fold.kind != MG_FOLD_NONE;
}

/* The half rows that a tile keeps in its thread's scratch for each of its rows. */
static inline mg_index mg_pass_lines(const mg_task *task) {
  const mg_pass_args *pass = &task->pass;
  return 4 * pass->half_sweeps + 6 + 2 * mg_pass_has_residual(task) + (pass->correction ? 4 : 0) +
         (pass->coarse_f ? 4 : 0);
}

typedef struct {
  const char *name;
  void (*map)(const mg_model *model, const mg_task *task, mg_segment segment);
  real (*reduce)(const mg_model *model, const mg_task *task, mg_segment segment);
  void (*pass)(const mg_model *model, const mg_task *task, const mg_tile *tile, real *scratch);
} mg_simd_kernels;

extern const mg_simd_kernels mg_kernels_baseline, mg_kernels_avx2, mg_kernels_avx512;

#endif
