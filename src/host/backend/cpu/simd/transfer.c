/* Restriction and prolongation along a row. The ends of a halved row go point by point. */
#include "host/backend/cpu/simd/rows.h"

#include <string.h>

void mg_restrict_row(const mg_operator *op, const mg_restrict_args *args, mg_segment segment) {
  const mg_index x0 = segment.start.at[MG_X] - mg_rotation(op, MG_X);
  const mg_index first = op->halved[MG_X] ? mg_min(segment.count, mg_max(0, 1 - x0)) : 0;
  mg_index end =
      op->halved[MG_X]
          ? mg_max(first, mg_min(segment.count, (rows_of(op)->regular_end(op) - 1) / 2 - x0))
          : segment.count;
  const mg_point inner = mg_segment_point(&segment, first);
  if (end - first < LANES)
    end = first;
  else
    rows_of(op)->restrict_inner(op, args, inner, end - first);
  for (mg_index i = 0; i < first; i++)
    mg_restrict_point(op, args, mg_segment_point(&segment, i));
  for (mg_index i = end; i < segment.count; i++)
    mg_restrict_point(op, args, mg_segment_point(&segment, i));
}

static void prolong_inner(const mg_operator *op, const mg_prolong_args *args, mg_point start,
                          mg_index count) {
  real correction[MG_SEGMENT_POINTS];
  const mg_index offset = mg_offset(&op->grid, start);
  rows_of(op)->prolong_inner(op, args->coarse, start, count, correction);
  rows_of(op)->keep_equations(op, (mg_segment){start, count, 1}, correction);
  real *fine = args->fine + offset;
  if (args->from_zero)
    memcpy(fine, correction, (size_t)count * sizeof(real));
  else
    add_multiple(fine, 1, correction, count);
}

void mg_prolong_row(const mg_operator *op, const mg_prolong_args *args, mg_segment segment) {
  const mg_index x0 = segment.start.at[MG_X];
  mg_index first = 0, end = segment.count;
  if (op->halved[MG_X]) {
    first = mg_min(segment.count, x0 == 0 ? 2 : 0);
    end = mg_max(first, mg_min(segment.count, rows_of(op)->regular_end(op) - x0) / 2 * 2);
  }
  if (end - first < 2 * LANES)
    end = first;
  else
    prolong_inner(op, args, mg_segment_point(&segment, first), end - first);
  for (mg_index i = 0; i < first; i++)
    mg_prolong_point(op, args, mg_segment_point(&segment, i));
  for (mg_index i = end; i < segment.count; i++)
    mg_prolong_point(op, args, mg_segment_point(&segment, i));
}
