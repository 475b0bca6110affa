/* One stage of a fused pass on one block. Each stage's result is the next one's neighbour above,
 * and its neighbour below is the next one's centre, so both stay in registers. */
#ifndef MG_HOST_BACKEND_CPU_SIMD_RING_STAGE_H
#define MG_HOST_BACKEND_CPU_SIMD_RING_STAGE_H

#include "host/backend/cpu/simd/ring.h"

/* A block of pairs on its way through the stages. */
typedef struct {
  mg_index first_pair;
  vector above[BLOCK_VECTORS], centre[BLOCK_VECTORS];
  real *own;          /* the block in the line before the next stage's */
  const real *beside; /* and in the other stack */
  const real *f;      /* in line 0 */
  const stage_place *next;
} block_in_flight;

/* The operator at a regular point. */
typedef struct {
  real along_y, along_z, keep, gain, diagonal;
} regular_point;

/* What stays the same along a row. `dim` and `is_regular` are constants wherever this is inlined.
 */
typedef struct {
  const ring *r;
  const row_in_step *row;
  regular_point point;
  int dim;
  bool is_regular; /* so are all the points of every stage */
} row_work;

ALWAYS_INLINE vector by_class(const real table[MG_CLASSES], lane_mask classes) {
#if defined(__AVX512F__) && defined(MG_SINGLE)
  return _mm512_permutexvar_ps((__m512i)classes, _mm512_castps128_ps512(_mm_loadu_ps(table)));
#elif defined(__AVX512F__)
  return _mm512_permutexvar_pd((__m512i)classes, _mm512_castpd256_pd512(_mm256_loadu_pd(table)));
#else
  vector values = {0};
  for (int lane = 0; lane < LANES; lane++)
    values[lane] = table[classes[lane]];
  return values;
#endif
}

ALWAYS_INLINE void end_stage(const ring *r, block_in_flight *block) {
  block->own += r->line;
  block->beside += r->line;
  block->next++;
}

/* Beyond the grid the result is 0, and beyond the halo it does not matter. */
ALWAYS_INLINE void skip_stage(const ring *r, block_in_flight *block, vector *residual) {
  for (mg_index k = 0; k < BLOCK_VECTORS; k++) {
    block->centre[k] = load(block->own + k * LANES);
    store(block->own + k * LANES, block->above[k]);
    block->above[k] = broadcast(0);
    if (residual)
      residual[k] = broadcast(0);
  }
  end_stage(r, block);
}

/* As mg_relaxed if `relaxes`, and as mg_residual_of for the values that it leaves if `residual` is
 * given. The pull is as mg_regular_pull or mg_separable_pull. */
ALWAYS_INLINE void run_stage(row_work work, block_in_flight *block, const bool relaxes,
                             vector *residual) {
  const ring *r = work.r;
  const row_in_step *row = work.row;
  const regular_point point = work.point;
  const mg_index i = block->first_pair;
  if (!work.is_regular && !block->next->is_needed) {
    skip_stage(r, block, residual);
    return;
  }
  const mg_separable *op = &r->op->separable;
  const int y_class = row->y_class, z_class = block->next->z_class;
  const mg_axis_row y = op->row[MG_Y][y_class], z = op->row[MG_Z][z_class];
  const real *west = block->beside + row->parity - 1, *south = block->beside - r->row,
             *north = block->beside + r->row, *f = block->f + block->next->f;
  for (mg_index k = 0; k < BLOCK_VECTORS; k++) {
    const mg_index j = k * LANES;
    const vector below = load(block->own + j), above = block->above[k];
    vector pull, gain = broadcast(point.gain), diagonal = broadcast(point.diagonal);
    if (work.is_regular) {
      pull = load(west + j) + load(west + j + 1);
      if (work.dim == 3)
        pull += point.along_y * (load(south + j) + load(north + j));
      pull += point.along_z * (below + above);
    } else {
      const vector mass = load(column_line(r, MASS, row->parity) + i + j);
      const lane_mask classes = (lane_mask)load(column_line(r, CLASS, row->parity) + i + j);
      pull = y.mass * z.mass *
             (load(column_line(r, LO, row->parity) + i + j) * load(west + j) +
              load(column_line(r, HI, row->parity) + i + j) * load(west + j + 1));
      if (work.dim == 3)
        pull += point.along_y * (mass * z.mass) * (y.lo * load(south + j) + y.hi * load(north + j));
      pull += point.along_z * (mass * y.mass) * (z.lo * below + z.hi * above);
      gain = (real)r->pass.omega * by_class(op->inverse_diagonal[z_class][y_class], classes);
      diagonal = by_class(op->diagonal[z_class][y_class], classes);
    }
    const vector balance = load(f + j) + pull;
    block->above[k] = relaxes ? point.keep * block->centre[k] + gain * balance : block->centre[k];
    if (residual)
      residual[k] = balance - diagonal * block->above[k];
    block->centre[k] = below;
    store(block->own + j, above);
  }
  end_stage(r, block);
}

#endif
