/* Gives a solve packed doubles in place of the caller's arrays that have a layout. */
#ifndef MG_HOST_API_PACKING_H
#define MG_HOST_API_PACKING_H

#include "host/problem/layouts.h"

enum { MG_SOLVE_OUTPUTS = 1 + MG_AXES, MG_SOLVE_ARRAYS = MG_SOLVE_OUTPUTS + 4 + MG_FACES };

/* A solver's room for those, each taken on first use, by mg_gpu_memory. */
typedef struct {
  real *of[2][MG_SOLVE_ARRAYS];
  size_t bytes;
} mg_buffers;

/* What has to go back to the caller. */
typedef struct {
  int count;
  mg_conversion conversion[MG_SOLVE_OUTPUTS];
} mg_pending_output;

/* Changes the input's pointers, and u. */
mg_gpu_code mg_pack_arrays(mg_queue *queue, mg_buffers *buffers, const mg_gpu_problem *problem,
                           mg_gpu_input *input, real **u, mg_pending_output *pending,
                           mg_gpu_error *error);

/* Room on the device for the fluxes across an axis, or NULL. */
real *mg_device_fluxes(mg_queue *queue, mg_buffers *buffers, const mg_gpu_problem *problem,
                       int axis, mg_gpu_error *error);

void mg_release_buffers(const mg_backend *backend, mg_buffers *buffers);

#endif
