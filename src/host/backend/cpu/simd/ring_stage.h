/* One stage of a fused pass on one block. Each stage's result is the next one's neighbour above,
 * and its neighbour below is the next one's centre, so both stay in registers. */
#ifndef MG_HOST_SIMD_RING_STAGE_H
#define MG_HOST_SIMD_RING_STAGE_H

#include "host/backend/cpu/simd/ring.h"

typedef struct {
  vector above[BLOCK_VECTORS], centre[BLOCK_VECTORS];
  real *own;          /* the block in the line before the next stage's */
  const real *beside; /* and in the other stack */
  const real *f;      /* in line 0 */
  const stage *next;
} chain;

/* The operator at a regular point. */
typedef struct {
  real along_y, along_z, keep, gain, diagonal;
} regular_point;

ALWAYS_INLINE vector by_class(const real table[MG_CLASSES], lane_mask classes) {
#ifdef __AVX512F__
  return _mm512_permutexvar_pd((__m512i)classes, _mm512_castpd256_pd512(_mm256_loadu_pd(table)));
#else
  vector values = {0};
  for (int lane = 0; lane < LANES; lane++)
    values[lane] = table[classes[lane]];
  return values;
#endif
}

ALWAYS_INLINE void end_stage(const ring *r, chain *c) {
  c->own += r->line;
  c->beside += r->line;
  c->next++;
}

/* Beyond the grid the result is 0, and beyond the halo it does not matter. */
ALWAYS_INLINE void skip_stage(const ring *r, chain *c, vector *residual) {
  for (mg_index k = 0; k < BLOCK_VECTORS; k++) {
    c->centre[k] = load(c->own + k * LANES);
    store(c->own + k * LANES, c->above[k]);
    c->above[k] = broadcast(0);
    if (residual)
      residual[k] = broadcast(0);
  }
  end_stage(r, c);
}

/* Relaxes if `relaxes`. Gives the residual of the values that it leaves, if `residual` is given. */
ALWAYS_INLINE void run_stage(const ring *r, const row_step *row, regular_point point, mg_index i,
                             chain *c, vector *residual, const bool relaxes, const bool regular,
                             const int dim) {
  if (!regular && !c->next->is_needed) {
    skip_stage(r, c, residual);
    return;
  }
  const mg_separable *op = &r->op->separable;
  const int y_class = row->y_class, z_class = c->next->z_class;
  const mg_axis_row y = op->row[MG_Y][y_class], z = op->row[MG_Z][z_class];
  const real *west = c->beside + row->parity - 1, *south = c->beside - r->row,
             *north = c->beside + r->row, *f = c->f + c->next->f;
  for (mg_index k = 0; k < BLOCK_VECTORS; k++) {
    const mg_index j = k * LANES;
    const vector below = load(c->own + j), above = c->above[k];
    vector pull, gain = broadcast(point.gain), diagonal = broadcast(point.diagonal);
    if (regular) {
      pull = load(west + j) + load(west + j + 1);
      if (dim == 3)
        pull += point.along_y * (load(south + j) + load(north + j));
      pull += point.along_z * (below + above);
    } else {
      const vector mass = load(column_line(r, MASS, row->parity) + i + j);
      const lane_mask classes = (lane_mask)load(column_line(r, CLASS, row->parity) + i + j);
      pull = y.mass * z.mass *
             (load(column_line(r, LO, row->parity) + i + j) * load(west + j) +
              load(column_line(r, HI, row->parity) + i + j) * load(west + j + 1));
      if (dim == 3)
        pull += point.along_y * (mass * z.mass) * (y.lo * load(south + j) + y.hi * load(north + j));
      pull += point.along_z * (mass * y.mass) * (z.lo * below + z.hi * above);
      gain = r->pass.omega * by_class(op->inverse_diagonal[z_class][y_class], classes);
      diagonal = by_class(op->diagonal[z_class][y_class], classes);
    }
    const vector balance = load(f + j) + pull;
    c->above[k] = relaxes ? point.keep * c->centre[k] + gain * balance : c->centre[k];
    if (residual)
      residual[k] = balance - diagonal * c->above[k];
    c->centre[k] = below;
    store(c->own + j, above);
  }
  end_stage(r, c);
}

#endif
