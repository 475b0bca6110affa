/* Norms of residuals and errors, safe from overflow and underflow. */
#ifndef MG_HOST_METHOD_NORMS_H
#define MG_HOST_METHOD_NORMS_H

#include "host/method/method.h"

/* Waits for the residual's norm that a method has queued. NaN if the residual is not finite. */
real mg_read_residual_norm(mg_iteration *it);

/* The error that rounding alone leaves in that norm: eps times the norm of |A| |u| + |b|. */
real mg_rounding_error(mg_iteration *it);

/* The error of u, which holds its prescribed values, over all points. */
void mg_measure_error(mg_iteration *it, const real *u, const real *exact,
                      mg_gpu_progress *progress);

/* A power of two that brings `size` near 1, or 1 if the square of `size` is safe as it is. */
real mg_safe_scale(real size);

#endif
