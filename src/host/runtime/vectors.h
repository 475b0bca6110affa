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

/* out = y + factor x, where y may be NULL. The caller may add a quotient of slots. */
mg_axpy_args *mg_axpy(mg_queue *queue, int level, real *out, const real *y, real factor,
                      const real *x);

/* coarse = factor * fine at the next level's points. */
void mg_inject(mg_queue *queue, int level, real *coarse, real factor, const real *fine);

#endif
