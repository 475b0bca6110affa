/* One operation for a back end. Methods write lists of these; back ends run them in order.
 * Every member is 8 bytes wide, so equal tasks have equal bytes and lists can be compared. */
#ifndef MG_KERNELS_TASK_H
#define MG_KERNELS_TASK_H

#include "kernels/model.h"

typedef enum {
  /* Maps: independent work at each point of the task's lattice. Those of a cycle come first. */
  MG_ASSIGN,
  MG_AXPY,
  MG_RELAX,
  MG_JACOBI,
  MG_RELAX_RIM,
  MG_RESIDUAL,
  MG_RESTRICT,
  MG_INJECT,
  MG_PROLONG,
  MG_SPREAD_TO_POINTS,
  MG_GATHER,
  MG_SPREAD,
  MG_NETWORK_RELAX,
  MG_NETWORK_RESIDUAL,
  MG_LINK_BLOCKS,
  MG_GATHER_SHIFT,
  MG_LINK_GROUPS,
  MG_FINISH_NODES,
  MG_NARROW,
  MG_WIDEN,
  MG_CHECK_FINITE,
  MG_ASSEMBLE,
  MG_INTERPOLATION,
  MG_GALERKIN,
  MG_ASSEMBLE_BLOCKS,
  MG_ASSEMBLE_SHIFT,
  MG_SUM_CHUNKS,
  MG_ACCUMULATE_CHUNKS,
  MG_MEASURE_SLICES,
  MG_LIST_BOXES,
  MG_SOURCE,
  MG_ADD_RISE,

  MG_PRESCRIBE,
  MG_FLUX_DENSITY,
  MG_SUBTRACT_MEAN,
  MG_RUN_SUM,
  MG_JOIN_RUNS,
  MG_REGION_MEAN,
  MG_RUN_SUBTRACT,
  MG_TOTAL_BLOCKS,
  MG_GATHER_TOTALS,
  MG_SPREAD_TOTALS,
  MG_SUBTRACT_FROM_BLOCKS,
  /* Reductions: a term at each point, folded into a scalar. Again a cycle's come first. */
  MG_RESIDUAL_NORM,
  MG_DOT,
  MG_DIFFERENCE,
  MG_BLOCK_ENERGY,
  MG_NETWORK_ENERGY,
  MG_SPLIT_BLOCKS,
  MG_GROUP_BOXES,
  MG_NARROW_RESIDUAL,
  MG_EXACT_RESIDUAL,
  MG_MISMATCH,
  MG_MIXED_DOT,
  MG_ROUNDING_SCALE,
  MG_ENERGY,
  MG_TOTAL,
  MG_NET_SOURCE,
  MG_LONE_SOURCE,
  MG_TIE,
  MG_FACE_FLUX,
  MG_FIXED_FLUX,
  MG_SOURCE_FLUX,
  MG_SINK_FLUX,
  MG_JACOBI_STEP,
  /* Whole-level operations. */
  MG_RELAX_IN_ORDER,
  MG_PASS,
  MG_SWEEP_DOWN,
  MG_SWEEP_UP,
  MG_COARSE_SOLVE,
  MG_KERNELS
} mg_kernel;

/* One past the last map and the last reduction of this precision. Float has only a cycle's. */
#ifdef MG_SINGLE
enum { MG_END_OF_MAPS = MG_NARROW, MG_END_OF_REDUCTIONS = MG_NARROW_RESIDUAL };
#else
enum { MG_END_OF_MAPS = MG_RESIDUAL_NORM, MG_END_OF_REDUCTIONS = MG_RELAX_IN_ORDER };
#endif

MG_INLINE bool mg_is_map(mg_index kernel) {
  return kernel < MG_RESIDUAL_NORM;
}

MG_INLINE bool mg_is_reduction(mg_index kernel) {
  return kernel >= MG_RESIDUAL_NORM && kernel < MG_RELAX_IN_ORDER;
}

typedef enum {
  MG_FOLD_NONE,
  MG_FOLD_SUM,
  MG_FOLD_SIZES,
  MG_FOLD_SQUARES,
  MG_FOLD_MAX
} mg_fold_kind;

typedef struct {
  mg_index kind;
  mg_index slot;
  double scale; /* a power of two applied before multiplying, so that products stay in range */
} mg_fold;

/* A right-hand side that is scaled as it is read, which spares copying the caller's f. */
typedef struct {
  const real *values;
  double scale;
} mg_rhs;

typedef struct {
  real *out;
  mg_field from;
  double plus;
} mg_assign_args;

/* factor * (numerator / denominator) of two slots, or just the factor with MG_NO_SLOT. */
typedef struct {
  double factor;
  mg_index numerator, denominator;
  double most; /* if above 0, a larger quotient is not to be trusted, and counts as 1 */
} mg_quotient;

/* out = y + quotient * x */
typedef struct {
  real *out;
  const real *x, *y;
  mg_quotient quotient;
} mg_axpy_args;

/* The first MG_FACES are the values on each face. */
typedef enum {
  MG_F_ARRAY = MG_FACES,
  MG_GUESS_ARRAY,
  MG_EXACT_ARRAY,
  MG_FIXED_VALUE_ARRAY
} mg_data_array;

typedef struct {
  const real *values;
  mg_index array;
  real *refused; /* if not NULL, gets the values that are used and not finite, and zeros */
} mg_check_args;

/* For Jacobi, f is the residual. */
typedef struct {
  real *u;
  mg_rhs f;
  double omega;
  mg_index backward;
} mg_relax_args;

/* u may be NULL for the zero guess, and r in a reduction that keeps no residual. */
typedef struct {
  real *r;
  const real *u;
  mg_rhs f;
} mg_residual_args;

/* narrow = factor * wide, or wide = of_base * base + of_narrow * factor * narrow, where base may be
 * NULL. Or the products of factor * narrow and base. */
typedef struct {
  float *narrow;
  double *wide;
  const double *base;
  double factor;
  mg_quotient of_base, of_narrow;
} mg_convert_args;

/* The residual, which goes to an array of floats times a factor. */
typedef struct {
  mg_residual_args residual;
  float *narrow;
  double factor;
} mg_narrow_residual_args;

/* The residual, where f leaves out the rises across periodic seams. It is kept times a factor. */
typedef struct {
  mg_residual_args residual;
  double rise[MG_AXES];
  double factor;
  mg_index single; /* r holds floats */
} mg_exact_residual_args;

typedef struct {
  real *coarse;
  const real *fine;
  double factor;
} mg_restrict_args;

typedef struct {
  real *fine;
  const real *coarse;
  mg_index from_zero;
} mg_prolong_args;

/* A magnitude bounds the size of the terms that cancel in a point's row. */
typedef struct {
  const real *fine_magnitude;
  real *coarse_magnitude;
} mg_galerkin_args;

typedef enum {
  MG_F_IN_BOX,
  MG_F_WEIGHTED,  /* by the points' shares of a cell */
  MG_F_IN_MARGINS /* as well as in the box */
} mg_f_form;

/* The data of one solve, and the array to write or read with it. */
typedef struct {
  real *u;
  mg_field f, face_value[MG_FACES], fixed_value;
  double rise[MG_AXES];     /* what u gains over a period */
  double datum;             /* taken from every value of u, the prescribed ones too */
  double far_value;         /* to which u tends beyond open faces */
  const double *potentials; /* by conductor, or NULL if they are as any fixed point */
  double least_tie;         /* for MG_TIE */
  union {
    real *densities;    /* for MG_FLUX_DENSITY */
    mg_index conductor; /* for MG_FIXED_FLUX: whose net flux it gives, or 0 */
  };
  mg_index prescribe_fixed_value; /* on Dirichlet nodes too */
  mg_index f_form;
  mg_index sensitivity; /* in place of a flux, its change if u changed by its own size */
  mg_index face;        /* for a flux: the face, or the sign of the fixed points to count */
} mg_data_args;

typedef enum {
  MG_OF_SOLUTION,
  MG_OF_SOURCE,
  MG_OF_SOURCE_IN_MARGINS, /* whose terms there may dwarf a net source that is no rounding */
  MG_OF_RESIDUAL,
  MG_OF_VOLUME
} mg_mean_kind;

typedef struct {
  void *values;
  mg_index kind;
  double volume;
  mg_index single; /* the values are floats */
} mg_mean_args;

typedef struct {
  const real *a, *b;
} mg_pair_args;

typedef struct {
  const real *u;
  real *image;
} mg_energy_args;

/* out = in + P correction, then red-black half sweeps; then the residual, restricted into coarse_f
 * and folded into a norm. Each of in, correction, out, coarse_f and the fold may be absent. A pass
 * in double with sweeps may keep the residual in floats, times a factor, in place of restricting
 * it. */
typedef struct {
  real *out, *coarse_f;
  const real *in, *correction;
  mg_rhs f;
  double omega;
  mg_index half_sweeps;
  mg_index backward; /* black comes first */
  float *narrow;
  double narrow_factor;
} mg_pass_args;

/* See block_sweeps.h. Ranks and odd seams need what the way down has found: it goes to `out`, and
 * the way up starts from `in`, which has been corrected already. The way up folds the products of
 * `out` and `partner`, which on the host may be one array. */
typedef struct {
  real *out, *coarse_f;
  const real *f, *in, *correction, *partner;
} mg_sweep_args;

typedef struct {
  real *u;
  const real *f, *before;
} mg_node_relax_args;

typedef struct {
  real *corrected;
  const real *u, *coarse;
} mg_spread_args;

/* The set-up of aggregation carries its arrays, since the model does not have them yet. */
typedef struct {
  mg_boxes cells, boxes; /* that the fine nodes lie in, and the coarse ones */
  mg_rows fine;
  mg_aggregates groups;
  uint32_t *members_before; /* by slot */
} mg_group_args;

/* Without coarse weights it counts each node's links to the other colour and to its own. */
typedef struct {
  mg_rows fine, coarse;
  mg_aggregates groups;
  mg_index nodes, second_colour; /* the first node of that */
  uint32_t *lengths;
} mg_link_args;

typedef struct {
  uint32_t *values, *sums;
  mg_index count;
} mg_prefix_args;

enum { MG_COMPARED_BYTES = 16 }; /* by each item of an MG_MISMATCH */

typedef struct {
  const uint8_t *a, *b;
  mg_index bytes;
} mg_mismatch_args;

/* An LU by columns. Row k of the matrix holds U's column k, the inverse of its pivot, and L's
 * column k, of which only the part from first[k] to end[k] is not zero. */
typedef struct {
  mg_index n;
  double *matrix;
  mg_index *first, *end;
  mg_index *offset; /* of each pivot's point in the level's arrays */
  /* Or the matrix has the inverse of L = U' beside its diagonal, on both sides. A solve is then two
   * products, and needs none of the other arrays. */
  mg_index is_inverted;
} mg_factors;

struct mg_lu;

typedef struct {
  real *u;
  const real *f;
  struct mg_lu *lu;     /* in host memory */
  mg_factors on_device; /* a GPU's copy, if that is the one to apply */
} mg_coarse_solve_args;

typedef struct {
  mg_index kernel, level;
  mg_index single; /* its arrays and its model are the float ones */
  mg_lattice points;
  mg_fold fold;
  mg_index first_partial; /* a GPU gives reductions that finish together each their own */
  union {
    mg_assign_args assign;
    mg_axpy_args axpy;
    mg_check_args check;
    mg_relax_args relax;
    mg_residual_args residual;
    mg_restrict_args restriction;
    mg_prolong_args prolong;
    mg_galerkin_args galerkin;
    mg_data_args data;
    mg_mean_args mean;
    mg_index run_stride;
    mg_pair_args pair;
    mg_energy_args energy;
    mg_convert_args convert;
    mg_narrow_residual_args narrow_residual;
    mg_exact_residual_args exact_residual;
    mg_sweep_args sweep;
    mg_node_relax_args node_relax;
    mg_spread_args spread;
    mg_lattice own; /* the points that MG_SPLIT_BLOCKS may group */
    mg_group_args group;
    mg_link_args link;
    mg_prefix_args prefix;
    mg_mismatch_args mismatch;
    mg_index to_single; /* for the assembly of blocks */
    real *shift_sums;
    mg_pass_args pass;
    mg_coarse_solve_args coarse_solve;
  };
} mg_task;

MG_INLINE int mg_first_colour(const mg_grid *grid, const mg_pass_args *pass) {
  return mg_red(grid) ^ (int)pass->backward;
}

MG_INLINE bool mg_narrows(const mg_pass_args *pass) {
  return sizeof(real) == sizeof(double) && pass->narrow;
}

MG_INLINE bool mg_pass_has_residual(const mg_task *task) {
  return task->pass.coarse_f || task->pass.narrow || task->fold.kind != MG_FOLD_NONE;
}

/* How far beyond its tile a pass reads: each half sweep spoils one more point from the edge. */
MG_INLINE mg_index mg_pass_halo(const mg_task *task) {
  return task->pass.half_sweeps + (task->pass.coarse_f ? 2 : mg_pass_has_residual(task));
}

/* In a march one colour's residual, and u itself, come out of the last half sweep. So unless u is
 * zero there must be a sweep, if of no weight. */
MG_INLINE mg_task mg_with_a_sweep(const mg_task *task) {
  mg_task padded = *task;
  if (task->pass.half_sweeps == 0 && (task->pass.in || task->pass.correction)) {
    padded.pass.half_sweeps = 2;
    padded.pass.omega = 0;
  }
  return padded;
}

MG_INLINE real mg_rhs_at(mg_rhs f, mg_index i) {
  return (real)f.scale * f.values[i];
}

#endif
