/* Union-find over runs: stretches of connected points along x. */
#include "host/problem/regions.h"

#include "host/base/error.h"
#include "host/runtime/lattice.h"
#include "kernels/means.h"

#include <stdlib.h>

/* Until regions are numbered, a run's `region` is one of these. */
enum { ANCHORED = -1, FLOATING = -2 };

mg_gpu_code mg_reserve_region_scratch(mg_region_scratch *scratch, const mg_domain *domain,
                                      mg_gpu_error *error) {
  if (scratch->memory)
    return MG_GPU_OK;
  const size_t runs = (size_t)mg_domain_points(domain) + 2, regions = runs / 2 + 2;
  const size_t bytes =
      runs * (2 * sizeof(mg_run) + sizeof(mg_index)) + regions * (sizeof(mg_index) + sizeof(real));
  scratch->memory = malloc(bytes);
  if (!scratch->memory)
    return mg_fail_memory(error, "host", (double)bytes, (double)mg_gpu_host_memory_available());
  scratch->runs = scratch->memory;
  scratch->sorted_runs = scratch->runs + runs;
  scratch->parent = (mg_index *)(scratch->sorted_runs + runs);
  scratch->first_run = scratch->parent + runs;
  scratch->volume = (real *)(scratch->first_run + regions);
  return MG_GPU_OK;
}

static bool is_linked(const mg_equation *equation) {
  for (int face = 0; face < MG_FACES; face++)
    if (equation->link[face] > 0)
      return true;
  return false;
}

static mg_index collect_runs(mg_setup *setup, mg_run *runs) {
  const mg_model *model = &setup->model;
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
        setup->survey.lone_points += equation.anchor == 0;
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
static void unite(mg_region_scratch *scratch, mg_index a, mg_index b) {
  a = root_of(scratch->parent, a);
  b = root_of(scratch->parent, b);
  const mg_index root = mg_min(a, b), other = mg_max(a, b);
  scratch->parent[other] = root;
  if (scratch->runs[other].region == ANCHORED)
    scratch->runs[root].region = ANCHORED;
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

static void connect_runs(const mg_model *model, mg_region_scratch *scratch, mg_index count) {
  mg_index found[MG_AXES] = {0};
  for (mg_index run = 0; run < count; run++)
    scratch->parent[run] = run;
  for (mg_index run = 0; run < count; run++) {
    const mg_segment segment = mg_run_segment(model, scratch->runs[run]);
    for (int axis = 0; axis < MG_AXES; axis++)
      for (mg_index i = axis == MG_X ? segment.count - 1 : 0; i < segment.count; i++) {
        const mg_point p = mg_segment_point(&segment, i);
        mg_point q = p;
        if (!mg_step(model, axis, 1, &q) || mg_is_prescribed(model, q) ||
            mg_link(model, axis, p, q) == 0)
          continue;
        found[axis] =
            run_holding(scratch->runs, count, mg_offset(&model->level[0].grid, q), found[axis]);
        unite(scratch, run, found[axis]);
      }
  }
}

/* A counting sort by region, which keeps each region's runs in the grid's order. */
static void group_floating_runs(mg_setup *setup, mg_region_scratch *scratch, mg_index count) {
  mg_run *runs = scratch->runs;
  mg_index *next = scratch->first_run + 1;
  int32_t regions = 0;
  for (mg_index run = 0; run < count; run++) {
    const mg_index root = root_of(scratch->parent, run);
    if (runs[root].region == FLOATING) {
      next[regions] = 0;
      scratch->volume[regions] = 0;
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
  scratch->first_run[0] = 0;
  for (const mg_run *run = runs; run < runs + count; run++) {
    if (run->region == ANCHORED)
      continue;
    scratch->sorted_runs[next[run->region]++] = *run;
    const mg_segment segment = mg_run_segment(&setup->model, *run);
    for (mg_index i = 0; i < segment.count; i++)
      scratch->volume[run->region] +=
          mg_unknown_volume(&setup->model.domain, mg_segment_point(&segment, i));
  }
  setup->survey.regions = regions;
  setup->survey.runs = total;
}

void mg_find_regions(mg_setup *setup, mg_region_scratch *scratch) {
  const mg_index count = collect_runs(setup, scratch->runs);
  connect_runs(&setup->model, scratch, count);
  group_floating_runs(setup, scratch, count);
}
