/* The terms of a stored operator along a row. */
#ifndef MG_HOST_BACKEND_CPU_SIMD_TERMS_H
#define MG_HOST_BACKEND_CPU_SIMD_TERMS_H

#include "host/backend/cpu/simd/rows.h"

/* One neighbour's term along a row: both pointers are those for x = 0. */
typedef struct {
  const real *coupling, *u;
  int dx;          /* of the neighbour */
  int coupling_dx; /* a coupling backward is stored at the neighbour */
} term;

static inline int list_terms(const mg_operator *op, const real *u, mg_point row, term *terms) {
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
    const int dx = (int)(direction % 3) - 1;
    const real *coupling = op->stencil.coupling[s] + here;
    if (inside[MG_Y][y] && inside[MG_Z][z])
      terms[count++] = (term){coupling, u + here + shift[MG_Y][y] + shift[MG_Z][z] + dx, dx, 0};
    const mg_index back = shift[MG_Y][2 - y] + shift[MG_Z][2 - z];
    if (inside[MG_Y][2 - y] && inside[MG_Z][2 - z])
      terms[count++] = (term){coupling + back - dx, u + here + back - dx, -dx, -dx};
  }
  return count;
}

typedef enum { PULL, PULL_SIZE, INFLOW } sum_kind;

/* A row of sums over the neighbours. */
typedef struct {
  const term *terms;
  int count;
  const real *own; /* u at x = 0 */
  mg_index first;  /* the x that the results start at */
  real *sums;
} row_sum;

/* As mg_stencil_pull or mg_stencil_inflow: at one point here, and at whole vectors below. */
ALWAYS_INLINE real sum_terms_at(const mg_grid *grid, row_sum row, mg_index x, const sum_kind kind) {
  const mg_index beside[3] = {mg_wrap(grid, MG_X, x - 1), x, mg_wrap(grid, MG_X, x + 1)};
  real sum = 0;
  for (const term *t = row.terms; t < row.terms + row.count; t++)
    if (beside[t->dx + 1] != MG_OUTSIDE) {
      const real coupling = t->coupling[beside[t->coupling_dx + 1] - t->coupling_dx],
                 u = t->u[beside[t->dx + 1] - t->dx];
      __asm__ volatile(""); /* keeps the compiler from using gathers, which are slower */
      sum += kind == PULL_SIZE ? mg_abs(coupling * u)
                               : coupling * (kind == INFLOW ? u - row.own[x] : u);
    }
  return sum;
}

ALWAYS_INLINE void sum_terms_from(row_sum row, mg_index x, const mg_index vectors,
                                  const sum_kind kind, vector *sum) {
  for (mg_index v = 0; v < vectors; v++)
    sum[v] = broadcast(0);
  for (const term *t = row.terms; t < row.terms + row.count; t++) {
    const real *couplings = t->coupling + x, *values = t->u + x;
    for (mg_index v = 0; v < vectors; v++) {
      const vector coupling = load(couplings + v * LANES), u = load(values + v * LANES);
      sum[v] += kind == PULL_SIZE
                    ? size_of(coupling * u)
                    : coupling * (kind == INFLOW ? u - load(row.own + x + v * LANES) : u);
    }
  }
}

ALWAYS_INLINE row_sum begin_sums(const mg_operator *op, const real *u, mg_point start,
                                 term *terms) {
  const mg_point origin = mg_point_at(0, start.at[MG_Y], start.at[MG_Z]);
  return (row_sum){terms, list_terms(op, u, origin, terms), u + mg_offset(&op->grid, origin),
                   start.at[MG_X], NULL};
}

#endif
