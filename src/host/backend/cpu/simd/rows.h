/* Kernels along a row. A function named "inner" takes only points that all look alike. */
#ifndef MG_HOST_BACKEND_CPU_SIMD_ROWS_H
#define MG_HOST_BACKEND_CPU_SIMD_ROWS_H

#include "host/backend/cpu/simd/vector.h"
#include "kernels/shares.h"
#include "kernels/transfer.h"

#define mg_separable_rows FOR_ISA(mg_separable_rows)
#define mg_stencil_rows FOR_ISA(mg_stencil_rows)
#define mg_restrict_row FOR_ISA(mg_restrict_row)
#define mg_prolong_row FOR_ISA(mg_prolong_row)
#define mg_block_rows FOR_ISA(mg_block_rows)
#define mg_network_rows FOR_ISA(mg_network_rows)
#define mg_assemble_row FOR_ISA(mg_assemble_row)
#define mg_assemble_block_row FOR_ISA(mg_assemble_block_row)
#define mg_exact_residual_row FOR_ISA(mg_exact_residual_row)
#define mg_exact_rounding_row FOR_ISA(mg_exact_rounding_row)
#define mg_mark_edges_of_fixed FOR_ISA(mg_mark_edges_of_fixed)
#define mg_fold_products FOR_ISA(mg_fold_products)
#define mg_sweep_tile FOR_ISA(mg_sweep_tile)
#define mg_interpolation_inner FOR_ISA(mg_interpolation_inner)
#define mg_galerkin_inner FOR_ISA(mg_galerkin_inner)
#define mg_network_map FOR_ISA(mg_network_map)
#define mg_data_row FOR_ISA(mg_data_row)
#define mg_face_flux_row FOR_ISA(mg_face_flux_row)
#define mg_cycle_map FOR_ISA(mg_cycle_map)
#define mg_relax_both_colours FOR_ISA(mg_relax_both_colours)
#define mg_cycle_reduce FOR_ISA(mg_cycle_reduce)
#define mg_residual_row FOR_ISA(mg_residual_row)
#define mg_inverse_diagonals_row FOR_ISA(mg_inverse_diagonals_row)
#define mg_weigh_row FOR_ISA(mg_weigh_row)
#define mg_fold_row FOR_ISA(mg_fold_row)
#define mg_pass_tile FOR_ISA(mg_pass_tile)

/* Room for the points that a segment with step 2 spans, and for a vector that runs over. */
enum { MAX_SPAN = 2 * MG_SEGMENT_POINTS + 2 * LANES };

/* What a kind of level answers along a row: the vector forms of kernels/level.h. */
typedef struct {
  /* mg_residual_point with a u. r may be the right-hand side's own array. */
  void (*residual)(const mg_operator *op, const mg_residual_args *args, mg_segment segment,
                   bool precise, real *r);
  /* A u from differences, and mg_rounding_scale_point. Grids have these only in double. */
  void (*image)(const mg_operator *op, const real *u, mg_segment segment, real *restrict values);
  void (*rounding_scales)(const mg_operator *op, const mg_residual_args *args, mg_segment segment,
                          real *restrict scales);
  /* mg_inverse_diagonal at inner points. */
  void (*inverse_diagonals)(const mg_operator *op, mg_segment segment, real *inverses);
  /* Zeroes the values of the points that fail mg_has_equation. */
  void (*keep_equations)(const mg_operator *op, mg_segment segment, real *values);
  void (*relax)(const mg_operator *op, const mg_relax_args *args, mg_segment segment, int colours);
  /* The fine points along a halved x, and the one beyond, that the two after this can take. */
  mg_span (*transfer_span)(const mg_operator *op);
  void (*restrict_inner)(const mg_operator *op, const mg_restrict_args *args, mg_point coarse,
                         mg_index count);
  void (*prolong_inner)(const mg_operator *op, const mg_prolong_args *args, mg_point start,
                        mg_index count);
} mg_row_kernels;

/* Blocks and networks have only what their own cycle needs. */
extern const mg_row_kernels mg_separable_rows, mg_stencil_rows, mg_block_rows, mg_network_rows;

static inline const mg_row_kernels *rows_of(const mg_operator *op) {
  static const mg_row_kernels *const of_kind[MG_LEVEL_KINDS] = {
      &mg_separable_rows, &mg_stencil_rows, &mg_block_rows, &mg_network_rows};
  return of_kind[op->kind];
}

/* The maps and reductions that both precisions have, and the parts of them that the others share.
 */
void mg_cycle_map(const mg_model *model, const mg_task *task, mg_segment segment);
void mg_relax_both_colours(const mg_model *model, const mg_task *task, mg_segment segment);
double mg_cycle_reduce(const mg_model *model, const mg_task *task, mg_segment segment);
void mg_residual_row(const mg_operator *op, const mg_residual_args *args, mg_segment segment,
                     bool precise, real *r);
void mg_inverse_diagonals_row(const mg_operator *op, mg_segment segment, real *inverses);
const real *mg_weigh_row(const mg_domain *domain, mg_segment segment, const real *values,
                         bool divide, real *terms);
double mg_fold_products(double scale, const real *a, const real *b, mg_index count);
double mg_fold_row(mg_fold fold, const real *values, mg_index count);

void mg_restrict_row(const mg_operator *op, const mg_restrict_args *args, mg_segment segment);
void mg_prolong_row(const mg_operator *op, const mg_prolong_args *args, mg_segment segment);

/* The set-up of stencil levels. The row must be away from the faces too. */

void mg_interpolation_inner(const mg_operator *op, mg_segment segment);
void mg_galerkin_inner(const mg_operator *op, const mg_galerkin_args *args, mg_segment segment);

/* The kernels of networks, and of the transfers to them. */
void mg_network_map(const mg_operator *op, const mg_task *task, mg_segment segment);

/* The kernels that work from k itself. */
void mg_assemble_row(const mg_model *model, mg_segment segment);
void mg_assemble_block_row(const mg_model *model, bool single, mg_segment segment);
void mg_exact_residual_row(const mg_model *model, const mg_exact_residual_args *args,
                           mg_segment segment, real *r);
void mg_exact_rounding_row(const mg_model *model, const mg_residual_args *args, mg_segment segment,
                           real *scales);

/* Of inner points: whether a neighbour is fixed and they are not, or the other way round. */
void mg_mark_edges_of_fixed(const mg_model *model, mg_index offset, mg_index count,
                            uint8_t *restrict marks);

/* The values of MG_SOURCE, or the terms of MG_SOURCE_FLUX, MG_SINK_FLUX, MG_LONE_SOURCE,
 * MG_FIXED_FLUX or the fixed points' MG_TIE. */
void mg_data_row(const mg_model *model, const mg_task *task, mg_segment segment, real *terms);

void mg_face_flux_row(const mg_model *model, const mg_data_args *data, mg_segment segment,
                      real *terms);

void mg_sweep_tile(const mg_model *model, const mg_task *task, const mg_tile *tile, void *scratch);
void mg_pass_tile(const mg_model *model, const mg_task *task, const mg_tile *tile, void *scratch);

/* The start of the vector after the one at i. The last overlaps the one before, which spares a
 * scalar tail; so a loop over these must not feed on its own results. */
static inline mg_index next_vector(mg_index i, mg_index count, mg_index width) {
  return i + width >= count ? count : mg_min(i + width, count - width);
}

/* Runs a statement for each i from `first` to `end`, in vectors, and `ahead` once a cache line. The
 * statement must not read what it writes for another i. */
#define FOR_STREAMS(i, first, end, ahead, statement)                                               \
  do {                                                                                             \
    enum { LINE = 64 / sizeof(real) };                                                             \
    mg_index line = (first);                                                                       \
    for (; line + 2 * LINE <= (end); line += 2 * LINE) {                                           \
      for (mg_index i = line; (i) < line + 2 * LINE; (i) += LINE)                                  \
        (ahead);                                                                                   \
      _Pragma("omp simd") for (mg_index j = 0; j < 2 * LINE; j++) {                                \
        const mg_index i = line + j;                                                               \
        statement;                                                                                 \
      }                                                                                            \
    }                                                                                              \
    _Pragma("omp simd") for (mg_index j = line; j < (end); j++) {                                  \
      const mg_index i = j;                                                                        \
      statement;                                                                                   \
    }                                                                                              \
  } while (0)

static inline void add_multiple(real *restrict sum, real weight, const real *values,
                                mg_index count) {
  for (mg_index i = 0; i < count; i++)
    sum[i] += weight * values[i];
}

/* Points i and on of those that are `step` apart. */
ALWAYS_INLINE vector load_points(const real *from, mg_index i, mg_index step) {
  return step == 2 ? load_alternate(from + 2 * i, 0) : load(from + i);
}

#endif
