/* Union-find over runs: stretches of connected points along x. */
#include "host/problem/regions.h"

#include "host/runtime/lattice.h"
#include "kernels/means.h"

/* Until regions are numbered, a run's `region` is one of these. */
enum { ANCHORED = -1, FLOATING = -2 };

typedef struct {
  mg_run *runs, *sorted_runs;
  mg_index *parent, *first_run;
  real *volume;
} region_arrays;

static bool is_linked(const mg_equation *equation) {
  for (int face = 0; face < MG_FACES; face++)
    if (equation->link[face] > 0)
      return true;
  return false;
}

static mg_index collect_runs(mg_system *system, mg_run *runs) {
  const mg_model *model = &system->model;
  const mg_lattice box = mg_unknowns(&model->level[0].grid);
  mg_index count = 0;
  for (mg_index s = 0; s < mg_segment_count(&box); s++) {
    const mg_segment segment = mg_lattice_segment(&box, s);
    for (mg_index i = 0; i < segment.count; i++) {
      const mg_point p = mg_segment_point(&segment, i);
      if (mg_is_fixed(model, p))
        continue;
      const mg_equation equation = mg_equation_at(model, p);
      if (!is_linked(&equation)) {
        system->survey.lone_points += equation.anchor == 0;
        continue;
      }
      if (i == 0 || equation.link[2 * MG_X] == 0)
        runs[count++] = (mg_run){mg_offset(&model->level[0].grid, p), 0, FLOATING};
      runs[count - 1].length++;
      if (equation.anchor > 0)
        runs[count - 1].region = ANCHORED;
    }
  }
  return count;
}

static mg_index root_of(mg_index *parent, mg_index run) {
  while (parent[run] != run)
    run = parent[run] = parent[parent[run]];
  return run;
}

/* The earlier run becomes the root, so a region's root is its first run. */
static void unite(region_arrays *arrays, mg_index a, mg_index b) {
  a = root_of(arrays->parent, a);
  b = root_of(arrays->parent, b);
  const mg_index root = mg_min(a, b), other = mg_max(a, b);
  arrays->parent[other] = root;
  if (arrays->runs[other].region == ANCHORED)
    arrays->runs[root].region = ANCHORED;
}

/* Successive searches mostly land just after the previous one. */
static mg_index run_holding(const mg_run *runs, mg_index count, mg_index offset, mg_index hint) {
  enum { NEARBY = 8 };
  mg_index lo = runs[hint].offset <= offset ? hint : 0;
  mg_index hi = lo + NEARBY < count && runs[lo + NEARBY].offset > offset ? lo + NEARBY : count;
  while (hi - lo > 1) {
    const mg_index middle = (lo + hi) / 2;
    *(runs[middle].offset <= offset ? &lo : &hi) = middle;
  }
  return lo;
}

static void connect_runs(const mg_model *model, region_arrays *arrays, mg_index count) {
  mg_index found[MG_AXES] = {0};
  for (mg_index run = 0; run < count; run++)
    arrays->parent[run] = run;
  for (mg_index run = 0; run < count; run++) {
    const mg_segment segment = mg_run_segment(model, arrays->runs[run]);
    for (int axis = 0; axis < MG_AXES; axis++)
      for (mg_index i = axis == MG_X ? segment.count - 1 : 0; i < segment.count; i++) {
        const mg_point p = mg_segment_point(&segment, i);
        mg_point q = p;
        if (!mg_step(model, axis, 1, &q) || mg_is_prescribed(model, q) ||
            mg_link(model, axis, p, q) == 0)
          continue;
        found[axis] =
            run_holding(arrays->runs, count, mg_offset(&model->level[0].grid, q), found[axis]);
        unite(arrays, run, found[axis]);
      }
  }
}

/* A counting sort by region, which keeps each region's runs in the grid's order. */
static void group_floating_runs(mg_system *system, region_arrays *arrays, mg_index count) {
  mg_run *runs = arrays->runs;
  mg_index *next = arrays->first_run + 1;
  int32_t regions = 0;
  for (mg_index run = 0; run < count; run++) {
    const mg_index root = root_of(arrays->parent, run);
    if (runs[root].region == FLOATING) {
      next[regions] = 0;
      arrays->volume[regions] = 0;
      runs[root].region = regions++;
    }
    runs[run].region = runs[root].region;
    if (runs[run].region != ANCHORED)
      next[runs[run].region]++;
  }
  mg_index total = 0;
  for (int32_t region = 0; region < regions; region++) {
    total += next[region];
    next[region] = total - next[region];
  }
  arrays->first_run[0] = 0;
  for (const mg_run *run = runs; run < runs + count; run++) {
    if (run->region == ANCHORED)
      continue;
    arrays->sorted_runs[next[run->region]++] = *run;
    const mg_segment segment = mg_run_segment(&system->model, *run);
    for (mg_index i = 0; i < segment.count; i++)
      arrays->volume[run->region] +=
          mg_unknown_volume(&system->model.domain, mg_segment_point(&segment, i));
  }
  system->survey.regions = regions;
  system->survey.runs = total;
}

/* A run ends at an insulator along x, a fixed point or the end of a segment. */
static mg_index most_runs(const mg_system *system) {
  const mg_domain *domain = &system->model.domain;
  const mg_lattice box = mg_unknowns(mg_finest_grid(system));
  const real *k = domain->k[MG_X].values;
  if (!k && domain->k[MG_X].constant == 0)
    return mg_lattice_size(&box);
  bool is_isotropic = true;
  for (int axis = MG_Y; axis < MG_AXES; axis++)
    is_isotropic &= !mg_has_axis(mg_finest_grid(system)->dim, axis) || domain->k[axis].values == k;
  mg_index count = mg_segment_count(&box) + system->survey.fixed_points;
  for (mg_index i = 1, points = mg_domain_points(domain); k && i < points; i++)
    count += is_isotropic ? k[i - 1] == 0 && k[i] != 0 : k[i - 1] == 0 || k[i] == 0;
  return count;
}

mg_gpu_code mg_find_regions(mg_system *system, mg_scratch *scratch, mg_gpu_error *error) {
  const mg_index most = most_runs(system) + 1;
  region_arrays arrays = {.runs = mg_take_scratch(scratch, most, sizeof(mg_run), error),
                          .sorted_runs = mg_take_scratch(scratch, most, sizeof(mg_run), error),
                          .parent = mg_take_scratch(scratch, most, sizeof(mg_index), error),
                          .first_run = mg_take_scratch(scratch, most, sizeof(mg_index), error),
                          .volume = mg_take_scratch(scratch, most, sizeof(real), error)};
  if (error->code)
    return error->code;
  const mg_index count = collect_runs(system, arrays.runs);
  connect_runs(&system->model, &arrays, count);
  group_floating_runs(system, &arrays, count);
  system->model.regions = (mg_regions){
      .runs = arrays.sorted_runs, .first_run = arrays.first_run, .volume = arrays.volume};
  return MG_GPU_OK;
}
