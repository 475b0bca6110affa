/* One colour of a Gauss-Seidel sweep along a row. */
#include "host/backend/cpu/simd/terms.h"

ALWAYS_INLINE real relaxed(real u, real balance, real diagonal, real omega) {
  return mg_relaxed(u, balance, 1 - omega, omega * (diagonal > 0 ? 1 / diagonal : 0));
}

/* The sums are formed at both colours, which takes the same loads and spares their shuffles. */
ALWAYS_INLINE void relax_in_blocks(const mg_relax_args *args, row_sum row, mg_index offset,
                                   const real *diagonal, mg_index first, mg_index end,
                                   const mg_index vectors) {
  const real *f = args->f.values + offset, *u = args->u + offset, omega = args->omega,
             scale = args->f.scale;
  for (mg_index i = first; i < end; i = next_vector(i, end, vectors * LANES)) {
    vector pull[4], unused[4];
    sum_terms_from(row, row.first + 2 * i, 2 * vectors, PULL, pull, unused);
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
  const real omega = args->omega, scale = args->f.scale;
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
  mg_pull_row(op, args->u, segment.start, 2 * segment.count - 1, pull, diagonal);
  const mg_index offset = mg_offset(&op->grid, segment.start);
  real *u = args->u + offset;
  const real *f = args->f.values + offset;
  const real omega = args->omega, scale = args->f.scale;
  for (mg_index i = 0; i < segment.count; i++)
    updated[i] = relaxed(u[2 * i], scale * f[2 * i] + pull[2 * i], diagonal[2 * i], omega);
  for (mg_index i = 0; i < segment.count; i++)
    u[2 * i] = updated[i];
}
