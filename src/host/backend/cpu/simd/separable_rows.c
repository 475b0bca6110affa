/* A separable level along a row. */
#include "host/backend/cpu/simd/rows.h"

#include <string.h>

/* For a sum of sizes. A separable operator has no negative couplings. */
ALWAYS_INLINE real term_of(real u, const bool sizes) {
  return sizes ? mg_abs(u) : u;
}

static const real *row_beside(const mg_grid *grid, const real *u, mg_point p, int axis, int side) {
  static const real zeros[MAX_SPAN];
  return mg_move(grid, axis, side, &p) ? u + mg_offset(grid, p) : zeros;
}

/* As mg_separable_pull. */
ALWAYS_INLINE void pull_regular_columns(const mg_operator *op, const real *u, mg_point start,
                                        mg_index count, real *restrict pull, const int dim,
                                        const bool sizes) {
  const mg_grid *grid = &op->grid;
  const mg_separable *s = &op->separable;
  mg_classes c = mg_classes_of(grid, start);
  c.x = MG_REGULAR;
  const real along_x = mg_axis_factor(s, MG_X, c), along_y = mg_axis_factor(s, MG_Y, c),
             along_z = mg_axis_factor(s, MG_Z, c);
  const mg_axis_row y = s->row[MG_Y][c.y], z = s->row[MG_Z][c.z];
  const real *here = u + mg_offset(grid, start);
  const real *south = row_beside(grid, u, start, MG_Y, -1),
             *north = row_beside(grid, u, start, MG_Y, 1);
  const real *below = row_beside(grid, u, start, MG_Z, -1),
             *above = row_beside(grid, u, start, MG_Z, 1);
  for (mg_index i = 0; i < count; i++) {
    real sum = along_x * (term_of(here[i - 1], sizes) + term_of(here[i + 1], sizes));
    if (dim == 3)
      sum += along_y * (y.lo * term_of(south[i], sizes) + y.hi * term_of(north[i], sizes));
    if (dim >= 2)
      sum += along_z * (z.lo * term_of(below[i], sizes) + z.hi * term_of(above[i], sizes));
    pull[i] = sum;
  }
}

ALWAYS_INLINE void sum_separable(const mg_operator *op, const real *u, mg_point start,
                                 mg_index count, real *pull, real *diagonal, const bool sizes) {
  const mg_index x0 = start.at[MG_X];
  const mg_index first =
      mg_min(count, mg_max(0, mg_max(1, op->separable.regular_first[MG_X]) - x0));
  const mg_index end = mg_max(
      first, mg_min(count, mg_min(op->separable.regular_end[MG_X], op->grid.n[MG_X] - 1) - x0));
  const mg_segment segment = {start, count, 1};
  if (first < end) {
    const mg_point inner = mg_segment_point(&segment, first);
    if (op->grid.dim == 3)
      pull_regular_columns(op, u, inner, end - first, pull + first, 3, sizes);
    else if (op->grid.dim == 2)
      pull_regular_columns(op, u, inner, end - first, pull + first, 2, sizes);
    else
      pull_regular_columns(op, u, inner, end - first, pull + first, 1, sizes);
    const real regular = mg_diagonal(op, inner);
    for (mg_index i = first; i < end; i++)
      diagonal[i] = regular;
  }
  for (mg_index i = first > 0 ? 0 : end; i < count; i = i + 1 == first ? end : i + 1) {
    const mg_point p = mg_segment_point(&segment, i);
    mg_neighbours around = mg_neighbours_of(&op->grid, u, p);
    for (int axis = 0; axis < MG_AXES; axis++) {
      around.lo[axis] = term_of(around.lo[axis], sizes);
      around.hi[axis] = term_of(around.hi[axis], sizes);
    }
    pull[i] = mg_separable_pull(&op->separable, op->grid.dim, mg_classes_of(&op->grid, p), around);
    diagonal[i] = mg_diagonal(op, p);
  }
}

static const real *pull_row(const mg_operator *op, const real *u, mg_segment segment, real *sums,
                            real *room) {
  sum_separable(op, u, segment.start, segment.count, sums, room, false);
  return room;
}

static const real *pull_sizes(const mg_operator *op, const real *u, mg_segment segment, real *sums,
                              real *room) {
  sum_separable(op, u, segment.start, segment.count, sums, room, true);
  return room;
}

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

static void relax(const mg_operator *op, const mg_relax_args *args, mg_segment segment) {
  real pull[MAX_SPAN], diagonal[MAX_SPAN], updated[MG_SEGMENT_POINTS];
  pull_row(op, args->u, (mg_segment){segment.start, 2 * segment.count - 1, 1}, pull, diagonal);
  const mg_index offset = mg_offset(&op->grid, segment.start);
  real *u = args->u + offset;
  const real *f = args->f.values + offset;
  const real omega = (real)args->omega, scale = (real)args->f.scale;
  for (mg_index i = 0; i < segment.count; i++)
    updated[i] = relaxed(u[2 * i], scale * f[2 * i] + pull[2 * i], diagonal[2 * i], omega);
  for (mg_index i = 0; i < segment.count; i++)
    u[2 * i] = updated[i];
}

static mg_index regular_end(const mg_operator *op) {
  return mg_min(op->grid.n[MG_X] - 1, op->separable.regular_end[MG_X]);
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

const mg_row_kernels mg_separable_rows = {.pull = pull_row,
                                          .pull_sizes = pull_sizes,
                                          .precise_pull = pull_row,
                                          .inverse_diagonals = inverse_diagonals,
                                          .keep_equations = keep_all,
                                          .relax = relax,
                                          .regular_end = regular_end,
                                          .restrict_inner = restrict_separable,
                                          .prolong_inner = correct_separable};
