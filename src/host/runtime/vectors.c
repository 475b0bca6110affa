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

void mg_add_quotient(mg_queue *queue, int level, real *out, const real *y, mg_quotient quotient,
                     const real *x) {
  mg_push_level(queue, MG_AXPY, level)->axpy = (mg_axpy_args){out, x, y, quotient};
}

void mg_axpy(mg_queue *queue, int level, real *out, const real *y, real factor, const real *x) {
  mg_add_quotient(queue, level, out, y, mg_times(factor), x);
}

void mg_dot(mg_queue *queue, int level, mg_index slot, real scale, const real *a, const real *b) {
  mg_task *task = mg_push_level(queue, MG_DOT, level);
  task->fold = (mg_fold){MG_FOLD_SUM, slot, scale};
  task->pair = (mg_pair_args){a, b};
}

mg_task *mg_largest(mg_queue *queue, int level, mg_lattice points, mg_slot slot,
                    const real *values) {
  mg_task *task = mg_push(queue, MG_DIFFERENCE, level, points);
  task->fold = (mg_fold){MG_FOLD_MAX, slot, 1};
  task->pair = (mg_pair_args){values, NULL};
  return task;
}

void mg_narrow(mg_queue *queue, int level, mg_lattice points, real *narrow, real factor,
               const real *wide) {
  mg_push(queue, MG_NARROW, level, points)->convert =
      (mg_convert_args){(float *)narrow, (real *)wide, NULL, factor, mg_times(0)};
}

void mg_widen(mg_queue *queue, int level, real *wide, const real *base, real factor,
              const real *narrow) {
  mg_push_level(queue, MG_WIDEN, level)->convert =
      (mg_convert_args){(float *)narrow, wide, base, factor, mg_times(1)};
}

void mg_inject(mg_queue *queue, int level, real *coarse, real factor, const real *fine) {
  mg_push_coarse(queue, MG_INJECT, level)->restriction = (mg_restrict_args){coarse, fine, factor};
}
