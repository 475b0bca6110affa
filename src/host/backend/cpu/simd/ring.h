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
  BLOCK_VECTORS = sizeof(vector) < 32 ? 4 : MG_BLOCK_BYTES / 2 / sizeof(vector),
  BLOCK_PAIRS = BLOCK_VECTORS * LANES,
  BLOCK_POINTS = 2 * BLOCK_PAIRS
};
_Static_assert(MG_WIDEST_VECTOR_BYTES % sizeof(vector) == 0,
               "tiles are sized for the widest instruction set");

/* What is known of each column, as a line for the even ones and a line for the odd ones. */
typedef enum {
  LO,
  HI,
  MASS,
  FROM_LO,
  FROM_HI,
  CLASS,
  OWNED,
  EXISTS,
  GAIN, /* this and the next hold in regular rows */
  DIAGONAL,
  COLUMN_TABLES
} column_table;

typedef struct {
  const mg_operator *op;
  mg_tile tile;
  mg_pass_args pass;
  mg_fold fold;
  real f_scale;
  int first_colour;
  bool wraps_along_x;
  mg_index last_stage;                   /* the residual is one more after the half sweeps */
  mg_index first[MG_AXES], end[MG_AXES]; /* the tile and its halo, as far as there are points */
  mg_index pairs;                        /* per line, rounded up to whole blocks */
  mg_index filled[2];                    /* pairs that have a point of each parity */
  /* Runs of whole blocks: those that the tile owns, those whose columns are regular but for their
   * diagonals, as beside the face of a cell, and those among them that are all alike. */
  mg_span owned_pairs, regular_pairs, alike_pairs;
  mg_index fetched_ahead;    /* pairs */
  mg_index line, stack, row; /* strides; zeros pad each line and each layer */

  /* Places within a stack, and within a row. */
  mg_index f, gathering;
  mg_index correction; /* two coarse layers, interpolated along x and y */
  mg_index gathered;   /* residuals restricted along z */

  real *rows, *columns, *spare;
} ring;

/* Where a stage stands in one step. */
typedef struct {
  bool is_needed;
  int z_class;
  mg_index f;
} stage_place;

/* The weights along z of the even layer that a step interpolates to, or gathers from. */
typedef struct {
  real from_lo, from_hi;
} z_weights;

/* What the rows of a step share. */
typedef struct {
  mg_index z;
  const stage_place *stages;
  bool is_regular; /* a layer enters, and every stage is needed and on a regular layer */
  z_weights entering, leaving;
  /* The layers' places in the level's arrays. NULL where the step has nothing to do there. */
  const real *f, *in;
  real *out;
  float *narrow;
  const real *coarse;    /* the layer of the next level that is soon to be read or written */
  mg_index readable;     /* points from there on */
  sum_vector squares[2]; /* of the residuals of the layer that leaves, and of the one below */
} step;

/* One row in one step. */
typedef struct {
  real *now, *other; /* line 0 of each stack */
  mg_index y;
  mg_index offset, to_next; /* in a layer, and from there to the row that is worked on next */
  mg_index depth;           /* the last stage that this row needs */
  int parity, y_class;
} row_in_step;

static inline real *row_at(const ring *r, mg_index y) {
  return r->rows + (y - r->first[MG_Y]) * r->row;
}

static inline real *column_line(const ring *r, column_table table, int parity) {
  return r->columns + (2 * (int)table + parity) * r->line;
}

ALWAYS_INLINE bool is_within(mg_span span, mg_index i) {
  return (uint64_t)(i - span.first) < (uint64_t)(span.end - span.first);
}

static inline bool has_point(const ring *r, int axis, mg_index i) {
  return i >= r->first[axis] && i < r->end[axis];
}

static inline bool owns(const ring *r, int axis, mg_index i) {
  return i >= r->tile.first[axis] && i < r->tile.end[axis];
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

/* The last stage that matters at coordinate i. Restriction reaches one point beyond the tile. */
static inline mg_index depth_at(const ring *r, int axis, mg_index i) {
  const mg_index last = r->tile.end[axis] - !r->pass.coarse_f;
  const mg_index distance = mg_max(0, mg_max(r->tile.first[axis] - i, i - last));
  return has_point(r, axis, i) ? r->last_stage - distance : -1;
}

static inline const mg_axis_row *axis_row(const ring *r, int axis, mg_index i) {
  return &r->op->separable.row[axis][class_at(r, axis, i)];
}

#endif
