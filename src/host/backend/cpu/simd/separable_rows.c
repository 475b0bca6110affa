/* A separable level along a row. */
#include "host/backend/cpu/simd/rows.h"

#include <string.h>

typedef enum { RESIDUAL, IMAGE, ROUNDING_SCALE, RELAXED } result_kind;

/* All that the points of one row share. Pointers are those for the segment's start. */
typedef struct {
  const real *u, *f, *lo[MG_AXES], *hi[MG_AXES];
  real f_scale, omega;
  mg_classes classes;
} row_view;

static const real *row_beside(const mg_grid *grid, const real *u, mg_point p, int axis, int side) {
  static const real zeros[MAX_SPAN];
  return mg_move(grid, axis, side, &p) ? u + mg_offset(grid, p) : zeros;
}

/* The point kernels' formulas, with the pull as mg_separable_pull gives it. A separable operator
 * has no negative couplings, so a sum of sizes is the pull of the sizes. */
ALWAYS_INLINE real result_at(const mg_separable *s, const row_view *row, int x_class, mg_index i,
                             real west, real east, const int dim, const bool is_regular,
                             const result_kind kind) {
  const mg_classes c = {x_class, row->classes.y, row->classes.z};
  mg_neighbours around = {{west, dim == 3 ? row->lo[MG_Y][i] : 0, dim > 1 ? row->lo[MG_Z][i] : 0},
                          {east, dim == 3 ? row->hi[MG_Y][i] : 0, dim > 1 ? row->hi[MG_Z][i] : 0}};
  for (int axis = 0; kind == ROUNDING_SCALE && axis < MG_AXES; axis++) {
    around.lo[axis] = mg_abs(around.lo[axis]);
    around.hi[axis] = mg_abs(around.hi[axis]);
  }
  const real pull =
      is_regular ? mg_regular_pull(s->weight, dim, around) : mg_separable_pull(s, dim, c, around);
  const real diagonal = s->diagonal[c.z][c.y][c.x], u = row->u[i];
  if (kind == IMAGE)
    return diagonal * u - pull;
  const real f = row->f_scale * row->f[i];
  if (kind == RELAXED)
    return mg_relaxed(u, f + pull, 1 - row->omega, row->omega * s->inverse_diagonal[c.z][c.y][c.x]);
  return kind == RESIDUAL ? mg_residual_of(u, f + pull, diagonal)
                          : pull + mg_abs(f) + mg_abs(diagonal * u);
}

ALWAYS_INLINE void regular_columns(const mg_separable *restrict s, row_view row, mg_span span,
                                   real *out, const int dim, const bool is_regular,
                                   const result_kind kind) {
  FOR_STREAMS(i, span.first, span.end, (stream(row.f + i), stream(row.hi[MG_Z] + i)),
              out[i] = result_at(s, &row, MG_REGULAR, i, row.u[i - 1], row.u[i + 1], dim,
                                 is_regular, kind));
}

ALWAYS_INLINE void along_row(const mg_operator *op, const real *u, mg_rhs f, real omega,
                             mg_segment segment, real *out, const result_kind kind) {
  const mg_grid *grid = &op->grid;
  const mg_separable *s = &op->separable;
  const mg_point p = segment.start;
  const mg_index offset = mg_offset(grid, p), x0 = p.at[MG_X], n = grid->n[MG_X];
  const row_view row = {u + offset,
                        (kind == IMAGE ? u : f.values) + offset,
                        {NULL, row_beside(grid, u, p, MG_Y, -1), row_beside(grid, u, p, MG_Z, -1)},
                        {NULL, row_beside(grid, u, p, MG_Y, 1), row_beside(grid, u, p, MG_Z, 1)},
                        (real)f.scale,
                        omega,
                        mg_classes_of(grid, p)};
  mg_span inner;
  inner.first = mg_min(segment.count, mg_max(0, mg_max(1, s->regular_first[MG_X]) - x0));
  inner.end = mg_max(inner.first, mg_min(segment.count, mg_min(s->regular_end[MG_X], n - 1) - x0));
  const bool is_regular = kind != ROUNDING_SCALE && kind != RELAXED && row.classes.z == MG_REGULAR;
  if (is_regular && grid->dim == 2)
    regular_columns(s, row, inner, out, 2, true, kind);
  else if (is_regular && row.classes.y == MG_REGULAR)
    regular_columns(s, row, inner, out, 3, true, kind);
  else if (grid->dim == 3)
    regular_columns(s, row, inner, out, 3, false, kind);
  else if (grid->dim == 2)
    regular_columns(s, row, inner, out, 2, false, kind);
  else
    regular_columns(s, row, inner, out, 1, false, kind);
  for (mg_index i = inner.first > 0 ? 0 : inner.end; i < segment.count;
       i = i + 1 == inner.first ? inner.end : i + 1) {
    const mg_index west = mg_wrap(grid, MG_X, x0 + i - 1), east = mg_wrap(grid, MG_X, x0 + i + 1);
    out[i] = result_at(s, &row, mg_class_of(grid, MG_X, x0 + i), i,
                       west == MG_OUTSIDE ? 0 : row.u[west - x0],
                       east == MG_OUTSIDE ? 0 : row.u[east - x0], grid->dim, false, kind);
  }
}

static void residual(const mg_operator *op, const mg_residual_args *args, mg_segment segment,
                     bool precise, real *r) {
  (void)precise;
  along_row(op, args->u, args->f, 0, segment, r, RESIDUAL);
}

#ifndef MG_SINGLE
static void image(const mg_operator *op, const real *u, mg_segment segment, real *restrict values) {
  along_row(op, u, (mg_rhs){NULL, 0}, 0, segment, values, IMAGE);
}

static void rounding_scales(const mg_operator *op, const mg_residual_args *args, mg_segment segment,
                            real *restrict scales) {
  along_row(op, args->u, args->f, 0, segment, scales, ROUNDING_SCALE);
}
#endif

static void inverse_diagonals(const mg_operator *op, mg_segment segment, real *inverses) {
  const real inverse = mg_inverse_diagonal(op, segment.start);
  for (mg_index i = 0; i < segment.count; i++)
    inverses[i] = inverse;
}

static void keep_all(const mg_operator *op, mg_segment segment, real *values) {
  (void)op;
  (void)segment;
  (void)values;
}

static void relax(const mg_operator *op, const mg_relax_args *args, mg_segment segment,
                  int colours) {
  (void)colours;
  real updated[MAX_SPAN], *u = args->u + mg_offset(&op->grid, segment.start);
  const mg_index span = 2 * segment.count - 1;
  along_row(op, args->u, args->f, (real)args->omega, (mg_segment){segment.start, span, 1}, updated,
            RELAXED);
  for (mg_index i = 0; i < span; i += LANES)
    store_lanes(u + i, EVEN_SET & lanes_below(span - i), load(updated + i));
}

static mg_span transfer_span(const mg_operator *op) {
  return (mg_span){2, mg_min(op->grid.n[MG_X] - 1, op->separable.regular_end[MG_X])};
}

static void clear(real *values, mg_index count) {
  memset(values, 0, (size_t)count * sizeof(real));
}

/* As mg_separable_restricted. */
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
  const real factor = (real)args->factor;
  for (mg_index i = 0; !halved && i < count; i++)
    out[i] = factor * plane[i];
  for (mg_index i = 0; halved && i < count; i++)
    out[i] = factor * mg_without_negative_zero(MG_REGULAR_WEIGHT * plane[2 * i] + plane[2 * i + 1] +
                                               MG_REGULAR_WEIGHT * plane[2 * i + 2]);
}

/* As mg_separable_prolonged. */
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
        plane[2 * i] +=
            ys.weight[y] * (MG_REGULAR_WEIGHT * row[i - 1] + MG_REGULAR_WEIGHT * row[i]);
        plane[2 * i + 1] += ys.weight[y] * row[i];
      }
    }
    add_multiple(correction, zs.weight[z], plane, count);
  }
}

static void prolong_inner(const mg_operator *op, const mg_prolong_args *args, mg_point start,
                          mg_index count) {
  real correction[MG_SEGMENT_POINTS], *fine = args->fine + mg_offset(&op->grid, start);
  correct_separable(op, args->coarse, start, count, args->from_zero ? fine : correction);
  if (!args->from_zero)
    add_multiple(fine, 1, correction, count);
}

const mg_row_kernels mg_separable_rows = {.residual = residual,
#ifndef MG_SINGLE
                                          .image = image,
                                          .rounding_scales = rounding_scales,
#endif
                                          .inverse_diagonals = inverse_diagonals,
                                          .keep_equations = keep_all,
                                          .relax = relax,
                                          .transfer_span = transfer_span,
                                          .restrict_inner = restrict_separable,
                                          .prolong_inner = prolong_inner};
