/* Levels of grouped points, for what a coarser grid cannot represent: mazes, islands of high k, a
 * strong direction that turns. The finest is a stencil, and the rest are networks. */
#include "host/backend/ranks/ranks.h"
#include "host/base/error.h"
#include "host/base/team.h"
#include "host/hierarchy/grid_pass.h"
#include "host/hierarchy/level_types.h"
#include "host/hierarchy/shared_networks.h"
#include "host/runtime/lattice.h"
#include "host/runtime/vectors.h"

#include <assert.h>
#include <string.h>

enum { LEAST_SHARED_NODES = 2048 };

/* The K-cycle visits the coarsest level often, so its LU is smaller than on other levels. */
static mg_index coarsest_nodes(const mg_grid *finest) {
  return mg_max(64, mg_min(256, (mg_index)sqrt((real)mg_grid_points(finest)) / 4));
}

/* Renumbers both ends of `parent`, and lists each group's members. The finest level keeps its
 * order. */
static mg_gpu_code list_members(const mg_grouping *grouping, mg_index nodes,
                                const uint32_t *fine_place, const uint32_t *coarse_place,
                                mg_scratch *scratch, mg_aggregates *aggregates,
                                mg_gpu_error *error) {
  const mg_index count = grouping->coarse.nodes;
  int32_t *parent = mg_take_scratch(scratch, nodes, sizeof *parent, error);
  uint32_t *first = mg_take_scratch(scratch, count + 2, sizeof *first, error);
  if (error->code)
    return error->code;
  memset(first, 0, (size_t)(count + 2) * sizeof *first);
  for (mg_index i = 0; i < nodes; i++) {
    const int32_t given = grouping->parent[i];
    parent[fine_place ? fine_place[i] : i] =
        given == MG_OUTSIDE ? MG_OUTSIDE : (int32_t)coarse_place[given];
    if (given != MG_OUTSIDE)
      first[coarse_place[given] + 2]++;
  }
  for (mg_index i = 2; i < count + 2; i++)
    first[i] += first[i - 1];
  uint32_t *member = mg_take_scratch(scratch, first[count + 1], sizeof *member, error);
  for (mg_index i = 0; member && i < nodes; i++)
    if (parent[i] != MG_OUTSIDE)
      member[first[parent[i] + 1]++] = (uint32_t)i;
  *aggregates = (mg_aggregates){first[count], parent, first, member};
  return error->code;
}

/* A level is visited twice as long as the work on each level keeps falling. */
static uint64_t levels_to_revisit(const mg_hierarchy *draft, mg_backend *backend) {
  const mg_operator *op = draft->system.model.level;
  real work[MG_MAX_LEVELS] = {(2 * op->grid.dim + 1) * (real)op->aggregates.members};
  for (int level = 1; level < draft->levels; level++)
    work[level] = (real)(op[level].network.links + op[level].grid.n[MG_X]);
  mg_combine(backend, MG_SUM, work, draft->system.partition.first_whole);
  real budget = work[0], visits = 1;
  uint64_t revisited = 0;
  for (int level = 1; level + 1 < draft->levels; level++) {
    if (2 * visits * work[level] <= budget) {
      revisited |= UINT64_C(1) << level;
      visits *= 2;
    }
    budget *= 0.9;
  }
  return revisited;
}

static mg_gpu_code lay_out(mg_hierarchy *draft, const mg_gpu_options *options, mg_backend *backend,
                           mg_scratch *scratch, mg_gpu_error *error) {
  (void)options;
  mg_operator *op = draft->system.model.level;
  mg_partition *partition = &draft->system.partition;
  const mg_index coarsest = coarsest_nodes(mg_whole_grid(&draft->system));
  const int threads = mg_team_size(backend->threads, mg_domain_points(&draft->system.model.domain));
  mg_links links;
  uint32_t *place = NULL;
  mg_describe_finest_stencil(&draft->system.model);
  if (mg_find_links(&draft->system, threads, scratch, &links, error))
    return error->code;
  for (draft->levels = 1; draft->levels == 1 || links.is_shared || links.nodes > coarsest;
       draft->levels++, op++) {
    mg_grouping grouping;
    uint32_t *coarse_place = NULL;
    if (draft->levels == MG_MAX_LEVELS)
      return mg_fail(error, MG_GPU_ERROR_INPUT,
                     "aggregation does not reach a coarsest level; use galerkin");
    if (mg_group_nodes(&links, threads, scratch, &grouping, error) ||
        (links.is_shared && mg_link_across_ranks(backend, partition, draft->levels - 1, &links,
                                                 &grouping, LEAST_SHARED_NODES, scratch, error)))
      return error->code;
    mg_return_links(scratch, &links);
    const mg_index count = grouping.coarse.nodes;
    op[1].kind = MG_NETWORK_LEVEL;
    op[1].grid = (mg_grid){.n = {count, 1, 1}, .stride = {1, count, count}, .dim = 1};
    if (mg_sort_network(
            &grouping.coarse, threads, scratch,
            count > coarsest || grouping.coarse.is_shared ? &draft->colouring[draft->levels] : NULL,
            &coarse_place, &op[1].network, error) ||
        list_members(&grouping, links.nodes, place, coarse_place, scratch, &op->aggregates, error))
      return error->code;
    mg_return_scratch(scratch, grouping.parent);
    mg_return_scratch(scratch, place);
    links = grouping.coarse;
    place = coarse_place;
  }
  draft->plan.revisited = levels_to_revisit(draft, backend);
  return MG_GPU_OK;
}

/* The arrays that the host builds for a level. */
typedef struct {
  const void **pointer;
  size_t bytes;
} built_array;

enum { MOST_BUILT_ARRAYS = 10 };

#define BUILT(array, count)                                                                        \
  ((built_array){(const void **)&(array), (size_t)(count) * sizeof *(array)})

static int list_arrays(mg_operator *op, mg_index points, bool has_coarser,
                       built_array arrays[MOST_BUILT_ARRAYS]) {
  int count = 0;
  if (has_coarser) {
    arrays[count++] = BUILT(op->aggregates.parent, points);
    arrays[count++] = BUILT(op->aggregates.first_member, op[1].grid.n[MG_X] + 1);
    arrays[count++] = BUILT(op->aggregates.member, op->aggregates.members);
  }
  if (has_coarser && op->kind == MG_NETWORK_LEVEL) {
    arrays[count++] = BUILT(op->network.first, points + 1);
    arrays[count++] = BUILT(op->network.first_later, points);
    arrays[count++] = BUILT(op->network.neighbour, op->network.links);
    arrays[count++] = BUILT(op->network.weight, op->network.links);
    arrays[count++] = BUILT(op->network.anchor, points);
    arrays[count++] = BUILT(op->network.inverse_diagonal, points);
    arrays[count++] = BUILT(op->network.sent_node, op->network.sent);
  }
  return count;
}

static void carve(mg_carver *from, mg_hierarchy *hierarchy, int level) {
  mg_operator *op = &hierarchy->system.model.level[level];
  const mg_index points = mg_level_points(hierarchy, level);
  const bool has_coarser = level + 1 < hierarchy->levels;
  built_array arrays[MOST_BUILT_ARRAYS];
  if (op->kind != MG_NETWORK_LEVEL)
    mg_stencil_levels.carve(from, hierarchy, level);
  for (int i = 0, count = list_arrays(op, points, has_coarser, arrays); i < count; i++)
    *arrays[i].pointer = mg_carve(from, 1, arrays[i].bytes);
}

static void build(mg_queue *queue, const mg_hierarchy *hierarchy, const mg_hierarchy *draft,
                  const mg_workspace *workspace) {
  (void)workspace;
  const int last = hierarchy->levels - 1;
  mg_push_level(queue, MG_ASSEMBLE, 0, false);
  for (int level = 0; level < last; level++) {
    built_array to[MOST_BUILT_ARRAYS], from[MOST_BUILT_ARRAYS];
    const mg_index points = mg_level_points(hierarchy, level);
    const int held = list_arrays((mg_operator *)mg_operator_of(hierarchy, level), points, true, to),
              built = list_arrays((mg_operator *)mg_operator_of(draft, level), points, true, from);
    for (int i = 0; i < held && i < built; i++)
      mg_copy(queue, (void *)*to[i].pointer, *from[i].pointer, from[i].bytes);
  }
  mg_lu_factor_network(hierarchy->lu, &mg_operator_of(draft, last)->network,
                       mg_level_points(draft, last));
}

static void queue_network_sweep(mg_level_in_use at, bool backward) {
  const mg_colouring *colours = &at.hierarchy->colouring[at.level];
  assert(backward != at.vectors->u_is_zero);
  for (int i = 0; i < colours->count; i++) {
    const int colour = backward ? colours->count - 1 - i : i;
    mg_lattice nodes = mg_flat(colours->first[colour + 1]);
    nodes.first[MG_X] = colours->first[colour];
    mg_push_part(at, MG_NETWORK_RELAX, nodes)->relax =
        (mg_relax_args){at.vectors->u, mg_rhs_of(at.vectors), 1, backward};
  }
  at.vectors->u_is_zero = false;
}

/* A network takes one sweep forward from zero on the way down, and one backward on the way up. */
static void queue_pass(mg_level_in_use at, mg_pass pass) {
  const mg_level_vectors *vectors = at.vectors;
  if (pass.prolong)
    mg_push_level(at.queue, MG_SPREAD, at.level, vectors->single)->prolong =
        (mg_prolong_args){vectors->u, vectors[1].u, false};
  if (at.level == 0)
    mg_queue_grid_pass(
        at, (mg_pass){.sweeps = pass.sweeps, .backward = pass.backward, .measure = pass.measure});
  else if (pass.sweeps > 0)
    queue_network_sweep(at, pass.backward);
  if (!pass.restriction)
    return;
  mg_push_level(at.queue, at.level == 0 ? MG_RESIDUAL : MG_NETWORK_RESIDUAL, at.level,
                vectors->single)
      ->residual = (mg_residual_args){vectors->spare, vectors->u, mg_rhs_of(vectors)};
  mg_push_coarse(at.queue, MG_GATHER, at.level, vectors->single)->restriction =
      (mg_restrict_args){vectors[1].f, vectors->spare, 1};
}

/* Links are only ever added, so no contrast costs digits. */
static real least_error(const mg_survey *survey) {
  (void)survey;
  return 0;
}

static bool is_safe_in_float(const mg_system *system) {
  return system->survey.contrast <= mg_float_contrast_of_networks;
}

const mg_level_type mg_aggregation_levels = {.lay_out = lay_out,
                                             .needs_host_coefficients = true,
                                             .carve = carve,
                                             .build = build,
                                             .queue_pass = queue_pass,
                                             .least_error = least_error,
                                             .is_safe_in_float = is_safe_in_float,
                                             .takes_krylov_steps = true};
