#include "host/backend/reference/tasks.h"

#include "kernels/dispatch.h"

#include <string.h>

static void map(const mg_model *model, const mg_task *task) {
  if (task->kernel == MG_SWEEP_DOWN)
    memset(task->sweep.coarse_f, 0, (size_t)model->level[1].grid.n[MG_X] * sizeof(real));
  for (mg_index row = 0; row < mg_lattice_rows(&task->points); row++)
    for (mg_point p = mg_lattice_row(&task->points, row); p.at[MG_X] < task->points.end[MG_X];
         p.at[MG_X] += task->points.step[MG_X])
      if (task->kernel == MG_SWEEP_DOWN)
        MG_FOR_PRECISION(mg_sweep_down_at)(model->level, &task->sweep, p);
      else
        mg_map_point(model, task, task->kernel, p);
}

static void reduce(const mg_model *model, const mg_task *task) {
  const mg_index count = mg_segment_count(&task->points);
  for (mg_index s = 0; s < count; s++) {
    const mg_segment segment = mg_lattice_segment(&task->points, s);
    double lanes[MG_SEGMENT_LANES] = {0};
    for (mg_index i = 0; i < segment.count; i++) {
      const mg_point p = mg_segment_point(&segment, i);
      const double term = task->kernel == MG_SWEEP_UP
                              ? MG_FOR_PRECISION(mg_sweep_up_at)(model->level, task, p)
                              : mg_term_at(model, task, task->kernel, p);
      lanes[i % MG_SEGMENT_LANES] = mg_fold_in(task->fold, lanes[i % MG_SEGMENT_LANES], term);
    }
    model->partials[s] = mg_fold_tree(task->fold.kind, lanes, MG_SEGMENT_LANES);
  }
  if (task->fold.kind != MG_FOLD_NONE)
    mg_finish_reduction(model, task, model->partials, count);
}

/* Lexicographic Gauss-Seidel. */
static void relax_in_order(const mg_operator *op, const mg_relax_args *args) {
  const mg_index *n = op->grid.n;
  for (mg_index z = 0; z < n[MG_Z]; z++)
    for (mg_index y = 0; y < n[MG_Y]; y++)
      for (mg_index x = 0; x < n[MG_X]; x++)
        mg_relax_point(op, args,
                       args->backward
                           ? mg_point_at(n[MG_X] - 1 - x, n[MG_Y] - 1 - y, n[MG_Z] - 1 - z)
                           : mg_point_at(x, y, z));
}

void MG_FOR_PRECISION(mg_run_plainly)(const mg_model *model, const mg_task *task) {
  if (mg_is_map(task->kernel) || task->kernel == MG_SWEEP_DOWN)
    map(model, task);
  else if (mg_is_reduction(task->kernel) || task->kernel == MG_SWEEP_UP)
    reduce(model, task);
  else
    relax_in_order(&model->level[task->level], &task->relax);
}
