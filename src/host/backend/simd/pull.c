/* The operator along a row. */
#include "host/backend/simd/rows.h"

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

typedef enum { PULL, PULL_SIZE, FLOWS } sum_kind;

/* A row of sums over the neighbours. Only flows have sums of couplings. */
typedef struct {
  const term *terms;
  int count;
  const real *own; /* u at x = 0 */
  mg_index first;  /* the x that the results start at */
  real *sums, *couplings;
} row_sum;

ALWAYS_INLINE mg_flows sum_terms_at(const mg_grid *grid, row_sum row, mg_index x,
                                    const sum_kind kind) {
  const mg_index beside[3] = {mg_wrap(grid, MG_X, x - 1), x, mg_wrap(grid, MG_X, x + 1)};
  mg_flows sums = {0, 0};
  for (const term *t = row.terms; t < row.terms + row.count; t++)
    if (beside[t->dx + 1] != MG_OUTSIDE) {
      const real coupling = t->coupling[beside[t->coupling_dx + 1]], u = t->u[beside[t->dx + 1]];
      sums.inflow +=
          kind == PULL_SIZE ? fabs(coupling * u) : coupling * (kind == FLOWS ? u - row.own[x] : u);
      sums.coupling += coupling;
    }
  return sums;
}

ALWAYS_INLINE void sum_terms_from(row_sum row, mg_index x, const mg_index vectors,
                                  const sum_kind kind, vector *sum, vector *total) {
  for (mg_index v = 0; v < vectors; v++)
    sum[v] = total[v] = broadcast(0);
  for (const term *t = row.terms; t < row.terms + row.count; t++) {
    const real *couplings = t->coupling + t->coupling_dx + x, *values = t->u + t->dx + x;
    for (mg_index v = 0; v < vectors; v++) {
      const vector coupling = load(couplings + v * LANES), u = load(values + v * LANES);
      sum[v] += kind == PULL_SIZE
                    ? size_of(coupling * u)
                    : coupling * (kind == FLOWS ? u - load(row.own + x + v * LANES) : u);
      total[v] += coupling;
    }
  }
}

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

ALWAYS_INLINE row_sum begin_sums(const mg_operator *op, const real *u, mg_point start,
                                 term *terms) {
  const mg_point origin = mg_point_at(0, start.at[MG_Y], start.at[MG_Z]);
  return (row_sum){terms,
                   list_terms(op, u, origin, terms),
                   u + mg_offset(&op->grid, origin),
                   start.at[MG_X],
                   NULL,
                   NULL};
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
    sum_stored(op, u, start, count, pull, NULL, PULL);
    return op->stencil.diagonal + mg_offset(&op->grid, start);
  }
  pull_separable(op, u, start, count, pull, room);
  return room;
}

const real *mg_pull_size_row(const mg_operator *op, const real *u, mg_point start, mg_index count,
                             real *size, real *room) {
  (void)room;
  sum_stored(op, u, start, count, size, NULL, PULL_SIZE);
  return op->stencil.diagonal + mg_offset(&op->grid, start);
}

ALWAYS_INLINE real relaxed(real u, real balance, real diagonal, real omega) {
  return mg_relaxed(u, balance, 1 - omega, omega * (diagonal > 0 ? 1 / diagonal : 0));
}

/* The sums are formed at both colours, which takes the same loads and spares their shuffles. */
static void relax_stored(const mg_operator *op, const mg_relax_args *args, mg_segment segment) {
  enum { BLOCK = 2 * LANES };
  term terms[2 * MG_CENTRE];
  const row_sum row = begin_sums(op, args->u, segment.start, terms);
  const mg_index offset = mg_offset(&op->grid, segment.start), x0 = row.first;
  const real *f = args->f.values + offset, *diagonal = op->stencil.diagonal + offset;
  const real omega = args->omega, scale = args->f.scale;
  real *u = args->u + offset, updated[MG_SEGMENT_POINTS];
  mg_index first = x0 == 0, end = mg_min(segment.count, (op->grid.n[MG_X] - 1 - x0) / 2);
  if (end - first < BLOCK)
    first = end = 0;
  for (mg_index i = first; i < end; i = next_vector(i, end, BLOCK)) {
    vector pull[4], unused[4];
    sum_terms_from(row, x0 + 2 * i, 4, PULL, pull, unused);
    for (mg_index v = 0, j = i; v < 4; v += 2, j += LANES) {
      const vector balance = scale * load_points(f, j, 2) + alternate(pull[v], pull[v + 1], 0);
      const vector centre = load_points(diagonal, j, 2);
      store(updated + j, (1 - omega) * load_points(u, j, 2) +
                             omega * choose(centre > 0, 1 / centre, broadcast(0)) * balance);
    }
  }
  for (mg_index i = first > 0 ? 0 : end; i < segment.count; i = i + 1 == first ? end : i + 1)
    u[2 * i] =
        relaxed(u[2 * i], scale * f[2 * i] + sum_terms_at(&op->grid, row, x0 + 2 * i, PULL).inflow,
                diagonal[2 * i], omega);
  mg_index i = first;
  for (; i + LANES <= end; i += LANES)
    store_alternate(u + 2 * i, load(updated + i));
  for (; i < end; i++)
    u[2 * i] = updated[i];
}

void mg_relax_row(const mg_operator *op, const mg_relax_args *args, mg_segment segment) {
  if (op->stored) {
    relax_stored(op, args, segment);
    return;
  }
  real pull[MAX_SPAN], diagonal[MAX_SPAN], updated[MG_SEGMENT_POINTS];
  pull_separable(op, args->u, segment.start, 2 * segment.count - 1, pull, diagonal);
  const mg_index offset = mg_offset(&op->grid, segment.start);
  real *u = args->u + offset;
  const real *f = args->f.values + offset;
  const real omega = args->omega, scale = args->f.scale;
  for (mg_index i = 0; i < segment.count; i++)
    updated[i] = relaxed(u[2 * i], scale * f[2 * i] + pull[2 * i], diagonal[2 * i], omega);
  for (mg_index i = 0; i < segment.count; i++)
    u[2 * i] = updated[i];
}
