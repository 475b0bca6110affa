/* Tasks over all the unknowns of a level, and arithmetic on its vectors. */
#ifndef MG_HOST_RUNTIME_VECTORS_H
#define MG_HOST_RUNTIME_VECTORS_H

#include "host/runtime/queue.h"

/* An array of doubles or of floats in the back end's memory. A task works in its vectors'
 * precision. */
typedef struct {
  void *values;
  bool single;
} mg_vector;

#define MG_NO_VECTOR ((mg_vector){NULL, false})

static inline mg_vector mg_doubles(const double *values) {
  return (mg_vector){(void *)values, false};
}

static inline const mg_operator *mg_level_of(const mg_queue *queue, int level) {
  return &queue->backend->model->level[level];
}

/* A task of a level, over its own unknowns or over the next level's. */
mg_task *mg_push_level(mg_queue *queue, mg_kernel kernel, int level, bool single);
mg_task *mg_push_coarse(mg_queue *queue, mg_kernel kernel, int level, bool single);

/* A reduction in double over the finest level's unknowns, whose arguments the caller fills in. */
mg_task *mg_reduce(mg_queue *queue, mg_kernel kernel, mg_fold fold);

/* out = from + plus on the finest level. Points without an equation get 0. */
void mg_assign(mg_queue *queue, double *out, mg_field from, double plus);

static inline mg_quotient mg_times(real factor) {
  return (mg_quotient){factor, MG_NO_SLOT, MG_NO_SLOT, 0};
}

/* out = y + factor x, where y may be MG_NO_VECTOR. */
void mg_axpy(mg_queue *queue, int level, mg_vector out, mg_vector y, real factor, mg_vector x);
void mg_add_quotient(mg_queue *queue, int level, mg_vector out, mg_vector y, mg_quotient quotient,
                     mg_vector x);

/* Both factors are scaled, to keep the product in range. */
void mg_dot(mg_queue *queue, int level, mg_index slot, real scale, mg_vector a, mg_vector b);

/* The same on the finest level, where floats are first multiplied by `factor`. */
void mg_dot_with_doubles(mg_queue *queue, mg_index slot, real scale, mg_vector a, real factor,
                         const double *b);

/* The largest size of the values at some of a level's unknowns. */
mg_task *mg_largest(mg_queue *queue, int level, mg_lattice points, mg_slot slot, mg_vector values);

/* Between double and float, at some points of a level. */
void mg_narrow(mg_queue *queue, int level, mg_lattice points, float *narrow, real factor,
               const double *wide);
void mg_widen(mg_queue *queue, int level, double *wide, const double *base, real factor,
              const float *narrow);

/* coarse = factor * fine at the next level's points. */
void mg_inject(mg_queue *queue, int level, mg_vector coarse, real factor, mg_vector fine);

#endif
