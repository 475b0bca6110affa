/* The operator along a row. */
#include "host/backend/simd/vector.h"
#include "kernels/operator.h"

/* One neighbour's term along a row: both pointers are at x = 0 of their rows. */
typedef struct {
  const real *coupling, *u;
  mg_index dx;          /* of the neighbour */
  mg_index coupling_dx; /* a coupling backward is stored at the neighbour */
} term;

static int list_terms(const mg_operator *op, const real *u, mg_point row, term *terms) {
  const mg_grid *grid = &op->grid;
  const mg_index here = mg_offset(grid, row);
  mg_index shift[MG_AXES][3];
  bool inside[MG_AXES][3];
  for (int axis = MG_Y; axis < MG_AXES; axis++)
    for (int side = 0; side < 3; side++) {
      const mg_index i = mg_wrap(grid, axis, row.at[axis] + side - 1);
      inside[axis][side] = i != MG_OUTSIDE;
      shift[axis][side] = (i - row.at[axis]) * grid->stride[axis];
    }
  int count = 0;
  for (int s = 0; s < op->stencil.count; s++) {
    const unsigned direction = (unsigned)op->stencil.direction[s];
    const unsigned y = direction / 3 % 3, z = direction / 9;
    const mg_index dx = (mg_index)(direction % 3) - 1;
    const real *coupling = op->stencil.coupling[s] + here;
    if (inside[MG_Y][y] && inside[MG_Z][z])
      terms[count++] = (term){coupling, u + here + shift[MG_Y][y] + shift[MG_Z][z], dx, 0};
    const mg_index back = shift[MG_Y][2 - y] + shift[MG_Z][2 - z];
    if (inside[MG_Y][2 - y] && inside[MG_Z][2 - z])
      terms[count++] = (term){coupling + back, u + here + back, -dx, -dx};
  }
  return count;
}

/* A row of mg_flows_at, or of mg_pull, which has no sums of couplings. */
typedef struct {
  const term *terms;
  int count;
  const real *own; /* u at x = 0 */
  mg_index first;  /* the x that the results start at */
  real *sums, *couplings;
} row_sum;

ALWAYS_INLINE void sum_terms_at(const mg_grid *grid, row_sum row, mg_index x, const bool flows) {
  const mg_index beside[3] = {mg_wrap(grid, MG_X, x - 1), x, mg_wrap(grid, MG_X, x + 1)};
  real sum = 0, total = 0;
  for (const term *t = row.terms; t < row.terms + row.count; t++)
    if (beside[t->dx + 1] != MG_OUTSIDE) {
      const real coupling = t->coupling[beside[t->coupling_dx + 1]], u = t->u[beside[t->dx + 1]];
      sum += coupling * (flows ? u - row.own[x] : u);
      total += coupling;
    }
  row.sums[x - row.first] = sum;
  if (flows)
    row.couplings[x - row.first] = total;
}

/* The last block overlaps the one before, which spares a scalar tail. */
ALWAYS_INLINE void sum_terms_in_blocks(row_sum row, mg_index first, mg_index end, const int vectors,
                                       const bool flows) {
  const mg_index block = (mg_index)vectors * LANES;
  for (mg_index next = first; next < end; next += block) {
    const mg_index x = mg_min(next, end - block);
    vector sum[4] = {{0}}, total[4] = {{0}};
    for (const term *t = row.terms; t < row.terms + row.count; t++)
      for (mg_index v = 0; v < vectors; v++) {
        const vector coupling = load(t->coupling + t->coupling_dx + x + v * LANES);
        vector u = load(t->u + t->dx + x + v * LANES);
        if (flows)
          u -= load(row.own + x + v * LANES);
        sum[v] += coupling * u;
        total[v] += coupling;
      }
    for (mg_index v = 0; v < vectors; v++) {
      store(row.sums + (x - row.first) + v * LANES, sum[v]);
      if (flows)
        store(row.couplings + (x - row.first) + v * LANES, total[v]);
    }
  }
}

ALWAYS_INLINE void sum_stored(const mg_operator *op, const real *u, mg_point start, mg_index count,
                              real *sums, real *couplings, const bool flows) {
  term terms[2 * MG_CENTRE];
  const mg_point origin = mg_point_at(0, start.at[MG_Y], start.at[MG_Z]);
  const mg_index x0 = start.at[MG_X];
  const row_sum row = {
      terms,    list_terms(op, u, origin, terms), u + mg_offset(&op->grid, origin), x0, sums,
      couplings};
  mg_index first = mg_max(x0, 1), end = mg_min(x0 + count, op->grid.n[MG_X] - 1);
  if (end - first >= 4 * LANES)
    sum_terms_in_blocks(row, first, end, 4, flows);
  else if (end - first >= LANES)
    sum_terms_in_blocks(row, first, end, 1, flows);
  else
    first = end = x0;
  for (mg_index x = x0; x < first; x++)
    sum_terms_at(&op->grid, row, x, flows);
  for (mg_index x = end; x < x0 + count; x++)
    sum_terms_at(&op->grid, row, x, flows);
}

void mg_flows_row(const mg_operator *op, const real *u, mg_point start, mg_index count,
                  real *inflows, real *couplings) {
  sum_stored(op, u, start, count, inflows, couplings, true);
}

static const real *row_beside(const mg_grid *grid, const real *u, mg_point p, int axis, int side) {
  static const real zeros[MAX_SPAN];
  return mg_move(grid, axis, side, &p) ? u + mg_offset(grid, p) : zeros;
}

ALWAYS_INLINE void pull_regular_columns(const mg_operator *op, const real *u, mg_point start,
                                        mg_index count, real *restrict pull, const int dim) {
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
    real sum = along_x * (here[i - 1] + here[i + 1]);
    if (dim == 3)
      sum += along_y * (y.lo * south[i] + y.hi * north[i]);
    if (dim >= 2)
      sum += along_z * (z.lo * below[i] + z.hi * above[i]);
    pull[i] = sum;
  }
}

static void pull_separable(const mg_operator *op, const real *u, mg_point start, mg_index count,
                           real *pull, real *diagonal) {
  const mg_index x0 = start.at[MG_X];
  const mg_index first =
      mg_min(count, mg_max(0, mg_max(1, op->separable.regular_first[MG_X]) - x0));
  const mg_index end = mg_max(
      first, mg_min(count, mg_min(op->separable.regular_end[MG_X], op->grid.n[MG_X] - 1) - x0));
  const mg_segment segment = {start, count, 1};
  if (first < end) {
    const mg_point inner = mg_segment_point(&segment, first);
    if (op->grid.dim == 3)
      pull_regular_columns(op, u, inner, end - first, pull + first, 3);
    else if (op->grid.dim == 2)
      pull_regular_columns(op, u, inner, end - first, pull + first, 2);
    else
      pull_regular_columns(op, u, inner, end - first, pull + first, 1);
    const real regular = mg_diagonal(op, inner);
    for (mg_index i = first; i < end; i++)
      diagonal[i] = regular;
  }
  for (mg_index i = first > 0 ? 0 : end; i < count; i = i + 1 == first ? end : i + 1) {
    pull[i] = mg_pull(op, u, mg_segment_point(&segment, i));
    diagonal[i] = mg_diagonal(op, mg_segment_point(&segment, i));
  }
}

const real *mg_pull_row(const mg_operator *op, const real *u, mg_point start, mg_index count,
                        real *pull, real *room) {
  if (op->stored) {
    sum_stored(op, u, start, count, pull, NULL, false);
    return op->stencil.diagonal + mg_offset(&op->grid, start);
  }
  pull_separable(op, u, start, count, pull, room);
  return room;
}
