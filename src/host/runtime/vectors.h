/* Tasks over all the unknowns of a level, and arithmetic on its vectors. */
#ifndef MG_HOST_RUNTIME_VECTORS_H
#define MG_HOST_RUNTIME_VECTORS_H

#include "host/runtime/queue.h"

static inline const mg_operator *mg_level_of(const mg_queue *queue, int level) {
  return &queue->backend->model->level[level];
}

/* A task of a level, over its own unknowns or over the next level's. */
mg_task *mg_push_level(mg_queue *queue, mg_kernel kernel, int level);
mg_task *mg_push_coarse(mg_queue *queue, mg_kernel kernel, int level);

/* A reduction over the finest level's unknowns, whose arguments the caller fills in. */
mg_task *mg_reduce(mg_queue *queue, mg_kernel kernel, mg_fold fold);

/* Points without an equation get 0. */
void mg_assign(mg_queue *queue, int level, real *out, mg_field from);

/* out = y + factor x, where y may be NULL. */
void mg_axpy(mg_queue *queue, int level, real *out, const real *y, real factor, const real *x);

static inline mg_quotient mg_times(real factor) {
  return (mg_quotient){factor, MG_NO_SLOT, MG_NO_SLOT};
}

void mg_add_quotient(mg_queue *queue, int level, real *out, const real *y, mg_quotient quotient,
                     const real *x);

/* Both factors are scaled, to keep the product in range. */
void mg_dot(mg_queue *queue, int level, mg_index slot, real scale, const real *a, const real *b);

/* The largest size of the values at some of a level's unknowns. */
mg_task *mg_largest(mg_queue *queue, int level, mg_lattice points, mg_slot slot,
                    const real *values);

/* Between double and float, at some points of a level. */
void mg_narrow(mg_queue *queue, int level, mg_lattice points, real *narrow, real factor,
               const real *wide);
void mg_widen(mg_queue *queue, int level, real *wide, const real *base, real factor,
              const real *narrow);

/* coarse = factor * fine at the next level's points. */
void mg_inject(mg_queue *queue, int level, real *coarse, real factor, const real *fine);

#endif
