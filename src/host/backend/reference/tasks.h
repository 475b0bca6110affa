/* Serial loops over one task, compiled for each precision. */
#ifndef MG_HOST_BACKEND_REFERENCE_TASKS_H
#define MG_HOST_BACKEND_REFERENCE_TASKS_H

#include "kernels/fold.h"

#include <string.h>

void mg_run_plainly(const mg_model *model, const mg_task *task);
void mg_run_plainly_single(const mg_model *model, const mg_task *task);

static inline double mg_fold_partials(mg_index kind, const double *partials, mg_index count,
                                      mg_index in_turn) {
  /* Lanes beyond the count would hold zeros, which change nothing. */
  int used = 1;
  while (used < count && used < MG_FINAL_LANES)
    used *= 2;
  double lanes[MG_FINAL_LANES];
  memset(lanes, 0, (size_t)used * sizeof *lanes);
  for (mg_index i = 0; i * in_turn < count; i++)
    lanes[i % MG_FINAL_LANES] = mg_fold_join(kind, lanes[i % MG_FINAL_LANES],
                                             mg_sum_in_turn(partials + i * in_turn, in_turn));
  return mg_fold_tree(kind, lanes, used);
}

/* Folds a task's partial results into its slot. */
static inline void mg_finish_reduction(const mg_model *model, const mg_task *task,
                                       const double *partials, mg_index count) {
  model->scalars[task->fold.slot] =
      mg_fold_partials(task->fold.kind, partials, count, mg_segments_in_turn(task));
}

/* What the first does at each point, in the order of the grid, and the second's term there. */
void MG_FOR_PRECISION(mg_sweep_down_at)(const mg_operator *op, const mg_sweep_args *args,
                                        mg_point p);
double MG_FOR_PRECISION(mg_sweep_up_at)(const mg_operator *op, const mg_task *task, mg_point p);

#endif
