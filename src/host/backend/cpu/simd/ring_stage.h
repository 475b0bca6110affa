/* One stage of a fused pass on one block. Each stage's result is the next one's neighbour above,
 * and its neighbour below is the next one's centre, so both stay in registers. */
#ifndef MG_HOST_BACKEND_CPU_SIMD_RING_STAGE_H
#define MG_HOST_BACKEND_CPU_SIMD_RING_STAGE_H

#include "host/backend/cpu/simd/ring.h"

/* Of a vector of points. */
typedef struct {
  vector gain, diagonal;
} diagonals;

/* A block of pairs on its way through the stages. */
typedef struct {
  mg_index first_pair;
  vector above[BLOCK_VECTORS], centre[BLOCK_VECTORS];
  const real *gain;   /* in regular rows; the diagonal is two lines on */
  real *own;          /* the block in the line before the next stage's */
  const real *beside; /* and in the other stack */
  const real *f;      /* in line 0 */
  const stage_place *next;
} block_in_flight;

/* The operator at a regular point. */
typedef struct {
  real along_y, along_z, keep;
} regular_point;

/* What stays the same along a row. `dim` and `is_regular` are constants wherever this is inlined.
 */
typedef struct {
  const ring *r;
  const row_in_step *row;
  regular_point point;
  int dim;
  bool is_regular; /* so are all the points of every stage, but for the diagonals along x */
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

/* The neighbours of a vector of points. Those along x and y are in lines. */
typedef struct {
  const real *west, *south, *north;
  vector below, above;
} neighbour_lines;

/* For the pairs from i on. */
ALWAYS_INLINE diagonals diagonals_at(const ring *r, mg_classes c, int parity, mg_index i) {
  const mg_separable *op = &r->op->separable;
  const lane_mask classes = (lane_mask)load(column_line(r, CLASS, parity) + i);
  return (diagonals){(real)r->pass.omega * by_class(op->inverse_diagonal[c.z][c.y], classes),
                     by_class(op->diagonal[c.z][c.y], classes)};
}

/* Blocks that are alike share one place in the table, which then stays in the nearest cache. */
ALWAYS_INLINE const real *gains_at(const ring *r, int parity, mg_index i) {
  return column_line(r, GAIN, parity) + (is_within(r->alike_pairs, i) ? r->alike_pairs.first : i);
}

ALWAYS_INLINE diagonals diagonals_in_regular_rows(const ring *r, const real *gain) {
  return (diagonals){load(gain), load(gain + 2 * r->line)};
}

/* As mg_regular_pull or mg_separable_pull. */
ALWAYS_INLINE vector pull_at(row_work work, mg_classes c, int parity, mg_index i,
                             neighbour_lines u) {
  const ring *r = work.r;
  const regular_point point = work.point;
  if (work.is_regular) {
    vector pull = load(u.west) + load(u.west + 1);
    if (work.dim == 3)
      pull += point.along_y * (load(u.south) + load(u.north));
    return pull + point.along_z * (u.below + u.above);
  }
  const mg_separable *op = &r->op->separable;
  const mg_axis_row *y = &op->row[MG_Y][c.y], *z = &op->row[MG_Z][c.z];
  const vector mass = load(column_line(r, MASS, parity) + i);
  vector pull = y->mass * z->mass *
                (load(column_line(r, LO, parity) + i) * load(u.west) +
                 load(column_line(r, HI, parity) + i) * load(u.west + 1));
  if (work.dim == 3)
    pull += point.along_y * (mass * z->mass) * (y->lo * load(u.south) + y->hi * load(u.north));
  return pull + point.along_z * (mass * y->mass) * (z->lo * u.below + z->hi * u.above);
}

static inline regular_point regular_point_of(const ring *r) {
  const mg_separable *op = &r->op->separable;
  return (regular_point){op->weight[MG_Y], op->weight[MG_Z], 1 - (real)r->pass.omega};
}

/* As mg_relaxed if `relaxes`, and as mg_residual_of for the values that it leaves if `residual` is
 * given. */
ALWAYS_INLINE void run_stage(row_work work, block_in_flight *block, const bool relaxes,
                             vector *residual) {
  const ring *r = work.r;
  const row_in_step *row = work.row;
  if (!work.is_regular && !block->next->is_needed) {
    skip_stage(r, block, residual);
    return;
  }
  const mg_classes classes = {MG_REGULAR, row->y_class, block->next->z_class};
  const real *f = block->f + block->next->f;
  for (mg_index k = 0, j = 0; k < BLOCK_VECTORS; k++, j += LANES) {
    const real *beside = block->beside + j;
    const neighbour_lines u = {beside + row->parity - 1, beside - r->row, beside + r->row,
                               load(block->own + j), block->above[k]};
    const mg_index i = block->first_pair + j;
    const diagonals e = work.is_regular ? diagonals_in_regular_rows(r, block->gain + j)
                                        : diagonals_at(r, classes, row->parity, i);
    const vector balance = load(f + j) + pull_at(work, classes, row->parity, i, u);
    block->above[k] =
        relaxes ? work.point.keep * block->centre[k] + e.gain * balance : block->centre[k];
    if (residual)
      residual[k] = balance - e.diagonal * block->above[k];
    block->centre[k] = u.below;
    store(block->own + j, u.above);
  }
  end_stage(r, block);
}

#endif
