/* The volumes, areas and conductances of a grid, with the margins of its open faces. */
#ifndef MG_HOST_PROBLEM_METRIC_H
#define MG_HOST_PROBLEM_METRIC_H

#include "host/backend/ranks/partition.h"
#include "host/base/scratch.h"
#include "host/problem/shape.h"

bool mg_has_metric(const mg_gpu_problem *problem);

/* Gives a domain that is laid out its tables, in the scratch, if it needs any, and its volume. */
mg_gpu_code mg_measure_domain(const mg_gpu_problem *problem, mg_domain *domain, mg_scratch *scratch,
                              mg_gpu_error *error);

/* The tables of one of the caller's axes, needed or not. Multiplies the domain's measure. */
mg_gpu_code mg_measure_axis(const mg_gpu_problem *problem, int outer, mg_domain *domain,
                            mg_scratch *scratch, mg_gpu_error *error);

typedef struct {
  real least, most;
} mg_range;

/* Bounds of the shares in kernels/shares.h, for the whole grid. */
typedef struct {
  mg_range volume, link[MG_AXES], area[MG_FACES];
} mg_share_ranges;

typedef struct {
  mg_share_ranges all, inside; /* with the margins, and without */
  real extent;                 /* of the box */
} mg_grid_sizes;

/* Without tables the shares count as 1, though nodes on a face have a half. */
mg_grid_sizes mg_sizes_of_grid(const mg_gpu_problem *problem, const mg_domain *whole);

/* Cuts the tables down to a rank's window, in place. */
void mg_cut_metric(const mg_partition *partition, const mg_domain *domain);

#endif
