/* The coarsest level: a dense LU on the host, factored once. */
#ifndef MG_HOST_BASE_COARSE_LU_H
#define MG_HOST_BASE_COARSE_LU_H

#include "kernels/task.h"

enum {
  MG_LU_MAX_UNKNOWNS = 5000,
  /* The array of such a level, with its Dirichlet nodes if it is also the finest. */
  MG_LU_MAX_SPAN = 9 * (MG_LU_MAX_UNKNOWNS + 2)
};

typedef struct mg_lu {
  size_t bytes;
  mg_index capacity;
  mg_factors factors;
  mg_index span; /* of the level's arrays */
  real *work;    /* three vectors */
  real *staging; /* room for host copies of the level's stencil and magnitudes */
} mg_lu;

/* Makes room for `unknowns`, keeping the factors if there is none to be had. */
mg_gpu_code mg_lu_reserve(mg_lu *lu, mg_index unknowns, mg_gpu_error *error);
void mg_lu_release(mg_lu *lu);

/* `op` and `magnitude` are in host memory; without a magnitude the diagonal serves as one. Pivots
 * that are rounding noise belong to floating regions, and their unknowns are set to 0. */
void mg_lu_factor(mg_lu *lu, const mg_operator *op, const real *magnitude);

/* The same for a network of n nodes whose anchors are in `work`, without a subtraction, after
 * Grassmann, Taksar and Heyman. Every pivot keeps its digits, and that of a floating region is
 * exactly 0. */
void mg_lu_factor_network(mg_lu *lu, mg_index n, const uint32_t *first, const uint32_t *neighbour,
                          const double *weight);

/* With `single`, f and u hold floats. The factors are double either way. */
void mg_lu_solve(mg_lu *lu, const void *f, void *u, bool single);

#endif
