/* The CPU's kernels. This folder is compiled once for each instruction set and precision, with
 * MG_ISA naming both.
 */
#ifndef MG_HOST_BACKEND_CPU_SIMD_SIMD_H
#define MG_HOST_BACKEND_CPU_SIMD_SIMD_H

#include "kernels/task.h"

/* The part of a level that one thread takes in a pass. Its bounds are even, or the task's. */
typedef struct {
  mg_index first[MG_AXES], end[MG_AXES];
  double *partials; /* of MG_PASS, for each layer of the grid; of MG_SWEEP_UP, for each segment */
  bool is_resident; /* it fits in the cache whole */
} mg_tile;

enum {
  MG_CPU_SCRATCH_BYTES = 5 << 19, /* for each thread */
  MG_MOST_HALF_SWEEPS = 12,
  MG_WIDEST_VECTOR_BYTES = 64,
  MG_BLOCK_BYTES = 256 /* more would come from memory in bursts that stall the stages */
};

/* Where the lines of one row of a tile lie, counted in lines; see ring.h. */
typedef struct {
  mg_index f, gathering; /* from line 0 of a stack */
  mg_index stack;
  mg_index correction, gathered, row; /* from the row's start */
} mg_ring_layout;

static inline mg_ring_layout mg_lay_out_ring(const mg_task *task, bool may_march) {
  const mg_pass_args *pass = &task->pass;
  if (!may_march || pass->half_sweeps == 0)
    return (mg_ring_layout){.gathered = 4, .row = 6};
  mg_ring_layout at = {.f = pass->half_sweeps + 1};
  at.gathering = at.f + pass->half_sweeps + mg_pass_has_residual(task) + 1;
  at.stack = 1 + at.gathering + (pass->coarse_f || pass->narrow);
  at.correction = 2 * at.stack;
  at.gathered = at.correction + (pass->correction ? 4 : 0);
  at.row = at.gathered + (pass->coarse_f ? 2 : 0);
  return at;
}

/* The ring of block_pass.c has this many planes, each a line for every row of a tile and its halo.
 */
enum { MG_SWEEP_PLANES = 31, MG_SWEEP_HALO_ROWS = 5 };

/* The elements of such a line. An odd number of cache lines keeps them out of each other's sets. */
static inline mg_index mg_sweep_line(mg_index width, size_t real_bytes) {
  const mg_index unit = MG_WIDEST_VECTOR_BYTES / (mg_index)real_bytes;
  return (mg_ceil_div(width + 48 + unit, unit) | 1) * unit;
}

typedef struct {
  const char *name;
  void (*map)(const mg_model *model, const mg_task *task, mg_segment segment);
  double (*reduce)(const mg_model *model, const mg_task *task, mg_segment segment);
  /* A colour of a stencil level, and then the other points of the same whole row. */
  void (*relax_both_colours)(const mg_model *model, const mg_task *task, mg_segment segment);
  void (*pass)(const mg_model *model, const mg_task *task, const mg_tile *tile, void *scratch);
  void (*sweep)(const mg_model *model, const mg_task *task, const mg_tile *tile, void *scratch);
} mg_simd_kernels;

extern const mg_simd_kernels mg_kernels_baseline, mg_kernels_avx2, mg_kernels_avx512;
extern const mg_simd_kernels mg_kernels_baseline_single, mg_kernels_avx2_single,
    mg_kernels_avx512_single;

#endif
