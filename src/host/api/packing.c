#include "host/api/packing.h"

#include "host/api/validate.h"
#include "host/base/error.h"
#include "host/runtime/memory.h"

#include <string.h>

/* The outputs come first. */
enum { U, FLUXES, GUESS = MG_SOLVE_OUTPUTS, F, FIXED_VALUE, EXACT, FACE_VALUES };

typedef struct {
  const char *name;
  const double **values;
  const mg_gpu_layout *layout;
  mg_shape shape;
} solve_array;

static mg_place place_for(int memory) {
  return memory == MG_GPU_HOST ? MG_PINNED : MG_OWN;
}

/* An update may change how many faces there are, so those get the most. */
static real *take_buffer(mg_queue *queue, mg_buffers *buffers, const mg_gpu_problem *problem,
                         mg_gpu_memory memory, int which, mg_gpu_error *error) {
  real **buffer = &buffers->of[memory][which];
  mg_shape shape =
      which >= FACE_VALUES ? mg_face_shape(problem, which - FACE_VALUES) : mg_grid_shape(problem);
  if (which >= FLUXES && which < GUESS)
    shape.n[which - FLUXES]++;
  const size_t bytes = (size_t)mg_shape_size(shape) * sizeof(real);
  if (!*buffer && (*buffer = mg_allocate(queue->backend, bytes, place_for((int)memory), error)))
    buffers->bytes += memory == MG_GPU_DEVICE || queue->backend->on_host ? bytes : 0;
  return *buffer;
}

real *mg_device_fluxes(mg_queue *queue, mg_buffers *buffers, const mg_gpu_problem *problem,
                       int axis, mg_gpu_error *error) {
  return take_buffer(queue, buffers, problem, MG_GPU_DEVICE, FLUXES + axis, error);
}

static void list_arrays(const mg_gpu_problem *problem, mg_gpu_input *input, real **u,
                        solve_array list[MG_SOLVE_ARRAYS]) {
  const mg_shape grid = mg_grid_shape(problem);
  memset(list, 0, MG_SOLVE_ARRAYS * sizeof *list);
  list[U] = (solve_array){"u", (const double **)u, &input->u_layout, grid};
  list[GUESS] = (solve_array){"the guess", &input->guess.values, &input->guess_layout, grid};
  list[F] = (solve_array){"f", &input->f.values, &input->f_layout, grid};
  list[FIXED_VALUE] = (solve_array){"the fixed value", &input->fixed_value.values,
                                    &input->fixed_value_layout, grid};
  list[EXACT] = (solve_array){"the exact solution", &input->exact, &input->exact_layout, grid};
  for (int axis = 0; axis < problem->dim; axis++)
    list[FLUXES + axis] =
        (solve_array){"an array of face fluxes", (const double **)&input->face_flux[axis],
                      &input->face_flux_layout[axis], mg_shape_of_faces(problem, axis)};
  for (int face = 0; face < 2 * problem->dim; face++)
    list[FACE_VALUES + face] =
        (solve_array){"a face's value", &input->face_value[face].values,
                      &input->face_value_layout[face], mg_face_shape(problem, face)};
}

static bool repeats_elements(const mg_conversion *c) {
  for (int a = 0; a < MG_AXES; a++)
    for (int b = 0; b <= a && c->n[a] > 1; b++)
      if (b == a ? c->stride[a] == 0 : c->n[b] > 1 && c->stride[a] == c->stride[b])
        return true;
  return false;
}

static bool overlap(const solve_array *a, const solve_array *b) {
  const uintptr_t first = (uintptr_t)*a->values, second = (uintptr_t)*b->values;
  return first < second + (size_t)mg_shape_size(b->shape) * sizeof(real) &&
         second < first + (size_t)mg_shape_size(a->shape) * sizeof(real);
}

static mg_gpu_code check_fluxes_apart(const solve_array list[MG_SOLVE_ARRAYS],
                                      mg_gpu_error *error) {
  for (int flux = FLUXES; flux < GUESS; flux++)
    for (int i = 0; i < MG_SOLVE_ARRAYS && list[flux].values && *list[flux].values; i++)
      if (i != flux && list[i].values && *list[i].values && overlap(&list[flux], &list[i]))
        return mg_fail(error, MG_GPU_ERROR_INPUT, "the face fluxes across %c overlap %s",
                       "xyz"[flux - FLUXES], list[i].name);
  return MG_GPU_OK;
}

mg_gpu_code mg_pack_arrays(mg_queue *queue, mg_buffers *buffers, const mg_gpu_problem *problem,
                           mg_gpu_input *input, real **u, mg_pending_output *pending,
                           mg_gpu_error *error) {
  solve_array list[MG_SOLVE_ARRAYS];
  list_arrays(problem, input, u, list);
  pending->count = 0;
  for (int i = 0; i < MG_SOLVE_ARRAYS; i++) {
    const solve_array *array = &list[i];
    if (!array->values || !*array->values)
      continue;
    if (mg_validate_layout(array->layout, array->name, error) ||
        mg_validate_pointer(queue, *array->values, input->memory, array->name, error))
      return error->code;
    if (mg_is_packed(array->layout, array->shape))
      continue;
    mg_conversion c = mg_conversion_of(*array->values, array->layout, array->shape);
    c.is_outward = i < MG_SOLVE_OUTPUTS;
    if (c.is_outward && repeats_elements(&c))
      return mg_fail(error, MG_GPU_ERROR_INPUT, "the strides of %s put several points in one place",
                     array->name);
    if (!(*array->values = c.packed =
              take_buffer(queue, buffers, problem, input->memory, i, error)))
      return MG_GPU_ERROR_MEMORY;
    if (input->memory == MG_GPU_DEVICE)
      queue->backend->ops->follow(queue->backend, input->stream);
    if (c.is_outward)
      pending->conversion[pending->count++] = c;
    else
      mg_convert(queue, input->memory, &c);
  }
  return check_fluxes_apart(list, error);
}

void mg_release_buffers(const mg_backend *backend, mg_buffers *buffers) {
  for (int memory = MG_GPU_HOST; memory <= MG_GPU_DEVICE; memory++)
    for (int i = 0; i < MG_SOLVE_ARRAYS; i++)
      backend->ops->release(backend->device, buffers->of[memory][i], place_for(memory));
}
