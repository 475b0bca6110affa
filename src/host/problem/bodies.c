#include "host/problem/bodies.h"

#include "host/backend/ranks/ranks.h"
#include "host/base/error.h"
#include "host/base/team.h"
#include "host/problem/scan.h"
#include "host/runtime/lattice.h"

/* A sheet or a wire makes a trench in the level set. A line that grazes a thick body or its corner
 * dips too, but there the level set falls at least this fast along another axis, beside the dip. */
static const real grazing_slope = 0.5;

/* The level set's slopes from a point to either neighbour along an axis. */
typedef struct {
  real slope[2], length[2];
  mg_point neighbour[2];
} profile;

/* False if the point lacks a neighbour. */
static bool take_profile(const mg_model *model, int axis, mg_point p, profile *found) {
  const mg_domain *domain = &model->domain;
  const mg_grid *grid = &model->level[0].grid;
  for (int side = 0; side < 2; side++) {
    found->neighbour[side] = p;
    if (!mg_step(model, axis, side ? 1 : -1, &found->neighbour[side]))
      return false;
    const mg_way way = mg_way_across(domain, 2 * axis + side, p);
    found->length[side] = domain->h[axis] * (way.before + way.after) / 2;
    found->slope[side] = (domain->surface[mg_offset(grid, found->neighbour[side])] -
                          domain->surface[mg_offset(grid, p)]) /
                         found->length[side];
  }
  return true;
}

/* Along an axis, averaged over both walls of a trench, in which opposite slopes cancel. */
static real common_slope(const mg_model *model, int axis, const profile *trench) {
  real sum = 0;
  profile wall;
  for (int side = 0; side < 2; side++)
    if (take_profile(model, axis, trench->neighbour[side], &wall))
      sum += wall.slope[1] - wall.slope[0];
  return fabs(sum) / 4;
}

static bool is_beside_missed_body(const mg_model *model, mg_point p) {
  const real height = model->domain.surface[mg_offset(&model->level[0].grid, p)];
  for (int axis = 0; axis < MG_AXES && height > 0; axis++) {
    profile t;
    if (!take_profile(model, axis, p, &t) || t.slope[0] < 0 || t.slope[1] < 0)
      continue;
    /* The steeper wall, continued, must reach zero before the other neighbour. */
    const int steeper = t.slope[1] > t.slope[0];
    bool is_trench = t.slope[steeper] * t.length[!steeper] > height;
    for (int other = 0; other < MG_AXES && is_trench; other++)
      is_trench =
          other == axis || common_slope(model, other, &t) < grazing_slope * t.slope[steeper];
    if (is_trench && !mg_is_fixed(model, p))
      return true;
  }
  return false;
}

mg_index mg_count_missed_bodies(const mg_system *system, mg_backend *backend) {
  const mg_model *model = &system->model;
  const mg_lattice box = mg_own_part_of_whole(
      &system->partition, mg_without_margins(system, mg_unknowns(mg_whole_grid(system))));
  const mg_index rows = mg_lattice_rows(&box);
  double count = 0;
#pragma omp parallel for num_threads(mg_team_size(backend->threads, mg_lattice_size(&box))) reduction(+ : count)
  for (mg_index row = 0; row < rows; row++)
    for (mg_point p = mg_lattice_row(&box, row); p.at[MG_X] < box.end[MG_X]; p.at[MG_X]++)
      count += is_beside_missed_body(model, p);
  mg_combine(backend, MG_SUM, &count, 1);
  return (mg_index)count;
}

void mg_warn_of_bodies(const mg_survey *survey, mg_gpu_result *result) {
  if (survey->fixes_nothing)
    mg_warn(result, MG_GPU_WARNS_OF_BODIES,
            "the fixed region holds no point of the grid, so it has no effect: check its place and "
            "units, or refine the grid");
  else if (survey->missed_bodies > 0)
    mg_warn(result, MG_GPU_WARNS_OF_BODIES,
            "a body of the surface is thinner than the spacing, and slips between the points in "
            "%lld place%s, where it leaks: thicken it, or refine the grid",
            (long long)survey->missed_bodies, survey->missed_bodies > 1 ? "s" : "");
  else if (survey->fixes_an_open_face)
    mg_warn(result, MG_GPU_WARNS_OF_BODIES,
            "a body touches an open face, and is taken to end there: enlarge the box to hold all "
            "of it, or "
            "for an endless one give that face another condition");
  else if (survey->screening_length > mg_longest_screening)
    mg_warn(result, MG_GPU_WARNS_OF_BODIES,
            "the screening length sqrt(k / c) is %.3g times the box, and open faces are accurate "
            "only up "
            "to %g times: enlarge the box, with uneven spacing",
            survey->screening_length, mg_longest_screening);
}
