/* Serial loops over one task, compiled for each precision. */
#ifndef MG_HOST_BACKEND_REFERENCE_TASKS_H
#define MG_HOST_BACKEND_REFERENCE_TASKS_H

#include "kernels/fold.h"

#include <string.h>

void mg_run_plainly(const mg_model *model, const mg_task *task);
void mg_run_plainly_single(const mg_model *model, const mg_task *task);

/* Folds partial results into the fold's slot. */
static inline void mg_finish_reduction(const mg_model *model, mg_fold fold, const double *partials,
                                       mg_index count) {
  /* Lanes beyond the count would hold zeros, which change nothing. */
  int used = 1;
  while (used < count && used < MG_FINAL_LANES)
    used *= 2;
  double lanes[MG_FINAL_LANES];
  memset(lanes, 0, (size_t)used * sizeof *lanes);
  for (mg_index i = 0; i < count; i++)
    lanes[i % MG_FINAL_LANES] = mg_fold_join(fold.kind, lanes[i % MG_FINAL_LANES], partials[i]);
  model->scalars[fold.slot] = mg_fold_tree(fold.kind, lanes, used);
}

#endif
