#include "host/api/consensus.h"

#include "host/backend/ranks/ranks.h"
#include "host/base/error.h"
#include "host/problem/shape.h"
#include "host/problem/system.h"

#include <string.h>

enum { MOST_OPINIONS = 96 };

/* Each opinion is a value and its negative, so that one maximum gives both ends of its range. */
typedef struct {
  int count;
  const char *topic[MOST_OPINIONS];
  double bounds[2 * MOST_OPINIONS];
} poll;

static void state(poll *p, const char *topic, double value) {
  p->topic[p->count] = topic;
  p->bounds[2 * p->count] = isnan(value) ? INFINITY : value;
  p->bounds[2 * p->count + 1] = -p->bounds[2 * p->count];
  p->count++;
}

static void state_all(poll *p, const char *topic, const double *values, size_t count) {
  for (size_t i = 0; i < count; i++)
    state(p, topic, values[i]);
}
#define STATE(p, topic, ...)                                                                       \
  state_all(p, topic, (const double[]){__VA_ARGS__},                                               \
            sizeof((const double[]){__VA_ARGS__}) / sizeof(double))

static void state_field(poll *p, const char *topic, mg_gpu_field field) {
  STATE(p, topic, field.values != NULL, field.values ? 0 : field.constant);
}

static bool touches(const mg_backend *backend, int dim, int face) {
  const mg_tiling *tiling = mg_tiling_of(backend);
  const int axis = mg_inner_axis(dim, face / 2);
  return tiling->place[axis] == (face % 2 ? tiling->count[axis] - 1 : 0);
}

/* The faces' fields come first in a poll. */
static void state_face(poll *p, const char *topic, bool has_opinion, mg_gpu_field field) {
  state_field(p, topic, field);
  for (int i = 2 * p->count - 4; i < 2 * p->count && !has_opinion; i++)
    p->bounds[i] = -INFINITY;
}

static mg_gpu_field agreed_face(const poll *p, int face, bool has_opinion, mg_gpu_field own) {
  static const double never_read;
  return has_opinion ? own
                     : (mg_gpu_field){p->bounds[4 * face] > 0 ? &never_read : NULL,
                                      p->bounds[4 * face + 2]};
}

static mg_gpu_code hold(poll *p, mg_backend *backend, mg_gpu_error *error) {
  if (mg_agree(backend, error))
    return error->code;
  mg_combine(backend, MG_LARGEST, p->bounds, 2 * MOST_OPINIONS);
  for (int i = 0; i < p->count; i++)
    if (p->bounds[2 * i] != -p->bounds[2 * i + 1])
      mg_fail(
          error, MG_GPU_ERROR_INPUT,
          "the ranks differ on %s; all must give the same numbers, and arrays in the same places",
          p->topic[i]);
  return mg_agree(backend, error);
}

/* Exact in a double. */
static double checksum(const double *values, mg_index count) {
  uint64_t sum = 0;
  for (mg_index i = 0; values && i < count; i++) {
    uint64_t bits;
    memcpy(&bits, &values[i], sizeof bits);
    sum = (sum ^ bits ^ bits >> 32) * 0x9e3779b97f4a7c15U;
  }
  return (double)(sum >> 11);
}

static bool shares_k(const mg_gpu_problem *p, int a, int b) {
  return p->k[a].values == p->k[b].values && p->k_layout[a].type == p->k_layout[b].type &&
         !memcmp(p->k_layout[a].stride, p->k_layout[b].stride, sizeof p->k_layout[a].stride);
}

mg_gpu_code mg_concur_on_problem(mg_backend *backend, mg_gpu_problem *problem,
                                 const mg_gpu_options *o, mg_gpu_error *error) {
  if (!backend->is_shared)
    return MG_GPU_OK;
  const int dim = problem->dim;
  poll grid = {0}, p = {0};
  STATE(&grid, "the grid", dim, problem->centering, problem->coordinates);
  for (int axis = 0; axis < dim; axis++) {
    STATE(&grid, "the grid", (double)problem->n[axis], problem->origin[axis], problem->length[axis],
          checksum(problem->grid[axis], mg_position_count(problem, axis)));
    STATE(&grid, "the kinds of the faces", problem->face_kind[2 * axis],
          problem->face_kind[2 * axis + 1]);
  }
  if (hold(&grid, backend, error))
    return error->code;
  for (int face = 0; face < 2 * dim; face++) {
    const mg_gpu_field a = {problem->robin_values[face], problem->robin_a[face]};
    state_face(&p, "a Robin coefficient", touches(backend, dim, face),
               problem->face_kind[face] == MG_GPU_ROBIN ? a : (mg_gpu_field){0});
  }
  for (int axis = 0; axis < dim; axis++) {
    state_field(&p, "k", problem->k[axis]);
    STATE(&p, "k", problem->face_k[axis] != NULL,
          problem->k[axis].values && shares_k(problem, axis, (axis + 1) % dim));
  }
  STATE(&p, "the labels", problem->labels != NULL,
        problem->labels ? checksum(problem->label_k, problem->label_count) : 0);
  state_field(&p, "the shift", problem->shift);
  STATE(&p, "the fixed points", problem->fixed != NULL, problem->surface != NULL,
        (double)problem->conductor_count);
  STATE(&p, "the options", backend->kind, o->method, o->cycle, o->pre, o->post, o->smoother,
        o->omega, o->restriction, o->coarse_operator, o->coarse_solve, o->precision, o->scheme,
        o->levels, o->coarsest);
  if (hold(&p, backend, error))
    return error->code;
  for (int face = 0; face < 2 * dim; face++) {
    const mg_gpu_field a =
        agreed_face(&p, face, touches(backend, dim, face),
                    (mg_gpu_field){problem->robin_values[face], problem->robin_a[face]});
    problem->robin_values[face] = a.values;
    problem->robin_a[face] = a.constant;
  }
  return MG_GPU_OK;
}

mg_gpu_code mg_concur_on_input(mg_backend *backend, const mg_gpu_problem *problem,
                               mg_gpu_input *input, mg_gpu_error *error) {
  if (!backend->is_shared)
    return MG_GPU_OK;
  const int dim = problem->dim;
  poll p = {0};
  for (int face = 0; face < 2 * dim; face++) {
    if (problem->face_kind[face] == MG_GPU_PERIODIC)
      input->face_value[face] = (mg_gpu_field){0};
    state_face(&p, "a face's value", touches(backend, dim, face), input->face_value[face]);
  }
  state_field(&p, "f", input->f);
  state_field(&p, "the guess", input->guess);
  state_field(&p, "the fixed value", input->fixed_value);
  STATE(&p, "the exact solution", input->exact != NULL);
  for (int axis = 0; axis < MG_AXES; axis++) {
    STATE(&p, "the gradient", input->gradient[axis]);
    STATE(&p, "the face fluxes", input->face_flux[axis] != NULL);
  }
  STATE(&p, "when to stop", input->tol, input->atol, input->norm, input->tol_reference,
        (double)input->max_iterations, (double)input->iterations);
  if (hold(&p, backend, error))
    return error->code;
  for (int face = 0; face < 2 * dim; face++)
    input->face_value[face] =
        agreed_face(&p, face, touches(backend, dim, face), input->face_value[face]);
  return MG_GPU_OK;
}

mg_gpu_code mg_concur_on_conductors(mg_backend *backend, const mg_gpu_conductor *conductors,
                                    int count, mg_gpu_error *error) {
  if (!backend->is_shared)
    return error->code;
  poll p = {0};
  STATE(&p, "the conductors",
        checksum((const double *)conductors,
                 count * (mg_index)(sizeof *conductors / sizeof(double))));
  return hold(&p, backend, error);
}

mg_gpu_code mg_concur_on_study(mg_backend *backend, const mg_gpu_effective_input *input,
                               mg_gpu_error *error) {
  if (!backend->is_shared)
    return MG_GPU_OK;
  poll p = {0};
  STATE(&p, "the axes", input->axes);
  STATE(&p, "the fields to give",
        input->u || input->face_flux[0] || input->face_flux[1] || input->face_flux[2]);
  return hold(&p, backend, error);
}
