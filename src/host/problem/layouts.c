#include "host/problem/layouts.h"

#include "host/base/error.h"
#include "host/base/team.h"
#include "host/problem/exterior.h"
#include "host/problem/system.h"

#include <stdio.h>
#include <string.h>

int64_t mg_gpu_face_count(const mg_gpu_problem *problem, int axis) {
  const bool is_periodic = problem->face_kind[2 * axis] == MG_GPU_PERIODIC;
  return problem->n[axis] + (problem->centering == MG_GPU_CELL ? 1 : is_periodic ? 0 : -1);
}

static void set_side(mg_shape *shape, int axis, mg_index n, mg_index low, mg_index high) {
  shape->n[axis] = low + n + high;
  shape->given[axis] = (mg_span){low, low + n};
  shape->margin[axis][0] = low;
  shape->margin[axis][1] = high;
}

mg_shape mg_grid_shape(const mg_gpu_problem *problem) {
  mg_shape shape = {0};
  for (int axis = 0; axis < MG_AXES; axis++) {
    shape.has_axis[axis] = axis < problem->dim;
    set_side(&shape, axis, axis < problem->dim ? problem->n[axis] : 1,
             mg_margin_of(problem, 2 * axis), mg_margin_of(problem, 2 * axis + 1));
  }
  return shape;
}

mg_shape mg_face_shape(const mg_gpu_problem *problem, int face) {
  mg_shape shape = mg_grid_shape(problem);
  shape.has_axis[face / 2] = false;
  set_side(&shape, face / 2, 1, 0, 0);
  shape.spread = (mg_spread){.form = MG_ON_FACE, .face = mg_inner_face(problem->dim, face)};
  return shape;
}

mg_shape mg_shape_of_faces(const mg_gpu_problem *problem, int axis) {
  mg_shape shape = mg_grid_shape(problem);
  set_side(&shape, axis, mg_gpu_face_count(problem, axis), shape.margin[axis][0],
           shape.margin[axis][1]);
  shape.spread = (mg_spread){.form = MG_ACROSS_AXIS, .face = mg_inner_face(problem->dim, 2 * axis)};
  return shape;
}

mg_shape mg_local_shape(const mg_partition *partition, mg_shape whole, mg_holding holding) {
  const mg_tiling *tiling = partition->tiling;
  const int dim = partition->finest.dim;
  whole.spread.holding = holding;
  for (int outer = 0; outer < dim; outer++) {
    const int axis = mg_inner_axis(dim, outer);
    for (int side = 0; side < 2; side++)
      if (holding != MG_IN_BOXES ||
          (tiling && tiling->place[axis] != side * (tiling->count[axis] - 1)))
        whole.margin[outer][side] = 0;
    if (tiling) {
      whole.window[outer] = mg_own_stretch(partition, whole.spread, axis).window;
      whole.n[outer] = whole.window[outer].n;
    }
  }
  return whole;
}

static mg_index callers_side(mg_shape shape, int axis) {
  return shape.n[axis] - shape.margin[axis][0] - shape.margin[axis][1];
}

mg_index mg_callers_size(mg_shape shape) {
  return callers_side(shape, 0) * callers_side(shape, 1) * callers_side(shape, 2);
}

mg_conversion mg_conversion_of(const void *values, const mg_gpu_layout *layout, mg_shape shape) {
  const bool has_strides = layout->stride[0] || layout->stride[1] || layout->stride[2];
  mg_conversion c = {.callers = (void *)values, .is_float = layout->type == MG_GPU_FLOAT32};
  memcpy(c.margin, shape.margin, sizeof c.margin);
  for (mg_index axis = 0, packed = 1; axis < MG_AXES; packed *= c.n[axis++]) {
    c.n[axis] = callers_side(shape, (int)axis);
    c.stride[axis] = has_strides && c.n[axis] > 1 ? layout->stride[axis] : packed;
  }
  return c;
}

bool mg_is_packed(const mg_gpu_layout *layout, mg_shape shape) {
  const mg_conversion c = mg_conversion_of(NULL, layout, shape);
  return !c.is_float && c.stride[0] == 1 && c.stride[1] == c.n[0] &&
         c.stride[2] == c.n[0] * c.n[1] && mg_callers_size(shape) == mg_shape_size(shape);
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
  for (mg_index row = 0; row < mg_packed_rows(&c); row++) {
    const mg_element start = mg_callers_row(&c, row);
    for (mg_index x = 0, side = mg_packed_side(&c, 0); x < side; x++)
      mg_convert_value(&c, row * side + x, mg_element_along(&c, 0, x, start));
  }
}

mg_gpu_code mg_refuse_in_shape(const char *name, mg_shape shape, mg_index index, real value,
                               mg_gpu_error *error) {
  char place[80] = "0";
  int length = 0;
  for (mg_index axis = MG_AXES - 1, stride = mg_shape_size(shape); axis >= 0; axis--) {
    stride /= shape.n[axis];
    const mg_span given = shape.given[axis];
    const mg_index at = mg_whole_index(shape.window[axis], index / stride % shape.n[axis]);
    if (shape.has_axis[axis])
      length +=
          snprintf(place + length, sizeof place - (size_t)length, "%s%lld", length ? ", " : "",
                   (long long)mg_max(0, mg_min(at, given.end - 1) - given.first));
  }
  return mg_fail(error, MG_GPU_ERROR_INPUT, "%s is %g at index [%s]; it must be %s", name,
                 isnan(value) ? fabs(value) : value, place,
                 isfinite(value) ? "at least 0" : "finite");
}
