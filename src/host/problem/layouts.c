#include "host/problem/layouts.h"

#include "host/base/error.h"
#include "host/base/team.h"
#include "host/problem/system.h"

#include <stdio.h>

int64_t mg_gpu_face_count(const mg_gpu_problem *problem, int axis) {
  const bool is_periodic = problem->face_kind[2 * axis] == MG_GPU_PERIODIC;
  return problem->n[axis] + (problem->centering == MG_GPU_CELL ? 1 : is_periodic ? 0 : -1);
}

mg_shape mg_grid_shape(const mg_gpu_problem *problem) {
  mg_shape shape = {0};
  for (int axis = 0; axis < MG_AXES; axis++) {
    shape.has_axis[axis] = axis < problem->dim;
    shape.n[axis] = axis < problem->dim ? problem->n[axis] : 1;
  }
  return shape;
}

mg_shape mg_face_shape(const mg_gpu_problem *problem, int face) {
  mg_shape shape = mg_grid_shape(problem);
  shape.has_axis[face / 2] = false;
  shape.n[face / 2] = 1;
  shape.spread = (mg_spread){.form = MG_ON_FACE, .face = mg_inner_face(problem->dim, face)};
  return shape;
}

mg_shape mg_shape_of_faces(const mg_gpu_problem *problem, int axis) {
  mg_shape shape = mg_grid_shape(problem);
  shape.n[axis] = mg_gpu_face_count(problem, axis);
  shape.spread = (mg_spread){.form = MG_ACROSS_AXIS, .face = mg_inner_face(problem->dim, 2 * axis)};
  return shape;
}

mg_shape mg_local_shape(const mg_partition *partition, mg_shape whole, mg_holding holding) {
  const int dim = partition->finest.dim;
  whole.spread.holding = holding;
  for (int axis = 0; axis < dim && partition->tiling; axis++) {
    whole.window[axis] = mg_own_stretch(partition, whole.spread, mg_inner_axis(dim, axis)).window;
    whole.n[axis] = whole.window[axis].n;
  }
  return whole;
}

mg_conversion mg_conversion_of(const void *values, const mg_gpu_layout *layout, mg_shape shape) {
  const bool has_strides = layout->stride[0] || layout->stride[1] || layout->stride[2];
  mg_conversion conversion = {.callers = (void *)values,
                              .is_float = layout->type == MG_GPU_FLOAT32};
  for (mg_index axis = 0, packed = 1; axis < MG_AXES; packed *= shape.n[axis++]) {
    conversion.n[axis] = shape.n[axis];
    conversion.stride[axis] = has_strides && shape.n[axis] > 1 ? layout->stride[axis] : packed;
  }
  return conversion;
}

bool mg_is_packed(const mg_gpu_layout *layout, mg_shape shape) {
  const mg_conversion c = mg_conversion_of(NULL, layout, shape);
  return !c.is_float && c.stride[0] == 1 && c.stride[1] == c.n[0] && c.stride[2] == c.n[0] * c.n[1];
}

void mg_convert(mg_queue *queue, mg_gpu_memory memory, const mg_conversion *conversion) {
  mg_backend *backend = queue->backend;
  if (memory == MG_GPU_DEVICE) {
    mg_flush(queue);
    backend->ops->convert(backend, conversion);
    return;
  }
  mg_wait(queue);
  const mg_conversion c = *conversion;
#pragma omp parallel for num_threads(mg_team_size(backend->threads, mg_conversion_size(&c)))
  for (mg_index row = 0; row < c.n[1] * c.n[2]; row++)
    for (mg_index x = 0, start = mg_callers_row(&c, row); x < c.n[0]; x++)
      mg_convert_value(&c, row * c.n[0] + x, start + x * c.stride[0]);
}

mg_gpu_code mg_refuse_in_shape(const char *name, mg_shape shape, mg_index index, real value,
                               mg_gpu_error *error) {
  char place[80] = "0";
  int length = 0;
  for (mg_index axis = MG_AXES - 1, stride = mg_shape_size(shape); axis >= 0; axis--) {
    stride /= shape.n[axis];
    if (shape.has_axis[axis])
      length +=
          snprintf(place + length, sizeof place - (size_t)length, "%s%lld", length ? ", " : "",
                   (long long)mg_whole_index(shape.window[axis], index / stride % shape.n[axis]));
  }
  return mg_fail(error, MG_GPU_ERROR_INPUT, "%s is %g at index [%s]; it must be %s", name,
                 isnan(value) ? fabs(value) : value, place,
                 isfinite(value) ? "at least 0" : "finite");
}
