/* The fused pass on a tile that fits in the cache whole. It need not march: each stage runs over
 * all its rows in one tight loop, which is what makes short rows quick.
 *
 *     a row     | u at even x | u at odd x | f at even x | f at odd x |
 *
 * Rows of zeros surround the tile, and the residual takes the place of f. The ring's own rows serve
 * only the transfers. */
#ifndef MG_HOST_BACKEND_CPU_SIMD_RESIDENT_H
#define MG_HOST_BACKEND_CPU_SIMD_RESIDENT_H

#include "host/backend/cpu/simd/ring_row.h"

enum { RESIDENT_LINES = 4 };

typedef struct {
  real *origin; /* the row at y = 0 and z = 0, which may lie outside the tile */
  mg_index row, layer;
} resident_rows;

static inline real *resident_row(resident_rows all, mg_index y, mg_index z) {
  return all.origin + y * all.row + z * all.layer;
}

/* Splits the row of an array into the lines of its even and odd points. */
ALWAYS_INLINE void split_row(const ring *r, const real *from, real scale, real *even) {
  const mg_index width = r->end[MG_X] - r->first[MG_X];
  if (r->op->grid.periodic[MG_X])
    copy_wrapped(&r->op->grid, r->spare, from, r->first[MG_X], width);
  from = r->op->grid.periodic[MG_X] ? r->spare : from;
  for (mg_index x = 0; x < width; x += 2 * LANES, even += LANES) {
    const bool is_whole = x + 2 * LANES <= width;
    const vector low = is_whole ? load(from + x) : load_lanes(from + x, lanes_below(width - x)),
                 high = is_whole ? load(from + x + LANES)
                                 : load_lanes(from + x + LANES, lanes_below(width - x - LANES));
    store(even, scale * alternate(low, high, 0));
    store(even + r->line, scale * alternate(low, high, 1));
  }
}

ALWAYS_INLINE vector where_exists(const ring *r, int parity, mg_index i, vector values) {
  return masked(values, column_line(r, EXISTS, parity) + i);
}

ALWAYS_INLINE void enter_layer(const ring *r, resident_rows all, mg_index z, const int dim) {
  const z_weights weights = weights_at(r, z);
  for (mg_index y = r->first[MG_Y]; y < r->end[MG_Y]; y++) {
    const mg_index offset = row_offset(&r->op->grid, y, z);
    real *u = resident_row(all, y, z);
    split_row(r, r->pass.f.values + offset, r->f_scale, u + 2 * r->line);
    if (r->pass.in)
      split_row(r, r->pass.in + offset, 1, u);
    if (!r->pass.correction)
      continue;
    interpolate_for(r, y, z, dim);
    const real *hi = correction_of(r, y, z >> 1), *lo = correction_of(r, y, (z >> 1) - 1);
    for (int parity = 0; parity < 2; parity++)
      for (mg_index i = 0, at = parity * r->line; i < r->pairs; i += LANES, at += LANES)
        store(u + at,
              where_exists(r, parity, i,
                           load(u + at) + correction_at(lo + at, hi + at, weights, z % 2 == 0)));
  }
}

/* Every second row of a stretch along the axis after x, all of one class. */
typedef struct {
  real *row;
  mg_index count, stride;
  mg_classes classes;
  int parity; /* of the points to work on */
} alternate_rows;

/* Relaxes the points, or puts their residual in place of f. Goes down the rows a vector at a time.
 */
ALWAYS_INLINE void work_on_rows(row_work work, resident_rows all, alternate_rows rows,
                                const bool relaxes) {
  const ring *r = work.r;
  const mg_index to_west = (1 - 2 * rows.parity) * r->line + rows.parity - 1, to_f = 2 * r->line;
  for (mg_index i = 0; i < r->pairs; i += LANES) {
    const lane_mask exists = (lane_mask)load(column_line(r, EXISTS, rows.parity) + i);
    const diagonals e = work.is_regular
                            ? diagonals_in_regular_rows(r, column_line(r, GAIN, rows.parity) + i)
                            : diagonals_at(r, rows.classes, rows.parity, i);
    real *own = rows.row + rows.parity * r->line + i;
    for (const real *end = own + rows.count * rows.stride; own < end; own += rows.stride) {
      const neighbour_lines u = {own + to_west, own - all.row, own + all.row, load(own - all.layer),
                                 load(own + all.layer)};
      const vector balance = load(own + to_f) + pull_at(work, rows.classes, rows.parity, i, u),
                   centre = load(own);
      store(relaxes ? own : own + to_f,
            (vector)(exists & (lane_mask)(relaxes ? work.point.keep * centre + e.gain * balance
                                                  : balance - e.diagonal * centre)));
    }
  }
}

/* A half sweep of a colour, or its residual. */
ALWAYS_INLINE void run_resident_stage(const ring *shared, resident_rows all, int colour,
                                      const int dim, const bool relaxes) {
  const ring copy = *shared, *r = &copy;
  const row_work regular = {r, NULL, regular_point_of(r), dim, true},
                 general = {r, NULL, regular.point, dim, false};
  const bool has_regular_columns = r->regular_pairs.first == 0 && r->regular_pairs.end >= r->pairs;
  const int axis = dim == 3 ? MG_Y : MG_Z;
  for (mg_index z = dim == 3 ? r->first[MG_Z] : 0; z < (dim == 3 ? r->end[MG_Z] : 1); z++)
    for (mg_index first = r->first[axis], end; first < r->end[axis]; first = end) {
      end = end_of_class(r, axis, first);
      const mg_classes c = {MG_REGULAR, dim == 3 ? class_at(r, MG_Y, first) : MG_REGULAR,
                            class_at(r, MG_Z, dim == 3 ? z : first)};
      for (mg_index i = first; i < mg_min(end, first + 2); i++) {
        const alternate_rows rows = {dim == 3 ? resident_row(all, i, z) : resident_row(all, 0, i),
                                     (end - i + 1) >> 1, 2 * all.row, c,
                                     (int)((colour + i + z) & 1)};
        if (has_regular_columns && c.y == MG_REGULAR && c.z == MG_REGULAR)
          work_on_rows(regular, all, rows, relaxes);
        else
          work_on_rows(general, all, rows, relaxes);
      }
    }
}

NEVER_INLINE void relax_resident(const ring *r, resident_rows all, int colour) {
  if (r->op->grid.dim == 3)
    run_resident_stage(r, all, colour, 3, true);
  else
    run_resident_stage(r, all, colour, 2, true);
}

NEVER_INLINE void form_resident_residual(const ring *r, resident_rows all, int colour) {
  if (r->op->grid.dim == 3)
    run_resident_stage(r, all, colour, 3, false);
  else
    run_resident_stage(r, all, colour, 2, false);
}

ALWAYS_INLINE void measure_layer(const ring *r, resident_rows all, mg_index z) {
  const real *owned = column_line(r, OWNED, 0);
  sum_vector squares = {0};
  for (mg_index y = 0; y < r->tile.end[MG_Y]; y++)
    for (mg_index line = 0; line <= r->line; line += r->line) {
      const real *residual = resident_row(all, y, z) + 2 * r->line + line;
      for (mg_index i = 0; i < r->pairs; i += LANES)
        add_squares(&squares, masked(load(residual + i), owned + line + i), r->fold.scale);
    }
  r->tile.partials[z] = sum_of_squares(squares, r->fold.scale);
}

ALWAYS_INLINE void leave_layer(const ring *r, resident_rows all, mg_index z) {
  const mg_index n = r->tile.end[MG_X];
  for (mg_index y = 0; y < r->tile.end[MG_Y]; y++) {
    const real *even = resident_row(all, y, z) - r->first[MG_X] / 2;
    real *out = r->pass.out + row_offset(&r->op->grid, y, z);
    for (mg_index x = 0; x < n; x += 2 * LANES, even += LANES)
      for (int half = 0; half < 2; half++)
        store_lanes(out + x + half * LANES, lanes_below(n - x - half * LANES),
                    interleave(load(even), load(even + r->line), half));
  }
}

ALWAYS_INLINE void narrow_layer(const ring *r, resident_rows all, mg_index z) {
  const mg_index n = r->tile.end[MG_X];
  for (mg_index y = 0; y < r->tile.end[MG_Y]; y++) {
    const real *even = resident_row(all, y, z) + 2 * r->line - r->first[MG_X] / 2;
    float *out = r->pass.narrow + row_offset(&r->op->grid, y, z);
    for (mg_index x = 0; x < n; x += 2 * LANES, even += LANES)
      for (int half = 0; half < 2; half++)
        store_as_floats(out + x + half * LANES, lanes_below(n - x - half * LANES),
                        (real)r->pass.narrow_factor *
                            interleave(load(even), load(even + r->line), half));
  }
}

/* Restricts along z round an odd layer, as gather_block does, and then along y and x. */
ALWAYS_INLINE void restrict_layer(const ring *r, resident_rows all, mg_index z, const int dim) {
  const real from_below = axis_row(r, MG_Z, z - 1)->from_hi,
             from_above = axis_row(r, MG_Z, z + 1)->from_lo;
  for (mg_index y = 0; y < (dim == 3 ? r->tile.end[MG_Y] + 1 : 1); y++) {
    const real *residual = resident_row(all, y, z) + 2 * r->line;
    real *gathered = row_at(r, y) + r->gathered;
    for (mg_index i = 0; i < r->line + r->pairs; i += LANES)
      store(gathered + i, from_below * load(residual + i - all.layer) + load(residual + i) +
                              from_above * load(residual + i + all.layer));
    if (dim == 2 || (y % 2 == 0 && y > 0))
      restrict_rows(r, y, z / 2, dim);
  }
}

/* The tile spans the level along x and y. */
ALWAYS_INLINE void pass_resident(const ring *shared, resident_rows all, const int dim) {
  const ring copy = *shared, *r = &copy;
  for (mg_index z = r->first[MG_Z]; z < r->end[MG_Z]; z++)
    enter_layer(r, all, z, dim);
  for (int stage = 0; stage < r->pass.half_sweeps; stage++)
    relax_resident(shared, all, r->first_colour + stage);
  for (int colour = 0; colour < 2 && r->last_stage > r->pass.half_sweeps; colour++)
    form_resident_residual(shared, all, colour);
  for (mg_index z = r->tile.first[MG_Z]; z < r->tile.end[MG_Z]; z++) {
    if (r->fold.kind != MG_FOLD_NONE)
      measure_layer(r, all, z);
    if (r->pass.out)
      leave_layer(r, all, z);
    if (mg_narrows(&r->pass))
      narrow_layer(r, all, z);
    if (r->pass.coarse_f && z % 2)
      restrict_layer(r, all, z, dim);
  }
}

#endif
