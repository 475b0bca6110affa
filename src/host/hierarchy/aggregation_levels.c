/* Levels of grouped points, for what a coarser grid cannot represent: mazes, islands of high k, a
 * strong direction that turns. The finest is cut into blocks, and the rest are networks. */
#include "host/backend/ranks/ranks.h"
#include "host/hierarchy/boxed_levels.h"
#include "host/hierarchy/level_types.h"
#include "host/hierarchy/paired_levels.h"
#include "host/problem/coefficients.h"
#include "host/problem/floating.h"
#include "host/runtime/lattice.h"
#include "host/runtime/vectors.h"

#include <assert.h>
#include <string.h>

/* The first network is visited twice, and the others as long as the work on each keeps falling. */
static uint64_t levels_to_revisit(const mg_hierarchy *draft, mg_backend *backend) {
  const mg_operator *op = draft->system.model.level;
  real nodes[MG_MAX_LEVELS] = {0}, links[MG_MAX_LEVELS] = {0};
  for (int level = 1; level < draft->levels; level++) {
    nodes[level] = (real)op[level].grid.n[MG_X];
    links[level] = (real)op[level].network.entries;
  }
  mg_combine(backend, MG_SUM, nodes, draft->system.partition.first_whole);
  mg_combine(backend, MG_SUM, links, draft->system.partition.first_whole);
  real budget = mg_level_work_share * (2 * op->grid.dim + 1) * mg_whole_points(&draft->system) +
                mg_cached_work,
       visits = 1;
  uint64_t revisited = 0;
  for (int level = 1; level + 1 < draft->levels; level++) {
    const bool is_needless = visits >= MG_USUAL_VISITS &&
                             nodes[level] < MG_LEAST_NODES_A_VISIT * visits &&
                             links[level] >= MG_MANY_LINKS * nodes[level];
    if (level == 1 || (!is_needless && 2 * visits * (nodes[level] + links[level]) <= budget)) {
      revisited |= UINT64_C(1) << level;
      visits *= 2;
    }
    budget *= 0.9;
  }
  return revisited;
}

static void count_regions(const mg_builder *b, double without_equation, double floating) {
  mg_survey *survey = &b->draft->system.survey;
  double counts[] = {without_equation, floating};
  mg_combine(b->queue->backend, MG_SUM, counts, 2);
  survey->lone_points = (mg_index)counts[0] - survey->fixed_points;
  survey->all_regions = survey->has_even_shift ? 0 : (mg_index)counts[1] + mg_add_last_regions(b);
}

static mg_gpu_code lay_out(const mg_builder *b) {
  mg_hierarchy *draft = b->draft;
  mg_system *system = &draft->system;
  mg_backend *backend = b->queue->backend;
  const mg_domain given = system->model.domain;
  double without_equation = 0, floating = 0;
  b->queue->backend = mg_own_backend(backend);
  if (!mg_hold_coefficients(b->queue, &system->model.domain, b->kept, b->error))
    mg_build_boxed_levels(b, &without_equation, &floating);
  mg_flush(b->queue);
  b->queue->backend = backend;
  if (b->error->code || mg_build_paired_levels(b, &given, &floating))
    return b->error->code;
  if (system->survey.has_insulators)
    count_regions(b, without_equation, floating);
  for (int level = 1; level <= draft->levels; level++) {
    mg_network *network = &mg_draft_level(b, level)->network;
    const mg_index nodes = mg_level_points(draft, level);
    network->volume = system->survey.all_regions > 0 ? mg_keep(b, nodes, sizeof(double)) : NULL;
    network->damping = mg_keep(b, nodes, mg_real_bytes(draft));
    network->inverse_diagonal = mg_keep(b, nodes, mg_real_bytes(draft));
    network->own_anchor = network->rows.anchor;
    if (system->survey.has_even_shift)
      network->rows.anchor = mg_keep(b, nodes, mg_real_bytes(draft));
  }
  draft->plan.revisited = levels_to_revisit(draft, backend);
  return mg_catch_up(b);
}

static void factor_coarsest(mg_queue *queue, const mg_hierarchy *hierarchy, const mg_links *links) {
  mg_lu *lu = hierarchy->lu;
  mg_copy(queue, lu->staging, mg_operator_of(hierarchy, hierarchy->levels - 1)->network.rows.anchor,
          (size_t)links->nodes * mg_real_bytes(hierarchy));
  mg_wait(queue);
  for (mg_index i = 0; i < links->nodes; i++)
    lu->work[i] = mg_load_as(hierarchy->plan.mixed, lu->staging, i);
  mg_lu_factor_network(lu, links->nodes, links->first, links->neighbour, links->weight);
}

/* All that depends on an even shift is here, so it is all that a new one needs. */
static void build(mg_queue *queue, const mg_hierarchy *hierarchy, const mg_hierarchy *draft,
                  const mg_workspace *workspace) {
  const bool single = hierarchy->plan.mixed, adds_shift = hierarchy->system.survey.has_even_shift;
  for (int level = 1; level < hierarchy->levels; level++) {
    real *sums = adds_shift ? workspace->level[level].f : NULL;
    if (sums && level == 1) {
      mg_task *task = mg_push(queue, MG_GATHER_SHIFT, 0,
                              mg_all_boxes(&mg_operator_of(hierarchy, 0)->fine.blocks));
      task->single = single;
      task->shift_sums = sums;
    } else if (sums) {
      mg_push_coarse(queue, MG_GATHER, level - 1, single)->restriction =
          (mg_restrict_args){sums, workspace->level[level - 1].f, 1};
    }
    mg_push_level(queue, MG_FINISH_NODES, level, single)->shift_sums = sums;
  }
  factor_coarsest(queue, hierarchy, &draft->coarsest);
  mg_measure_regions(queue, &hierarchy->system);
}

static void queue_finest_pass(mg_level_in_use at, mg_pass pass) {
  const mg_level_vectors *vectors = at.vectors;
  if (pass.restriction) {
    mg_push_level(at.queue, MG_SWEEP_DOWN, 0, vectors->single)->sweep =
        (mg_sweep_args){vectors->spare, vectors[1].f, .f = vectors->f};
    return;
  }
  if (vectors->spare)
    mg_push_level(at.queue, MG_SPREAD_TO_POINTS, 0, vectors->single)->prolong =
        (mg_prolong_args){vectors->spare, vectors[1].u, false};
  mg_task *task = mg_push_level(at.queue, MG_SWEEP_UP, 0, vectors->single);
  task->sweep = (mg_sweep_args){
      vectors->u,       NULL, vectors->f, vectors->spare, vectors->spare ? NULL : vectors[1].u,
      at.rules->partner};
  if (at.rules->partner)
    task->fold = at.rules->overlap;
}

static void queue_network_pass(mg_level_in_use at, mg_pass pass) {
  const mg_level_vectors *vectors = at.vectors;
  const mg_colouring *colours = &at.hierarchy->colouring[at.level];
  if (pass.prolong)
    mg_push_level(at.queue, MG_SPREAD, at.level, vectors->single)->spread =
        (mg_spread_args){vectors->spare, vectors->u, vectors[1].u};
  for (int i = 0; i < colours->count; i++) {
    const int colour = pass.prolong ? colours->count - 1 - i : i;
    mg_lattice nodes = mg_flat(colours->first[colour + 1]);
    nodes.first[MG_X] = colours->first[colour];
    mg_push_part(at, MG_NETWORK_RELAX, nodes)->node_relax =
        (mg_node_relax_args){vectors->u, vectors->f, pass.prolong ? vectors->spare : NULL};
  }
  if (pass.prolong)
    return;
  mg_push_level(at.queue, MG_NETWORK_RESIDUAL, at.level, vectors->single)->residual =
      (mg_residual_args){vectors->spare, vectors->u, mg_rhs_of(vectors)};
  mg_push_coarse(at.queue, MG_GATHER, at.level, vectors->single)->restriction =
      (mg_restrict_args){vectors[1].f, vectors->spare, 1};
}

/* Each level takes one sweep forward from zero on the way down, and one backward on the way up. */
static void queue_pass(mg_level_in_use at, mg_pass pass) {
  if (pass.sweeps == 0)
    return;
  assert(pass.prolong == !pass.restriction && pass.prolong != at.vectors->u_is_zero);
  (at.level == 0 ? queue_finest_pass : queue_network_pass)(at, pass);
  at.vectors->u_is_zero = false;
}

/* Links are only ever added, so no contrast costs digits. */
static real least_error(const mg_survey *survey) {
  (void)survey;
  return 0;
}

static bool is_safe_in_float(const mg_system *system) {
  const real contrast = system->survey.inner_contrast, longest = mg_longest_side(system);
  return contrast <= mg_float_contrast_of_networks &&
         contrast * longest * longest <= mg_float_condition_of_networks;
}

const mg_level_type mg_aggregation_levels = {.lay_out = lay_out,
                                             .builds_as_it_goes = true,
                                             .build = build,
                                             .queue_pass = queue_pass,
                                             .least_error = least_error,
                                             .is_safe_in_float = is_safe_in_float,
                                             .takes_krylov_steps = true};
