/* The one order of every sum: a segment's terms go round MG_SEGMENT_LANES accumulators, which a
 * tree then joins; the segments' results are added layer by layer, and the layers go round
 * MG_FINAL_LANES accumulators in the same way. So ranks that hold slabs can keep this order. */
#ifndef MG_KERNELS_FOLD_H
#define MG_KERNELS_FOLD_H

#include "kernels/task.h"

enum { MG_SEGMENT_LANES = 32, MG_FINAL_LANES = 256 };

/* A maximum keeps a NaN, as a sum does. */
MG_INLINE double mg_fold_join(mg_index kind, double a, double b) {
  if (kind != MG_FOLD_MAX)
    return a + b;
  return a >= b || a != a ? a : b;
}

MG_INLINE double mg_fold_in(mg_fold fold, double accumulator, double term) {
  if (fold.kind == MG_FOLD_SUM)
    return accumulator + term;
  const double scaled = fold.scale * term;
  return mg_fold_join(fold.kind, accumulator,
                      fold.kind == MG_FOLD_SQUARES ? scaled * scaled : fabs(scaled));
}

/* How many segments are added before they go round the lanes. Norms may have any order. */
MG_INLINE mg_index mg_segments_in_turn(const mg_task *task) {
  const bool is_sum = task->fold.kind == MG_FOLD_SUM || task->fold.kind == MG_FOLD_SIZES;
  const mg_index per_layer =
      mg_segments_per_row(&task->points) * mg_lattice_count(&task->points, MG_Y);
  return is_sum && mg_lattice_count(&task->points, MG_Z) > 1 ? mg_max(1, per_layer) : 1;
}

MG_INLINE double mg_sum_in_turn(const double *partials, mg_index count) {
  double sum = partials[0];
  for (mg_index i = 1; i < count; i++)
    sum += partials[i];
  return sum;
}

MG_INLINE double mg_fold_tree(mg_index kind, double *lanes, int count) {
  for (int half = count / 2; half > 0; half /= 2)
    for (int lane = 0; lane < half; lane++)
      lanes[lane] = mg_fold_join(kind, lanes[lane], lanes[lane + half]);
  return lanes[0];
}

#endif
