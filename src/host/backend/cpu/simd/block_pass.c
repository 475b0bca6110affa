/* The passes of kernels/block_sweeps.h over one tile. It marches along z, with each of its three
 * stages a layer behind the one before, and keeps what they share in a ring of lines. */
#include "host/backend/cpu/simd/block_transfers.h"

/* Mends the points of a piece that lie on a periodic face. */
static void damp_seams(const ring *r, const place *at, piece p) {
  const mg_grid *grid = &r->op->grid;
  bool is_on_seam = false;
  for (int axis = MG_Y; axis < MG_AXES; axis++)
    is_on_seam |= mg_wraps(grid, axis) && at->start.at[axis] % (grid->n[axis] - 1) == 0;
  fill_vectors(r->damping + at->here + p.at, 0, p.count);
  for (mg_index i = 0; i < p.count; i += is_on_seam ? 1 : mg_max(1, p.count - 1)) {
    const mg_point point = mg_point_at(p.x + i, at->start.at[MG_Y], at->start.at[MG_Z]);
    const mg_equation equation = mg_shifted_equation(r->op, point, mg_offset(grid, point));
    const mg_index here = at->here + p.at + i;
    r->damping[here] = mg_seam_damping(grid, point, &equation);
    r->inverse[here] = mg_inverse_or_zero(mg_block_diagonal(&equation) + r->damping[here]);
    r->started[here] = mg_is_black(point) ? 0 : r->f[here] * r->inverse[here];
  }
}

ALWAYS_INLINE void start_piece(const ring *r, const place *at, piece p, bool is_first_row,
                               bool is_first_layer, const bool has_y) {
  const mg_operator *op = r->op;
  const mg_point start = mg_point_at(p.x, at->start.at[MG_Y], at->start.at[MG_Z]);
  const mg_index offset = mg_offset(&op->grid, start), here = at->here + p.at;
  find_links_along_x(op, start, p.count, r->along_x + here);
  if (has_y && (is_first_row || start.at[MG_Y] == 0))
    find_links(op, 2, start, p.count, r->along_y + here);
  if (has_y)
    find_links(op, 3, start, p.count, r->along_y + here + r->stride);
  if (op->grid.dim > 1 && (is_first_layer || start.at[MG_Z] == 0))
    find_links(op, 4, start, p.count, r->along_z + at->link_below + p.at);
  if (op->grid.dim > 1)
    find_links(op, 5, start, p.count, r->along_z + at->link_above + p.at);

  const links l = links_at(r, at);
  const anchor_row anchors = anchors_from(&op->fine, offset - p.at);
  const real *given = r->args.f + offset - p.at;
  const mg_index next = op->grid.stride[has_y ? MG_Y : MG_Z] * 2;
  real *inverse = r->inverse + at->here, *f = r->f + at->here, *started = r->started + at->here;
  for (mg_index i = p.at; i < p.at + p.count; i += LANES) {
    prefetch_line(given + next + i);

    const vector along_y = has_y ? load(l.y + i) + load(l.y + i + l.stride) : (vector){0};
    const vector diagonal = (((load(l.x + i) + load(l.x + i + 1)) + along_y) +
                             (load(l.below + i) + load(l.above + i))) +
                            load_anchors(&anchors, i);
    const vector inverted = keep(diagonal > 0, 1 / diagonal), source = load(given + i);
    store(inverse + i, inverted);
    store(f + i, source);
    store(started + i, keep(~is_black(&l, i), source * inverted));
  }
  if (r->has_seams)
    damp_seams(r, at, p);
  if (r->args.in)
    copy_vectors(started + p.at, r->args.in + offset, p.count);
}

ALWAYS_INLINE void start_row(const ring *r, mg_index y, mg_index z, const bool has_y) {
  const place at = place_of(r, y, z);
  const bool is_first_row = y == r->tile->first[MG_Y] - HALO,
             is_first_layer = z == r->tile->first[MG_Z] - HALO;
  if (!at.is_inside)
    fill_vectors(r->started + at.here, 0, r->width);
  for (int i = 0; at.is_inside && i < r->pieces; i++) {
    start_piece(r, &at, r->piece[i], is_first_row, is_first_layer, has_y);
    if (r->args.correction)
      correct(r, &at, i, is_first_row, is_first_layer);
  }
  r->started[at.here + r->width] = 0;
}

/* Where a stage's share of what the march needs soon begins: two rows further on, and some layers.
 * One stage alone could not keep enough loads in flight. */
ALWAYS_INLINE mg_index soon(const ring *r, const place *at, mg_index layers, const bool has_y) {
  const mg_grid *grid = &r->op->grid;
  return mg_offset(grid, at->start) + r->piece[r->pieces > 1 && r->piece[0].count <= HALO].x +
         layers * grid->stride[MG_Z] + 2 * grid->stride[has_y ? MG_Y : MG_Z];
}

/* On the way down the red points get 0, so that only the black ones pull. */
ALWAYS_INLINE void relax_black(const ring *r, mg_index y, mg_index z, const bool has_y) {
  const place at = place_of(r, y, z);
  const links l = links_at(r, &at);
  const real *here = r->started + at.here, *below = r->started + at.below,
             *above = r->started + at.above, *f = r->f + at.here, *inverse = r->inverse + at.here;
  real *swept = r->swept + at.here,
       *seam_pull = r->is_down && r->has_seams ? r->seam_pull + at.here : NULL;
  const lane_mask keeps_red = (lane_mask){0} - !r->is_down;
  const mg_index width = r->width;
  if (!at.is_inside)
    fill_vectors(swept, 0, width);
  const mg_block_level *fine = &r->op->fine;
  const real *next = fine->resistance
                         ? fine->resistance + soon(r, &at, 2, has_y)
                         : fine->link[r->op->grid.dim > 1 ? MG_Z : MG_X] + soon(r, &at, 1, has_y);
  const real *next_x = fine->resistance ? NULL : fine->link[MG_X] + soon(r, &at, 1, has_y),
             *next_y = next_x ? fine->link[has_y ? MG_Y : MG_X] + soon(r, &at, 1, has_y) : NULL,
             *next_anchor = next_x ? fine->anchor + soon(r, &at, 1, has_y) : NULL;
  for (mg_index i = 0; at.is_inside && i < width; i += LANES) {
    prefetch_line(next + i);
    if (next_x) {
      prefetch_line(next_x + i);
      prefetch_line(next_y + i);
      prefetch_line(next_anchor + i);
    }
    const vector pulled = pull(&l, here, below, above, i, has_y);
    store(swept + i, choose(is_black(&l, i), (load(f + i) + pulled) * load(inverse + i),
                            keep(keeps_red, load(here + i))));
    if (seam_pull)
      store(seam_pull + i, keep(~is_black(&l, i), pulled));
  }
  swept[width] = 0;
  for (mg_index i = 0; at.is_inside && r->is_down && r->args.out && i < width; i += LANES)
    store(r->result + i, choose(is_black(&l, i), load(swept + i), load(here + i)));
}

static void write_result(const ring *r, mg_index y, mg_index z) {
  memcpy(r->args.out + mg_offset(&r->op->grid, own_start(r, y, z)), r->result + r->inner,
         (size_t)own_count(r) * sizeof(real));
}

ALWAYS_INLINE void relax_red(const ring *r, mg_index y, mg_index z, const bool has_y) {
  const place at = place_of(r, y, z);
  const links l = links_at(r, &at);
  const real *here = r->swept + at.here, *below = r->swept + at.below, *above = r->swept + at.above,
             *f = r->f + at.here, *inverse = r->inverse + at.here;
  const mg_index offset = mg_offset(&r->op->grid, own_start(r, y, z)), count = own_count(r),
                 inner = r->inner,
                 next = offset - inner + r->op->grid.stride[has_y ? MG_Y : MG_Z] * 2;
  real *result = r->result;
  const real *out = r->args.out, *partner = r->args.partner ? r->args.partner : out;
  for (mg_index i = inner; i < inner + count; i += LANES) {
    prefetch_line(out + next + i);
    prefetch_line(partner + next + i);
    store(result + i,
          choose(is_black(&l, i), load(here + i),
                 (load(f + i) + pull(&l, here, below, above, i, has_y)) * load(inverse + i)));
  }
  if (r->args.partner) {
    const mg_lattice *points = &r->task->points;
    const mg_index row =
        (z - points->first[MG_Z]) * mg_lattice_count(points, MG_Y) + y - points->first[MG_Y];
    r->tile->partials[row * mg_segments_per_row(points) +
                      (r->tile->first[MG_X] - points->first[MG_X]) / MG_SEGMENT_POINTS] =
        mg_fold_products(r->task->fold.scale, result + inner, r->args.partner + offset, count);
  }
  write_result(r, y, z);
}

ALWAYS_INLINE void find_residual(const ring *r, mg_index y, mg_index z, const bool has_y) {
  const place at = place_of(r, y, z);
  const links l = links_at(r, &at);
  const real *here = r->swept + at.here, *below = r->swept + at.below, *above = r->swept + at.above,
             *seam_pull = r->has_seams ? r->seam_pull + at.here : NULL;
  real *result = r->result;
  for (mg_index i = r->inner, end = i + own_count(r); i < end; i += LANES) {
    const vector pulled = pull(&l, here, below, above, i, has_y);
    store(result + i, seam_pull ? pulled + load(seam_pull + i) : pulled);
  }
  restrict_row(r, &at, result + r->inner);
}

ALWAYS_INLINE void march(const ring *r, const bool has_y) {
  const mg_index *first = r->tile->first, *end = r->tile->end, margin = has_y ? HALO : 0;
  for (mg_index z = first[MG_Z] - HALO; z < end[MG_Z] + HALO; z++)
    for (mg_index y = first[MG_Y] - margin; y < end[MG_Y] + margin; y++) {
      const bool is_own_row = y >= first[MG_Y] && y < end[MG_Y];
      start_row(r, y, z, has_y);
      if (z >= first[MG_Z] && y >= first[MG_Y] - 1 && y <= end[MG_Y])
        relax_black(r, y, z - 1, has_y);
      if (r->is_down && r->args.out && is_own_row && z > first[MG_Z] && z <= end[MG_Z])
        write_result(r, y, z - 1);
      if (is_own_row && z >= first[MG_Z] + HALO && r->is_down)
        find_residual(r, y, z - HALO, has_y);
      else if (is_own_row && z >= first[MG_Z] + HALO)
        relax_red(r, y, z - HALO, has_y);
    }
}

void mg_sweep_tile(const mg_model *model, const mg_task *task, const mg_tile *tile, void *scratch) {
  const mg_operator *op = model->level;
  ring r = {op,
            task,
            task->sweep,
            tile,
            task->kernel == MG_SWEEP_DOWN,
            op->grid.dim == 3,
            .has_seams = mg_has_odd_seam(&op->grid)};
  cut_line(&r);
  lay_out(&r, scratch);
  if (r.has_y)
    march(&r, true);
  else
    march(&r, false);
}
