/* A stencil level along a row. */
#include "host/backend/cpu/simd/terms.h"

ALWAYS_INLINE void sum_terms_in_blocks(row_sum row, mg_index first, mg_index end,
                                       const mg_index vectors, const sum_kind kind) {
  for (mg_index x = first; x < end; x = next_vector(x, end, vectors * LANES)) {
    vector sum[4];
    sum_terms_from(row, x, vectors, kind, sum);
    for (mg_index v = 0; v < vectors; v++)
      store(row.sums + (x - row.first) + v * LANES, sum[v]);
  }
}

ALWAYS_INLINE void sum_stored(const mg_operator *op, const real *u, mg_point start, mg_index count,
                              real *sums, const sum_kind kind) {
  term terms[2 * MG_CENTRE];
  row_sum row = begin_sums(op, u, start, terms);
  row.sums = sums;
  const mg_index x0 = row.first;
  mg_index first = mg_max(x0, 1), end = mg_min(x0 + count, op->grid.n[MG_X] - 1);
  if (end - first >= 4 * LANES)
    sum_terms_in_blocks(row, first, end, 4, kind);
  else if (end - first >= LANES)
    sum_terms_in_blocks(row, first, end, 1, kind);
  else
    first = end = x0;
  for (mg_index x = first > x0 ? x0 : end; x < x0 + count; x = x + 1 == first ? end : x + 1)
    sums[x - x0] = sum_terms_at(&op->grid, row, x, kind);
}

static const real *diagonals_of(const mg_operator *op, mg_segment segment) {
  return op->stencil.diagonal + mg_offset(&op->grid, segment.start);
}

static const real *pull_row(const mg_operator *op, const real *u, mg_segment segment, real *sums,
                            real *room) {
  (void)room;
  sum_stored(op, u, segment.start, segment.count, sums, PULL);
  return diagonals_of(op, segment);
}

static const real *pull_sizes(const mg_operator *op, const real *u, mg_segment segment, real *sums,
                              real *room) {
  (void)room;
  sum_stored(op, u, segment.start, segment.count, sums, PULL_SIZE);
  return diagonals_of(op, segment);
}

static const real *precise_pull(const mg_operator *op, const real *u, mg_segment segment,
                                real *sums, real *room) {
  (void)room;
  sum_stored(op, u, segment.start, segment.count, sums, INFLOW);
  return op->stencil.anchor + mg_offset(&op->grid, segment.start);
}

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

/* As mg_relax_point. The sums are formed at both colours, which takes the same loads and spares
 * their shuffles. */
ALWAYS_INLINE void relax_in_blocks(const mg_relax_args *args, row_sum row, mg_index offset,
                                   const real *diagonal, mg_index first, mg_index end,
                                   const mg_index vectors) {
  const real *f = args->f.values + offset, *u = args->u + offset, omega = (real)args->omega,
             scale = (real)args->f.scale;
  for (mg_index i = first; i < end; i = next_vector(i, end, vectors * LANES)) {
    vector pull[4];
    sum_terms_from(row, row.first + 2 * i, 2 * vectors, PULL, pull);
    for (mg_index v = 0, j = i; v < vectors; v++, j += LANES) {
      const vector balance =
          scale * load_points(f, j, 2) + alternate(pull[2 * v], pull[2 * v + 1], 0);
      const vector centre = load_points(diagonal, j, 2);
      store(row.sums + j, (1 - omega) * load_points(u, j, 2) +
                              omega * choose(centre > 0, 1 / centre, broadcast(0)) * balance);
    }
  }
}

static void relax_stored(const mg_operator *op, const mg_relax_args *args, mg_segment segment) {
  term terms[2 * MG_CENTRE];
  row_sum row = begin_sums(op, args->u, segment.start, terms);
  const mg_index offset = mg_offset(&op->grid, segment.start), x0 = row.first;
  const real *f = args->f.values + offset, *diagonal = op->stencil.diagonal + offset;
  const real omega = (real)args->omega, scale = (real)args->f.scale;
  real *u = args->u + offset, updated[MG_SEGMENT_POINTS];
  row.sums = updated;
  mg_index first = x0 == 0, end = mg_min(segment.count, (op->grid.n[MG_X] - 1 - x0) / 2);
  if (end - first >= 2 * LANES)
    relax_in_blocks(args, row, offset, diagonal, first, end, 2);
  else if (end - first >= LANES)
    relax_in_blocks(args, row, offset, diagonal, first, end, 1);
  else
    first = end = 0;
  for (mg_index i = first > 0 ? 0 : end; i < segment.count; i = i + 1 == first ? end : i + 1)
    u[2 * i] = relaxed(u[2 * i], scale * f[2 * i] + sum_terms_at(&op->grid, row, x0 + 2 * i, PULL),
                       diagonal[2 * i], omega);
  mg_index i = first;
  for (; i + LANES <= end; i += LANES)
    store_alternate(u + 2 * i, load(updated + i));
  for (; i < end; i++)
    u[2 * i] = updated[i];
}

static mg_index regular_end(const mg_operator *op) {
  return op->grid.n[MG_X] - 1;
}

/* As mg_stencil_restricted. */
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
  const real *own = args->fine + mg_offset(&op->grid, centre), factor = (real)args->factor;
  for (mg_index i = 0; i < count; i = next_vector(i, count, LANES)) {
    vector sum = load_points(own, i, step) + 0;
    for (int t = 0; t < terms; t++)
      sum += load(weights[t] + i) * load_points(values[t], i, step);
    store(args->coarse + first + i, factor * sum);
  }
}

static void restrict_inner(const mg_operator *op, const mg_restrict_args *args, mg_point coarse,
                           mg_index count) {
  if (op->halved[MG_X])
    restrict_stored(op, args, coarse, count, 2);
  else
    restrict_stored(op, args, coarse, count, 1);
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

/* As mg_stencil_prolonged. */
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

const mg_row_kernels mg_stencil_rows = {.pull = pull_row,
                                        .pull_sizes = pull_sizes,
                                        .precise_pull = precise_pull,
                                        .inverse_diagonals = inverse_diagonals,
                                        .keep_equations = keep_equations,
                                        .relax = relax_stored,
                                        .regular_end = regular_end,
                                        .restrict_inner = restrict_inner,
                                        .prolong_inner = correct_stored};
