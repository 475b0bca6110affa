/* Defaults and names for the public types. */
#include "host/api/structs.h"

#include "host/base/error.h"
#include "host/base/machine.h"

#include <math.h>
#include <string.h>

enum { LARGEST_STRUCT = 1 << 16 };

static size_t size_of(const void *public_struct) {
  return *(const size_t *)public_struct;
}

mg_gpu_code mg_read_struct(void *defaults, const void *callers, const char *name,
                           mg_gpu_error *error) {
  if (!callers)
    return mg_fail(error, MG_GPU_ERROR_INPUT, "the %s is NULL", name);
  const size_t ours = size_of(defaults), theirs = size_of(callers);
  if (theirs < sizeof(size_t) || theirs > LARGEST_STRUCT || theirs % sizeof(size_t) != 0)
    return mg_fail(error, MG_GPU_ERROR_INPUT, "the %s was not set up with MG_GPU_INIT(%s, ...)",
                   name, name);
  if (theirs > ours)
    return mg_fail(error, MG_GPU_ERROR_INPUT,
                   "the %s comes from a newer mg_gpu.h than this library, version " MG_GPU_VERSION,
                   name);
  memcpy(defaults, callers, theirs);
  *(size_t *)defaults = ours;
  return MG_GPU_OK;
}

void mg_write_struct(void *callers, const void *ours) {
  const size_t size = size_of(callers) < size_of(ours) ? size_of(callers) : size_of(ours);
  if (size > sizeof(size_t))
    memcpy((char *)callers + sizeof(size_t), (const char *)ours + sizeof(size_t),
           size - sizeof(size_t));
}

mg_gpu_code mg_begin_result(mg_gpu_result *ours, const mg_gpu_result *callers,
                            mg_gpu_error *error) {
  MG_GPU_INIT(result, ours);
  mg_read_struct(ours, callers, "result", error);
  MG_GPU_INIT(result, ours);
  return error->code;
}

mg_gpu_code mg_end_result(mg_gpu_result *ours, mg_gpu_result *callers, double start,
                          const mg_gpu_error *error) {
  if (error->code) {
    MG_GPU_INIT(result, ours);
    memcpy(ours->message, error->message, sizeof ours->message);
  }
  ours->solve_s = mg_now() - start - ours->monitor_s;
  mg_write_struct(callers, ours);
  return error->code;
}

static void initialise(void *callers, size_t size, const void *defaults) {
  memset(callers, 0, size);
  *(size_t *)callers = size;
  mg_write_struct(callers, defaults);
}

void mg_gpu_problem_init(mg_gpu_problem *problem, size_t size) {
  static const mg_gpu_problem defaults = {.size = sizeof defaults,
                                          .dim = 2,
                                          .length = {1, 1, 1},
                                          .k = {{NULL, 1}, {NULL, 1}, {NULL, 1}}};
  initialise(problem, size, &defaults);
}

void mg_gpu_options_init(mg_gpu_options *options, size_t size) {
  static const mg_gpu_options defaults = {.size = sizeof defaults,
                                          .device = MG_GPU_DEFAULT,
                                          .threads = MG_GPU_DEFAULT,
                                          .pre = MG_GPU_DEFAULT,
                                          .post = MG_GPU_DEFAULT,
                                          .omega = MG_GPU_DEFAULT,
                                          .levels = MG_GPU_DEFAULT,
                                          .coarsest = MG_GPU_DEFAULT};
  initialise(options, size, &defaults);
}

void mg_gpu_input_init(mg_gpu_input *input, size_t size) {
  static const mg_gpu_input defaults = {.size = sizeof defaults,
                                        .tol = 1e-8,
                                        .max_iterations = MG_GPU_DEFAULT,
                                        .iterations = MG_GPU_DEFAULT};
  initialise(input, size, &defaults);
}

void mg_gpu_result_init(mg_gpu_result *result, size_t size) {
  static const mg_gpu_result defaults = {.size = sizeof defaults,
                                         .status = MG_GPU_FAILED,
                                         .residual = NAN,
                                         .error_max = NAN,
                                         .error_l2 = NAN,
                                         .error_estimate = NAN,
                                         .flux_imbalance = NAN};
  initialise(result, size, &defaults);
}

void mg_gpu_info_init(mg_gpu_info *info, size_t size) {
  static const mg_gpu_info defaults = {.size = sizeof defaults, .device_name = "", .note = ""};
  initialise(info, size, &defaults);
}

void mg_gpu_batch_info_init(mg_gpu_batch_info *info, size_t size) {
  static const mg_gpu_batch_info defaults = {.size = sizeof defaults};
  initialise(info, size, &defaults);
}

void mg_gpu_effective_input_init(mg_gpu_effective_input *input, size_t size) {
  static const mg_gpu_effective_input defaults = {
      .size = sizeof defaults, .tol = 1e-8, .max_iterations = MG_GPU_DEFAULT};
  initialise(input, size, &defaults);
}

void mg_gpu_effective_result_init(mg_gpu_effective_result *result, size_t size) {
  static const mg_gpu_effective_result defaults = {
      .size = sizeof defaults,
      .status = MG_GPU_FAILED,
      .k_eff = {NAN, NAN, NAN},
      .tortuosity = {NAN, NAN, NAN},
      .tensor = {{NAN, NAN, NAN}, {NAN, NAN, NAN}, {NAN, NAN, NAN}},
      .mean_k = NAN,
      .porosity = NAN,
      .connected_porosity = {NAN, NAN, NAN}};
  initialise(result, size, &defaults);
}

const char *mg_gpu_version(void) {
  return MG_GPU_VERSION;
}

#define NAME_IN(names, index)                                                                      \
  ((size_t)(index) < sizeof(names) / sizeof *(names) ? (names)[index] : "unknown")

const char *mg_gpu_status_name(mg_gpu_status status) {
  static const char *const names[] = {"converged", "rounding_floor", "completed", "max_iterations",
                                      "diverged",  "cancelled",      "failed",    "stalled"};
  return NAME_IN(names, status);
}

const char *mg_gpu_backend_name(mg_gpu_backend backend) {
  static const char *const names[] = {"auto", "cuda", "cpu", "reference"};
  return NAME_IN(names, backend);
}

const char *mg_gpu_method_name(mg_gpu_method method) {
  static const char *const names[] = {"auto", "cycle", "fmg", "pcg", "cg", "relax"};
  return NAME_IN(names, method);
}

const char *mg_gpu_coarse_operator_name(mg_gpu_coarse_operator coarse_operator) {
  static const char *const names[] = {"auto", "rediscretize", "galerkin", "aggregation"};
  return NAME_IN(names, coarse_operator);
}

const char *mg_gpu_face_name(mg_gpu_face face) {
  static const char *const names[] = {"xlo", "xhi", "ylo", "yhi", "zlo", "zhi"};
  return NAME_IN(names, face);
}
