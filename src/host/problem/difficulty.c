#include "host/problem/difficulty.h"

#include "host/backend/ranks/ranks.h"
#include "host/problem/regions.h"
#include "host/runtime/lattice.h"

/* A lesser contrast does not repay the search for islands. */
static const real least_gap = 1e5;

enum { SAMPLE_STEP = 5, LEAST_SAMPLED = 24 };

/* The mean over each unknown and its neighbour along an axis. A large grid has some lines sampled.
 */
static real mean_over_links(const mg_system *system, mg_scanner scanner, mg_scan_kind kind,
                            int axis, real scale) {
  const mg_grid *grid = mg_finest_grid(system);
  const mg_field k = system->model.domain.k[axis];
  const mg_partition *partition = &system->partition;
  const mg_grid local = partition->tiling ? mg_local_grid(partition, (mg_spread){0}) : *grid;
  mg_scan links = {
      kind, NULL, k, {k.values + local.stride[axis], 0}, scale, *grid, mg_unknowns(grid)};
  mg_peel(&links.points, 2 * axis + 1);
  for (int across = MG_Y; across < MG_AXES; across++)
    if (across != axis && grid->n[across] >= LEAST_SAMPLED * SAMPLE_STEP)
      links.points.step[across] = SAMPLE_STEP;
  return mg_summarise_whole(scanner, partition, links).sum /
         (real)mg_max(1, mg_lattice_size(&links.points));
}

static bool may_jump(mg_summary k) {
  return k.most > MG_LEAST_JUMP * k.least;
}

static real find_turning(const mg_system *system, mg_scanner scanner, const mg_summary k[MG_AXES]) {
  const mg_domain *domain = &system->model.domain;
  const mg_grid *grid = mg_finest_grid(system);
  const real *strength = system->survey.strength;
  real turning = 0;
  for (int a = 0; a < MG_AXES; a++)
    for (int b = a + 1; b < MG_AXES; b++) {
      if (domain->k[a].values == domain->k[b].values || strength[a] == 0 || strength[b] == 0 ||
          !(may_jump(k[a]) || may_jump(k[b])))
        continue;
      const real usual =
          strength[a] / domain->link_scale[a] / (strength[b] / domain->link_scale[b]);
      const mg_scan pairs = {MG_SCAN_JUMPS, NULL,  domain->k[a],     domain->k[b],
                             usual,         *grid, mg_unknowns(grid)};
      turning = fmax(turning, mg_summarise_whole(scanner, &system->partition, pairs).sum /
                                  (real)mg_grid_points(grid));
    }
  return turning;
}

/* What a face gives each point on it as an anchor, where k is as given. */
static real face_anchor(const mg_domain *domain, int face, real k) {
  if (domain->face[face] == MG_GPU_DIRICHLET)
    return k * domain->link_scale[face / 2];
  return mg_face_law(domain, face, k).loss;
}

/* Without insulators, a part of a line along the strongest axis hangs on that axis's links. A whole
 * line hangs on its own anchors or on the next axis's links, and so on for a whole plane. */
static real weakest_cut(real link[MG_AXES], const real anchor[MG_AXES], real anchored) {
  real weakest = INFINITY;
  for (int round = 0; round < MG_AXES; round++) {
    int best = MG_X;
    for (int axis = MG_Y; axis < MG_AXES; axis++)
      best = link[axis] > link[best] ? axis : best;
    if (link[best] > 0)
      weakest = fmin(weakest, round == 0 ? link[best] : fmax(link[best], anchored));
    anchored = fmax(anchored, anchor[best]);
    link[best] = 0;
  }
  return weakest;
}

static real find_weakest(const mg_system *system, const mg_summary k[MG_AXES], mg_summary shift) {
  const mg_domain *domain = &system->model.domain;
  const mg_survey *survey = &system->survey;
  const real points = (real)mg_domain_points(domain);
  real links[MG_AXES] = {0}, anchors[MG_AXES] = {0};
  real least_link = INFINITY, least_anchor = shift.least_positive * domain->source_scale;
  real all_anchors = domain->fixed || survey->box_floats
                         ? INFINITY
                         : shift.sum * domain->source_scale * (domain->shift.values ? 1 : points);
  for (int face = 0; face < MG_FACES; face++) {
    const int axis = face / 2;
    if (!mg_has_axis(mg_finest_grid(system)->dim, axis) || k[axis].most == 0)
      continue;
    const real link = k[axis].least_positive * domain->link_scale[axis],
               anchor = face_anchor(domain, face, k[axis].least_positive);
    if (domain->n[axis] > 1) {
      least_link = fmin(least_link, link);
      links[axis] = link;
    }
    anchors[axis] = fmax(anchors[axis], anchor);
    least_anchor = anchor > 0 ? fmin(least_anchor, anchor) : least_anchor;
    all_anchors += anchor * (real)mg_face_points(domain, face);
  }
  return survey->has_insulators
             ? fmin(least_link, least_anchor)
             : fmin(weakest_cut(links, anchors, shift.least * domain->source_scale), all_anchors);
}

/* Along each axis the resistance of the faces and that of the line are in series. */
static real find_slowest_mode(const mg_system *system) {
  const mg_domain *domain = &system->model.domain;
  real anchored = domain->shift.constant * domain->source_scale, floating = INFINITY;
  for (int axis = 0; axis < MG_AXES; axis++) {
    if (!mg_has_axis(mg_finest_grid(system)->dim, axis))
      continue;
    const real n = (real)domain->n[axis],
               line = system->survey.strength[axis] * (M_PI / n) * (M_PI / n);
    const real lo = face_anchor(domain, 2 * axis, domain->k[axis].constant),
               hi = face_anchor(domain, 2 * axis + 1, domain->k[axis].constant);
    const real one_end = 1 / (n / (lo + hi) + 4 / line),
               both_ends = 1 / (n / (2 * fmin(lo, hi)) + 1 / line);
    anchored += fmax(one_end, both_ends);
    floating = n > 1 ? fmin(floating, line / 2) : floating;
  }
  return system->survey.box_floats ? floating : anchored;
}

void mg_assess_difficulty(mg_system *system, mg_scanner scanner, const mg_summary k[MG_AXES],
                          mg_summary shift) {
  const mg_domain *domain = &system->model.domain;
  mg_survey *survey = &system->survey;
  for (int axis = 0; axis < MG_AXES; axis++) {
    const real scale = domain->link_scale[axis];
    survey->strength[axis] = domain->k[axis].values
                                 ? mean_over_links(system, scanner, MG_SCAN_LINKS, axis, scale)
                                 : domain->k[axis].constant * scale;
    survey->strongest = fmax(survey->strongest, k[axis].most * scale);
    if (may_jump(k[axis]))
      survey->roughness =
          fmax(survey->roughness, mean_over_links(system, scanner, MG_SCAN_JUMPS, axis, 1) *
                                      (real)mg_domain_points(domain) / k[axis].positives);
  }
  survey->largest_anchor = shift.most * domain->source_scale;
  for (int face = 0; face < MG_FACES; face++)
    survey->largest_anchor =
        fmax(survey->largest_anchor, domain->robin_a[face] * domain->face_scale[face / 2]);
  survey->turning = find_turning(system, scanner, k);
  survey->support = survey->weakest = find_weakest(system, k, shift);
  bool is_isotropic = true;
  for (int axis = MG_Y; axis < MG_AXES; axis++)
    is_isotropic &= !mg_has_axis(mg_finest_grid(system)->dim, axis) ||
                    domain->k[axis].values == domain->k[MG_X].values;
  if (is_isotropic && !survey->has_insulators && k[MG_X].most >= least_gap * k[MG_X].least)
    survey->phase_gap = sqrt(k[MG_X].most) * sqrt(k[MG_X].least);
  survey->slowest_mode = survey->constant ? find_slowest_mode(system) : 0;
}

mg_gpu_code mg_assess_phases(mg_system *system, mg_backend *backend, mg_scratch *scratch,
                             mg_gpu_error *error) {
  mg_survey *survey = &system->survey;
  const real *k = system->model.domain.k[MG_X].values, gap = survey->phase_gap;
  mg_show_window(&system->partition, &system->model);
  real weak_least = gap, weak_most = 0, strong_least = INFINITY;
  for (mg_index i = 0, points = mg_domain_points(&system->model.domain); i < points; i++) {
    weak_least = k[i] < weak_least ? k[i] : weak_least;
    weak_most = k[i] <= gap && k[i] > weak_most ? k[i] : weak_most;
    strong_least = k[i] > gap && k[i] < strong_least ? k[i] : strong_least;
  }
  double bounds[] = {-weak_least, weak_most, -strong_least};
  mg_combine(backend, MG_LARGEST, bounds, 3);
  if (bounds[1] <= MG_LEAST_JUMP * -bounds[0] &&
      mg_count_islands(system, gap, backend, scratch, error) == 0)
    survey->support = survey->weakest * (-bounds[2] / bounds[1]);
  mg_show_whole(&system->partition, &system->model);
  return error->code;
}
