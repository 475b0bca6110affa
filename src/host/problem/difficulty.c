#include "host/problem/difficulty.h"

#include "host/backend/ranks/ranks.h"
#include "host/problem/regions.h"
#include "host/runtime/lattice.h"

enum { SAMPLE_STEP = 7, LEAST_SAMPLED = 16 };

/* The unknowns that have a next one along the scan's axis. */
static mg_lattice points_of(const mg_system *system, const mg_scan *scan) {
  mg_lattice points = mg_without_margins(system, mg_unknowns(mg_whole_grid(system)));
  for (int axis = 0; axis < MG_AXES; axis++)
    if (scan->kind == MG_SCAN_TURNS ? scan->usual[axis] > 0 : axis == scan->axis)
      mg_peel(&points, 2 * axis + 1);
  return points;
}

/* A large grid has some rows sampled. */
static real sampled_mean(const mg_system *system, mg_scanner scanner, mg_scan scan) {
  scan.points = points_of(system, &scan);
  for (int axis = MG_Y; axis < MG_AXES; axis++)
    if (scan.points.end[axis] >= LEAST_SAMPLED * SAMPLE_STEP)
      scan.points.step[axis] = SAMPLE_STEP;
  return mg_summarise_whole(scanner, system, scan).sum /
         (real)mg_max(1, mg_lattice_size(&scan.points));
}

static bool may_jump(mg_summary k) {
  return k.most > MG_LEAST_JUMP * k.least;
}

static bool is_isotropic(const mg_system *system) {
  const mg_domain *domain = &system->model.domain;
  bool isotropic = !domain->is_general;
  for (int axis = MG_Y; axis < MG_AXES; axis++)
    isotropic &= !mg_has_axis(mg_whole_grid(system)->dim, axis) ||
                 domain->k[axis].values == domain->k[MG_X].values;
  return isotropic;
}

/* What a face gives a point on it as an anchor, where k, the Robin coefficient and the shares are
 * as given. */
static real face_anchor(const mg_domain *domain, int face, real k, real a, real link_share,
                        real area_share) {
  const real link = k * domain->link_scale[face / 2] * link_share;
  if (domain->face[face] == MG_GPU_DIRICHLET)
    return link;
  return mg_law_of(domain, face, a, domain->face_scale[face / 2] * area_share, 2 * link).loss;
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

static real find_weakest(const mg_system *system, const mg_ranges *ranges,
                         const mg_share_ranges *shares) {
  const mg_domain *domain = &system->model.domain;
  const real of_shift = domain->source_scale * shares->volume.least;
  real links[MG_AXES] = {0}, anchors[MG_AXES] = {0},
       least = ranges->shift.least_positive * of_shift;
  real all_anchors =
      domain->fixed || system->survey.box_floats
          ? INFINITY
          : ranges->shift.sum * of_shift * (domain->shift.values ? 1 : mg_whole_points(system));
  for (int face = 0; face < MG_FACES; face++) {
    const int axis = face / 2;
    const real k = ranges->k[axis].least_positive;
    const mg_summary a = ranges->robin[face];
    if (!mg_has_axis(mg_whole_grid(system)->dim, axis) || ranges->k[axis].most == 0)
      continue;
    if (mg_whole_side(system, axis) > 1)
      least = fmin(least, links[axis] = k * domain->link_scale[axis] * shares->link[axis].least);
    if (!mg_face_anchors(domain, face))
      continue;
    const real anchor = face_anchor(domain, face, k, a.least_positive, shares->link[axis].least,
                                    shares->area[face].least);
    const bool has_gaps = domain->robin_values[face] && a.least == 0;
    anchors[axis] = fmax(anchors[axis], has_gaps ? 0 : anchor);
    least = fmin(least, anchor);
    all_anchors += anchor * (has_gaps ? 1 : mg_whole_points(system) / mg_whole_side(system, axis));
  }
  return system->survey.has_insulators
             ? least
             : fmin(weakest_cut(links, anchors, ranges->shift.least * of_shift), all_anchors);
}

/* Along each axis the resistance of the faces and that of the line are in series. */
static real find_slowest_mode(const mg_system *system) {
  const mg_domain *domain = &system->model.domain;
  real anchored = domain->shift.constant * domain->source_scale, floating = INFINITY;
  for (int axis = 0; axis < MG_AXES; axis++) {
    if (!mg_has_axis(mg_finest_grid(system)->dim, axis))
      continue;
    const real n = mg_whole_side(system, axis),
               line = system->survey.strength[axis] * (M_PI / n) * (M_PI / n);
    const real lo = face_anchor(domain, 2 * axis, domain->k[axis].constant,
                                domain->robin_a[2 * axis], 1, 1),
               hi = face_anchor(domain, 2 * axis + 1, domain->k[axis].constant,
                                domain->robin_a[2 * axis + 1], 1, 1);
    const real one_end = 1 / (n / (lo + hi) + 4 / line),
               both_ends = 1 / (n / (2 * fmin(lo, hi)) + 1 / line);
    anchored += fmax(one_end, both_ends);
    floating = n > 1 ? fmin(floating, line / 2) : floating;
  }
  return system->survey.box_floats ? floating : anchored;
}

/* Where k is noise, the strongest link is far weaker than the largest k, since each has two cells
 * in series. Finding it takes a pass for each axis, which is spent only where it may allow float.
 * Margins do not count: their links differ by many decades, but only slowly from one to the next.
 */
static real find_inner_contrast(const mg_system *system, mg_scanner scanner, real weakest) {
  const mg_survey *survey = &system->survey;
  const real bound = survey->strongest_inside / weakest,
             usual =
                 fmax(survey->strength[MG_X], fmax(survey->strength[MG_Y], survey->strength[MG_Z]));
  if (bound <= mg_float_contrast_of_networks || usual / weakest > mg_float_contrast_of_networks)
    return bound;
  real strongest = 0;
  for (int axis = 0; axis < MG_AXES; axis++) {
    mg_scan scan = {.kind = MG_SCAN_LINKS, .axis = axis};
    scan.points = points_of(system, &scan);
    if (mg_whole_grid(system)->n[axis] > 1)
      strongest = fmax(strongest, mg_summarise_whole(scanner, system, scan).most);
  }
  return strongest > 0 ? strongest / weakest : bound;
}

void mg_assess_difficulty(mg_system *system, mg_scanner scanner, const mg_ranges *ranges) {
  const mg_domain *domain = &system->model.domain;
  const mg_summary *k = ranges->k;
  mg_survey *survey = &system->survey;
  mg_scan turns = {.kind = MG_SCAN_TURNS};
  for (int axis = 0; axis < MG_AXES; axis++) {
    const real scale = domain->link_scale[axis];
    survey->strength[axis] =
        scale > 0 && (mg_k_varies(domain, axis) || domain->metric[axis])
            ? sampled_mean(system, scanner, (mg_scan){.kind = MG_SCAN_LINKS, .axis = axis})
            : domain->k[axis].constant * scale;
    turns.usual[axis] = mg_whole_grid(system)->n[axis] > 1 ? survey->strength[axis] : 0;
    survey->strongest =
        fmax(survey->strongest, k[axis].most * scale * ranges->sizes.all.link[axis].most);
    survey->strongest_inside =
        fmax(survey->strongest_inside, k[axis].most * scale * ranges->sizes.inside.link[axis].most);
    if (may_jump(k[axis]))
      survey->roughness =
          fmax(survey->roughness,
               sampled_mean(system, scanner, (mg_scan){.kind = MG_SCAN_JUMPS, .axis = axis}) *
                   mg_whole_points(system) / k[axis].positives);
  }
  survey->largest_anchor =
      fmax(ranges->shift.most * domain->source_scale * ranges->sizes.all.volume.most,
           domain->surface ? survey->strongest_inside / MG_LEAST_CROSSING : 0);
  for (int face = 0; face < MG_FACES; face++)
    survey->largest_anchor =
        fmax(survey->largest_anchor, domain->robin_a[face] * domain->face_scale[face / 2] *
                                         ranges->sizes.all.area[face].most);
  survey->turning = is_isotropic(system) ? 0 : sampled_mean(system, scanner, turns);
  survey->weakest = find_weakest(system, ranges, &ranges->sizes.all);
  survey->contrast = survey->strongest / survey->weakest;
  survey->inner_contrast =
      find_inner_contrast(system, scanner, find_weakest(system, ranges, &ranges->sizes.inside));
  if (is_isotropic(system) && !survey->has_insulators &&
      k[MG_X].most >= mg_least_phase_ratio * k[MG_X].least)
    survey->phase_gap = sqrt(k[MG_X].most) * sqrt(k[MG_X].least);
  survey->slowest_mode = survey->constant ? find_slowest_mode(system) : 0;
}

mg_gpu_code mg_assess_phases(mg_system *system, mg_backend *backend, mg_scratch *scratch,
                             mg_gpu_error *error) {
  mg_survey *survey = &system->survey;
  const real gap = survey->phase_gap;
  real weak_least = gap, weak_most = 0, strong_least = INFINITY;
  for (mg_index i = 0, points = mg_domain_points(&system->model.domain); i < points; i++) {
    const real k = mg_k_at(&system->model.domain, MG_X, i);
    weak_least = k < weak_least ? k : weak_least;
    weak_most = k <= gap && k > weak_most ? k : weak_most;
    strong_least = k > gap && k < strong_least ? k : strong_least;
  }
  double bounds[] = {-weak_least, weak_most, -strong_least};
  mg_combine(backend, MG_LARGEST, bounds, 3);
  if (bounds[1] <= MG_LEAST_JUMP * -bounds[0] &&
      mg_count_islands(system, gap, backend, scratch, error) == 0)
    survey->contrast *= bounds[1] / -bounds[2];
  return error->code;
}
