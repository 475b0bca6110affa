#include "host/problem/metric.h"

#include "host/base/error.h"
#include "host/problem/exterior.h"
#include "host/problem/ladder.h"
#include "host/problem/system.h"

bool mg_has_metric(const mg_gpu_problem *problem) {
  bool has_metric = problem->coordinates != MG_GPU_CARTESIAN || mg_has_open_face(problem);
  for (int axis = 0; axis < problem->dim; axis++)
    has_metric |= problem->grid[axis] != NULL;
  return has_metric;
}

/* One axis of the problem, with its margins. */
typedef struct {
  const mg_gpu_problem *problem;
  int axis;
  mg_index n;
  double h;
  const mg_index *margin;
  double *depths[2]; /* of each margin's marks, from the face on */
} line;

static mg_index own_intervals(line l) {
  return mg_position_count(l.problem, l.axis) - 1;
}

/* Of a node or an edge. */
static double position(line l, mg_index i) {
  const double *given = l.problem->grid[l.axis];
  const mg_index own = mg_max(0, mg_min(i - l.margin[0], own_intervals(l))),
                 beyond = i - l.margin[0] - own;
  const double nearest = given ? given[own] : l.problem->origin[l.axis] + (double)own * l.h;
  return beyond < 0   ? nearest - l.depths[0][-beyond]
         : beyond > 0 ? nearest + l.depths[1][beyond]
                      : nearest;
}

/* Differences of even positions would be rounded by the origin. */
static double interval(line l, mg_index i) {
  const mg_index before = l.margin[0] - 1 - i, after = i - l.margin[0] - own_intervals(l);
  if (before >= 0)
    return l.depths[0][before + 1] - l.depths[0][before];
  if (after >= 0)
    return l.depths[1][after + 1] - l.depths[1][after];
  return l.problem->grid[l.axis] ? position(l, i + 1) - position(l, i) : l.h;
}

static double outer_interval(line l, int side) {
  return interval(l, l.margin[0] + side * (own_intervals(l) - 1));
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
  if (mg_runs_between_poles(l.problem, l.axis))
    return sin(middle) * (width > 0 ? sin(width / 2) / width : 0.5);
  if (!mg_is_radial(l.problem, l.axis))
    return 1;
  return l.problem->coordinates == MG_GPU_POLAR ? middle
         : l.problem->coordinates == MG_GPU_CYLINDRICAL
             ? 2 * M_PI * middle
             : 4 * M_PI * (middle * middle + width * width / 12);
}

static double area_at(line l, mg_index i) {
  return (i == 0 || i == l.n) && mg_has_no_area(l.problem, 2 * l.axis + (i > 0))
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

static double inside_share(line l, mg_index i, double volume) {
  const mg_index first = l.margin[0], last = l.n - 1 - l.margin[1];
  const int inward = i == first;
  if (i < first || i > last)
    return 0;
  if (l.problem->centering == MG_GPU_CELL || (i != first && i != last) || l.margin[!inward] == 0)
    return 1;
  const double half = half_width(l, i, inward);
  return mean_area(l, position(l, i) + (inward ? half : -half) / 2, half) * (half / l.h) / volume;
}

/* A straight margin begins as more intervals like the last, and then takes a ladder's sizes. */
static void fit_ladder(line l, int side, double *const table[MG_METRIC_TABLES]) {
  double rungs[MG_MOST_RUNGS + 1];
  const double h = outer_interval(l, side);
  const mg_index count = l.margin[side];
  const bool has_last_step = l.problem->centering == MG_GPU_CELL &&
                             mg_outermost_kind(l.problem, 2 * l.axis + side) == MG_GPU_DIRICHLET;
  mg_fill_straight_margin(l.problem, 2 * l.axis + side, h, rungs);
  for (mg_index j = 0; j < count + has_last_step; j++) {
    const mg_index face = side ? l.n - count + j : count - j;
    table[MG_CONDUCTANCES][face] = l.h / (h * rungs[2 * j + 1]);
    if (j < count)
      table[MG_VOLUMES][face - !side] = h * rungs[2 * j + 2] / l.h;
  }
}

static double point_position(line l, mg_index i) {
  return position(l, i) + (l.problem->centering == MG_GPU_CELL ? interval(l, i) / 2 : 0);
}

/* The area of a shell that conducts as the space between two radii does. */
static double area_between(line l, double inner, double outer) {
  const double geometric = sqrt(inner) * sqrt(outer);
  return mean_area(l,
                   l.problem->coordinates == MG_GPU_SPHERICAL ? geometric
                                                              : (inner + outer + 4 * geometric) / 6,
                   0);
}

static void fill_angle_tables(line l, mg_index i, double middle, double width,
                              double *const table[MG_METRIC_TABLES]) {
  const bool is_sphere = l.problem->coordinates == MG_GPU_SPHERICAL;
  table[MG_AREAS_BESIDE][i] = (is_sphere ? 4 * M_PI * middle : 1) * (width / l.h);
  table[MG_LINKS_BESIDE][i] = (is_sphere ? 4 * M_PI : width > 0 ? 1 / middle : 0) * (width / l.h);
  /* The nodes at r = 0 are one point, so their links are strong enough to keep second order. */
  if (i == 0 && l.problem->centering == MG_GPU_NODE &&
      (mg_has_no_area(l.problem, 0) || l.margin[0] > 0))
    table[MG_LINKS_BESIDE][0] *= 16 * (double)l.n;
}

/* Where steps grow, widths that are their geometric means reflect far less than plain ones. */
static void fit_outer_radius(line l, double *const table[MG_METRIC_TABLES]) {
  for (mg_index i = l.n - l.margin[1]; i < l.n; i++) {
    const double inner = point_position(l, i - 1), here = point_position(l, i);
    table[MG_CONDUCTANCES][i] = area_between(l, inner, here) * (l.h / (here - inner));
    if (i + 1 == l.n)
      break;
    const double width = sqrt(here - inner) * sqrt(point_position(l, i + 1) - here);
    table[MG_VOLUMES][i] = mean_area(l, here, 0) * (width / l.h);
    if (mg_has_angle(l.problem))
      fill_angle_tables(l, i, here, width, table);
  }
}

/* Returns the mean area within the box, by which the tables of sizes are divided. */
static double fill_tables(line l, double *tables) {
  double *table[MG_METRIC_TABLES], total = 0;
  for (int t = 0; t < MG_METRIC_TABLES; t++)
    table[t] = tables + t * (l.n + 1);
  const bool has_angle_tables = l.axis == 0 && mg_has_angle(l.problem);
  for (mg_index i = 0; i <= l.n; i++) {
    table[MG_AREAS][i] = area_at(l, i);
    const mg_way way = way_across(l, i);
    table[MG_CONDUCTANCES][i] = table[MG_AREAS][i] * (l.h / (way.before + way.after));
    table[MG_BEFORE_FACE][i] = way.before / l.h * 2;
    table[MG_AFTER_FACE][i] = way.after / l.h * 2;
    const double width = i < l.n ? half_width(l, i, 0) + half_width(l, i, 1) : 0,
                 middle = face_position(l, i) + width / 2;
    table[MG_VOLUMES][i] = mean_area(l, middle, width) * (width / l.h);
    table[MG_INSIDE][i] = inside_share(l, i, table[MG_VOLUMES][i]);
    total += table[MG_VOLUMES][i] * table[MG_INSIDE][i];
    if (has_angle_tables)
      fill_angle_tables(l, i, middle, width, table);
  }
  for (int side = 0; side < 2; side++)
    if (l.margin[side] > 0 && !mg_is_radial(l.problem, l.axis))
      fit_ladder(l, side, table);
  if (mg_is_radial(l.problem, l.axis))
    fit_outer_radius(l, table);
  for (mg_index i = 0; i <= l.n && !has_angle_tables; i++)
    table[MG_AREAS_BESIDE][i] = table[MG_LINKS_BESIDE][i] = table[MG_VOLUMES][i];
  const double mean = total / (l.problem->length[l.axis] / l.h);
  for (mg_index i = 0; i < MG_BEFORE_FACE * (l.n + 1); i++)
    tables[i] /= mean;
  return mean;
}

static bool place_margins(line *l, mg_scratch *scratch, mg_gpu_error *error) {
  double *room = mg_take_scratch(scratch, l->margin[0] + l->margin[1] + 2, sizeof *room, error);
  if (!room)
    return false;
  l->depths[0] = room;
  l->depths[1] = room + l->margin[0] + 1;
  for (int side = 0; side < 2; side++) {
    const double h = outer_interval(*l, side);
    for (mg_index i = 0; i <= l->margin[side]; i++)
      l->depths[side][i] = (double)i * h;
    if (l->margin[side] > 0 && mg_is_radial(l->problem, l->axis))
      mg_grade_radial_margin(l->problem, 2 * l->axis + side, h, l->depths[side]);
  }
  return true;
}

mg_gpu_code mg_measure_axis(const mg_gpu_problem *problem, int outer, mg_domain *domain,
                            mg_scratch *scratch, mg_gpu_error *error) {
  const int axis = mg_inner_axis(problem->dim, outer);
  double *tables = mg_take_scratch(scratch, mg_metric_size(domain, axis), sizeof(double), error);
  line l = {problem,     outer, domain->n[axis], domain->h[axis], domain->margin + 2 * axis,
            {NULL, NULL}};
  if (!tables || !place_margins(&l, scratch, error))
    return error->code;
  domain->measure *= fill_tables(l, tables);
  domain->metric[axis] = tables;
  for (mg_index i = 0; i < domain->n[axis]; i++)
    if (!(tables[i] > 1e-50 && isnormal(domain->measure)))
      return mg_fail(error, MG_GPU_ERROR_INPUT,
                     "the volume at index %lld along %c is beyond the range of double precision; "
                     "rescale the grid",
                     (long long)i, "xyz"[outer]);
  return MG_GPU_OK;
}

mg_gpu_code mg_measure_domain(const mg_gpu_problem *problem, mg_domain *domain, mg_scratch *scratch,
                              mg_gpu_error *error) {
  static const double ones[2 * MG_METRIC_TABLES] = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};
  const bool has_metric = mg_has_metric(problem);
  domain->uneven_volumes |= has_metric;
  domain->measure = domain->volume = 1;
  for (int axis = 0; axis < MG_AXES && has_metric; axis++)
    domain->metric[axis] = ones;
  for (int outer = 0; outer < problem->dim && !error->code; outer++) {
    domain->volume *= (double)(mg_position_count(problem, outer) - 1);
    if (has_metric)
      mg_measure_axis(problem, outer, domain, scratch, error);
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

static mg_share_ranges range_of_shares(const mg_domain *whole, const mg_index left_out[MG_FACES]) {
  const mg_range one = {1, 1};
  mg_share_ranges all = {one, {one, one, one}, {one, one, one, one, one, one}};
  for (int axis = 0; axis < MG_AXES; axis++) {
    const mg_index n = whole->n[axis], on_box = whole->face[2 * axis] != MG_GPU_PERIODIC;
    const mg_span points = {left_out[2 * axis], n - left_out[2 * axis + 1]},
                  inner_faces = {points.first + on_box, points.end};
    widen(&all.volume, whole, axis, MG_VOLUMES, points);
    for (int face = 0; face < MG_FACES; face++) {
      const bool is_own = face / 2 == axis;
      widen(&all.area[face], whole, axis,
            is_own ? MG_AREAS : mg_table_beside(whole, face / 2, MG_AREAS_BESIDE),
            is_own ? (mg_span){face % 2 * n, face % 2 * n + 1} : points);
      if (face % 2)
        widen(&all.link[face / 2], whole, axis,
              is_own ? MG_CONDUCTANCES : mg_table_beside(whole, face / 2, MG_LINKS_BESIDE),
              is_own ? inner_faces : points);
    }
  }
  return all;
}

mg_grid_sizes mg_sizes_of_grid(const mg_gpu_problem *problem, const mg_domain *whole) {
  return (mg_grid_sizes){range_of_shares(whole, (const mg_index[MG_FACES]){0}),
                         range_of_shares(whole, whole->margin), mg_extent_of(problem)};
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
