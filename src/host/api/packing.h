/* Gives a solve packed doubles in place of the caller's arrays that have a layout, and a rank's
 * windows in place of its boxes. */
#ifndef MG_HOST_API_PACKING_H
#define MG_HOST_API_PACKING_H

#include "host/backend/ranks/ranks.h"
#include "host/problem/layouts.h"
#include "mg_gpu_private.h"

enum { MG_SOLVE_OUTPUTS = 1 + MG_AXES, MG_SOLVE_ARRAYS = MG_SOLVE_OUTPUTS + 4 + MG_FACES };

/* A solver's room for those, each taken on first use: by box or window, and by mg_gpu_memory. */
typedef struct {
  real *of[2][2][MG_SOLVE_ARRAYS];
  size_t bytes;
} mg_buffers;

/* One solve's arrays on their way. */
typedef struct {
  mg_queue *queue;
  mg_buffers *buffers;
  const mg_gpu_problem *problem;
  const mg_partition *partition;
  real *room_for_f, *room_for_u; /* where the workspace can hold their windows, or NULL */
  mg_gpu_private_margins margins;
  /* What has to go back to the caller. */
  int exchanges, conversions;
  mg_exchange exchange[MG_SOLVE_OUTPUTS];
  mg_conversion conversion[MG_SOLVE_OUTPUTS];
} mg_packing;

/* Changes the input's pointers, and u. */
mg_gpu_code mg_pack_arrays(mg_packing *packing, mg_gpu_input *input, real **u, mg_gpu_error *error);
void mg_unpack_arrays(const mg_packing *packing, mg_gpu_memory memory, mg_gpu_error *error);

/* Room on the device for the fluxes across an axis, or NULL. */
real *mg_device_fluxes(const mg_packing *packing, int axis, mg_gpu_error *error);

void mg_release_buffers(const mg_backend *backend, mg_buffers *buffers);

#endif
