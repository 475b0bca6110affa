#include "host/problem/unused.h"

#include "host/problem/scan.h"
#include "host/runtime/lattice.h"

#include <string.h>

static bool is_within(mg_lattice box, mg_point p) {
  bool within = true;
  for (int axis = 0; axis < MG_AXES; axis++)
    within &= p.at[axis] >= box.first[axis] && p.at[axis] < box.end[axis];
  return within;
}

/* Whether a point has a link across a wall, or else one to a point that is not fixed. */
static bool has_link(const mg_model *model, mg_point p, bool across_wall) {
  const mg_grid *grid = &model->level[0].grid;
  for (int face = 0; face < MG_FACES; face++) {
    mg_point q = p;
    if (mg_step(model, face / 2, face % 2 ? 1 : -1, &q) &&
        mg_is_cut(&model->domain, mg_offset(grid, p), mg_offset(grid, q)) == across_wall &&
        (across_wall || !mg_is_fixed(model, q)))
      return true;
  }
  return false;
}

/* Each rank answers for its own points. */
static bool is_read(const mg_model *model, mg_lattice own, const mg_problem_array *array,
                    mg_shape shape, mg_index index) {
  const mg_domain *domain = &model->domain;
  const int across = shape.spread.face / 2, dim = model->level[0].grid.dim;
  mg_point p = {{0}};
  for (int outer = 0; outer < dim; index /= shape.n[outer++])
    p.at[mg_inner_axis(dim, outer)] =
        index % shape.n[outer] - domain->first[mg_inner_axis(dim, outer)];
  if (shape.spread.form == MG_ON_FACE && shape.spread.face % 2)
    p.at[across] += domain->n[across] - 1;
  if (shape.spread.form == MG_ACROSS_AXIS) {
    const bool is_last_face = p.at[across] == domain->n[across];
    mg_point q = p;
    q.at[across] = p.at[across] -= is_last_face;
    mg_step(model, across, domain->cell_centred && !is_last_face ? -1 : 1, &q);
    return is_within(own, p) && !(mg_is_fixed(model, p) && mg_is_fixed(model, q));
  }
  if (!is_within(own, p))
    return false;
  if (array->role == MG_LEVEL_SET)
    return isnan(domain->surface[mg_offset(&model->level[0].grid, p)]) || has_link(model, p, true);
  return !mg_is_fixed(model, p) || (array->role == MG_CONDUCTIVITY && has_link(model, p, false));
}

static void replace_unused(const mg_system *system, const mg_problem_array *array, mg_shape shape,
                           mg_scratch *scratch, mg_gpu_error *error) {
  const mg_index count = mg_shape_size(shape);
  const mg_lattice own = mg_own_part(&system->partition, 0, mg_all_points(&system->model.domain));
  real *values = mg_take_scratch(scratch, count, sizeof *values, error), largest = 0;
  if (!values)
    return;
  memcpy(values, *array->values, (size_t)count * sizeof *values);
  for (mg_index i = 0; i < count; i++)
    largest = isfinite(values[i]) ? fmax(largest, fabs(values[i])) : largest;
  for (mg_index i = 0; i < count; i++)
    if (!isfinite(values[i]) && !is_read(&system->model, own, array, shape, i))
      values[i] = array->role == MG_LEVEL_SET ? copysign(largest + 1, values[i]) : largest;
  *array->values = values;
}

mg_gpu_code mg_check_imported(mg_queue *queue, const mg_system *system, mg_gpu_problem *problem,
                              mg_scratch *scratch, mg_gpu_error *error) {
  mg_problem_array list[MG_MOST_PROBLEM_ARRAYS];
  const mg_scanner scanner = {queue, MG_GPU_HOST};
  const void *checked_k[2] = {NULL, NULL}; /* axes may share an array */
  for (int i = 0, count = mg_list_problem_arrays(problem, list); i < count && !error->code; i++) {
    const mg_problem_array *array = &list[i];
    const mg_shape shape = mg_local_shape(&system->partition, array->shape, MG_IN_WINDOWS);
    const mg_index size = mg_shape_size(shape);
    const void *given = *array->values;
    real value = 0;
    if (array->role == MG_CONDUCTIVITY && (given == checked_k[0] || given == checked_k[1]))
      continue;
    if (array->role != MG_MASK && problem->fixed &&
        mg_find_invalid(scanner, given, size, -INFINITY, &value) < size)
      replace_unused(system, array, shape, scratch, error);
    for (int later = i + 1; later < count && array->role == MG_CONDUCTIVITY; later++)
      if (list[later].role == MG_CONDUCTIVITY && *list[later].values == given)
        *list[later].values = *array->values;
    if (array->role == MG_CONDUCTIVITY)
      checked_k[checked_k[0] != NULL] = *array->values;
    /* The survey checks the others. */
    const mg_index invalid =
        array->is_general ? mg_find_invalid(scanner, *array->values, size,
                                            array->role == MG_LEVEL_SET ? -INFINITY : 0, &value)
                          : size;
    if (invalid < size)
      mg_refuse_in_shape(array->name, shape, invalid, value, error);
  }
  return error->code;
}
