/* Interpolation and restriction along x and y, between the next level's arrays and a ring: the
 * vector forms of kernels/separable_transfer.h. */
#ifndef MG_HOST_BACKEND_CPU_SIMD_RING_TRANSFER_H
#define MG_HOST_BACKEND_CPU_SIMD_RING_TRANSFER_H

#include "host/backend/cpu/simd/ring.h"

static inline real *correction_of(const ring *r, mg_index y, mg_index coarse_z) {
  return row_at(r, y) + r->correction + (coarse_z & 1) * 2 * r->line;
}

static inline void interpolate_row(const ring *r, real *even, mg_index coarse_y,
                                   mg_index coarse_z) {
  const mg_grid *grid = &r->op[1].grid;
  if (mg_wrap(grid, MG_Y, coarse_y) == MG_OUTSIDE || mg_wrap(grid, MG_Z, coarse_z) == MG_OUTSIDE) {
    memset(even, 0, 2 * (size_t)r->line * sizeof(real));
    return;
  }
  real *odd = even + r->line;
  copy_wrapped(grid, odd - 1, r->pass.correction + row_offset(grid, coarse_y, coarse_z),
               r->first[MG_X] / 2 - 1, r->filled[0] + 1);
  const real *from_lo = column_line(r, FROM_LO, 0), *from_hi = column_line(r, FROM_HI, 0);
  for (mg_index i = 0; i < r->pairs; i += LANES)
    store(even + i, load(from_lo + i) * load(odd + i - 1) + load(from_hi + i) * load(odd + i));
}

/* Brings in rows y and y + 1 of a coarse layer's correction, for even y in rising order. */
ALWAYS_INLINE void interpolate_rows(const ring *r, mg_index y, mg_index coarse_z, const int dim) {
  real *between = correction_of(r, y, coarse_z);
  if (dim == 2) {
    interpolate_row(r, between, 0, coarse_z);
    return;
  }
  real *south = between - r->row, *north = between + r->row;
  if (y == r->first[MG_Y])
    interpolate_row(r, south, y / 2 - 1, coarse_z);
  interpolate_row(r, north, y / 2, coarse_z);
  const real from_lo = axis_row(r, MG_Y, y)->from_lo, from_hi = axis_row(r, MG_Y, y)->from_hi;
  for (mg_index i = 0; i < r->line + r->pairs; i += LANES)
    store(between + i, from_lo * load(south + i) + from_hi * load(north + i));
}

/* Brings in what a row needs of the correction, for rows and layers in rising order. */
ALWAYS_INLINE void interpolate_for(const ring *r, mg_index y, mg_index z, const int dim) {
  if (y % 2 || z % 2)
    return;
  if (z == r->first[MG_Z])
    interpolate_rows(r, y, z / 2 - 1, dim);
  interpolate_rows(r, y, z / 2, dim);
}

static inline void restrict_row(const ring *r, const real *row, real *coarse_row) {
  const mg_index first = r->tile.first[MG_X] / 2, count = r->tile.end[MG_X] / 2 - first;
  const mg_index skip = first - r->first[MG_X] / 2;
  const real *even = row + skip, *odd = even + r->line;
  const real *from_lo = column_line(r, FROM_LO, 0) + skip,
             *from_hi = column_line(r, FROM_HI, 0) + skip;
  const real scale = (real)r->op->restriction_scale;
  real *restrict out = coarse_row + first;
  for (mg_index i = 0; i < count; i += LANES)
    store_lanes(out + i, lanes_below(count - i),
                scale * (load(from_hi + i) * load(even + i) + load(odd + i) +
                         load(from_lo + i + 1) * load(even + i + 1) + 0));
}

/* Writes the coarse row that the gathered rows up to an even y complete. */
ALWAYS_INLINE void restrict_rows(const ring *r, mg_index y, mg_index coarse_z, const int dim) {
  const real *row = row_at(r, y) + r->gathered;
  if (dim == 3) {
    const real *middle = row - r->row, *south = middle - r->row;
    const real from_south = axis_row(r, MG_Y, y - 2)->from_hi,
               from_north = axis_row(r, MG_Y, y)->from_lo;
    for (mg_index i = 0; i < r->line + r->pairs; i += LANES)
      store(r->spare + i,
            from_south * load(south + i) + load(middle + i) + from_north * load(row + i));
    row = r->spare;
  }
  restrict_row(r, row,
               r->pass.coarse_f + row_offset(&r->op[1].grid, dim == 3 ? y / 2 - 1 : 0, coarse_z));
}

#endif
