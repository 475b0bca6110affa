/* Kernels along a row. A function named "inner" takes only points away from the ends of the row,
 * which all look alike, and at least a vector of them. */
#ifndef MG_HOST_SIMD_ROWS_H
#define MG_HOST_SIMD_ROWS_H

#include "host/backend/cpu/simd/vector.h"
#include "kernels/transfer.h"

#define mg_pull_row FOR_ISA(mg_pull_row)
#define mg_flows_row FOR_ISA(mg_flows_row)
#define mg_pull_size_row FOR_ISA(mg_pull_size_row)
#define mg_relax_row FOR_ISA(mg_relax_row)
#define mg_restrict_row FOR_ISA(mg_restrict_row)
#define mg_prolong_row FOR_ISA(mg_prolong_row)
#define mg_assemble_inner FOR_ISA(mg_assemble_inner)
#define mg_interpolation_inner FOR_ISA(mg_interpolation_inner)
#define mg_galerkin_inner FOR_ISA(mg_galerkin_inner)
#define mg_pass_tile FOR_ISA(mg_pass_tile)

/* A segment with step 2 spans this many points. */
enum { MAX_SPAN = 2 * MG_SEGMENT_POINTS + 2 };

/* mg_pull at `count` consecutive points. Returns their diagonals, for which it may use `room`. */
const real *mg_pull_row(const mg_operator *op, const real *u, mg_point start, mg_index count,
                        real *pull, real *room);

/* The same with the sizes of the terms. */
const real *mg_pull_size_row(const mg_operator *op, const real *u, mg_point start, mg_index count,
                             real *sizes, real *room);

/* mg_flows_at in the same way. */
void mg_flows_row(const mg_operator *op, const real *u, mg_point start, mg_index count,
                  real *inflows, real *couplings);

void mg_relax_row(const mg_operator *op, const mg_relax_args *args, mg_segment segment);
void mg_restrict_row(const mg_operator *op, const mg_restrict_args *args, mg_segment segment);
void mg_prolong_row(const mg_operator *op, const mg_prolong_args *args, mg_segment segment);

/* The row must be away from the faces too. */
void mg_assemble_inner(const mg_model *model, mg_segment segment);
void mg_interpolation_inner(const mg_operator *op, mg_segment segment);
void mg_galerkin_inner(const mg_operator *op, const mg_galerkin_args *args, mg_segment segment);

void mg_pass_tile(const mg_model *model, const mg_task *task, const mg_tile *tile, real *scratch);

/* The start of the vector after the one at i. The last overlaps the one before, which spares a
 * scalar tail; so a loop over these must not feed on its own results. */
static inline mg_index next_vector(mg_index i, mg_index count, mg_index width) {
  return i + width >= count ? count : mg_min(i + width, count - width);
}

/* Points i and on of those that are `step` apart. */
ALWAYS_INLINE vector load_points(const real *from, mg_index i, mg_index step) {
  return step == 2 ? load_alternate(from + 2 * i, 0) : load(from + i);
}

#endif
