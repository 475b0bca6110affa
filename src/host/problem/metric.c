#include "host/problem/metric.h"

#include "host/base/error.h"
#include "host/problem/system.h"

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

static bool is_polar(const mg_gpu_problem *problem, int axis) {
  return problem->coordinates == MG_GPU_SPHERICAL && axis == 1;
}

static bool is_radial(const mg_gpu_problem *problem, int axis) {
  return problem->coordinates != MG_GPU_CARTESIAN && axis == 0;
}

static bool has_no_area(const mg_gpu_problem *problem, int face) {
  const int axis = face / 2;
  const double at = problem->origin[axis] + (face % 2 ? problem->length[axis] : 0);
  if (is_polar(problem, axis) && face % 2)
    return fabs(at - M_PI) <= pole_tolerance * fmin(1, problem->length[axis]);
  /* Rounding may leave a formula's first value just beside 0. */
  return (is_radial(problem, axis) || is_polar(problem, axis)) &&
         fabs(at) <= 4 * DBL_EPSILON * problem->length[axis];
}

static mg_gpu_code settle_curved_axis(mg_gpu_problem *problem, int axis, mg_gpu_error *error) {
  const double low = problem->origin[axis], high = low + problem->length[axis];
  const char *name = axis == 0 ? "the radius" : "the polar angle";
  if (problem->face_kind[2 * axis] == MG_GPU_PERIODIC)
    return mg_fail(error, MG_GPU_ERROR_INPUT, "%s, which is %c, cannot be periodic", name,
                   "xy"[axis]);
  if (low < 0 && !has_no_area(problem, 2 * axis))
    return mg_fail(error, MG_GPU_ERROR_INPUT, "%s starts at %g on %clo; it must not be negative",
                   name, low, "xy"[axis]);
  if (axis == 1 && high > M_PI && !has_no_area(problem, 3))
    return mg_fail(error, MG_GPU_ERROR_INPUT,
                   "the polar angle ends at %g on yhi; it is in radians, and at most pi", high);
  for (int face = 2 * axis; face < 2 * axis + 2; face++)
    if (has_no_area(problem, face))
      problem->face_kind[face] = MG_GPU_NEUMANN;
  return MG_GPU_OK;
}

mg_gpu_code mg_settle_shape(mg_gpu_problem *problem, mg_gpu_error *error) {
  if (problem->coordinates != MG_GPU_CARTESIAN && problem->dim == 3)
    return mg_fail(error, MG_GPU_ERROR_INPUT,
                   "cylindrical and spherical coordinates take 1 or 2 dimensions, not 3");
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
    if ((is_radial(problem, axis) || is_polar(problem, axis)) &&
        settle_curved_axis(problem, axis, error))
      return error->code;
  }
  return MG_GPU_OK;
}

bool mg_has_metric(const mg_gpu_problem *problem) {
  bool has_metric = problem->coordinates != MG_GPU_CARTESIAN;
  for (int axis = 0; axis < problem->dim; axis++)
    has_metric |= problem->grid[axis] != NULL;
  return has_metric;
}

/* One axis of the problem. */
typedef struct {
  const mg_gpu_problem *problem;
  int axis;
  mg_index n;
  double h;
} line;

/* Of a node or an edge. */
static double position(line l, mg_index i) {
  const double *given = l.problem->grid[l.axis];
  return given ? given[i] : l.problem->origin[l.axis] + (double)i * l.h;
}

/* Differences of even positions would be rounded by the origin. */
static double interval(line l, mg_index i) {
  return l.problem->grid[l.axis] ? position(l, i + 1) - position(l, i) : l.h;
}

static bool is_periodic(line l) {
  return l.problem->face_kind[2 * l.axis] == MG_GPU_PERIODIC;
}

/* The part of point i's volume that lies on one side of it. */
static double half_width(line l, mg_index i, int side) {
  if (l.problem->centering == MG_GPU_CELL)
    return interval(l, i) / 2;
  const mg_index before = i - 1 + side;
  if (is_periodic(l))
    return interval(l, before < 0 ? l.n - 1 : before) / 2;
  return before < 0 || before == l.n - 1 ? 0 : interval(l, before) / 2;
}

static double face_position(line l, mg_index i) {
  if (l.problem->centering == MG_GPU_CELL)
    return position(l, i);
  return i < l.n ? position(l, i) - half_width(l, i, 0)
                 : position(l, i - 1) + half_width(l, i - 1, 1);
}

/* The mean of the area over a width round a middle, in forms that do not cancel. */
static double mean_area(line l, double middle, double width) {
  if (is_polar(l.problem, l.axis))
    return sin(middle) * (width > 0 ? sin(width / 2) / width : 0.5);
  if (!is_radial(l.problem, l.axis))
    return 1;
  return l.problem->coordinates == MG_GPU_CYLINDRICAL
             ? 2 * M_PI * middle
             : 4 * M_PI * (middle * middle + width * width / 12);
}

static double area_at(line l, mg_index i) {
  return (i == 0 || i == l.n) && has_no_area(l.problem, 2 * l.axis + (i > 0))
             ? 0
             : mean_area(l, face_position(l, i), 0);
}

/* From face i to the points on either side. Nodes on a face have no way to go; any length serves.
 */
static mg_way way_across(line l, mg_index i) {
  const mg_way way = {i > 0 || is_periodic(l) ? half_width(l, (i + l.n - 1) % l.n, 1) : 0,
                      i < l.n || is_periodic(l) ? half_width(l, i % l.n, 0) : 0};
  return way.before + way.after > 0 ? way : (mg_way){l.h / 2, l.h / 2};
}

/* Returns the mean area, by which the tables of sizes are divided. */
static double fill_tables(line l, double *tables) {
  double *table[MG_METRIC_TABLES], total = 0;
  for (int t = 0; t < MG_METRIC_TABLES; t++)
    table[t] = tables + t * (l.n + 1);
  const bool is_radius_of_sphere = l.axis == 0 && l.problem->coordinates == MG_GPU_SPHERICAL;
  for (mg_index i = 0; i <= l.n; i++) {
    table[MG_AREAS][i] = area_at(l, i);
    const mg_way way = way_across(l, i);
    table[MG_CONDUCTANCES][i] = table[MG_AREAS][i] * (l.h / (way.before + way.after));
    table[MG_BEFORE_FACE][i] = way.before / l.h * 2;
    table[MG_AFTER_FACE][i] = way.after / l.h * 2;
    const double width = i < l.n ? half_width(l, i, 0) + half_width(l, i, 1) : 0,
                 middle = face_position(l, i) + width / 2;
    total += table[MG_VOLUMES][i] = mean_area(l, middle, width) * (width / l.h);
    table[MG_AREAS_BESIDE][i] =
        is_radius_of_sphere ? 4 * M_PI * middle * (width / l.h) : table[MG_VOLUMES][i];
    table[MG_LINKS_BESIDE][i] =
        is_radius_of_sphere ? 4 * M_PI * (width / l.h) : table[MG_VOLUMES][i];
  }
  /* The nodes at a sphere's centre are one point, so their links are strong enough to keep second
   * order. */
  if (is_radius_of_sphere && l.problem->centering == MG_GPU_NODE && has_no_area(l.problem, 0))
    table[MG_LINKS_BESIDE][0] *= 16 * (double)l.n;
  const double mean = total / (l.problem->length[l.axis] / l.h);
  for (mg_index i = 0; i < MG_BEFORE_FACE * (l.n + 1); i++)
    tables[i] /= mean;
  return mean;
}

mg_gpu_code mg_measure_domain(const mg_gpu_problem *problem, mg_domain *domain, mg_scratch *scratch,
                              mg_gpu_error *error) {
  static const double ones[2 * MG_METRIC_TABLES] = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};
  const bool has_metric = mg_has_metric(problem);
  domain->uneven_volumes |= has_metric;
  domain->measure = domain->volume = 1;
  for (int axis = 0; axis < MG_AXES && has_metric; axis++)
    domain->metric[axis] = ones;
  for (int outer = 0; outer < problem->dim; outer++) {
    const int axis = mg_inner_axis(problem->dim, outer);
    domain->volume *= (double)(mg_position_count(problem, outer) - 1);
    double *tables =
        has_metric ? mg_take_scratch(scratch, mg_metric_size(domain, axis), sizeof(double), error)
                   : NULL;
    if (!tables)
      continue;
    domain->measure *=
        fill_tables((line){problem, outer, domain->n[axis], domain->h[axis]}, tables);
    domain->metric[axis] = tables;
    for (mg_index i = 0; i < domain->n[axis]; i++)
      if (!(tables[i] > 1e-50 && isnormal(domain->measure)))
        return mg_fail(error, MG_GPU_ERROR_INPUT,
                       "the volume at index %lld along %c is beyond the range of double precision; "
                       "rescale the grid",
                       (long long)i, "xyz"[outer]);
  }
  return error->code;
}

/* Multiplies by the range of a table's entries that are not 0. */
static void widen(mg_range *range, const mg_domain *domain, int axis, mg_metric_table table,
                  mg_span entries) {
  real least = INFINITY, most = 0;
  for (mg_index i = entries.first; i < entries.end && domain->metric[axis]; i++) {
    const real entry = mg_table_of(domain, axis, table)[i];
    least = entry > 0 ? fmin(least, entry) : least;
    most = fmax(most, entry);
  }
  if (most > 0)
    *range = (mg_range){range->least * least, range->most * most};
}

mg_share_ranges mg_range_of_shares(const mg_domain *whole) {
  const mg_range one = {1, 1};
  mg_share_ranges all = {one, {one, one, one}, {one, one, one, one, one, one}};
  for (int axis = 0; axis < MG_AXES; axis++) {
    const mg_index n = whole->n[axis], on_box = whole->face[2 * axis] != MG_GPU_PERIODIC;
    const mg_span points = {0, n}, inner_faces = {on_box, n};
    widen(&all.volume, whole, axis, MG_VOLUMES, points);
    for (int face = 0; face < MG_FACES; face++) {
      const bool is_own = face / 2 == axis;
      widen(&all.area[face], whole, axis, is_own ? MG_AREAS : MG_AREAS_BESIDE,
            is_own ? (mg_span){face % 2 * n, face % 2 * n + 1} : points);
      if (face % 2)
        widen(&all.link[face / 2], whole, axis, is_own ? MG_CONDUCTANCES : MG_LINKS_BESIDE,
              is_own ? inner_faces : points);
    }
  }
  return all;
}

void mg_cut_metric(const mg_partition *partition, const mg_domain *domain) {
  for (int axis = 0; axis < MG_AXES && partition->tiling && domain->metric[axis]; axis++) {
    const mg_window window = mg_own_stretch(partition, (mg_spread){0}, axis).window;
    double *next = (double *)domain->metric[axis];
    for (int table = 0; table < MG_METRIC_TABLES && window.n < domain->n[axis]; table++)
      for (mg_index i = 0; i <= window.n; i++)
        *next++ = mg_table_of(domain, axis, (mg_metric_table)table)[mg_whole_index(window, i)];
  }
}
