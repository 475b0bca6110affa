#include "host/runtime/vectors.h"

#include "host/runtime/lattice.h"

static mg_task *push(mg_queue *queue, mg_kernel kernel, int level, mg_lattice points, bool single) {
  mg_task *task = mg_push(queue, kernel, level, points);
  task->single = single;
  return task;
}

mg_task *mg_push_level(mg_queue *queue, mg_kernel kernel, int level, bool single) {
  return push(queue, kernel, level, mg_unknowns(&mg_level_of(queue, level)->grid), single);
}

mg_task *mg_push_coarse(mg_queue *queue, mg_kernel kernel, int level, bool single) {
  return push(queue, kernel, level, mg_unknowns(&mg_level_of(queue, level + 1)->grid), single);
}

mg_task *mg_reduce(mg_queue *queue, mg_kernel kernel, mg_fold fold) {
  mg_task *task = mg_push_level(queue, kernel, 0, false);
  task->fold = fold;
  return task;
}

void mg_assign(mg_queue *queue, double *out, mg_field from, double plus) {
  mg_push_level(queue, MG_ASSIGN, 0, false)->assign = (mg_assign_args){out, from, plus};
}

void mg_add_quotient(mg_queue *queue, int level, mg_vector out, mg_vector y, mg_quotient quotient,
                     mg_vector x) {
  mg_push_level(queue, MG_AXPY, level, out.single)->axpy =
      (mg_axpy_args){out.values, x.values, y.values, quotient};
}

void mg_axpy(mg_queue *queue, int level, mg_vector out, mg_vector y, real factor, mg_vector x) {
  mg_add_quotient(queue, level, out, y, mg_times(factor), x);
}

void mg_dot(mg_queue *queue, int level, mg_index slot, real scale, mg_vector a, mg_vector b) {
  mg_task *task = mg_push_level(queue, MG_DOT, level, a.single);
  task->fold = (mg_fold){MG_FOLD_SUM, slot, scale};
  task->pair = (mg_pair_args){a.values, b.values};
}

void mg_dot_with_doubles(mg_queue *queue, mg_index slot, real scale, mg_vector a, real factor,
                         const double *b) {
  if (a.single)
    mg_reduce(queue, MG_MIXED_DOT, (mg_fold){MG_FOLD_SUM, slot, scale})->convert =
        (mg_convert_args){a.values, NULL, b, factor, mg_times(1), mg_times(1)};
  else
    mg_dot(queue, 0, slot, scale, a, mg_doubles(b));
}

mg_task *mg_largest(mg_queue *queue, int level, mg_lattice points, mg_slot slot, mg_vector values) {
  mg_task *task = push(queue, MG_DIFFERENCE, level, points, values.single);
  task->fold = (mg_fold){MG_FOLD_MAX, slot, 1};
  task->pair = (mg_pair_args){values.values, NULL};
  return task;
}

void mg_narrow(mg_queue *queue, int level, mg_lattice points, float *narrow, real factor,
               const double *wide) {
  mg_push(queue, MG_NARROW, level, points)->convert =
      (mg_convert_args){narrow, (double *)wide, NULL, factor, mg_times(0), mg_times(1)};
}

void mg_widen(mg_queue *queue, int level, double *wide, const double *base, real factor,
              const float *narrow) {
  mg_push_level(queue, MG_WIDEN, level, false)->convert =
      (mg_convert_args){(float *)narrow, wide, base, factor, mg_times(1), mg_times(1)};
}

void mg_inject(mg_queue *queue, int level, mg_vector coarse, real factor, mg_vector fine) {
  mg_push_coarse(queue, MG_INJECT, level, fine.single)->restriction =
      (mg_restrict_args){coarse.values, fine.values, factor};
}
