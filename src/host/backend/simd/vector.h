/* What the files of one instruction set share. */
#ifndef MG_HOST_SIMD_VECTOR_H
#define MG_HOST_SIMD_VECTOR_H

#include "host/backend/simd/simd.h"

#if defined(__AVX512F__)
#define LANES 8
#elif defined(__AVX2__)
#define LANES 4
#else
#define LANES 2
#endif

typedef real vector
    __attribute__((vector_size(LANES * sizeof(real)), aligned(sizeof(real)), may_alias));
typedef int64_t lane_mask
    __attribute__((vector_size(LANES * sizeof(real)), aligned(sizeof(real)), may_alias));

#define ALWAYS_INLINE static inline __attribute__((always_inline))

ALWAYS_INLINE vector load(const real *from) {
  return *(const vector *)from;
}
ALWAYS_INLINE void store(real *to, vector value) {
  *(vector *)to = value;
}

#define JOIN_TOKENS(a, b) a##_##b
#define JOIN(a, b) JOIN_TOKENS(a, b)
#define FOR_ISA(name) JOIN(name, MG_ISA)

#define mg_pull_row FOR_ISA(mg_pull_row)
#define mg_flows_row FOR_ISA(mg_flows_row)
#define mg_restrict_row FOR_ISA(mg_restrict_row)
#define mg_prolong_row FOR_ISA(mg_prolong_row)
#define mg_pass_tile FOR_ISA(mg_pass_tile)

/* A segment with step 2 spans this many points. */
enum { MAX_SPAN = 2 * MG_SEGMENT_POINTS + 2 };

/* mg_pull at `count` consecutive points. Returns their diagonals, for which it may use `room`. */
const real *mg_pull_row(const mg_operator *op, const real *u, mg_point start, mg_index count,
                        real *pull, real *room);

/* mg_flows_at in the same way. */
void mg_flows_row(const mg_operator *op, const real *u, mg_point start, mg_index count,
                  real *inflows, real *couplings);

void mg_restrict_row(const mg_operator *op, const mg_restrict_args *args, mg_segment segment);
void mg_prolong_row(const mg_operator *op, const mg_prolong_args *args, mg_segment segment);
void mg_pass_tile(const mg_model *model, const mg_task *task, const mg_tile *tile, real *scratch);

#endif
