#include "host/runtime/vectors.h"

#include "host/runtime/lattice.h"

mg_task *mg_push_level(mg_queue *queue, mg_kernel kernel, int level) {
  return mg_push(queue, kernel, level, mg_unknowns(&mg_level_of(queue, level)->grid));
}

mg_task *mg_push_coarse(mg_queue *queue, mg_kernel kernel, int level) {
  return mg_push(queue, kernel, level, mg_unknowns(&mg_level_of(queue, level + 1)->grid));
}

mg_task *mg_reduce(mg_queue *queue, mg_kernel kernel, mg_fold fold) {
  mg_task *task = mg_push_level(queue, kernel, 0);
  task->fold = fold;
  return task;
}

void mg_assign(mg_queue *queue, int level, real *out, mg_field from) {
  mg_push_level(queue, MG_ASSIGN, level)->assign = (mg_assign_args){out, from};
}

mg_axpy_args *mg_axpy(mg_queue *queue, int level, real *out, const real *y, real factor,
                      const real *x) {
  mg_axpy_args *args = &mg_push_level(queue, MG_AXPY, level)->axpy;
  *args = (mg_axpy_args){out, x, y, factor, MG_NO_SLOT, MG_NO_SLOT};
  return args;
}

void mg_inject(mg_queue *queue, int level, real *coarse, real factor, const real *fine) {
  mg_push_coarse(queue, MG_INJECT, level)->restriction = (mg_restrict_args){coarse, fine, factor};
}
