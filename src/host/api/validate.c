#include "host/api/validate.h"

#include "host/backend/ranks/ranks.h"
#include "host/base/error.h"
#include "host/problem/import.h"
#include "host/problem/scan.h"
#include "host/problem/shape.h"

enum { MAX_SWEEPS = 1000, MAX_THREADS = 1024 };

/* Beyond any machine's memory, and far below where counts of bytes would overflow. */
static const double max_points = 0x1p40;

static bool in_range(int value, int last) {
  return value >= 0 && value <= last;
}

static bool is_count(int64_t value, int64_t least, int64_t most) {
  return value == MG_GPU_DEFAULT || (value >= least && value <= most);
}

static mg_gpu_code validate_axis(mg_gpu_problem *problem, int axis, mg_gpu_error *error) {
  const char name = "xyz"[axis];
  for (int face = 2 * axis; face < 2 * axis + 2; face++) {
    const char *face_name = mg_gpu_face_name((mg_gpu_face)face);
    const double a = problem->robin_a[face] =
        problem->robin_values[face] ? 0 : problem->robin_a[face];
    if (!in_range((int)problem->face_kind[face], MG_GPU_OPEN))
      return mg_fail(error, MG_GPU_ERROR_INPUT, "face %s has an unknown kind", face_name);
    if (problem->face_kind[face] == MG_GPU_ROBIN && !(isfinite(a) && a >= 0))
      return mg_fail(error, MG_GPU_ERROR_INPUT,
                     "the Robin coefficient on %s is %g; it must be finite and at least 0",
                     face_name, a);
  }
  const bool periodic = problem->face_kind[2 * axis] == MG_GPU_PERIODIC;
  if (periodic != (problem->face_kind[2 * axis + 1] == MG_GPU_PERIODIC))
    return mg_fail(error, MG_GPU_ERROR_INPUT, "%clo and %chi must both be periodic, or neither",
                   name, name);
  const int least = problem->centering == MG_GPU_NODE && !periodic ? 2 : 1;
  if (problem->n[axis] < least)
    return mg_fail(error, MG_GPU_ERROR_INPUT, "n is %lld along %c; it must be at least %d%s",
                   (long long)problem->n[axis], name, least,
                   least == 2 ? ", a node on each face" : "");
  return MG_GPU_OK;
}

static mg_gpu_code validate_labels(const mg_gpu_problem *problem, mg_gpu_error *error) {
  if (!problem->labels || !problem->label_k)
    return MG_GPU_OK;
  if (problem->label_count < 1 || problem->label_count > MG_LABELS)
    return mg_fail(error, MG_GPU_ERROR_INPUT,
                   "the labels' table has %lld values of k; it must have from 1 to %d",
                   (long long)problem->label_count, MG_LABELS);
  for (int label = 0; label < problem->label_count; label++)
    if (!(isfinite(problem->label_k[label]) && problem->label_k[label] >= 0))
      return mg_fail(error, MG_GPU_ERROR_INPUT,
                     "k is %g for label %d; it must be finite and at least 0",
                     problem->label_k[label], label);
  return MG_GPU_OK;
}

mg_gpu_code mg_validate_problem(mg_gpu_problem *problem, mg_gpu_error *error) {
  if (problem->dim < 1 || problem->dim > 3)
    return mg_fail(error, MG_GPU_ERROR_INPUT, "dim is %d; it must be 1, 2 or 3", problem->dim);
  if (!in_range((int)problem->centering, MG_GPU_CELL) ||
      !in_range((int)problem->memory, MG_GPU_DEVICE) ||
      !in_range((int)problem->coordinates, MG_GPU_POLAR))
    return mg_fail(error, MG_GPU_ERROR_INPUT,
                   "the problem's centering, coordinates or memory is unknown");
  double points = 1;
  for (int axis = 0; axis < problem->dim; axis++) {
    if (validate_axis(problem, axis, error))
      return error->code;
    points *= (double)problem->n[axis];
  }
  if (points > max_points)
    return mg_fail_memory(error, "host", 3 * sizeof(real) * points,
                          (double)mg_gpu_host_memory_available());
  if (!problem->conductors)
    problem->conductor_count = 0;
  else if (problem->conductor_count < 1 || problem->conductor_count > MG_GPU_MOST_CONDUCTORS)
    return mg_fail(error, MG_GPU_ERROR_INPUT,
                   "there are %lld conductors; there must be from 1 to %d",
                   (long long)problem->conductor_count, MG_GPU_MOST_CONDUCTORS);
  return validate_labels(problem, error) ? error->code : mg_settle_shape(problem, error);
}

mg_gpu_code mg_validate_options(const mg_gpu_options *options, mg_gpu_error *error) {
  const struct {
    const char *name;
    int value, last;
  } choices[] = {{"backend", (int)options->backend, MG_GPU_BACKEND_REFERENCE},
                 {"method", (int)options->method, MG_GPU_METHOD_RELAX},
                 {"cycle", (int)options->cycle, MG_GPU_CYCLE_F},
                 {"smoother", (int)options->smoother, MG_GPU_JACOBI},
                 {"restriction", (int)options->restriction, MG_GPU_INJECTION},
                 {"coarse_operator", (int)options->coarse_operator, MG_GPU_AGGREGATION},
                 {"precision", (int)options->precision, MG_GPU_PRECISION_DOUBLE},
                 {"coarse_solve", (int)options->coarse_solve, MG_GPU_COARSE_SOLVE_DEVICE},
                 {"scheme", (int)options->scheme, MG_GPU_FAS}};
  for (size_t i = 0; i < sizeof choices / sizeof *choices; i++)
    if (!in_range(choices[i].value, choices[i].last))
      return mg_fail(error, MG_GPU_ERROR_INPUT, "%s has the unknown value %d", choices[i].name,
                     choices[i].value);

  const struct {
    const char *name;
    int value, least, most;
  } counts[] = {
      {"device", options->device, 0, INT32_MAX}, {"threads", options->threads, 1, MAX_THREADS},
      {"pre", options->pre, 0, MAX_SWEEPS},      {"post", options->post, 0, MAX_SWEEPS},
      {"levels", options->levels, 1, INT32_MAX}, {"coarsest", options->coarsest, 1, INT32_MAX}};
  for (size_t i = 0; i < sizeof counts / sizeof *counts; i++)
    if (!is_count(counts[i].value, counts[i].least, counts[i].most))
      return mg_fail(error, MG_GPU_ERROR_INPUT, "%s is %d; it must be from %d to %d",
                     counts[i].name, counts[i].value, counts[i].least, counts[i].most);

  const double omega = options->omega;
  if (omega != MG_GPU_DEFAULT && omega != MG_GPU_OMEGA_OPTIMAL && !(isfinite(omega) && omega > 0))
    return mg_fail(error, MG_GPU_ERROR_INPUT, "omega is %g; it must be finite and above 0", omega);
  return MG_GPU_OK;
}

mg_gpu_code mg_validate_pointer(mg_queue *queue, const void *pointer, mg_gpu_memory memory,
                                const char *name, mg_gpu_error *error) {
  mg_backend *backend = queue->backend;
  if (!pointer || backend->ops->reaches(backend, pointer, memory) || backend->error.code)
    return MG_GPU_OK;
  if (backend->on_host)
    return mg_fail(error, MG_GPU_ERROR_INPUT,
                   "%s is a device array, but the solver runs on the %s back end", name,
                   mg_gpu_backend_name(backend->kind));
  if (memory == MG_GPU_HOST)
    return mg_fail(error, MG_GPU_ERROR_INPUT,
                   "%s is in device memory, but was passed as a host array", name);
  return mg_fail(error, MG_GPU_ERROR_INPUT,
                 "%s is not in the memory of device %d, where the solver runs", name,
                 backend->device);
}

mg_gpu_code mg_validate_layout(const mg_gpu_layout *layout, const char *name, mg_gpu_error *error) {
  bool is_sane = in_range((int)layout->type, MG_GPU_FLOAT32);
  for (int axis = 0; axis < MG_AXES; axis++)
    is_sane &= fabs((double)layout->stride[axis]) <= max_points;
  return is_sane ? MG_GPU_OK
                 : mg_fail(error, MG_GPU_ERROR_INPUT,
                           "the layout of %s has an unknown type or a stride beyond 2^40", name);
}

mg_gpu_code mg_validate_coefficients(mg_queue *queue, mg_gpu_problem *problem,
                                     mg_gpu_error *error) {
  mg_backend *backend = queue->backend;
  mg_problem_array list[MG_MOST_PROBLEM_ARRAYS];
  for (int i = 0, count = mg_list_problem_arrays(problem, list); i < count; i++)
    if (mg_validate_pointer(queue, *list[i].values, problem->memory, list[i].name, error) ||
        mg_validate_layout(list[i].layout, list[i].name, error))
      return error->code;
  if (problem->memory == MG_GPU_DEVICE)
    backend->ops->follow(backend, problem->stream);
  return backend->error.code;
}

typedef struct {
  char name[32];
  mg_gpu_field field;
  int array; /* an mg_data_array */
} named_field;

enum { MAX_INPUT_FIELDS = 4 + MG_FACES };

/* The fields that a solve reads. */
static int list_fields(const mg_system *system, const mg_gpu_input *input,
                       named_field fields[MAX_INPUT_FIELDS]) {
  const mg_model *model = &system->model;
  const int dim = model->level[0].grid.dim;
  int count = 0;
  fields[count++] = (named_field){"f", input->f, MG_F_ARRAY};
  fields[count++] = (named_field){"the guess", input->guess, MG_GUESS_ARRAY};
  fields[count++] = (named_field){"the exact solution", {input->exact, 0}, MG_EXACT_ARRAY};
  if (model->domain.fixed)
    fields[count++] = (named_field){"the fixed value", input->fixed_value, MG_FIXED_VALUE_ARRAY};
  for (int face = 0; face < 2 * dim; face++)
    if (model->domain.face[mg_inner_face(dim, face)] != MG_GPU_PERIODIC) {
      named_field *field = &fields[count++];
      *field = (named_field){"the value on ???", input->face_value[face], mg_inner_face(dim, face)};
      for (int i = 0; i < 3; i++)
        field->name[sizeof "the value on" + (size_t)i] = mg_gpu_face_name((mg_gpu_face)face)[i];
    }
  return count;
}

static mg_index field_points(const mg_domain *domain, const named_field *field) {
  return field->array < MG_FACES ? mg_face_points(domain, field->array) : mg_domain_points(domain);
}

mg_gpu_code mg_validate_settings(const mg_gpu_problem *problem, const mg_gpu_input *input,
                                 mg_gpu_error *error) {
  for (int axis = 0; axis < MG_AXES; axis++) {
    const bool is_periodic = axis < problem->dim && problem->face_kind[2 * axis] == MG_GPU_PERIODIC;
    if (!isfinite(input->gradient[axis]) || (input->gradient[axis] != 0 && !is_periodic))
      return mg_fail(
          error, MG_GPU_ERROR_INPUT,
          "the gradient along %c is %g; it must be finite, and 0 unless that axis is periodic",
          "xyz"[axis], input -> gradient[axis]);
  }
  if (!(isfinite(input->tol) && input->tol >= 0 && isfinite(input->atol) && input->atol >= 0))
    return mg_fail(error, MG_GPU_ERROR_INPUT,
                   "tol is %g and atol %g; both must be finite and at least 0", input->tol,
                   input->atol);
  if (!is_count(input->max_iterations, 0, INT64_MAX) || !is_count(input->iterations, 0, INT64_MAX))
    return mg_fail(error, MG_GPU_ERROR_INPUT, "iterations and max_iterations must be at least 0");
  if (!in_range((int)input->norm, MG_GPU_NORM_MAX) ||
      !in_range((int)input->memory, MG_GPU_DEVICE) ||
      !in_range((int)input->tol_reference, MG_GPU_RELATIVE_TO_GUESS))
    return mg_fail(error, MG_GPU_ERROR_INPUT,
                   "the input's norm, memory or tol_reference is unknown");
  return MG_GPU_OK;
}

static mg_gpu_code validate_far_value(const mg_system *system, const mg_gpu_input *input,
                                      mg_gpu_error *error) {
  const int dim = mg_finest_grid(system)->dim;
  const mg_gpu_field *first = NULL;
  for (int face = 0; face < 2 * dim; face++) {
    const mg_gpu_field *value = &input->face_value[face];
    if (system->model.domain.margin[mg_inner_face(dim, face)] == 0)
      continue;
    first = first ? first : value;
    if (value->values || islessgreater(value->constant, first->constant))
      return mg_fail(
          error, MG_GPU_ERROR_INPUT,
          "the value on %s is that of u at infinity, so it must be one number for all open faces",
          mg_gpu_face_name((mg_gpu_face)face));
  }
  return MG_GPU_OK;
}

mg_gpu_code mg_validate_input(mg_queue *queue, const mg_system *system, const mg_gpu_input *input,
                              const real *u, mg_gpu_error *error) {
  if (mg_validate_pointer(queue, u, input->memory, "u", error) ||
      validate_far_value(system, input, error))
    return error->code;
  named_field fields[MAX_INPUT_FIELDS];
  const int count = list_fields(system, input, fields);
  for (const named_field *f = fields; f < fields + count; f++) {
    if (!f->field.values && !isfinite(f->field.constant))
      return mg_fail(error, MG_GPU_ERROR_INPUT, "%s is %g; it must be finite", f->name,
                     f->field.constant);
    const uintptr_t start = (uintptr_t)f->field.values;
    const size_t bytes = (size_t)field_points(&system->model.domain, f) * sizeof(real);
    const bool is_guess_in_place = f == &fields[1] && f->field.values == u;
    if (u && start && start < (uintptr_t)u + mg_array_bytes(system) &&
        (uintptr_t)u < start + bytes && !is_guess_in_place)
      return mg_fail(error, MG_GPU_ERROR_INPUT, "%s overlaps u", f->name);
    if (mg_validate_pointer(queue, f->field.values, input->memory, f->name, error))
      return error->code;
  }
  return MG_GPU_OK;
}

mg_gpu_code mg_refuse_not_finite(mg_queue *queue, const mg_system *system,
                                 const mg_gpu_input *input, const mg_data *data,
                                 mg_gpu_error *error) {
  named_field fields[MAX_INPUT_FIELDS];
  const int count = list_fields(system, input, fields);
  const mg_scanner scanner = {queue, queue->backend->on_host ? MG_GPU_HOST : MG_GPU_DEVICE};
  /* A rank's window of f may lie in b's room, and then u is a window too, not the caller's array.
   */
  real *refused = data->args.f.values == data->room->b ? data->args.u : data->room->b;
  for (const named_field *f = fields; f < fields + count; f++) {
    const mg_index points = f->field.values ? field_points(&system->model.domain, f) : 0;
    real value = 0;
    mg_zero(queue, refused, (size_t)points * sizeof(real));
    mg_check_array(queue, system, data, f->array, refused);
    mg_wait(queue);
    const mg_index index = mg_find_invalid(scanner, refused, points, -INFINITY, &value);
    if (index < points)
      return mg_refuse_value(system, f->name, f->array < MG_FACES ? f->array / 2 : MG_OUTSIDE,
                             index, value, error);
  }
  mg_agree(queue->backend, error);
  return mg_fail(
      error, MG_GPU_ERROR_INPUT,
      "the solution would be beyond the range of double precision; rescale f, k or the box");
}
