/* Union-find over runs: stretches of connected points along x. */
#include "host/problem/regions.h"

#include "host/base/team.h"
#include "host/problem/shared_regions.h"
#include "host/runtime/lattice.h"
#include "kernels/means.h"

#include <string.h>

/* Until regions are numbered, a run's `region` is one of these. */
enum { ANCHORED = -1, FLOATING = -2 };

typedef struct {
  mg_run *runs, *sorted_runs;
  mg_index *parent, *first_run;
  real *volume;
  mg_joined_parts joined; /* with those of other ranks */
  mg_index *shared;       /* each region's number among them, or MG_OUTSIDE */
} region_arrays;

/* A point's flags. Its links forward are bits 0 to 2, by axis. */
enum {
  IS_LINKED = 1 << MG_AXES,
  IS_ANCHORED = IS_LINKED << 1,
  IS_LONE = IS_ANCHORED << 1,
  STARTS_RUN = IS_LONE << 1
};

static int flags_of_equation(const mg_equation *equation) {
  int flags = equation->anchor > 0 ? IS_ANCHORED : 0;
  for (int face = 0; face < MG_FACES; face++)
    flags |= equation->link[face] > 0 ? IS_LINKED | (face % 2) << face / 2 : 0;
  return flags ? flags : IS_LONE;
}

/* With a threshold above 0, Robin faces and the shift do not count as anchors. */
static int flags_at(const mg_model *model, real threshold, mg_point p) {
  const mg_domain *domain = &model->domain;
  const mg_grid *grid = &model->level[0].grid;
  const mg_index i = mg_offset(grid, p);
  if (mg_is_fixed(model, p))
    return 0;
  if (domain->is_general) {
    const mg_equation equation = mg_equation_at(model, p);
    return flags_of_equation(&equation);
  }
  int flags = threshold == 0 && mg_field_at(domain->shift, i) > 0 ? IS_ANCHORED : 0;
  for (int face = 0; face < MG_FACES; face++) {
    const int axis = face / 2;
    mg_point q = p;
    if (!mg_has_axis(grid->dim, axis) || mg_k_at(domain, axis, i) <= threshold)
      continue;
    if (!mg_step(model, axis, face % 2 ? 1 : -1, &q))
      flags |= mg_face_anchors(domain, face) &&
                       (threshold == 0 || domain->face[face] == MG_GPU_DIRICHLET)
                   ? IS_ANCHORED
                   : 0;
    else if (mg_k_at(domain, axis, mg_offset(grid, q)) > threshold)
      flags |= mg_is_prescribed(model, q) ? IS_ANCHORED : IS_LINKED | (face % 2) << axis;
  }
  return flags ? flags : IS_LONE;
}

/* The same for points amid unknowns, along a row. */
static void flag_inner(const mg_model *model, real threshold, mg_index offset, mg_index count,
                       uint8_t *restrict flags) {
  const mg_domain *domain = &model->domain;
  const mg_grid *grid = &model->level[0].grid;
  for (mg_index i = 0; i < count; i++)
    flags[i] = threshold == 0 && mg_field_at(domain->shift, offset + i) > 0 ? IS_ANCHORED : 0;
  for (int axis = 0; axis < MG_AXES; axis++) {

    const mg_index stride = grid->stride[axis];
    for (mg_index i = 0, j = offset; mg_has_axis(grid->dim, axis) && i < count; i++, j++) {
      const int here = mg_k_at(domain, axis, j) > threshold,
                ahead = here & (mg_k_at(domain, axis, j + stride) > threshold),
                behind = here & (mg_k_at(domain, axis, j - stride) > threshold);
      flags[i] |= (uint8_t)(ahead << axis | (ahead | behind) * IS_LINKED);
    }
  }
  for (mg_index i = 0; i < count; i++)
    flags[i] = flags[i] ? flags[i] : IS_LONE;
}

/* Returns the number of runs. */
static mg_index flag_points(const mg_model *model, mg_lattice box, real threshold, int threads,
                            uint8_t *flags, mg_index *lone_points) {
  const mg_grid *grid = &model->level[0].grid;
  const mg_index segments = mg_segment_count(&box);
  mg_index runs = 0, lone = 0;
#pragma omp parallel for num_threads(threads) reduction(+ : runs, lone)
  for (mg_index s = 0; s < segments; s++) {
    const mg_segment segment = mg_lattice_segment(&box, s);
    const mg_index offset = mg_offset(grid, segment.start);
    const mg_span inner = model->domain.fixed || model->domain.is_general
                              ? (mg_span){0, 0}
                              : mg_inner_span(grid, segment);
    uint8_t *row = flags + offset;
    flag_inner(model, threshold, offset + inner.first, inner.end - inner.first, row + inner.first);
    for (mg_index i = 0; i < segment.count; i++) {
      if (i < inner.first || i >= inner.end)
        row[i] = (uint8_t)flags_at(model, threshold, mg_segment_point(&segment, i));
      const bool starts = (row[i] & IS_LINKED) && (i == 0 || !(row[i - 1] & 1 << MG_X));
      row[i] |= starts ? STARTS_RUN : 0;
      runs += starts;
      lone += (row[i] & IS_LONE) != 0;
    }
  }
  *lone_points = lone;
  return runs;
}

static void collect_runs(const mg_grid *grid, mg_lattice box, const uint8_t *flags, mg_run *runs) {
  mg_run *run = runs;
  for (mg_index s = 0, segments = mg_segment_count(&box); s < segments; s++) {
    const mg_segment segment = mg_lattice_segment(&box, s);
    for (mg_index i = mg_offset(grid, segment.start), end = i + segment.count; i < end; i++) {
      if (!(flags[i] & STARTS_RUN))
        continue;
      int all = flags[i];
      *run = (mg_run){i, 1, FLOATING};
      for (; i + 1 < end && (flags[i] & 1 << MG_X); run->length++)
        all |= flags[++i];
      run++->region = all & IS_ANCHORED ? ANCHORED : FLOATING;
    }
  }
}

/* The earlier run becomes the root, so a region's root is its first run. */
static void unite(region_arrays *arrays, mg_index a, mg_index b) {
  a = mg_root_of(arrays->parent, a);
  b = mg_root_of(arrays->parent, b);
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

/* The points of a run that may have a link forward along an axis, and how far that goes. */
typedef struct {
  mg_index first, end, distance;
  bool leaves_rank;
} run_front;

static run_front front_of(const mg_system *system, mg_lattice box, mg_run run, int axis) {
  const mg_grid *grid = mg_finest_grid(system);
  const mg_tiling *tiling = system->partition.tiling;
  const mg_segment segment = mg_run_segment(&system->model, run);
  const mg_index next = mg_segment_point(&segment, segment.count - 1).at[axis] + 1,
                 end = run.offset + run.length;
  return (run_front){axis == MG_X ? end - 1 : run.offset, end,
                     (next < grid->n[axis] ? 1 : 1 - grid->n[axis]) * grid->stride[axis],
                     tiling && tiling->count[axis] > 1 && next == box.end[axis]};
}

static void connect_runs(const mg_system *system, mg_lattice box, const uint8_t *flags,
                         region_arrays *arrays, mg_index count) {
  const mg_run *runs = arrays->runs;
  mg_index found[MG_AXES] = {0};
  for (mg_index run = 0; run < count; run++)
    arrays->parent[run] = run;
  for (mg_index run = 0; run < count; run++)
    for (int axis = 0; axis < MG_AXES; axis++) {
      const run_front front = front_of(system, box, runs[run], axis);
      for (mg_index i = front.first; i < front.end && !front.leaves_rank; i++) {
        if (!(flags[i] >> axis & 1))
          continue;
        const mg_index other = found[axis] =
            run_holding(runs, count, i + front.distance, found[axis]);
        unite(arrays, run, other);
        i = axis == MG_X ? i : runs[other].offset + runs[other].length - 1 - front.distance;
      }
    }
}

/* Each point gets its part's label, and an exchange shows the labels beyond the box. */
static void connect_ranks(const mg_system *system, mg_lattice box, const uint8_t *flags,
                          region_arrays *arrays, mg_index count, mg_backend *backend,
                          mg_scratch *scratch, mg_gpu_error *error) {
  const mg_domain *domain = &system->model.domain;
  mg_run *runs = arrays->runs;
  mg_index contacts = 0;
  double *label = mg_take_scratch(scratch, mg_domain_points(domain), sizeof *label, error);
  mg_contact *contact = mg_take_scratch(scratch,
                                        mg_face_points(domain, 0) +
                                            mg_face_points(domain, 2) * (domain->n[MG_Y] > 1) +
                                            mg_face_points(domain, 4) * (domain->n[MG_Z] > 1),
                                        sizeof *contact, error);
  for (mg_index run = 0; run < count && !error->code; run++) {
    const mg_index root = mg_root_of(arrays->parent, run);
    for (mg_index i = 0; i < runs[run].length; i++)
      label[runs[run].offset + i] =
          runs[root].region == ANCHORED ? 0 : mg_label_of_part(backend, root);
  }
  if (mg_share_array(backend, &system->partition,
                     (mg_exchange){.source = label, .target = label, .size = sizeof *label}, error))
    return;
  for (mg_index run = 0; run < count; run++)
    for (int axis = 0; axis < MG_AXES; axis++) {
      const run_front front = front_of(system, box, runs[run], axis);
      for (mg_index i = front.first; i < front.end && front.leaves_rank; i++)
        if (flags[i] >> axis & 1 && label[i] != label[i + front.distance])
          contact[contacts++] = (mg_contact){{label[i], label[i + front.distance]}};
    }
  mg_return_scratch(scratch, label);
  arrays->joined = mg_join_parts(backend, contact, contacts, scratch, error);
  mg_return_scratch(scratch, contact);
  for (mg_index run = 0; run < count && !error->code; run++) {
    const mg_index *region =
        arrays->parent[run] == run
            ? mg_region_of_part(&arrays->joined, mg_label_of_part(backend, run))
            : NULL;
    if (region && *region == MG_OUTSIDE)
      runs[run].region = ANCHORED;
  }
}

/* Leaves the runs, and each one's parent in its region. Returns their number. */
static mg_index unite_runs(const mg_system *system, real threshold, mg_backend *backend,
                           mg_scratch *scratch, region_arrays *arrays, mg_index *lone_points,
                           mg_gpu_error *error) {
  const mg_index points = mg_domain_points(&system->model.domain);
  const mg_lattice box = mg_own_part(&system->partition, 0, mg_unknowns(mg_finest_grid(system)));
  uint8_t *flags = mg_take_scratch(scratch, points, 1, error);
  if (!flags)
    return 0;
  const mg_index count = flag_points(&system->model, box, threshold,
                                     mg_team_size(backend->threads, points), flags, lone_points);
  arrays->runs = mg_take_scratch(scratch, count, sizeof(mg_run), error);
  arrays->parent = mg_take_scratch(scratch, count, sizeof(mg_index), error);
  if (error->code)
    return 0;
  collect_runs(mg_finest_grid(system), box, flags, arrays->runs);
  connect_runs(system, box, flags, arrays, count);
  if (backend->is_shared)
    connect_ranks(system, box, flags, arrays, count, backend, scratch, error);
  mg_return_scratch(scratch, flags);
  return error->code ? 0 : count;
}

static mg_index count_floating(const region_arrays *arrays, mg_index count, bool roots_only) {
  mg_index floating = 0;
  for (mg_index run = 0; run < count; run++) {
    const mg_index root = mg_root_of(arrays->parent, run);
    floating += arrays->runs[root].region == FLOATING && (root == run || !roots_only);
  }
  return floating;
}

/* A counting sort by region, which keeps each region's runs in the grid's order. */
static void group_floating_runs(mg_system *system, region_arrays *arrays, mg_index count) {
  mg_run *runs = arrays->runs;
  mg_index *next = arrays->first_run + 1;
  int32_t regions = 0;
  for (mg_index run = 0; run < count; run++) {
    const mg_index root = mg_root_of(arrays->parent, run);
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

/* Lists each floating region's number among the shared ones. Returns how many float on all ranks.
 */
static mg_index number_shared(region_arrays *arrays, mg_index count, mg_backend *backend) {
  double unshared = 0;
  for (mg_index run = 0, region = 0; run < count; run++) {
    if (arrays->parent[run] != run || arrays->runs[run].region != FLOATING)
      continue;
    const mg_index *shared =
        backend->is_shared ? mg_region_of_part(&arrays->joined, mg_label_of_part(backend, run))
                           : NULL;
    unshared += !shared;
    if (arrays->shared)
      arrays->shared[region++] = shared ? *shared : MG_OUTSIDE;
  }
  mg_combine(backend, MG_SUM, &unshared, 1);
  return (mg_index)unshared + arrays->joined.floating;
}

static void join_volumes(const region_arrays *arrays, mg_index regions, double *totals,
                         mg_backend *backend) {
  memset(totals, 0, (size_t)arrays->joined.floating * sizeof *totals);
  for (mg_index region = 0; region < regions; region++)
    if (arrays->shared[region] != MG_OUTSIDE)
      totals[arrays->shared[region]] += arrays->volume[region];
  mg_combine(backend, MG_SUM, totals, arrays->joined.floating);
  for (mg_index region = 0; region < regions; region++)
    if (arrays->shared[region] != MG_OUTSIDE)
      arrays->volume[region] = totals[arrays->shared[region]];
}

mg_gpu_code mg_find_regions(mg_system *system, mg_backend *backend, mg_scratch *scratch,
                            mg_gpu_error *error) {
  region_arrays arrays = {0};
  mg_index lone_points = 0;
  const mg_index count = unite_runs(system, 0, backend, scratch, &arrays, &lone_points, error);
  const mg_index regions = count_floating(&arrays, count, true);
  arrays.sorted_runs =
      mg_take_scratch(scratch, count_floating(&arrays, count, false), sizeof(mg_run), error);
  arrays.first_run = mg_take_scratch(scratch, regions + 1, sizeof(mg_index), error);
  arrays.volume = mg_take_scratch(scratch, regions, sizeof(real), error);
  arrays.shared = mg_take_scratch(scratch, regions, sizeof(mg_index), error);
  double *totals = mg_take_scratch(scratch, arrays.joined.floating, sizeof *totals, error);
  if (error->code)
    return error->code;
  double all_lone_points = (double)lone_points;
  mg_combine(backend, MG_SUM, &all_lone_points, 1);
  system->survey.lone_points = (mg_index)all_lone_points;
  system->survey.all_regions = number_shared(&arrays, count, backend);
  group_floating_runs(system, &arrays, count);
  join_volumes(&arrays, regions, totals, backend);
  mg_return_scratch(scratch, arrays.runs);
  mg_return_scratch(scratch, arrays.parent);
  system->model.regions = (mg_regions){
      .runs = arrays.sorted_runs, .first_run = arrays.first_run, .volume = arrays.volume};
  system->shared_region = arrays.shared;
  system->partition.shared_regions = arrays.joined.floating;
  return MG_GPU_OK;
}

mg_index mg_count_islands(const mg_system *system, real threshold, mg_backend *backend,
                          mg_scratch *scratch, mg_gpu_error *error) {
  region_arrays arrays = {0};
  mg_index lone_points;
  const mg_index count =
      unite_runs(system, threshold, backend, scratch, &arrays, &lone_points, error);
  const mg_index islands = error->code ? 0 : number_shared(&arrays, count, backend);
  mg_return_scratch(scratch, arrays.runs);
  mg_return_scratch(scratch, arrays.parent);
  return mg_max(0, islands - system->survey.box_floats);
}
