#include "host/problem/shape.h"

#include "host/base/error.h"

#include <float.h>

/* An angle this near to a pole is meant to be at it, as 3.1416 is. */
static const double pole_tolerance = 1e-4;

static bool has_nodes_on_faces(const mg_gpu_problem *problem, int axis) {
  return problem->centering == MG_GPU_NODE && problem->face_kind[2 * axis] != MG_GPU_PERIODIC;
}

mg_index mg_position_count(const mg_gpu_problem *problem, int axis) {
  return problem->n[axis] + !has_nodes_on_faces(problem, axis);
}

static mg_gpu_code settle_spacing(mg_gpu_problem *problem, int axis, mg_gpu_error *error) {
  const double *at = problem->grid[axis];
  const mg_index last = mg_position_count(problem, axis) - 1;
  for (mg_index i = 0; i <= last; i++) {
    if (!isfinite(at[i]))
      return mg_fail(error, MG_GPU_ERROR_INPUT,
                     "the grid along %c is %g at index %lld; it must be finite", "xyz"[axis], at[i],
                     (long long)i);
    if (i > 0 && at[i] <= at[i - 1])
      return mg_fail(error, MG_GPU_ERROR_INPUT,
                     "the grid along %c must increase, but has %.15g at index %lld after %.15g",
                     "xyz"[axis], at[i], (long long)i, at[i - 1]);
  }
  const double length = at[last] - at[0],
               rounding = 4 * DBL_EPSILON * fmax(fabs(at[0]), fabs(at[last]));
  bool is_even = true;
  for (mg_index i = 0; i <= last; i++)
    is_even &= fabs(at[i] - (at[0] + length * (double)i / (double)last)) <= rounding;
  problem->origin[axis] = at[0];
  problem->length[axis] = length;
  problem->grid[axis] = is_even ? NULL : at;
  return MG_GPU_OK;
}

bool mg_runs_between_poles(const mg_gpu_problem *problem, int axis) {
  return problem->coordinates == MG_GPU_SPHERICAL && axis == 1;
}

bool mg_has_angle(const mg_gpu_problem *problem) {
  return problem->dim > 1 &&
         (problem->coordinates == MG_GPU_SPHERICAL || problem->coordinates == MG_GPU_POLAR);
}

bool mg_is_radial(const mg_gpu_problem *problem, int axis) {
  return problem->coordinates != MG_GPU_CARTESIAN && axis == 0;
}

bool mg_has_no_area(const mg_gpu_problem *problem, int face) {
  const int axis = face / 2;
  const double at = problem->origin[axis] + (face % 2 ? problem->length[axis] : 0);
  if (mg_runs_between_poles(problem, axis) && face % 2)
    return fabs(at - M_PI) <= pole_tolerance * fmin(1, problem->length[axis]);
  /* Rounding may leave a formula's first value just beside 0. */
  return (mg_is_radial(problem, axis) || mg_runs_between_poles(problem, axis)) &&
         fabs(at) <= 4 * DBL_EPSILON * problem->length[axis];
}

static mg_gpu_code settle_curved_axis(mg_gpu_problem *problem, int axis, mg_gpu_error *error) {
  const double low = problem->origin[axis], high = low + problem->length[axis];
  const char *name = axis == 0 ? "the radius" : "the polar angle";
  if (problem->face_kind[2 * axis] == MG_GPU_PERIODIC)
    return mg_fail(error, MG_GPU_ERROR_INPUT, "%s, which is %c, cannot be periodic", name,
                   "xy"[axis]);
  if (low < 0 && !mg_has_no_area(problem, 2 * axis))
    return mg_fail(error, MG_GPU_ERROR_INPUT, "%s starts at %g on %clo; it must not be negative",
                   name, low, "xy"[axis]);
  if (axis == 1 && high > M_PI && !mg_has_no_area(problem, 3))
    return mg_fail(error, MG_GPU_ERROR_INPUT,
                   "the polar angle ends at %g on yhi; it is in radians, and at most pi", high);
  for (int face = 2 * axis; face < 2 * axis + 2; face++)
    if (mg_has_no_area(problem, face))
      problem->face_kind[face] = MG_GPU_NEUMANN;
  return MG_GPU_OK;
}

static mg_gpu_code check_angle(const mg_gpu_problem *problem, mg_gpu_error *error) {
  if (problem->face_kind[MG_GPU_YLO] == MG_GPU_OPEN ||
      problem->face_kind[MG_GPU_YHI] == MG_GPU_OPEN)
    return mg_fail(error, MG_GPU_ERROR_INPUT,
                   "y is an angle, which cannot be open: let it run all the way, or give its faces "
                   "another condition");
  if (problem->length[1] > 2 * M_PI * (1 + pole_tolerance))
    return mg_fail(error, MG_GPU_ERROR_INPUT,
                   "the angle spans %g; it is in radians, and at most 2 pi", problem->length[1]);
  return MG_GPU_OK;
}

mg_gpu_code mg_settle_shape(mg_gpu_problem *problem, mg_gpu_error *error) {
  if (problem->coordinates == MG_GPU_POLAR && problem->dim == 1)
    return mg_fail(
        error, MG_GPU_ERROR_INPUT,
        "polar coordinates take 2 or 3 dimensions; for the radius alone use cylindrical ones");
  if (problem->coordinates != MG_GPU_CARTESIAN && problem->coordinates != MG_GPU_POLAR &&
      problem->dim == 3)
    return mg_fail(error, MG_GPU_ERROR_INPUT,
                   "cylindrical and spherical coordinates take 1 or 2 dimensions, not 3; (r, "
                   "angle, z) is polar");
  for (int axis = 0; axis < problem->dim; axis++) {
    if (problem->grid[axis] && settle_spacing(problem, axis, error))
      return error->code;
    if (!(isfinite(problem->length[axis]) && problem->length[axis] > 0))
      return mg_fail(error, MG_GPU_ERROR_INPUT,
                     "the length along %c is %g; it must be finite and above 0", "xyz"[axis],
                     problem -> length[axis]);
    if (!isfinite(problem->origin[axis]))
      return mg_fail(error, MG_GPU_ERROR_INPUT, "the origin along %c is %g; it must be finite",
                     "xyz"[axis], problem -> origin[axis]);
    if ((mg_is_radial(problem, axis) || mg_runs_between_poles(problem, axis)) &&
        settle_curved_axis(problem, axis, error))
      return error->code;
  }
  return mg_has_angle(problem) ? check_angle(problem, error) : MG_GPU_OK;
}
