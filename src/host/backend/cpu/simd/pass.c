/* The fused pass over one tile, which reads and writes memory once however many sweeps it makes.
 * The halo is worked on redundantly, which makes tiles independent. */
#include "host/backend/cpu/simd/descent.h"
#include "host/backend/cpu/simd/resident.h"

#include <assert.h>

/* How far ahead of its use memory is fetched. A whole row ahead was slower by a quarter. */
enum { AHEAD_BYTES = 2048 };

static void find_extent(ring *r, mg_index halo) {
  const mg_grid *grid = &r->op->grid;
  for (int axis = 0; axis < MG_AXES; axis++) {
    r->first[axis] = r->tile.first[axis] - (halo + 1) / 2 * 2;
    r->end[axis] = r->tile.end[axis] + halo;
    if (!grid->periodic[axis]) {
      r->first[axis] = mg_max(r->first[axis], 0);
      r->end[axis] = mg_min(r->end[axis], grid->n[axis]);
    }
  }
  const mg_index width = r->end[MG_X] - r->first[MG_X];
  r->filled[0] = (width + 1) / 2;
  r->filled[1] = width / 2;
  const mg_index unit = r->tile.is_resident ? LANES : BLOCK_PAIRS;
  r->pairs = mg_ceil_div(width, 2 * unit) * unit;
  r->fetched_ahead = mg_min(r->pairs, AHEAD_BYTES / (2 * (mg_index)sizeof(real)));
}

/* Returns how much of the scratch that takes. */
static mg_index lay_out(ring *r, mg_ring_layout at, real *scratch) {
  r->line = r->pairs + LANES;
  r->f = at.f * r->line;
  r->gathering = at.gathering * r->line;
  r->stack = at.stack * r->line;
  r->correction = at.correction * r->line;
  r->gathered = at.gathered * r->line;
  r->row = at.row * r->line;

  const mg_index padding = r->op->grid.dim == 3 ? r->row : 0;
  r->columns = scratch;
  r->spare = r->columns + 2 * COLUMN_TABLES * r->line;
  r->rows = r->spare + 2 * r->line + padding;
  return row_at(r, r->end[MG_Y]) + padding - scratch;
}

static void describe_columns(ring *r) {
  const mg_separable *op = &r->op->separable;
  for (mg_index x = r->first[MG_X]; x < r->end[MG_X]; x++) {
    const mg_index pair = (x - r->first[MG_X]) / 2;
    const int parity = (int)(x & 1);
    const lane_bits which = class_at(r, MG_X, x), owned = -(lane_bits)owns(r, MG_X, x);
    const mg_axis_row *row = &op->row[MG_X][which];
    column_line(r, GAIN, parity)[pair] =
        (real)r->pass.omega * op->inverse_diagonal[MG_REGULAR][MG_REGULAR][which];
    column_line(r, DIAGONAL, parity)[pair] = op->diagonal[MG_REGULAR][MG_REGULAR][which];
    column_line(r, LO, parity)[pair] = row->lo;
    column_line(r, HI, parity)[pair] = row->hi;
    column_line(r, MASS, parity)[pair] = row->mass;
    column_line(r, FROM_LO, parity)[pair] = row->from_lo;
    column_line(r, FROM_HI, parity)[pair] = row->from_hi;
    memcpy(column_line(r, CLASS, parity) + pair, &which, sizeof which);
    memset(column_line(r, EXISTS, parity) + pair, -1, sizeof(real));
    memcpy(column_line(r, OWNED, parity) + pair, &owned, sizeof owned);
  }
}

static bool is_owned(const ring *r, mg_index x) {
  return owns(r, MG_X, x);
}

static bool is_regular(const ring *r, mg_index x) {
  const mg_axis_row *row = axis_row(r, MG_X, x);
  return row->lo == 1 && row->hi == 1 && row->mass == 1;
}

static bool is_alike(const ring *r, mg_index x) {
  return has_point(r, MG_X, x) && class_at(r, MG_X, x) == MG_REGULAR;
}

/* The longest run of blocks of which every column passes the test. */
ALWAYS_INLINE mg_span blocks_where(const ring *r, bool (*test)(const ring *r, mg_index x)) {
  mg_span longest = {0, 0};
  for (mg_index first = 0, end = BLOCK_PAIRS; end - BLOCK_PAIRS < r->pairs; end += BLOCK_PAIRS) {
    for (mg_index x = 2 * (end - BLOCK_PAIRS); x < 2 * end; x++)
      first = test(r, r->first[MG_X] + x) ? first : end;
    if (end - first > longest.end - longest.first)
      longest = (mg_span){first, end};
  }
  return longest;
}

static inline void place_stages(const ring *r, mg_index z, stage_place *stages) {
  for (mg_index s = r->last_stage; s > 0; s--) {
    stages[s].is_needed = depth_at(r, MG_Z, z - s) >= s;
    stages[s].z_class = stages[s - 1].z_class;
    stages[s].f = stages[s - 1].f;
  }
  /* The layers of f take turns in their lines. */
  stages[0].z_class = class_at(r, MG_Z, z);
  stages[0].f = stages[0].f + r->line < r->gathering ? stages[0].f + r->line : r->f;
}

static step step_at(const ring *r, const stage_place *stages, mg_index z) {
  const mg_grid *grid = &r->op->grid;
  const mg_index leaving = z - r->pass.half_sweeps;
  step s = {z, stages, has_point(r, MG_Z, z), .entering = weights_at(r, z),
            .leaving = weights_at(r, leaving)};
  for (mg_index i = 1; i <= r->last_stage; i++)
    s.is_regular &= stages[i].is_needed && stages[i].z_class == MG_REGULAR;
  if (has_point(r, MG_Z, z)) {
    const mg_index offset = row_offset(grid, 0, z);
    s.f = r->pass.f.values + offset;
    s.in = r->pass.in ? r->pass.in + offset : NULL;
    s.readable = readable_from(grid, z);
  }
  if (r->pass.out && owns(r, MG_Z, leaving))
    s.out = r->pass.out + row_offset(grid, 0, leaving);
  if (r->pass.narrow && owns(r, MG_Z, leaving - 1))
    s.narrow = r->pass.narrow + row_offset(grid, 0, leaving - 1);
  const real *coarse = z % 2 ? r->pass.correction : r->pass.coarse_f;
  const mg_index coarse_z = z % 2 ? (z + 1) / 2 : leaving / 2 - 1;
  if (coarse && coarse_z >= 0 && coarse_z < r->op[1].grid.n[MG_Z])
    s.coarse = coarse + row_offset(&r->op[1].grid, 0, coarse_z);
  return s;
}

ALWAYS_INLINE void take_step(const ring *r, const stage_place *stages, mg_index z, const int dim) {
  const mg_index leaving = z - r->pass.half_sweeps;
  step s = step_at(r, stages, z);
  for (mg_index y = r->first[MG_Y]; r->pass.correction && s.f && y < r->end[MG_Y]; y += 2)
    interpolate_for(r, y, z, dim);
  advance_layer(r, &s);
  /* Restriction may take in the row of zeros just beyond the grid. */
  if (r->pass.coarse_f && z % 2 && leaving > r->tile.first[MG_Z] + 1)
    for (mg_index y = r->tile.first[MG_Y] + 2 * (dim == 3); y <= r->tile.end[MG_Y]; y += 2)
      restrict_rows(r, y, leaving / 2 - 1, dim);
  for (int below = 0; r->fold.kind != MG_FOLD_NONE && below < 2; below++)
    if (owns(r, MG_Z, leaving - below))
      r->tile.partials[leaving - below] += sum_of_squares(s.squares[below], r->fold.scale);
}

ALWAYS_INLINE void march(const ring *r, const int dim) {
  const mg_index end = r->tile.end[MG_Z];
  stage_place stages[MG_MOST_HALF_SWEEPS + 2];
  for (mg_index s = 0; s < MG_MOST_HALF_SWEEPS + 2; s++)
    stages[s] = (stage_place){false, MG_REGULAR, r->f};
  for (mg_index z = r->first[MG_Z]; z < (r->pass.coarse_f ? end / 2 * 2 + 1 : end) + r->last_stage;
       z++) {
    place_stages(r, z, stages);
    take_step(r, stages, z, dim);
  }
}

void mg_pass_tile(const mg_model *model, const mg_task *task, const mg_tile *tile, void *scratch) {
  ring r = {
      .op = &model->level[task->level], .tile = *tile, .pass = task->pass, .fold = task->fold};
  r.f_scale = (real)r.pass.f.scale;
  r.first_colour = mg_first_colour(&r.op->grid, &r.pass);
  r.wraps_along_x = r.op->grid.periodic[MG_X];
  r.last_stage = r.pass.half_sweeps + mg_pass_has_residual(task);
  find_extent(&r, mg_pass_halo(task));
  const int dim = r.op->grid.dim;
  mg_index used = lay_out(&r, mg_lay_out_ring(task, !tile->is_resident), scratch);
  resident_rows all = {NULL, RESIDENT_LINES * r.line, 0};
  if (tile->is_resident) {
    const mg_index margin = dim == 3;
    all.layer = (r.end[MG_Y] - r.first[MG_Y] + 2 * margin) * all.row;
    all.origin = (real *)scratch + used + (1 - r.first[MG_Z]) * all.layer +
                 (margin - r.first[MG_Y]) * all.row;
    used += (r.end[MG_Z] - r.first[MG_Z] + 2) * all.layer;
  }
  assert((size_t)used * sizeof(real) <= MG_CPU_SCRATCH_BYTES);
  memset(scratch, 0, (size_t)used * sizeof(real));
  describe_columns(&r);
  r.regular_pairs = blocks_where(&r, is_regular);
  if (!tile->is_resident) {
    r.owned_pairs = blocks_where(&r, is_owned);
    r.alike_pairs = blocks_where(&r, is_alike);
  }
  if (tile->is_resident && dim == 3)
    pass_resident(&r, all, 3);
  else if (tile->is_resident)
    pass_resident(&r, all, 2);
  else if (r.pass.half_sweeps == 0 && dim == 3)
    descend(&r, 3);
  else if (r.pass.half_sweeps == 0)
    descend(&r, 2);
  else if (dim == 3)
    march(&r, 3);
  else
    march(&r, 2);
}
