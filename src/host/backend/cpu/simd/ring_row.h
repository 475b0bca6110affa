/* One row through one step of a fused pass, a block at a time: in from the level's arrays, through
 * the stages, and out again. */
#ifndef MG_HOST_BACKEND_CPU_SIMD_RING_ROW_H
#define MG_HOST_BACKEND_CPU_SIMD_RING_ROW_H

#include "host/backend/cpu/simd/ring_stage.h"
#include "host/backend/cpu/simd/ring_transfer.h"

/* The weights along z of the even layer that a step interpolates to, or gathers from. */
typedef struct {
  real from_lo, from_hi;
} z_weights;

static inline z_weights weights_at(const ring *r, mg_index z) {
  const mg_axis_row *row = axis_row(r, MG_Z, z - (z & 1));
  return (z_weights){row->from_lo, row->from_hi};
}

/* What the rows of a step share. The residuals are of the layer that leaves and the one below. */
typedef struct {
  z_weights entering, leaving;
  sum_vector squares[2];
  bool is_regular; /* every stage is needed, and on a regular layer */
} step_shared;

ALWAYS_INLINE const real *read_block(const ring *r, const array_rows *arrays, const real *row,
                                     mg_index x, real *room) {
  if (x >= 0 && x + BLOCK_POINTS <= arrays->readable)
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

ALWAYS_INLINE void enter_block(const ring *r, const row_in_step *row, const array_rows *arrays,
                               z_weights weights, mg_index i, block_in_flight *block) {
  const mg_index x = r->first[MG_X] + 2 * i;

  real room[BLOCK_POINTS];
  vector other[BLOCK_VECTORS];
  for (int k = 0; k < BLOCK_VECTORS; k++)
    block->above[k] = other[k] = broadcast(0);
  if (arrays->f) {
    const real *f = read_block(r, arrays, arrays->f, x, room), scale = (real)r->pass.f.scale;
    for (mg_index j = 0; j < BLOCK_PAIRS; j += LANES) {
      const vector own = load_alternate(f + 2 * j, row->parity),
                   rest = load_alternate(f + 2 * j, !row->parity);
      store(row->now + row->stages[0].f + i + j, scale * own);
      store(row->other + row->stages[0].f + i + j, scale * rest);
    }
  }
  if (arrays->in) {
    const real *in = read_block(r, arrays, arrays->in, x, room);
    for (int k = 0; k < BLOCK_VECTORS; k++, in += 2 * LANES) {
      block->above[k] = load_alternate(in, row->parity);
      other[k] = load_alternate(in, !row->parity);
    }
  }
  if (arrays->f && r->pass.correction) {
    const real *hi = correction_of(r, row->y, row->z >> 1) + i,
               *lo = correction_of(r, row->y, (row->z >> 1) - 1) + i;
    const mg_index own = row->parity * r->line, rest = r->line - own;
    for (int k = 0; k < BLOCK_VECTORS; k++, lo += LANES, hi += LANES) {
      block->above[k] += correction_at(lo + own, hi + own, weights, row->z % 2 == 0);
      other[k] += correction_at(lo + rest, hi + rest, weights, row->z % 2 == 0);
    }
  }
  for (int k = 0; k < BLOCK_VECTORS; k++, i += LANES) {
    block->centre[k] = load(row->now - r->line + i);
    store(row->other - r->line + i, other[k]);
  }
}

ALWAYS_INLINE void leave_block(const ring *r, const row_in_step *row, real *out, mg_index i,
                               const block_in_flight *block) {
  const mg_index x = r->first[MG_X] + 2 * i;
  const mg_index first = mg_max(x, r->tile->first[MG_X]),
                 end = mg_min(x + BLOCK_POINTS, r->tile->end[MG_X]);
  const real *other = row->other + (r->pass.half_sweeps - 1) * r->line + i;
  real room[BLOCK_POINTS];
  real *to = end - first == BLOCK_POINTS ? out + x : room;
  for (int k = 0; k < BLOCK_VECTORS; k++, other += LANES, to += 2 * LANES)
    if (row->parity)
      store_pairs(to, load(other), block->above[k]);
    else
      store_pairs(to, block->above[k], load(other));
  if (first < end && end - first < BLOCK_POINTS)
    memcpy(out + first, room + (first - x), (size_t)(end - first) * sizeof(real));
}

ALWAYS_INLINE sum_vector squares_of(const vector *residual, const real *owned, double scale) {
  sum_vector sum = {0};
  for (int k = 0; k < BLOCK_VECTORS; k++, owned += LANES) {
    const sum_vector squares =
        scaled_squares((vector)((lane_mask)residual[k] & (lane_mask)load(owned)), scale);
    sum = k == 0 ? squares : sum + squares;
  }
  return sum;
}

/* Restricts along z. Each stack sees every layer's residual at its own parity, two in a step. */
ALWAYS_INLINE void gather_block(const ring *r, const row_in_step *row, z_weights weights,
                                mg_index i, const vector *upper, const vector *lower) {
  real *gathering = row->now + r->gathering + i,
       *gathered = row_at(r, row->y) + r->gathered + row->parity * r->line + i;
  for (int k = 0; k < BLOCK_VECTORS; k++, gathering += LANES, gathered += LANES)
    if (row->z % 2 == 0) {
      store(gathered, load(gathering) + lower[k] + weights.from_lo * upper[k]);
      store(gathering, weights.from_hi * upper[k]);
    } else {
      store(gathered, load(gathering) + weights.from_lo * lower[k]);
      store(gathering, weights.from_hi * lower[k] + upper[k]);
    }
}

ALWAYS_INLINE void prefetch(const real *row, mg_index x, const mg_index count) {
  enum { CACHE_LINE = 64 / sizeof(real) };
  for (mg_index j = 0; row && j < count; j += CACHE_LINE)
    __builtin_prefetch(row + x + j, 0, 2);
}

ALWAYS_INLINE void advance_blocks(const ring *shared_ring, const row_in_step *shared_row,
                                  step_shared *shared, mg_index first, mg_index end,
                                  const bool regular, const int dim) {
  /* Copies, which the compiler knows that no store changes. */
  const ring own_ring = *shared_ring, *r = &own_ring;
  const row_in_step own_row = *shared_row, *row = &own_row;
  const array_rows *arrays = &row->arrays, *next = &row->next;
  const row_work work = {r, row, regular_point_of(r), dim, regular};
  const mg_index half_sweeps = r->pass.half_sweeps;
  const bool has_residual = row->depth > half_sweeps;
  const bool measures = r->fold.kind != MG_FOLD_NONE && owns(r, MG_Y, row->y);
  const stage_place *plain_end = row->stages + (has_residual ? half_sweeps : row->depth + 1);
  for (mg_index i = first; i < end; i += BLOCK_PAIRS) {
    const mg_index ahead = mg_max(0, r->first[MG_X] + 2 * i);
    block_in_flight block = {.first_pair = i,
                             .own = row->now + i,
                             .beside = row->other + i,
                             .f = row->now + i,
                             .next = row->stages + 1};
    vector upper[BLOCK_VECTORS], lower[BLOCK_VECTORS];
    prefetch(next->f, ahead, BLOCK_POINTS);
    enter_block(r, row, arrays, shared->entering, i, &block);
    prefetch(next->in, ahead, BLOCK_POINTS);
    while (block.next < plain_end)
      run_stage(work, &block, true, NULL);
    prefetch(next->out, ahead, BLOCK_POINTS);
    prefetch(next->coarse, ahead / 2, BLOCK_PAIRS);
    if (has_residual && half_sweeps > 0)
      run_stage(work, &block, true, upper);
    else /* Without sweeps u is 0, so the residual is f. */
      for (mg_index k = 0; k < BLOCK_VECTORS; k++)
        upper[k] =
            has_residual && arrays->f ? load(block.f + row->stages[0].f + k * LANES) : broadcast(0);
    if (arrays->out)
      leave_block(r, row, arrays->out, i, &block);
    if (!has_residual) {
      for (mg_index k = 0; k < BLOCK_VECTORS; k++)
        store(block.own + k * LANES, block.above[k]);
      continue;
    }
    run_stage(work, &block, false, lower);
    if (measures) {
      const real *owned = column_line(r, OWNED, row->parity) + i;
      shared->squares[0] += squares_of(upper, owned, r->fold.scale);
      shared->squares[1] += squares_of(lower, owned, r->fold.scale);
    }
    if (r->pass.coarse_f)
      gather_block(r, row, shared->leaving, i, upper, lower);
  }
}

/* Functions of their own, as their inner loops otherwise lose their registers to the march. */
#define NEVER_INLINE static __attribute__((noinline))
NEVER_INLINE void advance_regular_2d(const ring *r, const row_in_step *row, step_shared *shared,
                                     mg_index first, mg_index end) {
  advance_blocks(r, row, shared, first, end, true, 2);
}
NEVER_INLINE void advance_regular_3d(const ring *r, const row_in_step *row, step_shared *shared,
                                     mg_index first, mg_index end) {
  advance_blocks(r, row, shared, first, end, true, 3);
}
NEVER_INLINE void advance_general_2d(const ring *r, const row_in_step *row, step_shared *shared,
                                     mg_index first, mg_index end) {
  advance_blocks(r, row, shared, first, end, false, 2);
}
NEVER_INLINE void advance_general_3d(const ring *r, const row_in_step *row, step_shared *shared,
                                     mg_index first, mg_index end) {
  advance_blocks(r, row, shared, first, end, false, 3);
}

ALWAYS_INLINE void advance_row(const ring *r, const row_in_step *row, step_shared *shared,
                               const int dim) {
  const bool is_regular = shared->is_regular && row->y_class == MG_REGULAR;
  for (mg_index first = 0, end; first < r->pairs; first = end) {
    const bool irregular = r->irregular[first / BLOCK_PAIRS];
    for (end = first + BLOCK_PAIRS; end < r->pairs && r->irregular[end / BLOCK_PAIRS] == irregular;)
      end += BLOCK_PAIRS;
    if (is_regular && !irregular)
      (dim == 3 ? advance_regular_3d : advance_regular_2d)(r, row, shared, first, end);
    else
      (dim == 3 ? advance_general_3d : advance_general_2d)(r, row, shared, first, end);
  }
  /* Blocks run past the end of the row, whose last point must find 0 there. */
  const mg_index beyond = r->filled[row->parity];
  for (mg_index s = 0; s <= mg_min(row->depth, r->pass.half_sweeps); s++)
    row->now[s * r->line + beyond] = 0;
  if (r->pass.coarse_f)
    row_at(r, row->y)[r->gathered + row->parity * r->line + beyond] = 0;
}

#endif
