/* Restriction and prolongation along a row. Irregular ends of a halved row go point by point. */
#include "host/backend/cpu/simd/rows.h"

void mg_restrict_row(const mg_operator *op, const mg_restrict_args *args, mg_segment segment) {
  const mg_index x0 = segment.start.at[MG_X] - mg_rotation(op, MG_X);
  mg_index first = 0, end = segment.count;
  if (op->halved[MG_X]) {
    const mg_span fine = rows_of(op)->transfer_span(op);
    first = mg_min(end, mg_max(0, fine.first / 2 - x0));
    end = mg_max(first, mg_min(end, (fine.end - 1) / 2 - x0));
  }
  if (first < end)
    rows_of(op)->restrict_inner(op, args, mg_segment_point(&segment, first), end - first);
  for (mg_index i = first > 0 ? 0 : end; i < segment.count; i = i + 1 == first ? end : i + 1)
    mg_restrict_point(op, args, mg_segment_point(&segment, i));
}

void mg_prolong_row(const mg_operator *op, const mg_prolong_args *args, mg_segment segment) {
  const mg_index x0 = segment.start.at[MG_X];
  mg_index first = 0, end = segment.count;
  if (op->halved[MG_X]) {
    const mg_span fine = rows_of(op)->transfer_span(op);
    first = mg_min(end, mg_max(0, fine.first - x0));
    end = fine.end - x0 > end ? end : mg_max(first, (fine.end - x0) / 2 * 2);
  }
  if (first < end)
    rows_of(op)->prolong_inner(op, args, mg_segment_point(&segment, first), end - first);
  for (mg_index i = first > 0 ? 0 : end; i < segment.count; i = i + 1 == first ? end : i + 1)
    mg_prolong_point(op, args, mg_segment_point(&segment, i));
}
