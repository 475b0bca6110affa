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
static real *take_buffer(const mg_packing *p, mg_gpu_memory memory, int which, mg_shape shape,
                         mg_gpu_error *error) {
  mg_backend *backend = p->queue->backend;
  real **buffer = &p->buffers->of[shape.spread.holding == MG_IN_WINDOWS][memory][which];
  if (which >= FLUXES && which < GUESS)
    shape.n[which - FLUXES] += 2;
  const size_t bytes = (size_t)mg_shape_size(shape) * sizeof(real);
  if (*buffer || error->code ||
      !(*buffer = mg_allocate(backend, bytes, place_for((int)memory), error)))
    return *buffer;
  p->buffers->bytes += memory == MG_GPU_DEVICE || backend->on_host ? bytes : 0;
  return *buffer;
}

real *mg_device_fluxes(const mg_packing *packing, int axis, mg_gpu_error *error) {
  const mg_shape shape =
      mg_local_shape(packing->partition, mg_shape_of_faces(packing->problem, axis), MG_IN_WINDOWS);
  return take_buffer(packing, MG_GPU_DEVICE, FLUXES + axis, shape, error);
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

static mg_gpu_code pack(mg_packing *p, const mg_gpu_input *input, int which,
                        const solve_array *array, mg_gpu_error *error) {
  if (mg_validate_layout(array->layout, array->name, error) ||
      mg_validate_pointer(p->queue, *array->values, input->memory, array->name, error) ||
      mg_is_packed(array->layout, array->shape))
    return error->code;
  mg_conversion c = mg_conversion_of(*array->values, array->layout, array->shape);
  c.is_outward = which < MG_SOLVE_OUTPUTS;
  if (c.is_outward && repeats_elements(&c))
    return mg_fail(error, MG_GPU_ERROR_INPUT, "the strides of %s put several points in one place",
                   array->name);
  if (!(*array->values = c.packed = take_buffer(p, input->memory, which, array->shape, error)))
    return MG_GPU_ERROR_MEMORY;
  if (input->memory == MG_GPU_DEVICE)
    p->queue->backend->ops->follow(p->queue->backend, input->stream);
  if (c.is_outward)
    p->conversion[p->conversions++] = c;
  else
    mg_convert(p->queue, input->memory, &c);
  return MG_GPU_OK;
}

static void move_to_window(mg_packing *p, const mg_gpu_input *input, int which,
                           const solve_array *array, mg_gpu_error *error) {
  const mg_shape shape = mg_local_shape(p->partition, array->shape, MG_IN_WINDOWS);
  real *box = (real *)*array->values, *window = which == F   ? p->room_for_f
                                                : which == U ? p->room_for_u
                                                             : NULL;
  if (!window)
    window = take_buffer(p, input->memory, which, shape, error);
  *array->values = window;
  if (input->memory == MG_GPU_DEVICE)
    p->queue->backend->ops->follow(p->queue->backend, input->stream);
  if (which < MG_SOLVE_OUTPUTS)
    p->exchange[p->exchanges++] = (mg_exchange){shape.spread, array->shape.spread,    window, box,
                                                sizeof *box,  .memory = input->memory};
  else
    mg_share_array(p->queue->backend, p->partition,
                   (mg_exchange){array->shape.spread, shape.spread, box, window, sizeof *box,
                                 .memory = input->memory},
                   error);
}

mg_gpu_code mg_pack_arrays(mg_packing *p, mg_gpu_input *input, real **u, mg_gpu_error *error) {
  solve_array list[MG_SOLVE_ARRAYS];
  list_arrays(p->problem, input, u, list);
  for (int i = 0; i < MG_SOLVE_ARRAYS; i++) {
    if (!list[i].values || !*list[i].values)
      continue;
    const bool has_margins = i == U ? p->margins != MG_GPU_PRIVATE_NO_MARGINS
                                    : i == F && p->margins == MG_GPU_PRIVATE_MARGINS_OF_U_AND_F;
    list[i].shape =
        mg_local_shape(p->partition, list[i].shape, has_margins ? MG_IN_WINDOWS : MG_IN_BOXES);
    if (mg_shape_size(list[i].shape) > 0 && pack(p, input, i, &list[i], error))
      return error->code;
  }
  check_fluxes_apart(list, error);
  for (int i = 0; i < MG_SOLVE_ARRAYS && p->partition->tiling && !error->code; i++)
    if (list[i].values && *list[i].values)
      move_to_window(p, input, i, &list[i], error);
  return error->code;
}

void mg_unpack_arrays(const mg_packing *p, mg_gpu_memory memory, mg_gpu_error *error) {
  mg_backend *backend = p->queue->backend;
  mg_flush(p->queue);
  for (int i = 0; i < p->exchanges; i++)
    mg_share_array(backend, p->partition, p->exchange[i], error);
  for (int i = 0; i < p->conversions && !backend->error.code; i++)
    mg_convert(p->queue, memory, &p->conversion[i]);
}

void mg_release_buffers(const mg_backend *backend, mg_buffers *buffers) {
  for (int holding = 0; holding < 2; holding++)
    for (int memory = MG_GPU_HOST; memory <= MG_GPU_DEVICE; memory++)
      for (int i = 0; i < MG_SOLVE_ARRAYS; i++)
        backend->ops->release(backend->device, buffers->of[holding][memory][i], place_for(memory));
  *buffers = (mg_buffers){0};
}
