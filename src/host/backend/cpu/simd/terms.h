/* The terms of a stored operator along a row: the vector forms of mg_stencil_pull and
 * mg_stencil_inflow. Masks leave out what lies beyond the row's ends, so the two ends of a periodic
 * row are the caller's to mend. */
#ifndef MG_HOST_BACKEND_CPU_SIMD_TERMS_H
#define MG_HOST_BACKEND_CPU_SIMD_TERMS_H

#include "host/backend/cpu/simd/rows.h"

/* Dozens of arrays at once are more than the processor follows by itself. */
enum { PREFETCH_POINTS = 512 / sizeof(real) };

/* The rows beside one, by side along y and z. */
typedef struct {
  mg_index here; /* the array index of x = 0 */
  mg_index shift[3][3];
  bool inside[3][3];
} rows_around;

ALWAYS_INLINE rows_around find_rows_around(const mg_grid *grid, mg_point p) {
  rows_around rows;
  rows.here = mg_offset(grid, mg_point_at(0, p.at[MG_Y], p.at[MG_Z]));
  for (int z = 0; z < 3; z++)
    for (int y = 0; y < 3; y++) {
      const mg_index at_y = mg_wrap(grid, MG_Y, p.at[MG_Y] + y - 1),
                     at_z = mg_wrap(grid, MG_Z, p.at[MG_Z] + z - 1);
      rows.inside[z][y] = at_y != MG_OUTSIDE && at_z != MG_OUTSIDE;
      rows.shift[z][y] =
          (at_y - p.at[MG_Y]) * grid->stride[MG_Y] + (at_z - p.at[MG_Z]) * grid->stride[MG_Z];
    }
  return rows;
}

/* One neighbour's term along a row: both pointers are those for x = 0. */
typedef struct {
  const real *coupling, *u;
  int side; /* of the neighbour along x, from 0 to 2 */
} term;

typedef struct {
  term terms[2 * MG_CENTRE];
  int count, off_row; /* the terms in other rows come first */
  const real *own;    /* u at x = 0 */
  mg_index here, n;
  mg_index ahead; /* how far on the couplings will soon be needed */
} row_terms;

static inline void list_terms(const mg_operator *op, const real *u, mg_point p, row_terms *row) {
  /* By a stored direction's distance from the centre. */
  static const uint8_t sides[MG_CENTRE + 1][MG_AXES] = {
      {1, 1, 1}, {2, 1, 1}, {0, 2, 1}, {1, 2, 1}, {2, 2, 1}, {0, 0, 2}, {1, 0, 2},
      {2, 0, 2}, {0, 1, 2}, {1, 1, 2}, {2, 1, 2}, {0, 2, 2}, {1, 2, 2}, {2, 2, 2}};
  const rows_around rows = find_rows_around(&op->grid, p);
  const real *own = u + rows.here;
  term *next = row->terms;
  for (int s = op->stencil.count - 1; s >= 0; s--) {
    const uint8_t *side = sides[op->stencil.direction[s] - MG_CENTRE];
    const int x = side[MG_X], y = side[MG_Y], z = side[MG_Z];
    const real *coupling = op->stencil.coupling[s] + rows.here;
    if (rows.inside[z][y])
      *next++ = (term){coupling, own + rows.shift[z][y] + (x - 1), x};
    /* A coupling backward is stored at the neighbour. */
    const mg_index back = rows.shift[2 - z][2 - y] + (1 - x);
    if (rows.inside[2 - z][2 - y])
      *next++ = (term){coupling + back, own + back, 2 - x};
  }
  row->count = (int)(next - row->terms);
  row->off_row =
      row->count - 2 * (op->stencil.count > 0 && op->stencil.direction[0] == MG_CENTRE + 1);
  row->own = own;
  row->here = rows.here;
  row->n = op->grid.n[MG_X];
  row->ahead = op->grid.dim == 3 ? 2 * op->grid.stride[MG_Y] : PREFETCH_POINTS;
}

/* Whether a level couples along its axes alone, as the finest does. */
static inline bool is_star(const mg_operator *op, int dim) {
  return op->stencil.has_anchor && op->grid.dim == dim && op->stencil.count == dim;
}

/* The same list for such a level, of a length that the compiler knows. Zeros stand for missing
 * rows. */
ALWAYS_INLINE void list_star_terms(const mg_operator *op, const real *u, mg_point p, row_terms *row,
                                   const int dim) {
  static const real zeros[MAX_SPAN + 2];
  const mg_grid *grid = &op->grid;
  const mg_index here = mg_offset(grid, p) - p.at[MG_X];
  const term missing = {zeros + 2 - p.at[MG_X], zeros + 2 - p.at[MG_X], 1};
  for (int s = dim - 1, count = 0; s > 0; s--) {
    const int axis = s == dim - 1 ? MG_Z : MG_Y;
    const real *coupling = op->stencil.coupling[s] + here;
    const mg_index i = p.at[axis], last = grid->n[axis] - 1, stride = grid->stride[axis];
    const mg_index ahead = i < last ? stride : -last * stride,
                   behind = i > 0 ? -stride : last * stride;
    row->terms[count++] =
        i < last || grid->periodic[axis] ? (term){coupling, u + here + ahead, 1} : missing;
    row->terms[count++] =
        i > 0 || grid->periodic[axis] ? (term){coupling + behind, u + here + behind, 1} : missing;
  }
  row->count = 2 * dim;
  row->off_row = row->count - 2;
  row->terms[row->off_row] = (term){op->stencil.coupling[0] + here, u + here + 1, 2};
  row->terms[row->off_row + 1] = (term){op->stencil.coupling[0] + here - 1, u + here - 1, 0};
  row->own = u + here;
  row->here = here;
  row->n = grid->n[MG_X];
}

/* The lanes of the vector at x that lie below `end`, by the side on which they have a neighbour. */
typedef struct {
  lane_set beside[3];
} edge;

ALWAYS_INLINE edge edge_at(mg_index x, mg_index end, mg_index n) {
  const lane_set own = lanes_below(end - x);
  return (edge){{x == 0 ? own & ~1U : own, own, own & lanes_below(n - 1 - x)}};
}

typedef enum { PULL, PULL_SIZE, INFLOW } sum_kind;

ALWAYS_INLINE vector term_at(const term *t, mg_index x, lane_set lanes, vector own,
                             const sum_kind kind) {
  const vector coupling = load_lanes(t->coupling + x, lanes), u = load_lanes(t->u + x, lanes);
  return kind == PULL_SIZE ? size_of(coupling * u) : coupling * (kind == INFLOW ? u - own : u);
}

static const edge whole = {{ALL_LANES, ALL_LANES, ALL_LANES}};

/* For a star: the first `count` terms. */
ALWAYS_INLINE vector sum_star(const row_terms *row, const int count, mg_index x, edge lanes,
                              vector own, const sum_kind kind) {
  vector sum = {0};
#pragma GCC unroll 6
  for (int t = 0; t < count; t++)
    sum += term_at(&row->terms[t], x,
                   lanes.beside[t < row->off_row    ? 1
                                : t == row->off_row ? 2
                                                    : 0],
                   own, kind);
  return sum;
}

/* Sums the first `count` terms at the points from `first` to `end`, and may write a vector beyond.
 */
ALWAYS_INLINE void sum_terms(const row_terms *row, int count, mg_index first, mg_index end,
                             real *sums, const sum_kind kind) {
  enum { BLOCK = 3 };
  const term *terms = row->terms;
  const mg_index inner_end = mg_min(end, row->n - 1);
  for (mg_index x = first; x < end;)
    if (x > 0 && x + BLOCK * LANES <= inner_end) {
      vector sum[BLOCK] = {{0}};
      for (const term *t = terms; t < terms + count; t++)
        for (mg_index v = 0, at = x; v < BLOCK; v++, at += LANES) {
          prefetch_line(t->coupling + at + row->ahead);
          sum[v] += term_at(t, at, ALL_LANES, load(row->own + at), kind);
        }
      for (int v = 0; v < BLOCK; v++, x += LANES)
        store(sums + (x - first), sum[v]);
    } else {
      const edge lanes = edge_at(x, end, row->n);
      const vector own = load_lanes(row->own + x, lanes.beside[1]);
      vector sum = {0};
      for (const term *t = terms; t < terms + count; t++) {
        prefetch_line(t->coupling + x + row->ahead);
        sum += term_at(t, x, lanes.beside[t->side], own, kind);
      }
      store(sums + (x - first), sum);
      x += LANES;
    }
}

#endif
