/* The caller's arrays: their shapes, and their conversion from and to packed doubles. */
#ifndef MG_HOST_PROBLEM_LAYOUTS_H
#define MG_HOST_PROBLEM_LAYOUTS_H

#include "host/backend/ranks/partition.h"
#include "host/runtime/queue.h"

/* By the caller's axes. One that the array lacks has one point, and is not named in messages. */
typedef struct {
  mg_index n[MG_AXES];
  bool has_axis[MG_AXES];
  mg_spread spread;            /* its form, by the kernels' axes */
  mg_window window[MG_AXES];   /* where a rank's part lies in the whole */
  mg_span given[MG_AXES];      /* the caller's part of the whole, between the margins */
  mg_index margin[MG_AXES][2]; /* what the caller's array lacks of n */
} mg_shape;

mg_shape mg_grid_shape(const mg_gpu_problem *problem);
mg_shape mg_face_shape(const mg_gpu_problem *problem, int face);
mg_shape mg_shape_of_faces(const mg_gpu_problem *problem, int axis);

/* What a rank has of the whole shape, in its box or its window. */
mg_shape mg_local_shape(const mg_partition *partition, mg_shape whole, mg_holding holding);

static inline mg_index mg_shape_size(mg_shape shape) {
  return shape.n[0] * shape.n[1] * shape.n[2];
}

mg_index mg_callers_size(mg_shape shape);

/* Which an array that lacks its margins is not. */
bool mg_is_packed(const mg_gpu_layout *layout, mg_shape shape);

/* With the strides spelt out. It goes inward, and lacks the packed array. */
mg_conversion mg_conversion_of(const void *values, const mg_gpu_layout *layout, mg_shape shape);

/* Both arrays are in that memory. On the host it is done on return. */
void mg_convert(mg_queue *queue, mg_gpu_memory memory, const mg_conversion *conversion);

/* Names the value's place in the array. */
mg_gpu_code mg_refuse_in_shape(const char *name, mg_shape shape, mg_index index, real value,
                               mg_gpu_error *error);

#endif
