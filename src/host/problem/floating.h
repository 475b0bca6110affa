/* Keeps the constants of floating regions out of the source and the solution. */
#ifndef MG_HOST_PROBLEM_FLOATING_H
#define MG_HOST_PROBLEM_FLOATING_H

#include "host/problem/system.h"
#include "host/runtime/vectors.h"

static inline bool mg_has_floating_regions(const mg_survey *survey) {
  return survey->box_floats || survey->all_regions > 0;
}

/* Finds their volumes, once aggregation levels are published. */
void mg_measure_regions(mg_queue *queue, const mg_system *system);

/* These queue their tasks. A residual's net source is always rounding. */
void mg_remove_net_source(mg_queue *queue, const mg_system *system, real *b, bool is_in_margins);
void mg_remove_net_residual(mg_queue *queue, const mg_system *system, mg_vector r);
void mg_remove_means(mg_queue *queue, const mg_system *system, real *u);

/* The largest constant that the latest mg_remove_net_source took from a region's source. */
real mg_removed_source(const mg_system *system, const real *scalars);

/* The sum of all that it took. */
real mg_removed_total(const mg_system *system, const real *scalars);

#endif
