#include "host/problem/network_survey.h"

#include "host/backend/ranks/ranks.h"
#include "host/base/team.h"
#include "host/problem/scan.h"
#include "host/runtime/lattice.h"

/* Sums go by band and then in order, so they do not depend on the threads. */
enum { BANDS = 256, SAMPLE_STEP = 3, LEAST_SAMPLED = 8 };

/* Grading adds up along an axis, so here a lesser ratio than a jump in k counts as a direction that
 * turns. */
static const real turned_ratio = 10;

typedef struct {
  mg_summary link[MG_AXES], anchor;
  real jumps[MG_AXES], turned, points;
} tally;

static bool are_far_apart(real a, real b, real ratio) {
  return a > ratio * b || b > ratio * a;
}

/* As mg_link, but without a wall's shortening, which only makes an anchor. Negative where there is
 * none. */
static real plain_link(const mg_model *model, int face, mg_point p) {
  mg_point q = p;
  if (!mg_step(model, face / 2, face % 2 ? 1 : -1, &q))
    return -1;
  const mg_index i = mg_offset(&model->level[0].grid, p), j = mg_offset(&model->level[0].grid, q);
  return mg_link(model, face, p, q) *
         (mg_is_cut(&model->domain, i, j) ? mg_crossing(&model->domain, i, j) : 1);
}

static void count_links(const mg_model *model, mg_point p, tally *t) {
  real anchor = mg_scaled_by_volume(model, model->domain.shift, p);
  for (int axis = 0; axis < MG_AXES; axis++) {
    real link[2];
    for (int side = 0; side < 2 && mg_has_axis(model->level[0].grid.dim, axis); side++) {
      link[side] = plain_link(model, 2 * axis + side, p);
      if (link[side] >= 0)
        t->link[axis] = mg_join_summaries(t->link[axis], mg_summary_of(link[side]));
      else
        anchor += mg_face_inflow(model, 2 * axis + side, p).loss;
      t->jumps[axis] +=
          side && link[0] >= 0 && link[1] >= 0 && are_far_apart(link[0], link[1], MG_LEAST_JUMP);
    }
  }
  t->anchor = mg_join_summaries(t->anchor, mg_summary_of(anchor));
}

static bool has_turned(const mg_model *model, const real *strength, mg_point p) {
  real least = INFINITY, most = 0;
  for (int axis = 0; axis < MG_AXES; axis++)
    if (strength[axis] > 0) {
      const real link =
          fmax(plain_link(model, 2 * axis, p), plain_link(model, 2 * axis + 1, p)) / strength[axis];
      least = fmin(least, link);
      most = fmax(most, link);
    }
  return most > 0 && are_far_apart(most, least, turned_ratio);
}

static tally empty_tally(void) {
  return (tally){.link = {mg_empty_summary(), mg_empty_summary(), mg_empty_summary()},
                 .anchor = mg_empty_summary()};
}

/* With the axes' mean strengths it counts what has turned, and without them all else. */
static tally count_over(const mg_model *model, mg_lattice points, const real *strength,
                        int threads) {
  tally bands[BANDS], total = empty_tally();
  const mg_index segments = mg_segment_count(&points);
#pragma omp parallel for num_threads(threads) schedule(dynamic)
  for (int band = 0; band < BANDS; band++) {
    tally t = empty_tally();
    for (mg_index s = segments * band / BANDS; s < segments * (band + 1) / BANDS; s++) {
      const mg_segment segment = mg_lattice_segment(&points, s);
      for (mg_index i = 0; i < segment.count; i++) {
        const mg_point p = mg_segment_point(&segment, i);
        if (mg_is_fixed(model, p))
          continue;
        t.points++;
        if (strength)
          t.turned += has_turned(model, strength, p);
        else
          count_links(model, p, &t);
      }
    }
    bands[band] = t;
  }
  for (const tally *t = bands; t < bands + BANDS; t++) {
    for (int axis = 0; axis < MG_AXES; axis++) {
      total.link[axis] = mg_join_summaries(total.link[axis], t->link[axis]);
      total.jumps[axis] += t->jumps[axis];
    }
    total.anchor = mg_join_summaries(total.anchor, t->anchor);
    total.turned += t->turned;
    total.points += t->points;
  }
  return total;
}

/* The same for points of the whole grid, on all ranks. */
static tally count_everywhere(mg_system *system, mg_lattice points, const real *strength,
                              mg_backend *backend) {
  mg_show_window(&system->partition, &system->model);
  tally t = count_over(&system->model, mg_own_part_of_whole(&system->partition, points), strength,
                       mg_team_size(backend->threads, mg_domain_points(&system->model.domain)));
  mg_show_whole(&system->partition, &system->model);
  for (int axis = 0; axis < MG_AXES; axis++)
    t.link[axis] = mg_join_over_ranks(backend, t.link[axis]);
  t.anchor = mg_join_over_ranks(backend, t.anchor);
  mg_combine(backend, MG_SUM, t.jumps, MG_AXES);
  mg_combine(backend, MG_SUM, &t.turned, 1);
  mg_combine(backend, MG_SUM, &t.points, 1);
  return t;
}

static bool has_dirichlet_nodes(const mg_model *model) {
  return mg_grid_points(&model->level[0].grid) < mg_domain_points(&model->domain);
}

void mg_survey_network(mg_system *system, mg_backend *backend) {
  const mg_model *model = &system->model;
  mg_survey *survey = &system->survey;
  mg_lattice points = mg_unknowns(mg_finest_grid(system));
  const tally all = count_everywhere(system, points, NULL, backend);
  real least_link = INFINITY;
  for (int axis = 0; axis < MG_AXES; axis++) {
    const mg_summary link = all.link[axis];
    survey->strength[axis] = link.sum / fmax(1, 2 * all.points);
    survey->strongest = fmax(survey->strongest, link.most);
    survey->roughness = fmax(survey->roughness, all.jumps[axis] / fmax(1, link.positives / 2));
    survey->has_insulators |= link.least == 0;
    least_link = fmin(least_link, link.least_positive);
  }
  const bool is_held = model->domain.fixed || has_dirichlet_nodes(model);
  /* One point by itself has no link to show that it is cut off. */
  survey->has_insulators |= least_link == INFINITY;
  survey->box_floats = !survey->has_insulators && !is_held && all.anchor.most == 0;
  survey->largest_anchor = model->domain.surface
                               ? fmax(all.anchor.most, survey->strongest / MG_LEAST_CROSSING)
                               : all.anchor.most;
  survey->support = survey->weakest =
      fmin(least_link, survey->has_insulators          ? all.anchor.least_positive
                       : is_held || survey->box_floats ? INFINITY
                                                       : all.anchor.sum);
  for (int axis = MG_Y; axis < MG_AXES; axis++)
    points.step[axis] = points.end[axis] >= LEAST_SAMPLED * SAMPLE_STEP ? SAMPLE_STEP : 1;
  const tally sample = count_everywhere(system, points, survey->strength, backend);
  survey->turning = sample.turned / fmax(1, sample.points);
}
