#include "host/problem/import.h"

#include "host/backend/ranks/ranks.h"
#include "host/base/error.h"
#include "host/problem/exterior.h"
#include "host/problem/scan.h"
#include "host/runtime/lattice.h"

#include <stdio.h>
#include <string.h>

static mg_problem_array *add(mg_problem_array *list, int *count, const char *name, const char *more,
                             const void *values, mg_gpu_layout *layout, mg_shape shape) {
  mg_problem_array *array = &list[*count];
  *array = (mg_problem_array){.values = (const void **)values, .layout = layout, .shape = shape};
  snprintf(array->name, sizeof array->name, "%s%s", name, more);
  *count += *array->values != NULL;
  return array;
}

int mg_list_problem_arrays(mg_gpu_problem *problem, mg_problem_array list[MG_MOST_PROBLEM_ARRAYS]) {
  const mg_shape grid = mg_grid_shape(problem);
  int count = 0;
  for (int axis = 0; axis < problem->dim; axis++) {
    if (problem->face_k[axis] || problem->labels)
      problem->k[axis] = (mg_gpu_field){NULL, 0};
    add(list, &count, "k", "", &problem->k[axis].values, &problem->k_layout[axis], grid)->role =
        MG_CONDUCTIVITY;
    add(list, &count, "k on the faces across ", (char[]){"xyz"[axis], 0}, &problem->face_k[axis],
        &problem->face_k_layout[axis], mg_shape_of_faces(problem, axis))
        ->is_general = true;
  }
  for (int face = 0; face < 2 * problem->dim; face++) {
    if (problem->face_kind[face] != MG_GPU_ROBIN)
      problem->robin_values[face] = NULL;
    add(list, &count, "the Robin coefficient on ", mg_gpu_face_name((mg_gpu_face)face),
        &problem->robin_values[face], &problem->robin_layout[face], mg_face_shape(problem, face))
        ->is_general = true;
  }
  add(list, &count, "the shift", "", &problem->shift.values, &problem->shift_layout, grid);
  /* So that only their strides count. */
  problem->fixed_layout.type = problem->labels_layout.type = problem->conductors_layout.type =
      MG_GPU_FLOAT64;
  add(list, &count, "the labels", "", &problem->labels, &problem->labels_layout, grid)->role =
      MG_MASK;
  mg_problem_array *mask = add(list, &count, "the mask of fixed points", "", &problem->fixed,
                               &problem->fixed_layout, grid);
  mask->role = MG_MASK;
  mask->has_bodies = true;
  mask = add(list, &count, "the conductors", "", &problem->conductors, &problem->conductors_layout,
             grid);
  mask->role = MG_MASK;
  mask->has_bodies = true;
  mg_problem_array *surface =
      add(list, &count, "the surface", "", &problem->surface, &problem->surface_layout, grid);
  surface->is_general = surface->has_bodies = true;
  surface->role = MG_LEVEL_SET;
  return count;
}

/* The import says what is wrong with one that is not. */
static bool is_valid(mg_scanner scanner, const mg_problem_array *array) {
  const mg_scan all = {.values = *array->values, .points = mg_flat(mg_shape_size(array->shape))};
  return mg_summarise(scanner, &all).least >= 0;
}

bool mg_needs_import(mg_queue *queue, mg_gpu_problem *problem) {
  mg_problem_array list[MG_MOST_PROBLEM_ARRAYS];
  const int count = mg_list_problem_arrays(problem, list);
  bool is_needed = problem->surface || problem->conductors || mg_has_open_face(problem) ||
                   queue->backend->is_shared;
  for (int i = 0; i < count && !is_needed; i++)
    is_needed = !mg_is_packed(list[i].layout, list[i].shape) ||
                (list[i].is_general && !is_valid((mg_scanner){queue, problem->memory}, &list[i]));
  return is_needed;
}

/* Points a conversion at a host copy of all that lies between its first and last element. Returns
 * that. */
static void *fetch_span(mg_queue *queue, mg_conversion *c, size_t size, mg_scratch *scratch,
                        mg_gpu_error *error) {
  mg_index lowest = 0, highest = 0;
  for (int axis = 0; axis < MG_AXES; axis++)
    *(c->stride[axis] < 0 ? &lowest : &highest) += (c->n[axis] - 1) * c->stride[axis];
  char *span = mg_take_scratch(scratch, highest - lowest + 1, size, error);
  if (!span)
    return NULL;
  mg_copy(queue, span, (const char *)c->callers + lowest * (mg_index)size,
          (size_t)(highest - lowest + 1) * size);
  mg_wait(queue);
  c->callers = span - lowest * (mg_index)size;
  return span;
}

static void pack_mask(const mg_conversion *c, bool has_bodies, uint8_t *packed) {
  for (mg_index row = 0; row < mg_packed_rows(c); row++) {
    const mg_element start = mg_callers_row(c, row);
    for (mg_index x = 0; x < mg_packed_side(c, 0); x++) {
      const mg_element mark = mg_element_along(c, 0, x, start);
      *packed++ = has_bodies && mark.is_in_margin ? 0 : ((const uint8_t *)c->callers)[mark.offset];
    }
  }
}

/* Puts a wall on the face, which is at a node, or half way from a cell to the next. */
static void end_surface_at_box(const mg_conversion *c, bool has_cells) {
  double *level = c->packed;
  for (mg_index row = 0; row < mg_packed_rows(c); row++) {
    const mg_element start = mg_callers_row(c, row);
    for (mg_index x = 0; x < mg_packed_side(c, 0); x++, level++)
      if (*level <= 0 && mg_element_along(c, 0, x, start).is_in_margin)
        *level = fmin(DBL_MAX, DBL_MIN - *level / (has_cells ? 1 : MG_LEAST_CROSSING));
  }
}

static const void *import_array(mg_queue *queue, const mg_problem_array *array, bool has_cells,
                                bool is_out_of_reach, mg_scratch *scratch, mg_gpu_error *error) {
  if (mg_callers_size(array->shape) == 0 && mg_shape_size(array->shape) > 0)
    mg_fail(error, MG_GPU_ERROR_INPUT,
            "with %s, a rank at an open face needs two nodes along that axis", array->name);
  if (mg_callers_size(array->shape) == 0)
    return *array->values;
  mg_conversion c = mg_conversion_of(*array->values, array->layout, array->shape);
  const size_t size = array->role == MG_MASK ? 1 : c.is_float ? sizeof(float) : sizeof(double);
  const void *span = is_out_of_reach ? fetch_span(queue, &c, size, scratch, error) : NULL;
  if (mg_is_packed(array->layout, array->shape))
    return c.callers;
  void *packed = mg_take_scratch(scratch, mg_shape_size(array->shape),
                                 array->role == MG_MASK ? 1 : sizeof(double), error);
  c.packed = packed;
  if (packed && array->role == MG_MASK)
    pack_mask(&c, array->has_bodies, packed);
  else if (packed)
    mg_convert(queue, MG_GPU_HOST, &c);
  if (packed && array->role == MG_LEVEL_SET &&
      mg_callers_size(array->shape) < mg_shape_size(array->shape))
    end_surface_at_box(&c, has_cells);
  mg_return_scratch(scratch, span);
  return packed;
}

static bool are_the_same(const mg_problem_array *a, const mg_problem_array *b) {
  return *a->values == *b->values && (a->role == MG_MASK) == (b->role == MG_MASK) &&
         a->has_bodies == b->has_bodies && a->layout->type == b->layout->type &&
         memcmp(a->layout->stride, b->layout->stride, sizeof a->layout->stride) == 0 &&
         memcmp(a->shape.n, b->shape.n, sizeof a->shape.n) == 0;
}

static void gather_fixed_points(mg_gpu_problem *problem, mg_index points, mg_scratch *scratch,
                                mg_gpu_error *error) {
  uint8_t *fixed = mg_take_scratch(scratch, points, 1, error);
  for (mg_index i = 0; fixed && i < points; i++) {
    const int number = problem->conductors ? problem->conductors[i] : 0;
    const bool is_marked = problem->fixed && problem->fixed[i];
    if (number > problem->conductor_count && !is_marked)
      mg_fail(error, MG_GPU_ERROR_INPUT,
              "a point belongs to conductor %d, but conductor_count is %lld", number,
              (long long)problem->conductor_count);
    fixed[i] = number > 0 && number <= problem->conductor_count              ? (uint8_t)number
               : is_marked || (problem->surface && problem->surface[i] <= 0) ? MG_PLAIN_FIXED
                                                                             : 0;
  }
  problem->fixed = fixed;
}

/* Only k may share an array among its axes, on which all ranks have agreed. */
static mg_gpu_code fill_windows(mg_queue *queue, const mg_partition *partition,
                                const mg_problem_array *list, int count, const void *const *boxes,
                                mg_scratch *scratch, mg_gpu_error *error) {
  for (int i = 0; i < count && !error->code; i++) {
    int same = 0;
    while (same < i && !(boxes[same] == boxes[i] && !strcmp(list[same].name, list[i].name)))
      same++;
    if (same < i) {
      *list[i].values = *list[same].values;
      continue;
    }
    const mg_shape window = mg_local_shape(partition, list[i].shape, MG_IN_WINDOWS);
    const size_t size = list[i].role == MG_MASK ? 1 : sizeof(real);
    void *values = mg_take_scratch(scratch, mg_shape_size(window), size, error);
    mg_share_array(queue->backend, partition,
                   (mg_exchange){list[i].shape.spread, window.spread, boxes[i], values, size,
                                 .memory = MG_GPU_HOST},
                   error);
    *list[i].values = values;
  }
  return error->code;
}

mg_gpu_code mg_import_problem(mg_queue *queue, const mg_partition *partition,
                              mg_gpu_problem *problem, bool is_held, mg_scratch *scratch,
                              mg_gpu_error *error) {
  mg_problem_array list[MG_MOST_PROBLEM_ARRAYS];
  const void *imported[MG_MOST_PROBLEM_ARRAYS] = {NULL};
  const int count = mg_list_problem_arrays(problem, list);
  for (int i = 0; i < count; i++) {
    list[i].shape = mg_local_shape(partition, list[i].shape, is_held ? MG_IN_WINDOWS : MG_IN_BOXES);
    int same = 0;
    while (same < i && !are_the_same(&list[same], &list[i]))
      same++;
    imported[i] = same < i
                      ? imported[same]
                      : import_array(queue, &list[i], partition->cell_centred,
                                     is_held || problem->memory == MG_GPU_DEVICE, scratch, error);
    if (error->code || queue->backend->error.code)
      return error->code ? error->code : queue->backend->error.code;
  }
  problem->memory = MG_GPU_HOST;
  for (int i = 0; i < count; i++) {
    *list[i].values = imported[i];
    *list[i].layout = (mg_gpu_layout){0};
  }
  if (partition->tiling && !is_held &&
      fill_windows(queue, partition, list, count, imported, scratch, error))
    return error->code;
  if (problem->surface || problem->conductors)
    gather_fixed_points(
        problem, mg_shape_size(mg_local_shape(partition, mg_grid_shape(problem), MG_IN_WINDOWS)),
        scratch, error);
  return error->code;
}

static double largest_at_infinity(const mg_gpu_problem *problem, const double *values,
                                  mg_shape shape) {
  double largest = 0;
  for (mg_index i = 0; i < mg_shape_size(shape); i++)
    for (mg_index axis = 0, rest = i; axis < problem->dim; rest /= shape.n[axis++]) {
      const mg_index at = mg_whole_index(shape.window[axis], rest % shape.n[axis]);
      const bool is_after = at >= shape.given[axis].end;
      if (shape.has_axis[axis] && (is_after || at < shape.given[axis].first) &&
          mg_leads_to_infinity(problem, 2 * (int)axis + is_after))
        largest = fmax(largest, values[i]);
    }
  return largest;
}

void mg_read_robin_edges(mg_backend *backend, const mg_partition *partition,
                         const mg_gpu_problem *imported, double edges[MG_FACES]) {
  for (int face = 0; face < 2 * imported->dim; face++) {
    if (!imported->robin_values[face] || !mg_has_open_face(imported))
      continue;
    edges[face] = largest_at_infinity(
        imported, imported->robin_values[face],
        mg_local_shape(partition, mg_face_shape(imported, face), MG_IN_WINDOWS));
    mg_combine(backend, MG_LARGEST, &edges[face], 1);
  }
}

void mg_hide_margins(mg_gpu_problem *problem) {
  mg_problem_array list[MG_MOST_PROBLEM_ARRAYS];
  for (int i = 0, count = mg_list_problem_arrays(problem, list); i < count; i++) {
    const char *first = *list[i].values;
    for (mg_index axis = 0, stride = 1; axis < MG_AXES; stride *= list[i].shape.n[axis++]) {
      list[i].layout->stride[axis] = stride;
      first += list[i].shape.margin[axis][0] * stride *
               (list[i].role == MG_MASK ? 1 : (mg_index)sizeof(real));
    }
    *list[i].values = first;
  }
}
