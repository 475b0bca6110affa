/* Restriction and prolongation along a row. The ends of a halved row go point by point. */
#include "kernels/transfer.h"

#include "host/backend/simd/vector.h"

#include <string.h>

ALWAYS_INLINE void add_products(real *restrict sum, const real *weight, const real *values,
                                mg_index count, const mg_index step) {
  for (mg_index i = 0; i < count; i++)
    sum[i] += weight[i] * values[i * step];
}

static void add_multiple(real *restrict sum, real weight, const real *values, mg_index count) {
  for (mg_index i = 0; i < count; i++)
    sum[i] += weight * values[i];
}

static void clear(real *values, mg_index count) {
  memset(values, 0, (size_t)count * sizeof(real));
}

ALWAYS_INLINE void restrict_stored(const mg_operator *op, const real *fine, mg_point coarse,
                                   mg_index count, real *restrict sum, const mg_index step) {
  const mg_point centre = mg_fine_point(op, coarse);
  const real *own = fine + mg_offset(&op->grid, centre);
  for (mg_index i = 0; i < count; i++)
    sum[i] = mg_without_negative_zero(own[i * step]);
  for (int direction = 0; direction < MG_DIRECTIONS; direction++) {
    const real *weight = op->stencil.interpolation[direction];
    mg_point q = centre;
    if (weight && mg_move_towards(&op->grid, direction, &q))
      add_products(sum, weight + mg_offset(&op[1].grid, coarse), fine + mg_offset(&op->grid, q),
                   count, step);
  }
}

static void restrict_separable(const mg_operator *op, const real *fine, mg_point coarse,
                               mg_index count, real *restrict sum) {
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
                     fine + mg_offset(&op->grid, mg_point_at(x, ys.at[y], zs.at[z])), span);
    add_multiple(plane, ys.weight[y], line, span);
  }
  if (!halved)
    memcpy(sum, plane, (size_t)count * sizeof(real));
  for (mg_index i = 0; halved && i < count; i++)
    sum[i] =
        mg_without_negative_zero(0.5 * plane[2 * i] + plane[2 * i + 1] + 0.5 * plane[2 * i + 2]);
}

/* Fine points below this have regular weights and coarse neighbours on both sides. */
static mg_index regular_end(const mg_operator *op) {
  const mg_index end = op->grid.n[MG_X] - 1;
  return op->stored ? end : mg_min(end, op->separable.regular_end[MG_X]);
}

void mg_restrict_row(const mg_operator *op, const mg_restrict_args *args, mg_segment segment) {
  const mg_index x0 = segment.start.at[MG_X] - mg_rotation(op, MG_X);
  const mg_index first = op->halved[MG_X] ? mg_min(segment.count, mg_max(0, 1 - x0)) : 0;
  const mg_index end = op->halved[MG_X]
                           ? mg_max(first, mg_min(segment.count, (regular_end(op) - 1) / 2 - x0))
                           : segment.count;
  if (first < end) {
    const mg_point inner = mg_segment_point(&segment, first);
    real sum[MG_SEGMENT_POINTS];
    if (!op->stored)
      restrict_separable(op, args->fine, inner, end - first, sum);
    else if (op->halved[MG_X])
      restrict_stored(op, args->fine, inner, end - first, sum, 2);
    else
      restrict_stored(op, args->fine, inner, end - first, sum, 1);
    real *coarse = args->coarse + mg_offset(&op[1].grid, inner);
    const real factor = args->factor;
    for (mg_index i = 0; i < end - first; i++)
      coarse[i] = factor * sum[i];
  }
  for (mg_index i = 0; i < first; i++)
    mg_restrict_point(op, args, mg_segment_point(&segment, i));
  for (mg_index i = end; i < segment.count; i++)
    mg_restrict_point(op, args, mg_segment_point(&segment, i));
}

/* The corrections at `count` coarse points of a fine row, and at the fine points before each. */
typedef struct {
  real on[MG_SEGMENT_POINTS], before[MG_SEGMENT_POINTS];
} corrections;

static void add_stored_parent(const mg_operator *op, const real *coarse, mg_index i, int direction,
                              mg_index count, corrections *sum) {
  real *const *weight = op->stencil.interpolation;
  if (direction == MG_CENTRE)
    add_multiple(sum->on, 1, coarse + i, count);
  else
    add_products(sum->on, weight[direction] + i, coarse + i, count, 1);
  if (op->halved[MG_X]) {
    add_products(sum->before, weight[direction + 1] + i - 1, coarse + i - 1, count, 1);
    add_products(sum->before, weight[direction - 1] + i, coarse + i, count, 1);
  }
}

static void add_separable_parent(const mg_operator *op, const real *coarse, real weight,
                                 mg_index count, corrections *restrict sum) {
  add_multiple(sum->on, weight, coarse, count);
  for (mg_index i = 0; op->halved[MG_X] && i < count; i++)
    sum->before[i] += weight * (0.5 * coarse[i - 1] + 0.5 * coarse[i]);
}

static void interpolate(const mg_operator *op, const real *coarse, mg_point fine, mg_index count,
                        corrections *sum) {
  const mg_index x = mg_coarse_coordinate(op, MG_X, fine.at[MG_X]);
  const mg_relatives ys = mg_parents(op, MG_Y, fine.at[MG_Y]),
                     zs = mg_parents(op, MG_Z, fine.at[MG_Z]);
  clear(sum->on, count);
  clear(sum->before, count);
  for (int z = 0; z < zs.count; z++) {
    corrections plane;
    if (zs.at[z] == MG_OUTSIDE)
      continue;
    clear(plane.on, op->stored ? 0 : count);
    clear(plane.before, op->stored ? 0 : count);
    for (int y = 0; y < ys.count; y++) {
      if (ys.at[y] == MG_OUTSIDE)
        continue;
      const mg_index i = mg_offset(&op[1].grid, mg_point_at(x, ys.at[y], zs.at[z]));
      if (op->stored)
        add_stored_parent(op, coarse, i,
                          mg_direction(0, mg_from_parent(&ys, y), mg_from_parent(&zs, z)), count,
                          sum);
      else
        add_separable_parent(op, coarse + i, ys.weight[y], count, &plane);
    }
    add_multiple(sum->on, zs.weight[z], plane.on, op->stored ? 0 : count);
    add_multiple(sum->before, zs.weight[z], plane.before, op->stored ? 0 : count);
  }
}

static void prolong_inner(const mg_operator *op, const mg_prolong_args *args, mg_point start,
                          mg_index count) {
  corrections sum;
  real interleaved[MG_SEGMENT_POINTS], *restrict correction =
                                           op->halved[MG_X] ? interleaved : sum.on;
  interpolate(op, args->coarse, start, op->halved[MG_X] ? count / 2 : count, &sum);
  for (mg_index i = 0; op->halved[MG_X] && i < count / 2; i++) {
    correction[2 * i] = sum.before[i];
    correction[2 * i + 1] = sum.on[i];
  }
  const mg_index offset = mg_offset(&op->grid, start);
  if (op->stored) {
    const real *diagonal = op->stencil.diagonal + offset;
    for (mg_index i = 0; i < count; i++)
      correction[i] = diagonal[i] > 0 ? correction[i] : 0;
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
  if (first < end)
    prolong_inner(op, args, mg_segment_point(&segment, first), end - first);
  for (mg_index i = 0; i < first; i++)
    mg_prolong_point(op, args, mg_segment_point(&segment, i));
  for (mg_index i = end; i < segment.count; i++)
    mg_prolong_point(op, args, mg_segment_point(&segment, i));
}
