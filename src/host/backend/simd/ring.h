/* A tile's working set in a fused pass: rings of layers, small enough to stay in cache, whose rows
 * are split into their even and their odd points. Coordinates here are not wrapped. */
#ifndef MG_HOST_SIMD_RING_H
#define MG_HOST_SIMD_RING_H

#include "host/backend/simd/vector.h"
#include "kernels/transfer.h"

#include <string.h>

/* A column with a row of its own in the 1D operator. */
typedef struct {
  mg_index pair;
  int which;
} irregular_column;

typedef struct {
  const mg_operator *op;
  const mg_task *task;
  const mg_tile *tile;
  mg_index halo;
  mg_index first[MG_AXES], end[MG_AXES]; /* the tile and its halo, as far as there are points */
  mg_index pairs;                        /* per row, rounded up to whole vectors */
  mg_index half, row, layer;             /* strides; zeros pad each half row and each layer */
  mg_index filled[2];                    /* pairs that have a point of each parity */
  int irregular_count[2];
  irregular_column irregular[2][8];

  real *u, *f;
  mg_index u_layers, f_layers;
  real *correction[2];        /* two coarse layers, interpolated along x and y */
  real *gathering, *gathered; /* residuals restricted along z */
  real *residual, *spare;     /* one row each */
  real *weights;              /* from_lo of the even points, then from_hi */
  real *owned;                /* a row of masks */
} ring;

static inline real *row_in(const ring *r, real *layer, mg_index y) {
  return layer + (y - r->first[MG_Y]) * r->row;
}

static inline real *layer_in(const ring *r, real *layers, mg_index count, mg_index z) {
  return layers + (z - r->first[MG_Z] + count) % count * r->layer;
}

static inline bool has_point(const ring *r, int axis, mg_index i) {
  return i >= r->first[axis] && i < r->end[axis];
}

static inline void clear_row(const ring *r, real *row) {
  memset(row, 0, (size_t)r->row * sizeof(real));
}

/* The array index of x = 0 in a row. */
static inline mg_index row_offset(const mg_grid *grid, mg_index y, mg_index z) {
  return mg_offset(grid, mg_point_at(0, mg_wrap(grid, MG_Y, y), mg_wrap(grid, MG_Z, z)));
}

static inline const mg_axis_row *axis_row(const ring *r, int axis, mg_index i) {
  const mg_index wrapped = mg_wrap(&r->op->grid, axis, i);
  return &r->op->separable
              .row[axis][wrapped == MG_OUTSIDE ? MG_REGULAR : mg_axis_class(r->op, axis, wrapped)];
}

#endif
