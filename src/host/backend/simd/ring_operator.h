/* Half sweeps and residuals on the split rows of a ring. */
#ifndef MG_HOST_SIMD_RING_OPERATOR_H
#define MG_HOST_SIMD_RING_OPERATOR_H

#include "host/backend/simd/ring.h"

/* The points of one parity in a row, with their neighbours at the same index. */
typedef struct {
  real *centre;
  const real *west, *below, *above, *f;
  mg_classes classes;
  int parity;
} half_row;

/* Memory that the next row will need, fetched a little at a time while this one is worked on. */
typedef struct {
  const char *stream[3];
  mg_index step;
} prefetcher;

ALWAYS_INLINE half_row half_row_of(const ring *r, real *const *u, const real *f, mg_classes classes,
                                   int parity) {
  const mg_index own = parity * r->half;
  return (half_row){
      u[0] + own, parity ? u[0] : u[0] + r->half - 1, u[1] + own, u[-1] + own, f + own, classes,
      parity};
}

/* Writes the relaxed values, or the residuals, of a half row whose columns are all regular. */
ALWAYS_INLINE void apply_regular_columns(const ring *r, half_row h, real *out, prefetcher *ahead,
                                         const bool relaxes, const bool regular_row,
                                         const int dim) {
  const mg_separable *s = &r->op->separable;
  const mg_classes c = h.classes;
  const real along_x = mg_axis_factor(s, MG_X, c), along_y = mg_axis_factor(s, MG_Y, c),
             along_z = mg_axis_factor(s, MG_Z, c);
  const mg_axis_row y = s->row[MG_Y][c.y], z = s->row[MG_Z][c.z];
  const real omega = r->task->pass.omega, keep = 1 - omega;
  const real gain = omega * s->inverse_diagonal[c.z][c.y][c.x],
             diagonal = s->diagonal[c.z][c.y][c.x];
  const mg_index pairs = r->pairs, step = ahead->step;
  const real *south = h.centre - r->row, *north = h.centre + r->row;
  const char *stream0 = ahead->stream[0], *stream1 = ahead->stream[1], *stream2 = ahead->stream[2];
  mg_index fetched = 0;
  for (mg_index i = 0; i < pairs; i += LANES, fetched += step) {
    __builtin_prefetch(stream0 + fetched, 0, 2);
    __builtin_prefetch(stream1 + fetched, 0, 2);
    __builtin_prefetch(stream2 + fetched, 0, 2);
    vector pull = load(h.west + i) + load(h.west + i + 1);
    if (regular_row) {
      if (dim == 3)
        pull += along_y * (load(south + i) + load(north + i));
      pull += along_z * (load(h.below + i) + load(h.above + i));
    } else {
      pull = along_x * pull;
      if (dim == 3)
        pull += along_y * (y.lo * load(south + i) + y.hi * load(north + i));
      pull += along_z * (z.lo * load(h.below + i) + z.hi * load(h.above + i));
    }
    const vector balance = load(h.f + i) + pull, u = load(h.centre + i);
    store(out + i, relaxes ? keep * u + gain * balance : balance - diagonal * u);
  }
  for (int k = 0; k < 3; k++)
    ahead->stream[k] += fetched;
}

ALWAYS_INLINE real apply_at_column(const ring *r, half_row h, irregular_column column,
                                   const bool relaxes, const int dim) {
  const mg_separable *s = &r->op->separable;
  const mg_index i = column.pair;
  const mg_classes c = {column.which, h.classes.y, h.classes.z};
  const mg_neighbours around = {{h.west[i], dim == 3 ? h.centre[i - r->row] : 0, h.below[i]},
                                {h.west[i + 1], dim == 3 ? h.centre[i + r->row] : 0, h.above[i]}};
  const real balance = h.f[i] + mg_separable_pull(s, dim, c, around), omega = r->task->pass.omega;
  return relaxes ? mg_relaxed(h.centre[i], balance, 1 - omega,
                              omega * s->inverse_diagonal[c.z][c.y][c.x])
                 : mg_residual_of(h.centre[i], balance, s->diagonal[c.z][c.y][c.x]);
}

ALWAYS_INLINE void apply_to_half_row(const ring *r, half_row h, real *out, prefetcher *ahead,
                                     const bool relaxes, const int dim) {
  const irregular_column *columns = r->irregular[h.parity];
  const int count = r->irregular_count[h.parity];
  real values[sizeof r->irregular[0] / sizeof *columns];
  for (int k = 0; k < count; k++)
    values[k] = apply_at_column(r, h, columns[k], relaxes, dim);
  if (h.classes.y == MG_REGULAR && h.classes.z == MG_REGULAR)
    apply_regular_columns(r, h, out, ahead, relaxes, true, dim);
  else
    apply_regular_columns(r, h, out, ahead, relaxes, false, dim);
  for (int k = 0; k < count; k++)
    out[columns[k].pair] = values[k];
  /* The first point beyond the row, which its last one reads. */
  out[r->filled[h.parity]] = 0;
}

#endif
