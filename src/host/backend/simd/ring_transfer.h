/* Rows on their way between the levels' arrays and a ring. */
#ifndef MG_HOST_SIMD_RING_TRANSFER_H
#define MG_HOST_SIMD_RING_TRANSFER_H

#include "host/backend/simd/ring.h"

#if LANES == 8
#define EVEN_LANES 0, 2, 4, 6, 8, 10, 12, 14
#define ODD_LANES 1, 3, 5, 7, 9, 11, 13, 15
#define LOW_PAIRS 0, 8, 1, 9, 2, 10, 3, 11
#define HIGH_PAIRS 4, 12, 5, 13, 6, 14, 7, 15
#elif LANES == 4
#define EVEN_LANES 0, 2, 4, 6
#define ODD_LANES 1, 3, 5, 7
#define LOW_PAIRS 0, 4, 1, 5
#define HIGH_PAIRS 2, 6, 3, 7
#else
#define EVEN_LANES 0, 2
#define ODD_LANES 1, 3
#define LOW_PAIRS 0, 2
#define HIGH_PAIRS 1, 3
#endif

#ifdef __clang__
#define SHUFFLE(a, b, lanes) __builtin_shufflevector(a, b, lanes)
#else
#define SHUFFLE(a, b, lanes) __builtin_shuffle(a, b, (lane_mask){lanes})
#endif

/* Splits `count` points, times `scale`. Where it can, the last vector overlaps the one before. */
ALWAYS_INLINE void split(real *even, real *odd, const real *from, mg_index count, real scale) {
  const mg_index pairs = count / 2;
  for (mg_index next = 0; pairs >= LANES && next < pairs; next += LANES) {
    const mg_index i = mg_min(next, pairs - LANES);
    const vector a = load(from + 2 * i), b = load(from + 2 * i + LANES);
    store(even + i, scale * SHUFFLE(a, b, EVEN_LANES));
    store(odd + i, scale * SHUFFLE(a, b, ODD_LANES));
  }
  for (mg_index x = pairs >= LANES ? 2 * pairs : 0; x < count; x++)
    (x % 2 ? odd : even)[x / 2] = scale * from[x];
}

/* A periodic row comes in as many stretches as it takes. */
ALWAYS_INLINE void load_row(const ring *r, real *row, const real *array_row, real scale) {
  const mg_grid *grid = &r->op->grid;
  for (mg_index x = r->first[MG_X]; x < r->end[MG_X];) {
    const mg_index from = mg_wrap(grid, MG_X, x),
                   count = mg_min(r->end[MG_X] - x, grid->n[MG_X] - from);
    real *even = row + (x - r->first[MG_X]) / 2;
    split(even, even + r->half, array_row + from, count, scale);
    x += count;
  }
}

ALWAYS_INLINE void store_row(const ring *r, const real *row, real *array_row) {
  const mg_index x0 = r->tile->first[MG_X], count = r->tile->end[MG_X] - x0, pairs = count / 2;
  const real *even = row + (x0 - r->first[MG_X]) / 2, *odd = even + r->half;
  real *to = array_row + x0;
  for (mg_index next = 0; pairs >= LANES && next < pairs; next += LANES) {
    const mg_index i = mg_min(next, pairs - LANES);
    const vector a = load(even + i), b = load(odd + i);
    store(to + 2 * i, SHUFFLE(a, b, LOW_PAIRS));
    store(to + 2 * i + LANES, SHUFFLE(a, b, HIGH_PAIRS));
  }
  for (mg_index x = pairs >= LANES ? 2 * pairs : 0; x < count; x++)
    to[x] = (x % 2 ? odd : even)[x / 2];
}

/* Interpolates a coarse row along x into a ring's row. */
static inline void interpolate_row(const ring *r, real *row, mg_index coarse_y, mg_index coarse_z) {
  const mg_grid *grid = &r->op[1].grid;
  if (mg_wrap(grid, MG_Y, coarse_y) == MG_OUTSIDE || mg_wrap(grid, MG_Z, coarse_z) == MG_OUTSIDE) {
    clear_row(r, row);
    return;
  }
  const real *coarse = r->task->pass.correction + row_offset(grid, coarse_y, coarse_z);
  const mg_index first = r->first[MG_X] / 2, pairs = r->pairs;
  real *odd = row + r->half;
  for (mg_index i = -1; i < r->filled[0];) {
    const mg_index from = mg_wrap(grid, MG_X, first + i);
    const mg_index count = from == MG_OUTSIDE ? 1 : mg_min(r->filled[0] - i, grid->n[MG_X] - from);
    if (from == MG_OUTSIDE)
      odd[i] = 0;
    else
      memcpy(odd + i, coarse + from, (size_t)count * sizeof(real));
    i += count;
  }
  const real *from_lo = r->weights, *from_hi = r->weights + r->half;
  for (mg_index i = 0; i < pairs; i += LANES)
    store(row + i, load(from_lo + i) * load(odd + i - 1) + load(from_hi + i) * load(odd + i));
}

/* out = a x + b y over both halves of a row. */
ALWAYS_INLINE void combine_rows(const ring *r, real *out, real a, const real *x, real b,
                                const real *y) {
  const mg_index end = r->half + r->pairs;
  for (mg_index i = 0; i < end; i += LANES)
    store(out + i, a * load(x + i) + b * load(y + i));
}

/* Brings row y of a coarse layer, interpolated along x and y, into `layer`. Rows come in order. */
ALWAYS_INLINE void interpolate_laterally(const ring *r, real *layer, mg_index y, mg_index coarse_z,
                                         const int dim) {
  real *row = row_in(r, layer, y);
  if (dim == 2) {
    interpolate_row(r, row, 0, coarse_z);
  } else if (y % 2 == 0) {
    if (y == r->first[MG_Y])
      interpolate_row(r, row - r->row, y / 2 - 1, coarse_z);
    interpolate_row(r, row + r->row, y / 2, coarse_z);
    const mg_axis_row *weights = axis_row(r, MG_Y, y);
    combine_rows(r, row, weights->from_lo, row - r->row, weights->from_hi, row + r->row);
  }
}

/* row (+)= the correction, which is `hi` itself or lies between `lo` and `hi`. */
ALWAYS_INLINE void add_correction(const ring *r, real *row, const real *lo, const real *hi,
                                  const mg_axis_row *weights, const bool is_between,
                                  const bool from_zero) {
  const real from_lo = weights->from_lo, from_hi = weights->from_hi;
  const mg_index pairs = r->pairs, half = r->half;
  for (mg_index start = 0; start <= half; start += half)
    for (mg_index i = start; i < start + pairs; i += LANES) {
      vector value = load(hi + i);
      if (is_between)
        value = from_lo * load(lo + i) + from_hi * value;
      value += 0.0; /* as mg_without_negative_zero does */
      if (!from_zero)
        value += load(row + i);
      store(row + i, value);
    }
}

/* Restricts a row along x into the tile's part of a coarse row. */
static inline void restrict_row(const ring *r, const real *row, real *coarse_row) {
  const mg_index first = r->tile->first[MG_X] / 2, count = r->tile->end[MG_X] / 2 - first;
  const mg_index skip = first - r->first[MG_X] / 2;
  const real *even = row + skip, *odd = even + r->half;
  const real *from_lo = r->weights + skip, *from_hi = from_lo + r->half;
  const real scale = r->op->restriction_scale;
  real *restrict out = coarse_row + first;
  for (mg_index next = 0; count >= LANES && next < count; next += LANES) {
    const mg_index i = mg_min(next, count - LANES);
    store(out + i, scale * (load(from_hi + i) * load(even + i) + load(odd + i) +
                            load(from_lo + i + 1) * load(even + i + 1) + 0.0));
  }
  for (mg_index i = 0; count < LANES && i < count; i++)
    out[i] = scale *
             mg_without_negative_zero(from_hi[i] * even[i] + odd[i] + from_lo[i + 1] * even[i + 1]);
}

/* Takes row y of layer z's residual into the restriction, and writes the coarse row it completes.
 */
ALWAYS_INLINE void gather_residual(const ring *r, const real *residual, mg_index y, mg_index z,
                                   const int dim) {
  real *gathering = row_in(r, r->gathering, y),
       *gathered = row_in(r, r->gathered, r->first[MG_Y] + (y & 3));
  const mg_index end = r->half + r->pairs;
  if (z % 2) {
    for (mg_index i = 0; i < end; i += LANES)
      store(gathering + i, load(gathering + i) + load(residual + i));
    return;
  }
  const real from_lo = axis_row(r, MG_Z, z)->from_lo, from_hi = axis_row(r, MG_Z, z)->from_hi;
  for (mg_index i = 0; i < end; i += LANES) {
    const vector value = load(residual + i);
    store(gathered + i, load(gathering + i) + from_lo * value);
    store(gathering + i, from_hi * value);
  }
  if (z == r->tile->first[MG_Z] || (dim == 3 && (y % 2 || y == r->tile->first[MG_Y])))
    return;
  const real *row = gathered;
  if (dim == 3) {
    const real *south = row_in(r, r->gathered, r->first[MG_Y] + ((y - 2) & 3));
    const real *middle = row_in(r, r->gathered, r->first[MG_Y] + ((y - 1) & 3));
    const real from_south = axis_row(r, MG_Y, y - 2)->from_hi,
               from_north = axis_row(r, MG_Y, y)->from_lo;
    for (mg_index i = 0; i < end; i += LANES)
      store(r->spare + i,
            from_south * load(south + i) + load(middle + i) + from_north * load(gathered + i));
    row = r->spare;
  }
  restrict_row(r, row,
               r->task->pass.coarse_f +
                   row_offset(&r->op[1].grid, dim == 3 ? y / 2 - 1 : 0, z / 2 - 1));
}

#endif
