/* The fused pass over one tile. Layers enter a ring one at a time, and each half sweep follows one
 * layer behind the one before, so memory is read and written once however many sweeps there are.
 * The halo is worked on redundantly, which makes tiles independent. */
#include "host/backend/simd/ring_operator.h"
#include "host/backend/simd/ring_transfer.h"

enum { MAX_HALF_SWEEPS = 16 };

static void find_extent(ring *r) {
  const mg_grid *grid = &r->op->grid;
  for (int axis = 0; axis < MG_AXES; axis++) {
    r->first[axis] = r->tile->first[axis] - (r->halo + 1) / 2 * 2;
    r->end[axis] = r->tile->end[axis] + r->halo;
    if (!grid->periodic[axis]) {
      r->first[axis] = mg_max(r->first[axis], 0);
      r->end[axis] = mg_min(r->end[axis], grid->n[axis]);
    }
  }
  const mg_index width = r->end[MG_X] - r->first[MG_X];
  r->filled[0] = (width + 1) / 2;
  r->filled[1] = width / 2;
  r->pairs = mg_ceil_div(r->filled[0], LANES) * LANES;
  r->half = r->pairs + LANES;
  r->row = 2 * r->half;
  r->layer = r->row * (grid->dim == 3 ? r->end[MG_Y] - r->first[MG_Y] + 2 : 1);
}

static void lay_out(ring *r, real *scratch) {
  const mg_pass_args *pass = &r->task->pass;
  /* A padding row lies before the first row of every layer. */
  real *next = scratch + LANES + r->row;
  r->u_layers = pass->half_sweeps + 3;
  r->f_layers = pass->half_sweeps + 2;
  const struct {
    real **start;
    mg_index size;
  } parts[] = {{&r->u, r->u_layers * r->layer},
               {&r->f, r->f_layers * r->layer},
               {&r->correction[0], pass->correction ? r->layer : 0},
               {&r->correction[1], pass->correction ? r->layer : 0},
               {&r->gathering, pass->coarse_f ? r->layer : 0},
               {&r->gathered, 4 * r->row},
               {&r->residual, r->row},
               {&r->spare, r->row},
               {&r->weights, r->row},
               {&r->owned, r->row}};
  for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
    *parts[i].start = next;
    next += parts[i].size;
  }
  memset(scratch, 0, (size_t)(next - scratch) * sizeof(real));
}

static void describe_columns(ring *r) {
  const mg_axis_row *regular = &r->op->separable.row[MG_X][MG_REGULAR];
  for (mg_index x = r->first[MG_X]; x < r->end[MG_X]; x++) {
    const mg_index pair = (x - r->first[MG_X]) / 2, parity = x & 1;
    const mg_axis_row *row = axis_row(r, MG_X, x);
    if (row != regular)
      r->irregular[parity][r->irregular_count[parity]++] =
          (irregular_column){pair, MG_REGULAR + (int)(row - regular)};
    if (parity == 0) {
      r->weights[pair] = row->from_lo;
      r->weights[r->half + pair] = row->from_hi;
    }
    if (x >= r->tile->first[MG_X] && x < r->tile->end[MG_X])
      memset(&r->owned[parity * r->half + pair], 0xff, sizeof(real));
  }
}

/* Whether coordinate i is within `reach` of the tile. */
static inline bool is_near(const ring *r, int axis, mg_index i, mg_index reach) {
  return i >= r->tile->first[axis] - reach && i < r->tile->end[axis] + reach &&
         has_point(r, axis, i);
}

/* Whether the tile's coarse points take in the residual at coordinate i. */
static inline bool is_gathered(const ring *r, int axis, mg_index i) {
  return i >= r->tile->first[axis] && i <= r->tile->end[axis] / 2 * 2;
}

static inline int class_at(const ring *r, int axis, mg_index i) {
  return (int)(axis_row(r, axis, i) - r->op->separable.row[axis]);
}

ALWAYS_INLINE void enter_row(const ring *r, real *u, real *f, mg_index y, mg_index z,
                             const int dim) {
  const mg_pass_args *pass = &r->task->pass;
  const mg_index offset = row_offset(&r->op->grid, y, z);
  load_row(r, f, pass->f.values + offset, pass->f.scale);
  if (pass->in)
    load_row(r, u, pass->in + offset, 1);
  else if (!pass->correction && pass->out)
    clear_row(r, u);
  if (!pass->correction)
    return;
  const mg_index above = z >> 1;
  real *hi = r->correction[above & 1], *lo = r->correction[(above - 1) & 1];
  if (z == r->first[MG_Z])
    interpolate_laterally(r, lo, y, above - 1, dim);
  if (z % 2 == 0)
    interpolate_laterally(r, hi, y, above, dim);
  const mg_axis_row *weights = axis_row(r, MG_Z, z);
  lo = row_in(r, lo, y);
  hi = row_in(r, hi, y);
  if (z % 2 == 0 && pass->in)
    add_correction(r, u, lo, hi, weights, true, false);
  else if (z % 2 == 0)
    add_correction(r, u, lo, hi, weights, true, true);
  else if (pass->in)
    add_correction(r, u, lo, hi, weights, false, false);
  else
    add_correction(r, u, lo, hi, weights, false, true);
  u[r->filled[0]] = u[r->half + r->filled[1]] = 0;
}

static inline real sum_of_squares(const ring *r, const real *residual) {
  const real scale = r->task->fold.scale;
  vector even = {0}, odd = {0};
  for (mg_index i = 0; i < r->pairs; i += LANES) {
    const vector a =
        scale * (vector)((lane_mask)load(residual + i) & (lane_mask)load(r->owned + i));
    const vector b = scale * (vector)((lane_mask)load(residual + r->half + i) &
                                      (lane_mask)load(r->owned + r->half + i));
    even += a * a;
    odd += b * b;
  }
  even += odd;
  real sum = 0;
  for (int lane = 0; lane < LANES; lane++)
    sum += even[lane];
  return sum;
}

/* One step of the march: u[s], f[s] and the rest belong to layer z - s. */
typedef struct {
  mg_index z;
  real *u[MAX_HALF_SWEEPS + 3], *f[MAX_HALF_SWEEPS + 2];
  int which[MAX_HALF_SWEEPS + 2];
} front;

ALWAYS_INLINE half_row half_row_at(const ring *r, const front *at, mg_index s, mg_index y,
                                   int y_class, int parity) {
  real *const rows[] = {row_in(r, at->u[s - 1], y), row_in(r, at->u[s], y),
                        row_in(r, at->u[s + 1], y)};
  return half_row_of(r, rows + 1, row_in(r, at->f[s], y),
                     (mg_classes){MG_REGULAR, y_class, at->which[s]}, parity);
}

ALWAYS_INLINE void use_residual(const ring *r, const front *at, mg_index y, int y_class,
                                prefetcher *ahead, const int dim) {
  const mg_pass_args *pass = &r->task->pass;
  const mg_index s = pass->half_sweeps + 1, z = at->z - s;
  const bool is_owned = is_near(r, MG_Z, z, 0) && is_near(r, MG_Y, y, 0);
  const bool measures = is_owned && r->task->fold.kind != MG_FOLD_NONE;
  const bool gathers =
      pass->coarse_f && is_gathered(r, MG_Z, z) && (dim == 2 || is_gathered(r, MG_Y, y));
  if (!measures && !gathers)
    return;
  const real *residual = r->residual;
  if (!has_point(r, MG_Z, z) || !has_point(r, MG_Y, y))
    clear_row(r, r->residual);
  else if (!pass->in && !pass->out)
    residual = row_in(r, at->f[s], y);
  else
    for (int parity = 0; parity < 2; parity++)
      apply_to_half_row(r, half_row_at(r, at, s, y, y_class, parity),
                        r->residual + parity * r->half, ahead, false, dim);
  if (measures)
    r->tile->squares[z] += sum_of_squares(r, residual);
  if (gathers)
    gather_residual(r, residual, y, z, dim);
}

ALWAYS_INLINE prefetcher prefetcher_after(const ring *r, mg_index y, mg_index z) {
  const mg_pass_args *pass = &r->task->pass;
  const mg_grid *grid = &r->op->grid;
  if (++y >= r->end[MG_Y]) {
    y = r->first[MG_Y];
    z++;
  }
  const mg_index x = mg_max(0, r->first[MG_X]), out_z = z - pass->half_sweeps;
  const mg_index next = row_offset(grid, y, mg_min(z, r->end[MG_Z] - 1)) + x;
  const real *f = pass->f.values + next;
  const bool writes = pass->out && is_near(r, MG_Z, out_z, 0) && is_near(r, MG_Y, y, 0);
  const mg_index loops = pass->half_sweeps + (r->halo > pass->half_sweeps ? 2 : 0);
  return (prefetcher){{(const char *)f, (const char *)(pass->in ? pass->in + next : f),
                       (const char *)(writes ? pass->out + row_offset(grid, y, out_z) + x : f)},
                      mg_ceil_div(2 * LANES * sizeof(real), mg_max(1, loops))};
}

/* Within a step every update is at the same parity of x, and needs only its own column from the
 * half sweep before. So a row can go through all of them while it is in the first-level cache. */
ALWAYS_INLINE void advance_row(const ring *r, const front *at, mg_index y, const int dim) {
  const mg_pass_args *pass = &r->task->pass;
  const mg_index z = at->z, last = pass->half_sweeps;
  const int y_class = dim == 3 ? class_at(r, MG_Y, y) : MG_REGULAR;
  const int parity = (int)((pass->first_colour + y + z - 1) & 1);
  if (has_point(r, MG_Y, y) && has_point(r, MG_Z, z))
    enter_row(r, row_in(r, at->u[0], y), row_in(r, at->f[0], y), y, z, dim);
  else if (has_point(r, MG_Y, y))
    clear_row(r, row_in(r, at->u[0], y));

  prefetcher ahead = prefetcher_after(r, y, z);
  for (mg_index s = 1; s <= last; s++)
    if (is_near(r, MG_Z, z - s, r->halo - s) && (dim == 2 || is_near(r, MG_Y, y, r->halo - s))) {
      const half_row h = half_row_at(r, at, s, y, y_class, parity);
      apply_to_half_row(r, h, h.centre, &ahead, true, dim);
    }
  if (pass->out && is_near(r, MG_Z, z - last, 0) && is_near(r, MG_Y, y, 0))
    store_row(r, row_in(r, at->u[last], y), pass->out + row_offset(&r->op->grid, y, z - last));
  use_residual(r, at, y, y_class, &ahead, dim);
}

ALWAYS_INLINE void march(const ring *r, const int dim) {
  const mg_index last = r->task->pass.half_sweeps;
  /* Restriction may take in the zero row just beyond the grid. */
  const mg_index y_end = dim == 3 ? mg_max(r->end[MG_Y], r->tile->end[MG_Y] + 1) : 1;
  for (front at = {.z = r->first[MG_Z]}; at.z < r->tile->end[MG_Z] + last + 2; at.z++) {
    for (mg_index s = last + 2; s > 0; s--) {
      const bool is_first = at.z == r->first[MG_Z];
      at.u[s] = is_first ? layer_in(r, r->u, r->u_layers, at.z - s) : at.u[s - 1];
      if (s < last + 2) {
        at.f[s] = is_first ? layer_in(r, r->f, r->f_layers, at.z - s) : at.f[s - 1];
        at.which[s] = at.which[s - 1];
      }
    }
    at.u[0] = layer_in(r, r->u, r->u_layers, at.z);
    at.f[0] = layer_in(r, r->f, r->f_layers, at.z);
    at.which[0] = class_at(r, MG_Z, at.z);
    for (mg_index y = r->first[MG_Y]; y < y_end; y++)
      advance_row(r, &at, y, dim);
  }
}

void mg_pass_tile(const mg_model *model, const mg_task *task, const mg_tile *tile, real *scratch) {
  ring r = {
      .op = &model->level[task->level], .task = task, .tile = tile, .halo = mg_pass_halo(task)};
  find_extent(&r);
  lay_out(&r, scratch);
  describe_columns(&r);
  if (r.op->grid.dim == 3)
    march(&r, 3);
  else
    march(&r, 2);
}
