#include "host/backend/ranks/partition.h"

#include "host/base/coarse_lu.h"
#include "kernels/relatives.h"

#include <string.h>

/* The last two layers at a false end have wrong equations. */
enum { MARGIN = 2 };

/* Below this many points a level is not worth any message. */
enum { LEAST_SHARED_POINTS = 1 << 13 };

/* Enough for the deepest fused pass, and below the finest level for both halves of a cycle. */
int mg_halo_depth(const mg_partition *partition, int level) {
  return partition->finest.dim == 2 ? 10 : level == 0 ? 6 : 8;
}

/* In the coordinates of a level's unknowns. */
static mg_index cut_at(const mg_partition *partition, int level, int axis, int place) {
  const mg_shared_level *at = partition->level;
  mg_index cut = partition->tiling->cuts[axis][place] - partition->first[axis];
  cut = mg_max(0, mg_min(cut, at->n[axis]));
  for (; at < partition->level + level; at++)
    if (at->halved[axis] && cut > 0)
      cut = cut / 2 + (partition->finest.periodic[axis] && at->n[axis] % 2);
  return cut;
}

static mg_window window_round(const mg_partition *partition, int level, int axis, mg_span own) {
  const mg_index n = partition->level[level].n[axis],
                 reach = mg_halo_depth(partition, level) + MARGIN;
  const mg_window whole = {n, n, {0, 0}};
  mg_index low = own.first - reach, high = own.end + reach;
  /* So that the LU can take any level that is small enough for it. */
  if (partition->level[level].points <= MG_LU_MAX_UNKNOWNS || (own.first == 0 && own.end == n))
    return whole;
  if (partition->finest.periodic[axis] && (low < 0 || high > n)) {
    if (high - low >= n)
      return whole;
    const mg_index split = ((high > n ? high - n : high) + 1) / 2 * 2,
                   resume = (low < 0 ? low + n : low) / 2 * 2;
    return resume <= split ? whole : (mg_window){n - (resume - split), split, {0, resume - split}};
  }
  low = mg_max(0, low) / 2 * 2;
  high = mg_min(n, high + ((high ^ n) & 1));
  return (mg_window){high - low, high - low, {low, low}};
}

static mg_stretch stretch_of_unknowns(const mg_partition *partition, int level, int axis,
                                      int place) {
  const int grouped = partition->level[level].grouped[axis], first = place / grouped * grouped,
            size = (int)mg_min(grouped, partition->tiling->count[axis] - first);
  const mg_span own = {cut_at(partition, level, axis, first),
                       cut_at(partition, level, axis, first + size)};
  return (mg_stretch){own, window_round(partition, level, axis, own), first, size};
}

static mg_stretch stretch_of_view(const mg_partition *partition, int level, int axis, int place) {
  mg_stretch s = stretch_of_unknowns(partition, level, axis, place);
  s.held = (mg_span){cut_at(partition, level + 1, axis, s.group_first),
                     cut_at(partition, level + 1, axis, s.group_first + s.group_size)};
  const mg_window fine = s.window;
  const bool is_periodic = partition->finest.periodic[axis];
  if (partition->level[level].halved[axis])
    s.window = (mg_window){mg_halved_count(fine.n, is_periodic),
                           fine.split / 2 + (is_periodic && fine.n % 2),
                           {fine.shift[0] / 2, fine.shift[1] / 2}};
  return s;
}

mg_stretch mg_stretch_at(const mg_partition *partition, mg_spread spread, int axis, int place) {
  if (spread.holding == MG_IN_VIEWS)
    return stretch_of_view(partition, spread.level, axis, place);
  mg_stretch s = stretch_of_unknowns(partition, spread.level, axis, place);
  if (spread.level > 0)
    return s;
  const mg_index *cuts = partition->tiling->cuts[axis] + place;
  const bool is_last = place + 1 == partition->tiling->count[axis],
             is_box = spread.holding == MG_IN_BOXES;
  s.held = (mg_span){cuts[0], cuts[1]};
  s.window.n += partition->points[axis] - partition->finest.n[axis];
  if (is_box)
    s.window = (mg_window){cuts[1] - cuts[0], 0, {cuts[0], cuts[0]}};
  if (spread.form == MG_ON_FACE && axis == spread.face / 2) {
    s.held = (mg_span){0, spread.face % 2 ? is_last : place == 0};
    s.window = (mg_window){is_box ? s.held.end : 1, 0, {0, 0}};
  } else if (spread.form == MG_ACROSS_AXIS && axis == spread.face / 2) {
    const int more = partition->cell_centred ? 1 : partition->finest.periodic[axis] ? 0 : -1;
    s.held.end += is_last ? more : 0;
    s.window.n += is_last || !is_box || more > 0 ? more : 0;
  }
  if (s.window.shift[0] == s.window.shift[1])
    s.window.split = s.window.n;
  return s;
}

mg_stretch mg_own_stretch(const mg_partition *partition, mg_spread spread, int axis) {
  return mg_stretch_at(partition, spread, axis, partition->tiling->place[axis]);
}

static void describe_level(mg_shared_level *level, const mg_grid *grid,
                           const bool halved[MG_AXES]) {
  *level = (mg_shared_level){.grouped = {1, 1, 1}, .points = (double)mg_grid_points(grid)};
  for (int axis = 0; axis < MG_AXES; axis++) {
    level->n[axis] = grid->n[axis];
    level->halved[axis] = halved[axis];
  }
}

void mg_begin_partition(mg_partition *partition, const mg_tiling *tiling, const mg_domain *whole,
                        const mg_grid *grid) {
  *partition = (mg_partition){.tiling = tiling,
                              .finest = *grid,
                              .cell_centred = whole->cell_centred,
                              .first_whole = tiling != NULL};
  for (int axis = 0; axis < MG_AXES; axis++) {
    partition->points[axis] = whole->n[axis];
    partition->first[axis] = whole->first[axis];
  }
  describe_level(partition->level, grid, (const bool[MG_AXES]){false});
}

mg_grid mg_local_grid(const mg_partition *partition, mg_spread spread) {
  const bool is_finest = spread.level == 0 && spread.holding == MG_IN_WINDOWS;
  mg_grid grid = partition->finest;
  grid.origin = 0;
  for (mg_index axis = 0, stride = 1; axis < MG_AXES; axis++) {
    const mg_index n = mg_own_stretch(partition, spread, (int)axis).window.n;
    grid.n[axis] = n - is_finest * (partition->points[axis] - partition->finest.n[axis]);
    grid.stride[axis] = stride;
    grid.origin += is_finest * partition->first[axis] * stride;
    stride *= n;
  }
  return grid;
}

mg_grid mg_view_grid(const mg_partition *partition, int level) {
  const mg_spread view = {.holding = MG_IN_VIEWS, .level = level}, coarse = {.level = level + 1};
  mg_grid grid = mg_local_grid(partition, view);
  for (int axis = 0; partition->views_lie_in_windows && axis < MG_AXES; axis++) {
    grid.stride[axis] = mg_local_grid(partition, coarse).stride[axis];
    grid.origin += grid.stride[axis] * (mg_own_stretch(partition, view, axis).window.shift[0] -
                                        mg_own_stretch(partition, coarse, axis).window.shift[0]);
  }
  return grid;
}

void mg_take_window(const mg_partition *partition, const mg_domain *whole, mg_model *window) {
  window->domain = *whole;
  for (int axis = 0; axis < MG_AXES && partition->tiling; axis++)
    window->domain.n[axis] = mg_own_stretch(partition, (mg_spread){0}, axis).window.n;
  window->level[0].grid =
      partition->tiling ? mg_local_grid(partition, (mg_spread){0}) : partition->finest;
}

double mg_largest_window(const mg_partition *partition) {
  double points = 1;
  for (int axis = 0; axis < MG_AXES; axis++) {
    mg_index most = partition->tiling ? 0 : partition->points[axis];
    for (int place = 0; partition->tiling && place < partition->tiling->count[axis]; place++)
      most = mg_max(most, mg_stretch_at(partition, (mg_spread){0}, axis, place).window.n);
    points *= (double)most;
  }
  return points;
}

/* Groups grow until a box is no thinner than a halo. Returns whether one group has it all. */
static bool form_groups(const mg_partition *partition, mg_shared_level *level, bool is_coarsest) {
  const bool is_small = is_coarsest || level->points <= LEAST_SHARED_POINTS;
  bool is_whole = true;
  for (int axis = 0; axis < MG_AXES; axis++) {
    const int count = partition->tiling->count[axis];
    int grouped = level[-1].grouped[axis];
    while (grouped < count &&
           (is_small || level->n[axis] * grouped < mg_halo_depth(partition, 1) * count))
      grouped *= 2;
    level->grouped[axis] = grouped;
    is_whole &= grouped >= count;
  }
  return is_whole;
}

bool mg_share_grids(mg_partition *partition, const mg_operator *whole, int levels,
                    mg_operator *windows) {
  memcpy(windows, whole, (size_t)levels * sizeof *whole);
  if (!partition->tiling)
    return true;
  partition->has_views = levels > 1;
  /* Stencils keep arrays of a view's size, and a periodic cut leaves gaps of different widths. */
  partition->views_lie_in_windows = whole->kind == MG_SEPARABLE_LEVEL;
  for (int axis = 0; axis < MG_AXES; axis++)
    partition->views_lie_in_windows &=
        !whole->grid.periodic[axis] || partition->tiling->count[axis] == 1;
  for (int level = 0; level < levels; level++) {
    mg_operator *op = &windows[level];
    describe_level(&partition->level[level], &whole[level].grid, whole[level].halved);
    if (level > 0 && !form_groups(partition, &partition->level[level], level + 1 == levels))
      partition->first_whole = level + 1;
    op->grid = mg_local_grid(partition, (mg_spread){.level = level});
    for (int axis = 0; axis < MG_AXES && op->kind == MG_SEPARABLE_LEVEL; axis++)
      op->separable.regular_end[axis] -= whole[level].grid.n[axis] - op->grid.n[axis];
  }
  return levels + partition->first_whole <= MG_MAX_LEVELS;
}

static mg_lattice clip(const mg_partition *partition, int level, mg_lattice points, bool is_whole) {
  for (int axis = 0; axis < MG_AXES && partition->tiling; axis++) {
    const mg_stretch s = mg_own_stretch(partition, (mg_spread){.level = level}, axis);
    const mg_index shift = mg_shift_at(s.window, s.held.first), step = points.step[axis],
                   origin = shift + (level == 0 ? partition->first[axis] : 0),
                   first = points.first[axis] - is_whole * shift,
                   end = points.end[axis] - is_whole * shift;
    points.first[axis] = first + mg_ceil_div(mg_max(0, s.held.first - origin - first), step) * step;
    points.end[axis] = mg_max(points.first[axis], mg_min(end, s.held.end - origin));
  }
  return points;
}

mg_lattice mg_own_part(const mg_partition *partition, int level, mg_lattice points) {
  return clip(partition, level, points, false);
}

mg_lattice mg_own_part_of_whole(const mg_partition *partition, mg_lattice points) {
  return clip(partition, 0, points, true);
}

mg_lattice mg_sampled_layers(const mg_partition *partition, mg_lattice window, mg_index step) {
  mg_index middle = partition->finest.n[MG_Z] / 2;
  if (partition->tiling) {
    const mg_stretch own = mg_own_stretch(partition, (mg_spread){0}, MG_Z);
    middle -= mg_shift_at(own.window, own.held.first);
  }
  window.step[MG_Z] = step;
  window.first[MG_Z] = (middle % step + step) % step;
  return window;
}
