/* What kernels know of a problem once it is set up. A GPU holds a copy in its own memory. */
#ifndef MG_KERNELS_MODEL_H
#define MG_KERNELS_MODEL_H

#include "kernels/grid.h"
#include "mg_gpu.h"

enum { MG_LABELS = 256 };

/* In a problem with conductors, the mark of a fixed point that belongs to none. */
enum { MG_PLAIN_FIXED = MG_LABELS - 1 };

/* The problem as posed. Each point's equation is multiplied by its share of a cell's volume,
 * which makes the system symmetric, and by source_scale, which makes its couplings about 1. */
typedef struct {
  mg_index n[MG_AXES];             /* all points */
  mg_index first[MG_AXES];         /* 1 where the low face is a layer of Dirichlet nodes */
  mg_index margin[MG_FACES];       /* of those, the ones beyond an open face of the caller's box */
  mg_gpu_face_kind face[MG_FACES]; /* at the far end of any margin */
  mg_index conductors;
  mg_index angle; /* the axis along which that runs, or MG_X */
  bool is_open;
  bool cell_centred;
  bool uneven_volumes; /* there is a metric, or some unknowns are nodes on a face */
  bool is_general;     /* it has any of the arrays after `fixed` */
  double h[MG_AXES];
  double measure;           /* the mean cell's volume over the product of h, the mean spacings */
  double volume;            /* of the box, in such cells */
  double robin_a[MG_FACES]; /* the largest, where they vary */
  double source_scale;
  double link_scale[MG_AXES]; /* source_scale / h^2 */
  double face_scale[MG_AXES]; /* source_scale / h */
  mg_field k[MG_AXES], shift;
  const uint8_t *labels; /* in place of k */
  double k_of_label[MG_LABELS];
  const uint8_t *fixed;
  const double *metric[MG_AXES]; /* for all axes or for none; see shares.h */
  const real *face_k[MG_AXES], *robin_values[MG_FACES], *surface;
} mg_domain;

/* With constant coefficients, only the ends of an axis differ from the rest, on every level, and
 * one point beside an end: the second of a periodic axis, the last but one of any other. */
enum { MG_FIRST, MG_REGULAR, MG_BESIDE_END, MG_LAST, MG_CLASSES };

/* The weight of each of its two coarse points at a regular point between them. */
#define MG_REGULAR_WEIGHT ((real)0.5)

/* One row of a 1D operator. A regular one is {1, 1, 2, 1, 1/2, 1/2}. Beyond the end of a
 * non-periodic axis u counts as 0 and the coupling as 1, so nested Dirichlet ends are regular. */
typedef struct {
  real lo, hi, diagonal; /* -lo u[i-1] + diagonal u[i] - hi u[i+1] */
  real mass;
  real from_lo, from_hi; /* interpolation weights, where the point is not a coarse one */
} mg_axis_row;

/* A sum over the axes of weight * (1D operator) * (masses along the other axes), plus the shift.
 * The weight along x is 1. */
typedef struct {
  mg_index regular_first[MG_AXES], regular_end[MG_AXES];
  mg_axis_row row[MG_AXES][MG_CLASSES];
  real weight[MG_AXES];
  real shift;
  real diagonal[MG_CLASSES][MG_CLASSES][MG_CLASSES]; /* by class along z, y, x */
  real inverse_diagonal[MG_CLASSES][MG_CLASSES][MG_CLASSES];
} mg_separable;

/* From `row` on, it is nothing but this many reals. */
enum { MG_SEPARABLE_REALS = (sizeof(mg_separable) - offsetof(mg_separable, row)) / sizeof(real) };

/* A stored symmetric operator. A zero diagonal marks a point that is no unknown and holds 0. */
typedef struct {
  int count;
  int direction[MG_CENTRE];  /* those above MG_CENTRE; the others follow by symmetry */
  int directions;            /* the same, one bit each */
  real *coupling[MG_CENTRE]; /* minus the matrix entries */
  real *diagonal;
  bool has_anchor; /* as the finest level does */
  real *anchor;    /* the diagonal less the couplings, which rounding would lose */
  /* For each point of the next level, its weight at the fine point in each direction from it. */
  real *interpolation[MG_DIRECTIONS];
} mg_stencil;

MG_INLINE void mg_add_direction(mg_stencil *stencil, int direction) {
  stencil->direction[stencil->count++] = direction;
  stencil->directions |= 1 << direction;
}

/* An unknown's row: its couplings to other unknowns, and what ties it to given values. */
typedef struct {
  real link[MG_FACES];
  real anchor;
} mg_equation;

enum { MG_BLOCK_POINTS = 8, MG_LONGEST_BLOCK = 4 };

/* A grid cut into boxes, whose groups are the nodes of a network. Boxes are coloured like a
 * chessboard, and the nodes are numbered by colour and then by box. */
typedef struct {
  mg_index bits[MG_AXES]; /* a side is 2 to this power */
  mg_index count[MG_AXES];
  uint32_t *first_node; /* by mg_box_slot, and one past the last */
} mg_boxes;

/* The finest level under aggregation. Its boxes are called blocks. Every array is in the precision
 * of the cycle. */
typedef struct {
  /* Where k is alike along all axes and the cells are even, a link is the axis's strength over the
   * sum of two points' resistances. A face is a link to a 0 beyond it. */
  real *resistance;
  double strength[MG_AXES];
  double beyond[MG_FACES]; /* the face's own resistance, or below 0 where Dirichlet nodes lie */
  /* Otherwise each point has its links forward, and its anchor without the shift. */
  real *link[MG_AXES], *anchor;
  mg_field shift; /* as an anchor */
  bool groups_see_shift;
  uint8_t *code;     /* see blocks.h */
  uint8_t *is_whole; /* by block, during the set-up: a cube of one group, with every link forward */
  mg_boxes blocks;
  mg_index offset_of[MG_BLOCK_POINTS]; /* each place in a block, from the first */
  int first_layer[MG_AXES];            /* the places at a block's low end, one bit each */
} mg_block_level;

/* A sum of values, and the sum of their sizes. */
typedef struct {
  double net, gross;
} mg_totals;

/* A node's links are in three lists, by the colour at their other end. Other ranks' nodes count as
 * of the same colour. */
enum { MG_EARLIER, MG_SAME, MG_LATER, MG_LISTS };

/* The lists of this many nodes lie side by side, padded with zeros to the longest. */
enum { MG_SLICE = 8 };

/* (A u)_i = anchor_i u_i + the sum of weight (u_i - u_neighbour). */
typedef struct {
  uint32_t *first; /* each slice's lists, in steps of MG_SLICE entries; and one past the last */
  uint32_t *neighbour;
  real *weight, *anchor;
} mg_rows;

/* What a rank exchanges of a network's vector. */
typedef struct {
  mg_index ghosts; /* other ranks' nodes, which follow this one's */
  mg_index sent;
  const uint32_t *sent_node; /* the nodes that are ghosts elsewhere */
} mg_border;

/* A level with no grid. Its `grid` is one row of nodes, sorted by colour. */
typedef struct {
  mg_rows rows;
  mg_index entries;
  real *own_anchor;                 /* without a shift that the groups do not see */
  real *damping, *inverse_diagonal; /* the latter with the former; see mg_damping_for */
  mg_border border;
  /* Where some regions float: the volume of each node's, or 0 if it is anchored. */
  double *volume;
  mg_totals *totals; /* in a solve's vectors, between two cycles */
} mg_network;

/* The parent of a node that has no links and no anchor, and so is a whole floating region. */
enum { MG_FLOATS = MG_OUTSIDE - 1 };

/* How a network's nodes are grouped into the next one's. */
typedef struct {
  int32_t *parent; /* or MG_OUTSIDE, or MG_FLOATS */
  uint32_t *first_member, *member;
} mg_aggregates;

/* Kernels on grids ask a level's kind in level.h alone. Blocks and networks have kernels of their
 * own. */
typedef enum {
  MG_SEPARABLE_LEVEL,
  MG_STENCIL_LEVEL,
  MG_BLOCK_LEVEL,
  MG_NETWORK_LEVEL,
  MG_LEVEL_KINDS
} mg_level_kind;

typedef struct {
  mg_grid grid;
  mg_level_kind kind;
  bool halved[MG_AXES];     /* on the way to the next level */
  double restriction_scale; /* the next level's equations over P' times this level's */
  union {
    mg_separable separable;
    char room_for_doubles[offsetof(mg_separable, row) + MG_SEPARABLE_REALS * sizeof(double)];
  };
  mg_stencil stencil;
  mg_block_level fine;
  mg_network network;
  mg_aggregates aggregates;
} mg_operator;

/* A point's row of the matrix, as its entries that lie inside the grid. The first is the centre. */
typedef struct {
  int count;
  int direction[MG_DIRECTIONS];
  real entry[MG_DIRECTIONS];
} mg_matrix_row;

MG_INLINE void mg_add_entry(mg_matrix_row *row, int direction, real entry) {
  row->direction[row->count] = direction;
  row->entry[row->count++] = entry;
}

/* Consecutive points along x that belong to one floating region. */
typedef struct {
  mg_index offset;
  int32_t length, region;
} mg_run;

typedef struct {
  const mg_run *runs;        /* grouped by region */
  const mg_index *first_run; /* per region, and one past the last */
  const real *volume;        /* per region */
  mg_totals *run_sum, *mean; /* the latter over the volume */
} mg_regions;

enum { MG_MAX_LEVELS = 44 };

/* Scalars stay in the back end's memory, so that an iteration needs one synchronisation. */
typedef enum {
  MG_SLOT_NORM,
  MG_SLOT_RHO_EVEN,
  MG_SLOT_RHO_ODD,
  MG_SLOT_SLOPE,
  MG_SLOT_CURVATURE,
  MG_SLOT_OVERLAP,
  MG_SLOT_LARGEST_Z,
  MG_SLOT_LARGEST_U,
  MG_SLOT_LARGEST_R,
  MG_SLOT_MASS,
  MG_SLOT_GROSS_MASS,
  MG_SLOT_NET_SOURCE,
  MG_SLOT_LONE_SOURCE,
  MG_SLOT_NOT_FINITE,
  MG_SLOT_SOURCE,
  MG_SLOT_GROSS_SOURCE,
  MG_SLOT_REMOVED_SOURCE,
  MG_SLOT_SINK,
  MG_SLOT_FIXED_INFLOW,
  MG_SLOT_FIXED_OUTFLOW,
  MG_SLOT_FLUX,
  MG_SLOT_COARSE_CURVATURE = MG_SLOT_FLUX + MG_FACES,
  MG_SLOT_COARSE_PRODUCT,
  MG_SLOT_COARSE_SLOPE, /* one for each level */
  MG_SLOTS = MG_SLOT_COARSE_SLOPE + MG_MAX_LEVELS,
  MG_SLOT_TIE = MG_SLOT_COARSE_SLOPE, /* before any cycle: by face, and then of the fixed points */
  MG_SLOT_CHARGE = MG_SLOT_COARSE_SLOPE, /* after the last: by conductor */
  MG_NO_SLOT = -1
} mg_slot;

typedef struct {
  mg_domain domain;
  mg_regions regions;
  double *scalars;
  double *partials; /* of the reduction in progress */
  mg_operator level[MG_MAX_LEVELS];
} mg_model;

#endif
