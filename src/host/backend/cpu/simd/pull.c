/* The operator along a row. */
#include "host/backend/cpu/simd/terms.h"

ALWAYS_INLINE void sum_terms_in_blocks(row_sum row, mg_index first, mg_index end,
                                       const mg_index vectors, const sum_kind kind) {
  for (mg_index x = first; x < end; x = next_vector(x, end, vectors * LANES)) {
    vector sum[4], total[4];
    sum_terms_from(row, x, vectors, kind, sum, total);
    for (mg_index v = 0; v < vectors; v++) {
      store(row.sums + (x - row.first) + v * LANES, sum[v]);
      if (kind == FLOWS)
        store(row.couplings + (x - row.first) + v * LANES, total[v]);
    }
  }
}

ALWAYS_INLINE void sum_stored(const mg_operator *op, const real *u, mg_point start, mg_index count,
                              real *sums, real *couplings, const sum_kind kind) {
  term terms[2 * MG_CENTRE];
  row_sum row = begin_sums(op, u, start, terms);
  row.sums = sums;
  row.couplings = couplings;
  const mg_index x0 = row.first;
  mg_index first = mg_max(x0, 1), end = mg_min(x0 + count, op->grid.n[MG_X] - 1);
  if (end - first >= 4 * LANES)
    sum_terms_in_blocks(row, first, end, 4, kind);
  else if (end - first >= LANES)
    sum_terms_in_blocks(row, first, end, 1, kind);
  else
    first = end = x0;
  for (mg_index x = first > x0 ? x0 : end; x < x0 + count; x = x + 1 == first ? end : x + 1) {
    const mg_flows at_end = sum_terms_at(&op->grid, row, x, kind);
    sums[x - x0] = at_end.inflow;
    if (kind == FLOWS)
      couplings[x - x0] = at_end.coupling;
  }
}

void mg_flows_row(const mg_operator *op, const real *u, mg_point start, mg_index count,
                  real *inflows, real *couplings) {
  sum_stored(op, u, start, count, inflows, couplings, FLOWS);
}

static const real *row_beside(const mg_grid *grid, const real *u, mg_point p, int axis, int side) {
  static const real zeros[MAX_SPAN];
  return mg_move(grid, axis, side, &p) ? u + mg_offset(grid, p) : zeros;
}

/* A separable operator has no negative couplings. */
ALWAYS_INLINE real term_of(real u, const sum_kind kind) {
  return kind == PULL_SIZE ? fabs(u) : u;
}

ALWAYS_INLINE void pull_regular_columns(const mg_operator *op, const real *u, mg_point start,
                                        mg_index count, real *restrict pull, const int dim,
                                        const sum_kind kind) {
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
    real sum = along_x * (term_of(here[i - 1], kind) + term_of(here[i + 1], kind));
    if (dim == 3)
      sum += along_y * (y.lo * term_of(south[i], kind) + y.hi * term_of(north[i], kind));
    if (dim >= 2)
      sum += along_z * (z.lo * term_of(below[i], kind) + z.hi * term_of(above[i], kind));
    pull[i] = sum;
  }
}

ALWAYS_INLINE void sum_separable(const mg_operator *op, const real *u, mg_point start,
                                 mg_index count, real *pull, real *diagonal, const sum_kind kind) {
  const mg_index x0 = start.at[MG_X];
  const mg_index first =
      mg_min(count, mg_max(0, mg_max(1, op->separable.regular_first[MG_X]) - x0));
  const mg_index end = mg_max(
      first, mg_min(count, mg_min(op->separable.regular_end[MG_X], op->grid.n[MG_X] - 1) - x0));
  const mg_segment segment = {start, count, 1};
  if (first < end) {
    const mg_point inner = mg_segment_point(&segment, first);
    if (op->grid.dim == 3)
      pull_regular_columns(op, u, inner, end - first, pull + first, 3, kind);
    else if (op->grid.dim == 2)
      pull_regular_columns(op, u, inner, end - first, pull + first, 2, kind);
    else
      pull_regular_columns(op, u, inner, end - first, pull + first, 1, kind);
    const real regular = mg_diagonal(op, inner);
    for (mg_index i = first; i < end; i++)
      diagonal[i] = regular;
  }
  for (mg_index i = first > 0 ? 0 : end; i < count; i = i + 1 == first ? end : i + 1) {
    const mg_point p = mg_segment_point(&segment, i);
    mg_neighbours around = mg_neighbours_of(&op->grid, u, p);
    for (int axis = 0; axis < MG_AXES; axis++) {
      around.lo[axis] = term_of(around.lo[axis], kind);
      around.hi[axis] = term_of(around.hi[axis], kind);
    }
    pull[i] = mg_separable_pull(&op->separable, op->grid.dim, mg_classes_of(&op->grid, p), around);
    diagonal[i] = mg_diagonal(op, p);
  }
}

ALWAYS_INLINE const real *sum_row(const mg_operator *op, const real *u, mg_point start,
                                  mg_index count, real *sums, real *room, const sum_kind kind) {
  if (op->stored) {
    sum_stored(op, u, start, count, sums, NULL, kind);
    return op->stencil.diagonal + mg_offset(&op->grid, start);
  }
  sum_separable(op, u, start, count, sums, room, kind);
  return room;
}

const real *mg_pull_row(const mg_operator *op, const real *u, mg_point start, mg_index count,
                        real *pull, real *room) {
  return sum_row(op, u, start, count, pull, room, PULL);
}

const real *mg_pull_size_row(const mg_operator *op, const real *u, mg_point start, mg_index count,
                             real *sizes, real *room) {
  return sum_row(op, u, start, count, sizes, room, PULL_SIZE);
}
