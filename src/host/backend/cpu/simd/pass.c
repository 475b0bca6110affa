/* The fused pass over one tile, which reads and writes memory once however many sweeps it makes.
 * The halo is worked on redundantly, which makes tiles independent. */
#include "host/backend/cpu/simd/resident.h"

#include <assert.h>

static void find_extent(ring *r, mg_index halo) {
  const mg_grid *grid = &r->op->grid;
  for (int axis = 0; axis < MG_AXES; axis++) {
    r->first[axis] = r->tile->first[axis] - (halo + 1) / 2 * 2;
    r->end[axis] = r->tile->end[axis] + halo;
    if (!grid->periodic[axis]) {
      r->first[axis] = mg_max(r->first[axis], 0);
      r->end[axis] = mg_min(r->end[axis], grid->n[axis]);
    }
  }
  const mg_index width = r->end[MG_X] - r->first[MG_X];
  r->filled[0] = (width + 1) / 2;
  r->filled[1] = width / 2;
  const mg_index unit = r->tile->is_resident ? LANES : BLOCK_PAIRS;
  r->pairs = mg_ceil_div(width, 2 * unit) * unit;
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
  r->irregular = (bool *)scratch;
  r->columns = scratch + r->line;
  r->spare = r->columns + 2 * COLUMN_TABLES * r->line;
  r->rows = r->spare + 2 * r->line + padding;
  return row_at(r, r->end[MG_Y]) + padding - scratch;
}

static void describe_columns(ring *r) {
  for (mg_index x = r->first[MG_X]; x < r->end[MG_X]; x++) {
    const mg_index pair = (x - r->first[MG_X]) / 2;
    const int parity = (int)(x & 1);
    const lane_bits which = class_at(r, MG_X, x), owned = -(lane_bits)owns(r, MG_X, x);
    const mg_axis_row *row = &r->op->separable.row[MG_X][which];
    r->irregular[pair / BLOCK_PAIRS] |= which != MG_REGULAR;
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

/* The last stage that matters at coordinate i. Restriction reaches one point beyond the tile. */
static inline mg_index depth_at(const ring *r, int axis, mg_index i) {
  const mg_index last = r->tile->end[axis] - !r->pass.coarse_f;
  const mg_index distance = mg_max(0, mg_max(r->tile->first[axis] - i, i - last));
  return has_point(r, axis, i) ? r->last_stage - distance : -1;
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

static inline const real *coarse_row(const ring *r, const real *array, mg_index y, mg_index z) {
  const mg_grid *grid = &r->op[1].grid;
  const bool inside = y >= 0 && y < grid->n[MG_Y] && z >= 0 && z < grid->n[MG_Z];
  return inside ? array + mg_offset(grid, mg_point_at(0, y, z)) : NULL;
}

static inline array_rows arrays_at(const ring *r, mg_index y, mg_index z) {
  const mg_grid *grid = &r->op->grid;
  const mg_index leaving = z - r->pass.half_sweeps;
  array_rows rows = {0};
  if (has_point(r, MG_Z, z) && has_point(r, MG_Y, y)) {
    const mg_index offset = row_offset(grid, y, z);
    const mg_index last_row = row_offset(grid, grid->n[MG_Y] - 1, grid->n[MG_Z] - 1);
    rows.f = r->pass.f.values + offset;
    rows.in = r->pass.in ? r->pass.in + offset : NULL;
    rows.readable = grid->n[MG_X] + (grid->periodic[MG_X] ? 0 : last_row - offset);
  }
  if (r->pass.out && owns(r, MG_Z, leaving) && owns(r, MG_Y, y))
    rows.out = r->pass.out + row_offset(grid, y, leaving);
  if (y % 2 == 0 && z % 2 == 0 && r->pass.correction)
    rows.coarse = coarse_row(r, r->pass.correction, y / 2, z / 2);
  else if (y % 2 == 0 && z % 2 && r->pass.coarse_f)
    rows.coarse = coarse_row(r, r->pass.coarse_f, y / 2 - (grid->dim == 3), leaving / 2 - 1);
  return rows;
}

ALWAYS_INLINE void take_step(const ring *r, const stage_place *stages, mg_index z, const int dim) {
  const mg_index leaving = z - r->pass.half_sweeps;
  const bool interpolates = r->pass.correction && has_point(r, MG_Z, z);
  const bool restricts = r->pass.coarse_f && z % 2 && leaving > r->tile->first[MG_Z] + 1;
  step_shared shared = {weights_at(r, z), weights_at(r, leaving), {{0}, {0}}, true};
  for (mg_index s = 1; s <= r->last_stage; s++)
    shared.is_regular &= stages[s].is_needed && stages[s].z_class == MG_REGULAR;
  array_rows next = arrays_at(r, r->first[MG_Y], z);
  /* Restriction may take in the row of zeros just beyond the grid. */
  for (mg_index y = r->first[MG_Y]; y < (dim == 3 ? r->end[MG_Y] + 1 : 1); y++) {
    const array_rows arrays = next;
    next = y + 1 < r->end[MG_Y] ? arrays_at(r, y + 1, z) : arrays_at(r, r->first[MG_Y], z + 1);
    if (interpolates && y < r->end[MG_Y])
      interpolate_for(r, y, z, dim);
    real *stacks = row_at(r, y) + r->line;
    const row_in_step row = {.stages = stages,
                             .now = stacks + (z & 1) * r->stack,
                             .other = stacks + (~z & 1) * r->stack,
                             .y = y,
                             .z = z,
                             .depth = dim == 3 ? depth_at(r, MG_Y, y) : r->last_stage,
                             .parity =
                                 (int)((mg_first_colour(&r->op->grid, &r->pass) + y + z - 1) & 1),
                             .y_class = dim == 3 ? class_at(r, MG_Y, y) : MG_REGULAR,
                             .arrays = arrays,
                             .next = next};
    if (row.depth >= 0)
      advance_row(r, &row, &shared, dim);
    if (restricts && (dim == 2 || (y % 2 == 0 && owns(r, MG_Y, y - 1))))
      restrict_rows(r, y, leaving / 2 - 1, dim);
  }
  for (int below = 0; r->fold.kind != MG_FOLD_NONE && below < 2; below++)
    if (owns(r, MG_Z, leaving - below))
      r->tile->partials[leaving - below] += sum_of_lanes(shared.squares[below]);
}

ALWAYS_INLINE void march(const ring *r, const int dim) {
  const mg_index end = r->tile->end[MG_Z];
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
  ring r = {.op = &model->level[task->level], .tile = tile, .pass = task->pass, .fold = task->fold};
  r.last_stage = r.pass.half_sweeps + mg_pass_has_residual(task);
  find_extent(&r, mg_pass_halo(task));
  const int dim = r.op->grid.dim;
  const mg_ring_layout for_transfers = {.gathered = 4, .row = 6};
  mg_index used = lay_out(&r, tile->is_resident ? for_transfers : mg_lay_out_ring(task), scratch);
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
  if (tile->is_resident && dim == 3)
    pass_resident(&r, all, 3);
  else if (tile->is_resident)
    pass_resident(&r, all, 2);
  else if (dim == 3)
    march(&r, 3);
  else
    march(&r, 2);
}
