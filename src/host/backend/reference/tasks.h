/* Serial loops over one task, compiled for each precision. */
#ifndef MG_HOST_BACKEND_REFERENCE_TASKS_H
#define MG_HOST_BACKEND_REFERENCE_TASKS_H

#include "kernels/fold.h"

void mg_run_plainly(const mg_model *model, const mg_task *task);
void mg_run_plainly_single(const mg_model *model, const mg_task *task);

/* Folds partial results into the fold's slot. */
static inline void mg_finish_reduction(const mg_model *model, mg_fold fold, const double *partials,
                                       mg_index count) {
  double lanes[MG_FINAL_LANES] = {0};
  for (mg_index i = 0; i < count; i++)
    lanes[i % MG_FINAL_LANES] = mg_fold_join(fold.kind, lanes[i % MG_FINAL_LANES], partials[i]);
  model->scalars[fold.slot] = mg_fold_tree(fold.kind, lanes, MG_FINAL_LANES);
}

#endif
