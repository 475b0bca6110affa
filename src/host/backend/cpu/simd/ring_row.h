/* Rows through one step of a fused pass, a block at a time: in from the level's arrays, through the
 * stages, and out again. Within a step no block depends on another. */
#ifndef MG_HOST_BACKEND_CPU_SIMD_RING_ROW_H
#define MG_HOST_BACKEND_CPU_SIMD_RING_ROW_H

#include "host/backend/cpu/simd/ring_stage.h"
#include "host/backend/cpu/simd/ring_transfer.h"

static inline z_weights weights_at(const ring *r, mg_index z) {
  const mg_axis_row *row = axis_row(r, MG_Z, z - (z & 1));
  return (z_weights){row->from_lo, row->from_hi};
}

/* The points from a layer's first to the array's last. */
static inline mg_index readable_from(const mg_grid *grid, mg_index z) {
  return row_offset(grid, grid->n[MG_Y] - 1, grid->n[MG_Z] - 1) + grid->n[MG_X] -
         row_offset(grid, 0, z);
}

/* Whether the block at x can be read where it lies. */
ALWAYS_INLINE bool is_readable(const ring *r, mg_index x, mg_index readable) {
  return x >= 0 && x + BLOCK_POINTS <= (r->wraps_along_x ? r->op->grid.n[MG_X] : readable);
}

ALWAYS_INLINE lane_set owned_lanes(const ring *r, mg_index x) {
  return lanes_below(r->tile.end[MG_X] - x) & ~lanes_below(r->tile.first[MG_X] - x);
}

/* Where in a layer the block lies that is fetched while the one at pair i is worked on. */
ALWAYS_INLINE mg_index offset_ahead(const ring *r, const row_in_step *row, mg_index i) {
  i += r->fetched_ahead;
  return row->offset + r->first[MG_X] + 2 * i + (i < r->pairs ? 0 : row->to_next - 2 * r->pairs);
}

ALWAYS_INLINE const real *read_block(const ring *r, const real *row, mg_index x, bool is_whole,
                                     real *room) {
  if (__builtin_expect(is_whole, 1))
    return row + x;
  copy_wrapped(&r->op->grid, room, row, x, BLOCK_POINTS);
  return room;
}

ALWAYS_INLINE vector correction_at(const real *lo, const real *hi, z_weights weights,
                                   bool is_between) {
  const vector value =
      is_between ? weights.from_lo * load(lo) + weights.from_hi * load(hi) : load(hi);
  return value + 0; /* as mg_without_negative_zero does */
}

ALWAYS_INLINE void enter_block(row_work work, const step *s, block_in_flight *block) {
  const ring *r = work.r;
  const row_in_step *row = work.row;
  const mg_index i = block->first_pair, x = r->first[MG_X] + 2 * i;
  const bool is_whole = is_readable(r, x, s->readable - row->offset),
             enters = work.is_regular || s->f;
  real room[BLOCK_POINTS];
  vector other[BLOCK_VECTORS];
  for (int k = 0; k < BLOCK_VECTORS; k++)
    block->above[k] = other[k] = broadcast(0);
  if (enters) {
    const real *f = read_block(r, s->f + row->offset, x, is_whole, room);
    for (mg_index j = 0; j < BLOCK_PAIRS; j += LANES) {
      const vector own = load_alternate(f + 2 * j, row->parity),
                   rest = load_alternate(f + 2 * j, !row->parity);
      store(row->now + s->stages[0].f + i + j, r->f_scale * own);
      store(row->other + s->stages[0].f + i + j, r->f_scale * rest);
    }
  }
  if (s->in) {
    const real *in = read_block(r, s->in + row->offset, x, is_whole, room);
    for (int k = 0; k < BLOCK_VECTORS; k++, in += 2 * LANES) {
      block->above[k] = load_alternate(in, row->parity);
      other[k] = load_alternate(in, !row->parity);
    }
  }
  if (enters && r->pass.correction) {
    const real *hi = correction_of(r, row->y, s->z >> 1) + i,
               *lo = correction_of(r, row->y, (s->z >> 1) - 1) + i;
    const mg_index own = row->parity * r->line, rest = r->line - own;
    for (int k = 0; k < BLOCK_VECTORS; k++, lo += LANES, hi += LANES) {
      block->above[k] += correction_at(lo + own, hi + own, s->entering, s->z % 2 == 0);
      other[k] += correction_at(lo + rest, hi + rest, s->entering, s->z % 2 == 0);
    }
  }
  for (mg_index k = 0, at = i - r->line; k < BLOCK_VECTORS; k++, at += LANES) {
    block->centre[k] = load(row->now + at);
    store(row->other + at, other[k]);
  }
}

ALWAYS_INLINE void fetch_block(const real *layer, mg_index at) {
  for (mg_index j = 0; layer && j < BLOCK_POINTS; j += CACHE_LINE)
    prefetch_line(layer + at + j);
}

ALWAYS_INLINE bool owns_row(row_work work) {
  return work.dim == 2 || owns(work.r, MG_Y, work.row->y);
}

ALWAYS_INLINE void leave_block(row_work work, const step *s, const block_in_flight *block,
                               mg_index ahead) {
  const ring *r = work.r;
  if (!s->out || !owns_row(work))
    return;
  const mg_index x = r->first[MG_X] + 2 * block->first_pair;
  real *out = s->out + work.row->offset + x;
  vector values[2 * BLOCK_VECTORS];
  fetch_block(s->out, ahead);
  for (mg_index k = 0; k < 2 * BLOCK_VECTORS; k++)
    values[k] = interleave_from(work.row->parity, block->above[k / 2],
                                load(block->beside - r->line + k / 2 * LANES), k % 2 != 0);
  if (__builtin_expect(is_within(r->owned_pairs, block->first_pair), 1))
    for (mg_index k = 0; k < 2 * BLOCK_VECTORS; k++)
      store(out + k * LANES, values[k]);
  else
    for (mg_index k = 0; k < 2 * BLOCK_VECTORS; k++)
      store_lanes(out + k * LANES, owned_lanes(r, x + k * LANES), values[k]);
}

/* The step before has left the lower layer's other residuals where a restriction would gather. */
ALWAYS_INLINE void narrow_block(row_work work, const step *s, mg_index i, const vector *upper,
                                const vector *lower, mg_index ahead) {
  const ring *r = work.r;
  const mg_index x = r->first[MG_X] + 2 * i;
  vector values[2 * BLOCK_VECTORS];
  for (mg_index k = 0; k < BLOCK_VECTORS; k++)
    store(work.row->now + r->gathering + i + k * LANES, upper[k]);
  if (!s->narrow)
    return;
  float *out = s->narrow + work.row->offset + x;
  for (mg_index j = 0; j < BLOCK_POINTS; j += 2 * CACHE_LINE)
    prefetch_line(s->narrow + ahead + j);
  for (mg_index k = 0; k < 2 * BLOCK_VECTORS; k++)
    values[k] =
        (real)r->pass.narrow_factor *
        interleave_from(work.row->parity, lower[k / 2],
                        load(work.row->other + r->gathering + i + k / 2 * LANES), k % 2 != 0);
  if (__builtin_expect(is_within(r->owned_pairs, i), 1))
    for (mg_index k = 0; k < 2 * BLOCK_VECTORS; k++)
      store_as_floats(out + k * LANES, ALL_LANES, values[k]);
  else
    for (mg_index k = 0; k < 2 * BLOCK_VECTORS; k++)
      store_as_floats(out + k * LANES, owned_lanes(r, x + k * LANES), values[k]);
}

ALWAYS_INLINE void measure_block(row_work work, step *s, mg_index i, vector *upper, vector *lower) {
  const ring *r = work.r;
  const real *owned = column_line(r, OWNED, work.row->parity) + i;
  if (__builtin_expect(!is_within(r->owned_pairs, i), 0))
    for (mg_index k = 0; k < BLOCK_VECTORS; k++) {
      upper[k] = masked(upper[k], owned + k * LANES);
      lower[k] = masked(lower[k], owned + k * LANES);
    }
  for (mg_index k = 0; k < BLOCK_VECTORS; k++) {
    add_squares(&s->squares[0], upper[k], r->fold.scale);
    add_squares(&s->squares[1], lower[k], r->fold.scale);
  }
}

/* Restricts along z. Each stack sees every layer's residual at its own parity, two in a step. */
ALWAYS_INLINE void gather_block(row_work work, const step *s, mg_index i, const vector *upper,
                                const vector *lower) {
  const ring *r = work.r;
  const z_weights weights = s->leaving;
  real *gathering = work.row->now + r->gathering + i,
       *gathered = row_at(r, work.row->y) + r->gathered + work.row->parity * r->line + i;
  for (int k = 0; k < BLOCK_VECTORS; k++, gathering += LANES, gathered += LANES)
    if (s->z % 2 == 0) {
      store(gathered, load(gathering) + lower[k] + weights.from_lo * upper[k]);
      store(gathering, weights.from_hi * upper[k]);
    } else {
      store(gathered, load(gathering) + weights.from_lo * lower[k]);
      store(gathering, weights.from_hi * lower[k] + upper[k]);
    }
}

ALWAYS_INLINE void advance_block(row_work work, step *s, mg_index i) {
  const ring *r = work.r;
  const row_in_step *row = work.row;
  const mg_index half_sweeps = r->pass.half_sweeps, ahead = offset_ahead(r, row, i);
  const bool has_residual = row->depth > half_sweeps;
  /* An initialiser would clear the vectors in memory. */
  block_in_flight block;
  block.first_pair = i;
  block.gain = gains_at(r, row->parity, i);
  block.own = row->now + i;
  block.beside = row->other + i;
  block.f = row->now + i;
  block.next = s->stages + 1;
  vector upper[BLOCK_VECTORS], lower[BLOCK_VECTORS];
  fetch_block(s->f, ahead);
  enter_block(work, s, &block);
  fetch_block(s->in, ahead);
  for (mg_index j = 0; work.dim == 2 && s->coarse && j < BLOCK_PAIRS; j += CACHE_LINE)
    prefetch_line(s->coarse + r->first[MG_X] / 2 + i + j);
  while (block.next < s->stages + (has_residual ? half_sweeps : row->depth + 1))
    run_stage(work, &block, true, NULL);
  if (!has_residual) {
    leave_block(work, s, &block, ahead);
    for (mg_index k = 0; k < BLOCK_VECTORS; k++)
      store(block.own + k * LANES, block.above[k]);
    return;
  }
  run_stage(work, &block, true, upper);
  leave_block(work, s, &block, ahead);
  run_stage(work, &block, false, lower);
  if (r->pass.coarse_f)
    gather_block(work, s, i, upper, lower);
  else if (mg_narrows(&r->pass) && owns_row(work))
    narrow_block(work, s, i, upper, lower, ahead);
  if (r->fold.kind != MG_FOLD_NONE && owns_row(work))
    measure_block(work, s, i, upper, lower);
}

ALWAYS_INLINE row_in_step row_of_step(const ring *r, mg_index y, mg_index z, const bool is_regular,
                                      const int dim) {
  const mg_grid *grid = &r->op->grid;
  real *stacks = row_at(r, y) + r->line;
  return (row_in_step){.now = stacks + (z & 1) * r->stack,
                       .other = stacks + (~z & 1) * r->stack,
                       .y = y,
                       .offset = dim == 3 ? mg_wrap(grid, MG_Y, y) * grid->stride[MG_Y] : 0,
                       .to_next =
                           dim == 3 && y + 1 < r->end[MG_Y]
                               ? grid->stride[MG_Y]
                               : grid->stride[MG_Z] - (y - r->first[MG_Y]) * grid->stride[MG_Y],
                       .depth = dim == 3 ? depth_at(r, MG_Y, y) : r->last_stage,
                       .parity = (int)((r->first_colour + y + z - 1) & 1),
                       .y_class = dim == 3 && !is_regular ? class_at(r, MG_Y, y) : MG_REGULAR};
}

/* Blocks run past the end of the row, whose last point must find 0 there. */
ALWAYS_INLINE void clear_beyond(const ring *r, const row_in_step *row) {
  const mg_index beyond = r->filled[row->parity];
  for (mg_index s = 0; s <= mg_min(row->depth, r->pass.half_sweeps); s++)
    row->now[s * r->line + beyond] = 0;
  if (r->pass.coarse_f)
    row_at(r, row->y)[r->gathered + row->parity * r->line + beyond] = 0;
}

/* A parity that is a constant spares the choice between two shuffles. */
ALWAYS_INLINE void advance_row(row_work work, const int parity, step *s, mg_span pairs) {
  row_in_step row = *work.row;
  row.parity = parity;
  work.row = &row;
  for (mg_index i = pairs.first; i < pairs.end; i += BLOCK_PAIRS)
    advance_block(work, s, i);
}

ALWAYS_INLINE void advance(const ring *shared_ring, step *shared_step, mg_span rows, mg_span pairs,
                           const bool is_regular, const int dim) {
  /* Copies, which the compiler knows that no store changes. */
  const ring own_ring = *shared_ring, *r = &own_ring;
  step s = *shared_step;
  const regular_point point = regular_point_of(r);
  for (mg_index y = dim == 3 ? rows.first : 0; y < (dim == 3 ? rows.end : 1); y++) {
    const row_in_step row = row_of_step(r, y, s.z, is_regular, dim);
    const row_work work = {r, &row, point, dim, is_regular};
    if (row.depth < 0)
      continue;
    if (is_regular && row.parity)
      advance_row(work, 1, &s, pairs);
    else
      advance_row(work, is_regular ? 0 : row.parity, &s, pairs);
    if (pairs.end == r->pairs && r->filled[row.parity] < r->pairs)
      clear_beyond(r, &row);
  }
  shared_step->squares[0] = s.squares[0];
  shared_step->squares[1] = s.squares[1];
}

/* Functions of their own, as their inner loops otherwise lose their registers to the march. */
#define NEVER_INLINE static __attribute__((noinline))
NEVER_INLINE void advance_regular_2d(const ring *r, step *s, mg_span rows, mg_span pairs) {
  advance(r, s, rows, pairs, true, 2);
}
NEVER_INLINE void advance_regular_3d(const ring *r, step *s, mg_span rows, mg_span pairs) {
  advance(r, s, rows, pairs, true, 3);
}
NEVER_INLINE void advance_general_2d(const ring *r, step *s, mg_span rows, mg_span pairs) {
  advance(r, s, rows, pairs, false, 2);
}
NEVER_INLINE void advance_general_3d(const ring *r, step *s, mg_span rows, mg_span pairs) {
  advance(r, s, rows, pairs, false, 3);
}

/* The end of the stretch of one class that starts at i. */
static inline mg_index end_of_class(const ring *r, int axis, mg_index i) {
  const mg_separable *op = &r->op->separable;
  if (op->regular_first[axis] == 0 && op->regular_end[axis] == r->op->grid.n[axis])
    return r->end[axis];
  return i >= op->regular_first[axis] && i < op->regular_end[axis]
             ? mg_min(r->end[axis], op->regular_end[axis])
             : i + 1;
}

static inline void advance_layer(const ring *r, step *s) {
  const bool is_3d = r->op->grid.dim == 3;
  for (mg_span rows = {r->first[MG_Y], 0}; rows.first < r->end[MG_Y]; rows.first = rows.end) {
    rows.end = is_3d ? end_of_class(r, MG_Y, rows.first) : 1;
    const bool are_regular =
        s->is_regular && (!is_3d || class_at(r, MG_Y, rows.first) == MG_REGULAR);
    const mg_span all = {0, r->pairs}, regular = are_regular ? r->regular_pairs : (mg_span){0, 0},
                  rest[] = {{all.first, regular.first}, {regular.end, all.end}};
    if (regular.first < regular.end)
      (is_3d ? advance_regular_3d : advance_regular_2d)(r, s, rows, regular);
    for (int side = 0; side < 2; side++)
      if (rest[side].first < rest[side].end)
        (is_3d ? advance_general_3d : advance_general_2d)(r, s, rows, rest[side]);
  }
}

#endif
