/* Arrays in a back end's memory that belong to the caller. */
#include "host/api/solver.h"
#include "host/base/error.h"

#include <stdlib.h>

struct mg_gpu_array {
  double *values;
  int device;
  mg_place place;
  void (*release)(int device, void *memory, mg_place place);
};

static mg_gpu_code create_array(const mg_gpu_solver *solver, mg_place place, size_t bytes,
                                mg_gpu_array **array, mg_gpu_error *error) {
  mg_gpu_error fallback;
  error = mg_begin_call(error, &fallback);
  if (!solver || !array)
    return mg_fail(error, MG_GPU_ERROR_INPUT,
                   "the solver and the place for the array must not be NULL");
  *array = malloc(sizeof **array);
  if (!*array)
    return mg_fail_memory(error, "host", sizeof **array, 0);
  mg_backend *backend = solver->queue.backend;
  backend->ops->enter(backend);
  **array = (mg_gpu_array){mg_allocate(backend, bytes, place, error), backend->device, place,
                           backend->ops->release};
  backend->ops->leave(backend);
  if (backend->error.code)
    *error = backend->error;
  if (error->code) {
    mg_gpu_array_destroy(*array);
    *array = NULL;
  }
  return error->code;
}

size_t mg_box_bytes(const mg_gpu_solver *solver) {
  if (!solver)
    return 0;
  const mg_shape box = mg_local_shape(&solver->hierarchy.system.partition,
                                      mg_grid_shape(&solver->problem), MG_IN_BOXES);
  return (size_t)mg_callers_size(box) * sizeof(real);
}

mg_gpu_code mg_gpu_array_create_sized(const mg_gpu_solver *solver, size_t bytes,
                                      mg_gpu_array **array, mg_gpu_error *error) {
  return create_array(solver, MG_OWN, bytes > 0 ? bytes : 1, array, error);
}

mg_gpu_code mg_gpu_array_create(const mg_gpu_solver *solver, mg_gpu_array **array,
                                mg_gpu_error *error) {
  return create_array(solver, MG_OWN, mg_box_bytes(solver), array, error);
}

mg_gpu_code mg_gpu_array_create_pinned(const mg_gpu_solver *solver, mg_gpu_array **array,
                                       mg_gpu_error *error) {
  return create_array(solver, MG_PINNED, mg_box_bytes(solver), array, error);
}

double *mg_gpu_array_values(const mg_gpu_array *array) {
  return array->values;
}

void mg_gpu_array_destroy(mg_gpu_array *array) {
  if (array)
    array->release(array->device, array->values, array->place);
  free(array);
}
