/* Restriction and prolongation along a row. The ends of a halved row go point by point. */
#include "host/backend/cpu/simd/rows.h"

#include <string.h>

static void add_multiple(real *restrict sum, real weight, const real *values, mg_index count) {
  for (mg_index i = 0; i < count; i++)
    sum[i] += weight * values[i];
}

static void clear(real *values, mg_index count) {
  memset(values, 0, (size_t)count * sizeof(real));
}

ALWAYS_INLINE void restrict_stored(const mg_operator *op, const mg_restrict_args *args,
                                   mg_point coarse, mg_index count, const mg_index step) {
  const mg_point centre = mg_fine_point(op, coarse);
  const mg_index first = mg_offset(&op[1].grid, coarse);
  const real *weights[MG_DIRECTIONS], *values[MG_DIRECTIONS];
  int terms = 0;
  for (int direction = 0; direction < MG_DIRECTIONS; direction++) {
    mg_point q = centre;
    if (op->stencil.interpolation[direction] && mg_move_towards(&op->grid, direction, &q)) {
      weights[terms] = op->stencil.interpolation[direction] + first;
      values[terms++] = args->fine + mg_offset(&op->grid, q);
    }
  }
  const real *own = args->fine + mg_offset(&op->grid, centre), factor = args->factor;
  for (mg_index i = 0; i < count; i = next_vector(i, count, LANES)) {
    vector sum = load_points(own, i, step) + 0.0;
    for (int t = 0; t < terms; t++)
      sum += load(weights[t] + i) * load_points(values[t], i, step);
    store(args->coarse + first + i, factor * sum);
  }
}

static void restrict_separable(const mg_operator *op, const mg_restrict_args *args, mg_point coarse,
                               mg_index count) {
  const bool halved = op->halved[MG_X];
  const mg_index x = mg_fine_coordinate(op, MG_X, coarse.at[MG_X]) - halved,
                 span = halved ? 2 * count + 1 : count;
  const mg_relatives ys = mg_children(op, MG_Y, coarse.at[MG_Y]),
                     zs = mg_children(op, MG_Z, coarse.at[MG_Z]);
  real line[MAX_SPAN], plane[MAX_SPAN];
  clear(plane, span);
  for (int y = 0; y < ys.count; y++) {
    if (ys.at[y] == MG_OUTSIDE)
      continue;
    clear(line, span);
    for (int z = 0; z < zs.count; z++)
      if (zs.at[z] != MG_OUTSIDE)
        add_multiple(line, zs.weight[z],
                     args->fine + mg_offset(&op->grid, mg_point_at(x, ys.at[y], zs.at[z])), span);
    add_multiple(plane, ys.weight[y], line, span);
  }
  real *out = args->coarse + mg_offset(&op[1].grid, coarse);
  const real factor = args->factor;
  for (mg_index i = 0; !halved && i < count; i++)
    out[i] = factor * plane[i];
  for (mg_index i = 0; halved && i < count; i++)
    out[i] = factor * mg_without_negative_zero(0.5 * plane[2 * i] + plane[2 * i + 1] +
                                               0.5 * plane[2 * i + 2]);
}

/* Fine points below this have regular weights and coarse neighbours on both sides. */
static mg_index regular_end(const mg_operator *op) {
  const mg_index end = op->grid.n[MG_X] - 1;
  return op->stored ? end : mg_min(end, op->separable.regular_end[MG_X]);
}

void mg_restrict_row(const mg_operator *op, const mg_restrict_args *args, mg_segment segment) {
  const mg_index x0 = segment.start.at[MG_X] - mg_rotation(op, MG_X);
  const mg_index first = op->halved[MG_X] ? mg_min(segment.count, mg_max(0, 1 - x0)) : 0;
  mg_index end = op->halved[MG_X]
                     ? mg_max(first, mg_min(segment.count, (regular_end(op) - 1) / 2 - x0))
                     : segment.count;
  const mg_point inner = mg_segment_point(&segment, first);
  if (end - first < LANES)
    end = first;
  else if (!op->stored)
    restrict_separable(op, args, inner, end - first);
  else if (op->halved[MG_X])
    restrict_stored(op, args, inner, end - first, 2);
  else
    restrict_stored(op, args, inner, end - first, 1);
  for (mg_index i = 0; i < first; i++)
    mg_restrict_point(op, args, mg_segment_point(&segment, i));
  for (mg_index i = end; i < segment.count; i++)
    mg_restrict_point(op, args, mg_segment_point(&segment, i));
}

/* The coarse values that one kind of fine point is interpolated from, and their weights. */
typedef struct {
  int count;
  const real *values[MG_MOST_PARENTS], *weights[MG_MOST_PARENTS];
} parent_rows;

static void find_parents(const mg_operator *op, const real *coarse, mg_point fine,
                         parent_rows *rows) {
  const mg_family family = mg_family_of(op, fine);
  rows->count = family.count;
  for (int k = 0; k < family.count; k++) {
    rows->values[k] = coarse + family.parent[k];
    rows->weights[k] =
        family.between ? op->stencil.interpolation[family.direction[k]] + family.parent[k] : NULL;
  }
}

ALWAYS_INLINE vector interpolate_stored(const parent_rows *rows, mg_index i) {
  vector sum = {0};
  for (int k = 0; k < rows->count; k++)
    sum += rows->weights[k] ? load(rows->weights[k] + i) * load(rows->values[k] + i)
                            : load(rows->values[k] + i);
  return sum;
}

static void correct_stored(const mg_operator *op, const real *coarse, mg_point start,
                           mg_index count, real *restrict correction) {
  parent_rows first, second;
  find_parents(op, coarse, start, &first);
  if (!op->halved[MG_X]) {
    for (mg_index i = 0; i < count; i = next_vector(i, count, LANES))
      store(correction + i, interpolate_stored(&first, i));
    return;
  }
  start.at[MG_X]++;
  find_parents(op, coarse, start, &second);
  for (mg_index i = 0; i < count / 2; i = next_vector(i, count / 2, LANES))
    store_pairs(correction + 2 * i, interpolate_stored(&first, i), interpolate_stored(&second, i));
}

static void correct_separable(const mg_operator *op, const real *coarse, mg_point start,
                              mg_index count, real *restrict correction) {
  const mg_index x = mg_coarse_coordinate(op, MG_X, start.at[MG_X]);
  const mg_relatives ys = mg_parents(op, MG_Y, start.at[MG_Y]),
                     zs = mg_parents(op, MG_Z, start.at[MG_Z]);
  clear(correction, count);
  for (int z = 0; z < zs.count; z++) {
    real plane[MG_SEGMENT_POINTS];
    if (zs.at[z] == MG_OUTSIDE)
      continue;
    clear(plane, count);
    for (int y = 0; y < ys.count; y++) {
      if (ys.at[y] == MG_OUTSIDE)
        continue;
      const real *row = coarse + mg_offset(&op[1].grid, mg_point_at(x, ys.at[y], zs.at[z]));
      if (!op->halved[MG_X])
        add_multiple(plane, ys.weight[y], row, count);
      for (mg_index i = 0; op->halved[MG_X] && i < count / 2; i++) {
        plane[2 * i] += ys.weight[y] * (0.5 * row[i - 1] + 0.5 * row[i]);
        plane[2 * i + 1] += ys.weight[y] * row[i];
      }
    }
    add_multiple(correction, zs.weight[z], plane, count);
  }
}

static void prolong_inner(const mg_operator *op, const mg_prolong_args *args, mg_point start,
                          mg_index count) {
  real correction[MG_SEGMENT_POINTS];
  const mg_index offset = mg_offset(&op->grid, start);
  if (op->stored) {
    correct_stored(op, args->coarse, start, count, correction);
    const real *diagonal = op->stencil.diagonal + offset;
    for (mg_index i = 0; i < count; i++)
      correction[i] = diagonal[i] > 0 ? correction[i] : 0;
  } else {
    correct_separable(op, args->coarse, start, count, correction);
  }
  real *fine = args->fine + offset;
  if (args->from_zero)
    memcpy(fine, correction, (size_t)count * sizeof(real));
  else
    add_multiple(fine, 1, correction, count);
}

void mg_prolong_row(const mg_operator *op, const mg_prolong_args *args, mg_segment segment) {
  const mg_index x0 = segment.start.at[MG_X];
  mg_index first = 0, end = segment.count;
  if (op->halved[MG_X]) {
    first = mg_min(segment.count, x0 == 0 ? 2 : 0);
    end = mg_max(first, mg_min(segment.count, regular_end(op) - x0) / 2 * 2);
  }
  if (end - first < 2 * LANES)
    end = first;
  else
    prolong_inner(op, args, mg_segment_point(&segment, first), end - first);
  for (mg_index i = 0; i < first; i++)
    mg_prolong_point(op, args, mg_segment_point(&segment, i));
  for (mg_index i = end; i < segment.count; i++)
    mg_prolong_point(op, args, mg_segment_point(&segment, i));
}
