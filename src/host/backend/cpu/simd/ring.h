/* A tile's working set in a fused pass, small enough to stay in cache.
 *
 * The tile marches along z. In each step a layer enters, and every stage (a half sweep, or the
 * residual after the last) works on the layer one below the stage before it:
 *
 *     stage   layer   in one row            this step's stack   the other stack
 *       0     z       enters                    line 0            line -1
 *       1     z - 1   * . * . * . * .           line 1            its neighbours along x and y
 *       2     z - 2   * . * . * . * .           line 2            likewise
 *       3     z - 3   r . r . r . r .           (the residual is used at once)
 *
 * The colour changes with the stage and with the layer, so a row's stages all work on the same
 * parity of x, and the next step takes the other. A row is therefore kept as lines of every second
 * point, which vectors load whole, in two stacks that the steps use in turn:
 *
 *     a row     | stack of even steps | stack of odd steps | correction | gathered |
 *     a stack   | line -1 | line 0 | lines 1 to half_sweeps | f, a line a layer | gathering |
 *
 * Line s holds what stage s gave; lines 0 and -1 hold the input's second and first colour. A block
 * of a line goes through all the stages before the next block starts, so that each stage hands its
 * result to the next in registers.
 *
 * Coordinates here are not wrapped. */
#ifndef MG_HOST_BACKEND_CPU_SIMD_RING_H
#define MG_HOST_BACKEND_CPU_SIMD_RING_H

#include "host/backend/cpu/simd/rows.h"

#include <string.h>

enum {
  BLOCK_VECTORS = MG_BLOCK_VECTORS,
  BLOCK_PAIRS = BLOCK_VECTORS * LANES,
  BLOCK_POINTS = 2 * BLOCK_PAIRS
};
_Static_assert(MG_WIDEST_VECTOR_BYTES % sizeof(vector) == 0,
               "tiles are sized for the widest instruction set");

/* What is known of each column, as a line for the even ones and a line for the odd ones. */
typedef enum { LO, HI, MASS, FROM_LO, FROM_HI, CLASS, OWNED, EXISTS, COLUMN_TABLES } column_table;

typedef struct {
  const mg_operator *op;
  const mg_tile *tile;
  mg_pass_args pass;
  mg_fold fold;
  mg_index last_stage;                   /* the residual is one more after the half sweeps */
  mg_index first[MG_AXES], end[MG_AXES]; /* the tile and its halo, as far as there are points */
  mg_index pairs;                        /* per line, rounded up to whole blocks */
  mg_index filled[2];                    /* pairs that have a point of each parity */
  mg_index line, stack, row;             /* strides; zeros pad each line and each layer */

  /* Places within a stack, and within a row. */
  mg_index f, gathering;
  mg_index correction; /* two coarse layers, interpolated along x and y */
  mg_index gathered;   /* residuals restricted along z */

  real *rows, *columns, *spare;
  bool *irregular; /* for each block, whether any of its columns is */
} ring;

/* Where a stage stands in one step. */
typedef struct {
  bool is_needed;
  int z_class;
  mg_index f;
} stage_place;

/* A row's place in the level's arrays, at x = 0. NULL where the step has nothing to do there. */
typedef struct {
  const real *f, *in;
  real *out;
  const real *coarse; /* in the next level: read for the correction, or written after the row */
  mg_index readable;  /* blocks that end by this x can be read where they lie */
} array_rows;

/* One row in one step. */
typedef struct {
  const stage_place *stages;
  real *now, *other; /* line 0 of each stack */
  mg_index y, z;
  mg_index depth; /* the last stage that this row needs */
  int parity, y_class;
  array_rows arrays;
  array_rows next; /* of the row after this one, which is fetched meanwhile */
} row_in_step;

static inline real *row_at(const ring *r, mg_index y) {
  return r->rows + (y - r->first[MG_Y]) * r->row;
}

static inline real *column_line(const ring *r, column_table table, int parity) {
  return r->columns + (2 * (int)table + parity) * r->line;
}

static inline bool has_point(const ring *r, int axis, mg_index i) {
  return i >= r->first[axis] && i < r->end[axis];
}

static inline bool owns(const ring *r, int axis, mg_index i) {
  return i >= r->tile->first[axis] && i < r->tile->end[axis];
}

/* The array index of x = 0 in a row. */
static inline mg_index row_offset(const mg_grid *grid, mg_index y, mg_index z) {
  return mg_offset(grid, mg_point_at(0, mg_wrap(grid, MG_Y, y), mg_wrap(grid, MG_Z, z)));
}

/* Points x and on of an array's row, with zeros for those beyond the grid. */
static inline void copy_wrapped(const mg_grid *grid, real *to, const real *row, mg_index x,
                                mg_index count) {
  for (mg_index done = 0; done < count;) {
    const mg_index from = mg_wrap(grid, MG_X, x + done);
    const mg_index length = from == MG_OUTSIDE ? 1 : mg_min(count - done, grid->n[MG_X] - from);
    if (from == MG_OUTSIDE)
      to[done] = 0;
    else
      memcpy(to + done, row + from, (size_t)length * sizeof(real));
    done += length;
  }
}

static inline int class_at(const ring *r, int axis, mg_index i) {
  const mg_index wrapped = mg_wrap(&r->op->grid, axis, i);
  return wrapped == MG_OUTSIDE ? MG_REGULAR : mg_axis_class(r->op, axis, wrapped);
}

static inline const mg_axis_row *axis_row(const ring *r, int axis, mg_index i) {
  return &r->op->separable.row[axis][class_at(r, axis, i)];
}

#endif
