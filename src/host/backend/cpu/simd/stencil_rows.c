/* A stencil level along a row. */
#include "host/backend/cpu/simd/terms.h"

typedef enum { RESIDUAL, PRECISE_RESIDUAL, IMAGE, ROUNDING_SCALE } result_kind;

static const real *diagonals_of(const mg_operator *op, mg_segment segment) {
  return op->stencil.diagonal + mg_offset(&op->grid, segment.start);
}

ALWAYS_INLINE sum_kind sum_for(const result_kind kind) {
  return kind == RESIDUAL ? PULL : kind == ROUNDING_SCALE ? PULL_SIZE : INFLOW;
}

/* The arrays beside the terms, from x = 0. `own` is what multiplies a point's own u. */
typedef struct {
  const real *u, *f, *own;
  real scale, omega;
} point_arrays;

/* As mg_residual_point, mg_energy_of and mg_rounding_scale_point. */
ALWAYS_INLINE vector result_at(point_arrays at, mg_index x, lane_set lanes, vector sum,
                               const result_kind kind) {
  const vector held = load_lanes(at.own + x, lanes) * load_lanes(at.u + x, lanes);
  if (kind == IMAGE)
    return held - sum;
  const vector f = at.scale * load_lanes(at.f + x, lanes);
  return kind == ROUNDING_SCALE ? sum + size_of(f) + size_of(held) : f + sum - held;
}

static real result_on_seam(const mg_operator *op, const real *u, mg_rhs f, mg_point p,
                           result_kind kind) {
  const mg_residual_args args = {NULL, u, f};
  if (kind != IMAGE)
    return kind == ROUNDING_SCALE ? mg_rounding_scale_point(op, &args, p)
                                  : mg_residual_point(op, &args, p, kind == PRECISE_RESIDUAL);
  const mg_split split = mg_precise_split(op, u, p);
  return split.own * u[mg_offset(&op->grid, p)] - split.rest;
}

/* What a star's row is the first to read. Sweeps gain nothing by this: their rows are in cache. */
ALWAYS_INLINE void stream_star(const row_terms *row, point_arrays at, mg_index x, const int star) {
  for (int t = 0; t < 2 * star; t += 2)
    stream(row->terms[t].coupling + x);
  stream(row->terms[0].u + x);
  stream(at.own + x);
  if (at.f)
    stream(at.f + x);
}

/* `star` is the dimension of a star, or 0. */
ALWAYS_INLINE void along_row(const mg_operator *op, const real *u, mg_rhs f, mg_segment segment,
                             real *out, const result_kind kind, const int star) {
  row_terms row;
  if (star)
    list_star_terms(op, u, segment.start, &row, star);
  else
    list_terms(op, u, segment.start, &row);
  const point_arrays at = {row.own, kind == IMAGE ? NULL : f.values + row.here,
                           (sum_for(kind) == INFLOW ? op->stencil.anchor : op->stencil.diagonal) +
                               row.here,
                           (real)f.scale, 0};
  const mg_index x0 = segment.start.at[MG_X];
  mg_index x = x0, end = x0 + segment.count;
  if (op->grid.periodic[MG_X] && x == 0)
    out[x++] = result_on_seam(op, u, f, segment.start, kind);
  if (op->grid.periodic[MG_X] && end == row.n && x < end)
    out[--end - x0] = result_on_seam(op, u, f, mg_segment_point(&segment, segment.count - 1), kind);
  real sums[MAX_SPAN];
  if (!star)
    sum_terms(&row, row.count, x, end, sums + (x - x0), sum_for(kind));
  for (const mg_index inner_end = mg_min(end, row.n - 1) - LANES; x < end; x += LANES) {
    for (; star && x > 0 && x <= inner_end; x += LANES) {
      if (sum_for(kind) == INFLOW)
        stream_star(&row, at, x, star);
      store(out + (x - x0),
            result_at(at, x, ALL_LANES,
                      sum_star(&row, 2 * star, x, whole, load(at.u + x), sum_for(kind)), kind));
    }
    const edge lanes = edge_at(x, end, row.n);
    const vector sum = star ? sum_star(&row, 2 * star, x, lanes,
                                       load_lanes(at.u + x, lanes.beside[1]), sum_for(kind))
                            : load(sums + (x - x0));
    store_lanes(out + (x - x0), lanes.beside[1], result_at(at, x, lanes.beside[1], sum, kind));
  }
}

ALWAYS_INLINE void along_any_row(const mg_operator *op, const real *u, mg_rhs f, mg_segment segment,
                                 real *out, const result_kind kind) {
  if (is_star(op, 3))
    along_row(op, u, f, segment, out, kind, 3);
  else if (is_star(op, 2))
    along_row(op, u, f, segment, out, kind, 2);
  else
    along_row(op, u, f, segment, out, kind, 0);
}

static void residual(const mg_operator *op, const mg_residual_args *args, mg_segment segment,
                     bool precise, real *r) {
  /* A float level has no anchors. */
  if (precise && sizeof(real) == sizeof(double))
    along_any_row(op, args->u, args->f, segment, r, PRECISE_RESIDUAL);
  else
    along_any_row(op, args->u, args->f, segment, r, RESIDUAL);
}

#ifndef MG_SINGLE
static void image(const mg_operator *op, const real *u, mg_segment segment, real *restrict values) {
  along_any_row(op, u, (mg_rhs){NULL, 0}, segment, values, IMAGE);
}

static void rounding_scales(const mg_operator *op, const mg_residual_args *args, mg_segment segment,
                            real *restrict scales) {
  along_row(op, args->u, args->f, segment, scales, ROUNDING_SCALE, 0);
}
#endif

static void inverse_diagonals(const mg_operator *op, mg_segment segment, real *inverses) {
  const real *diagonal = diagonals_of(op, segment);
  for (mg_index i = 0; i < segment.count; i++)
    inverses[i] = mg_inverse_or_zero(diagonal[i]);
}

static void keep_equations(const mg_operator *op, mg_segment segment, real *values) {
  const real *diagonal = diagonals_of(op, segment);
  for (mg_index i = 0; i < segment.count; i++)
    values[i] = diagonal[i] > 0 ? values[i] : 0;
}

/* As mg_relax_point, at both colours: that takes the same loads, and spares their shuffles. */
ALWAYS_INLINE vector relax_at(const row_terms *row, point_arrays at, const real *off_row,
                              mg_index x, edge lanes, const int star) {
  const vector u = load_lanes(at.u + x, lanes.beside[1]),
               diagonal = load_lanes(at.own + x, lanes.beside[1]);
  vector pull = star ? sum_star(row, 2 * star, x, lanes, u, PULL) : load(off_row + x);
  if (!star && row->count > row->off_row) {
    pull += term_at(&row->terms[row->off_row], x, lanes.beside[2], u, PULL);
    pull += term_at(&row->terms[row->off_row + 1], x, lanes.beside[0], u, PULL);
  }
  return (1 - at.omega) * u + at.omega * choose(diagonal > 0, 1 / diagonal, broadcast(0)) *
                                  (at.scale * load_lanes(at.f + x, lanes.beside[1]) + pull);
}

/* Each vector is stored after the next one's loads, which would otherwise have to wait for it. */
ALWAYS_INLINE void relax_colour(const row_terms *row, point_arrays at, const real *off_row,
                                mg_span span, lane_set colour, const int star) {
  real *u = (real *)at.u;
  mg_index x = span.first;
  vector held = relax_at(row, at, off_row, x, edge_at(x, span.end, row->n), star);
  for (const mg_index inner_end = mg_min(span.end, row->n - 1); x + 2 * LANES <= inner_end;
       x += LANES) {
    const vector next = relax_at(row, at, off_row, x + LANES, whole, star);
    store_lanes(u + x, colour, held);
    held = next;
  }
  if (x + LANES < span.end) {
    const vector next =
        relax_at(row, at, off_row, x + LANES, edge_at(x + LANES, span.end, row->n), star);
    store_lanes(u + x, colour, held);
    held = next;
    x += LANES;
  }
  store_lanes(u + x, colour & lanes_below(span.end - x), held);
}

static void relax_on_seam(const mg_operator *op, const mg_relax_args *args, mg_point row,
                          mg_index x) {
  row.at[MG_X] = x;
  mg_relax_point(op, args, row);
}

ALWAYS_INLINE void relax_row(const mg_operator *op, const mg_relax_args *args, mg_segment segment,
                             int colours, const int star) {
  row_terms row;
  if (star)
    list_star_terms(op, args->u, segment.start, &row, star);
  else
    list_terms(op, args->u, segment.start, &row);
  const mg_index x0 = segment.start.at[MG_X], n = row.n;
  /* Vectors start where their row's do. */
  mg_span span = {x0 & ~1, colours == 2 ? n : mg_min(n, (x0 & ~1) + 2 * segment.count)};
  const bool wraps = op->grid.periodic[MG_X];
  const bool has_low_seam = wraps && span.first == 0, has_high_seam = wraps && span.end == n;
  span.first += has_low_seam;
  span.end -= has_high_seam;
  real off_row[MAX_SPAN];
  if (!star)
    sum_terms(&row, row.off_row, span.first, span.end, off_row, PULL);
  const point_arrays at = {row.own, args->f.values + row.here, op->stencil.diagonal + row.here,
                           (real)args->f.scale, (real)args->omega};
  for (mg_index parity = x0 & 1; colours > 0; colours--, parity ^= 1) {
    if (span.first < span.end)
      relax_colour(&row, at, off_row - span.first, span,
                   (lane_set)EVEN_SET << ((parity ^ span.first) & 1), star);
    if (has_low_seam && parity == 0)
      relax_on_seam(op, args, segment.start, 0);
    if (has_high_seam && n > 1 && parity != (n & 1))
      relax_on_seam(op, args, segment.start, n - 1);
  }
}

/* `colours` is 2 if the row's other points follow, in which case the segment is a whole row's. */
static void relax(const mg_operator *op, const mg_relax_args *args, mg_segment segment,
                  int colours) {
  if (is_star(op, 3))
    relax_row(op, args, segment, 1, 3);
  else if (is_star(op, 2))
    relax_row(op, args, segment, 1, 2);
  else
    relax_row(op, args, segment, colours, 0);
}

static mg_span transfer_span(const mg_operator *op) {
  const mg_index n = op->grid.n[MG_X];
  return op->grid.periodic[MG_X] ? (mg_span){2, n - 1} : (mg_span){0, n + 1};
}

/* Every second point from `from`, of which `count` can be read. */
ALWAYS_INLINE vector load_some_points(const real *from, mg_index count, const mg_index step) {
  const vector low = load_lanes(from, lanes_below(count));
  return step == 1 ? low : alternate(low, load_lanes(from + LANES, lanes_below(count - LANES)), 0);
}

/* As mg_stencil_restricted. */
ALWAYS_INLINE void restrict_stored(const mg_operator *op, const mg_restrict_args *args,
                                   mg_point coarse, mg_index count, const mg_index step) {
  const mg_point centre = mg_fine_point(op, coarse);
  const rows_around rows = find_rows_around(&op->grid, centre);
  const mg_index first = mg_offset(&op[1].grid, coarse), room = op->grid.n[MG_X] - centre.at[MG_X];
  const real *own = args->fine + rows.here + centre.at[MG_X], factor = (real)args->factor;
  term terms[MG_DIRECTIONS], *end = terms;
  real *const *weights = op->stencil.interpolation;
  for (int z = 0; z < 3; z++)
    for (int y = 0; y < 3; y++)
      for (int x = 0; x < 3; x++, weights++)
        if (*weights && rows.inside[z][y])
          *end++ = (term){*weights + first, own + rows.shift[z][y] + (x - 1), x};
  for (mg_index i = 0; i < count; i += LANES) {
    const lane_set lanes = lanes_below(count - i);
    const mg_index left = room - step * i;
    vector sum = load_some_points(own + step * i, left, step) + 0;
    if (lanes == ALL_LANES && left > step * LANES)
      for (const term *t = terms; t < end; t++) {
        prefetch_line(t->coupling + i + PREFETCH_POINTS);
        sum += load(t->coupling + i) * load_points(t->u, i, step);
      }
    else {
      const lane_set low[3] = {lanes_below(left + 1), lanes_below(left), lanes_below(left - 1)},
                     high[3] = {lanes_below(left + 1 - LANES), lanes_below(left - LANES),
                                lanes_below(left - 1 - LANES)};
      for (const term *t = terms; t < end; t++) {
        prefetch_line(t->coupling + i + PREFETCH_POINTS);
        const vector values = load_lanes(t->u + step * i, low[t->side]);
        sum += load_lanes(t->coupling + i, lanes) *
               (step == 1 ? values
                          : alternate(values, load_lanes(t->u + 2 * i + LANES, high[t->side]), 0));
      }
    }
    store_lanes(args->coarse + first + i, lanes, factor * sum);
  }
}

static void restrict_inner(const mg_operator *op, const mg_restrict_args *args, mg_point coarse,
                           mg_index count) {
  if (op->halved[MG_X])
    restrict_stored(op, args, coarse, count, 2);
  else
    restrict_stored(op, args, coarse, count, 1);
}

/* A coarse row that a fine one is interpolated from, with its weights by side along x. */
typedef struct {
  const real *values, *weights[3];
} parent_row;

static int find_parent_rows(const mg_operator *op, const real *coarse, mg_point fine,
                            parent_row rows[4]) {
  const mg_relatives ys = mg_parents(op, MG_Y, fine.at[MG_Y]),
                     zs = mg_parents(op, MG_Z, fine.at[MG_Z]);
  int count = 0;
  for (int z = 0; z < zs.count; z++)
    for (int y = 0; y < ys.count; y++) {
      if (ys.at[y] == MG_OUTSIDE || zs.at[z] == MG_OUTSIDE)
        continue;
      const mg_index offset = mg_offset(&op[1].grid, mg_point_at(0, ys.at[y], zs.at[z]));
      real *const *weights = op->stencil.interpolation +
                             mg_direction(-1, mg_from_parent(&ys, y), mg_from_parent(&zs, z));
      rows[count].values = coarse + offset;
      for (int side = 0; side < 3; side++)
        rows[count].weights[side] = weights[side] ? weights[side] + offset : NULL;
      count++;
    }
  return count;
}

ALWAYS_INLINE void add_correction(const mg_prolong_args *args, const real *diagonal, mg_index i,
                                  lane_set lanes, vector sum) {
  const vector correction = choose(load_lanes(diagonal + i, lanes) > 0, sum, broadcast(0));
  store_lanes(args->fine + i, lanes,
              args->from_zero ? correction : load_lanes(args->fine + i, lanes) + correction);
}

/* As mg_prolong_point, with mg_stencil_prolonged. */
static void prolong_inner(const mg_operator *op, const mg_prolong_args *given, mg_point start,
                          mg_index count) {
  const mg_prolong_args args = *given;
  parent_row rows[4];
  const parent_row *end = rows + find_parent_rows(op, args.coarse, start, rows);
  const mg_index offset = mg_offset(&op->grid, start), n = op[1].grid.n[MG_X];
  const bool halved = op->halved[MG_X];
  mg_index x = mg_coarse_coordinate(op, MG_X, start.at[MG_X]);
  for (mg_index i = 0; i < count; i += LANES << halved, x += LANES) {
    const lane_set own = lanes_below(n - x), before = lanes_below(n + 1 - x) & (x == 0 ? ~1U : ~0U);
    vector at_coarse = {0}, between = {0};
    for (const parent_row *row = rows; row < end; row++) {
      for (int side = 0; side < 3; side++)
        prefetch_line((row->weights[side] ? row->weights[side] : row->values) + x +
                      PREFETCH_POINTS);
      const vector values = load_lanes(row->values + x, own);
      at_coarse += row->weights[1] ? load_lanes(row->weights[1] + x, own) * values : values;
      if (halved) {
        between +=
            load_lanes(row->weights[2] + x - 1, before) * load_lanes(row->values + x - 1, before);
        between += load_lanes(row->weights[0] + x, own) * values;
      }
    }
    add_correction(&args, op->stencil.diagonal, offset + i, lanes_below(count - i),
                   halved ? interleave(between, at_coarse, 0) : at_coarse);
    if (halved)
      add_correction(&args, op->stencil.diagonal, offset + i + LANES,
                     lanes_below(count - i - LANES), interleave(between, at_coarse, 1));
  }
}

const mg_row_kernels mg_stencil_rows = {.residual = residual,
#ifndef MG_SINGLE
                                        .image = image,
                                        .rounding_scales = rounding_scales,
#endif
                                        .inverse_diagonals = inverse_diagonals,
                                        .keep_equations = keep_equations,
                                        .relax = relax,
                                        .transfer_span = transfer_span,
                                        .restrict_inner = restrict_inner,
                                        .prolong_inner = prolong_inner};
