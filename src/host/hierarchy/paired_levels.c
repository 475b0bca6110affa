#include "host/hierarchy/paired_levels.h"

#include "host/backend/ranks/ranks.h"
#include "host/base/error.h"
#include "host/base/team.h"
#include "host/hierarchy/network_transfer.h"
#include "host/hierarchy/shared_networks.h"
#include "host/problem/shared_regions.h"
#include "host/runtime/lattice.h"
#include "kernels/block_view.h"

#include <string.h>

enum { LEAST_SHARED_NODES = 2048 };

static void *take(const mg_builder *b, mg_index count, size_t size) {
  return mg_take_scratch(b->scratch, count, size, b->error);
}

static uint32_t placed(const uint32_t *place, mg_index i) {
  return place ? place[i] : (uint32_t)i;
}

/* Gives a level its groups, with both ends of `given` renumbered. */
static mg_gpu_code store_groups(const mg_builder *b, int level, const int32_t *given,
                                const uint32_t *fine_place, const uint32_t *coarse_place) {
  const mg_index nodes = mg_level_points(b->draft, level),
                 count = mg_level_points(b->draft, level + 1);
  int32_t *parent = take(b, nodes, sizeof *parent);
  uint32_t *first = take(b, count + 2, sizeof *first), *member = take(b, nodes, sizeof *member);
  if (b->error->code)
    return b->error->code;
  memset(first, 0, (size_t)(count + 2) * sizeof *first);
  for (mg_index i = 0; i < nodes; i++) {
    parent[placed(fine_place, i)] =
        given[i] < 0 ? given[i] : (int32_t)placed(coarse_place, given[i]);
    if (given[i] >= 0)
      first[placed(coarse_place, given[i]) + 2]++;
  }
  for (mg_index i = 2; i < count + 2; i++)
    first[i] += first[i - 1];
  for (mg_index i = 0; i < nodes; i++)
    if (parent[i] >= 0)
      member[first[parent[i] + 1]++] = (uint32_t)i;
  mg_draft_level(b, level)->aggregates =
      (mg_aggregates){mg_keep_copy(b, parent, nodes, sizeof *parent),
                      mg_keep_copy(b, first, count + 1, sizeof *first),
                      mg_keep_copy(b, member, first[count], sizeof *member)};
  mg_catch_up(b);
  mg_return_scratch(b->scratch, parent);
  mg_return_scratch(b->scratch, first);
  mg_return_scratch(b->scratch, member);
  return b->error->code;
}

static void list_crossings(const mg_model *model, const mg_lattice *own, mg_point p, mg_links *fine,
                           uint32_t *next) {
  const mg_grid *grid = &model->level[0].grid;
  for (int face = 0; face < MG_FACES; face++) {
    mg_point q = p;
    if (!mg_step(model, face / 2, face % 2 ? 1 : -1, &q) || mg_contains(own, q) ||
        mg_is_prescribed(model, q))
      continue;
    fine->neighbour[*next] = (uint32_t)mg_offset(grid, q);
    fine->weight[*next] = mg_link(model, face, p, q);
    *next += fine->weight[*next] > 0;
  }
}

/* The finest level with only its links to other ranks' points, and each point's node. */
static mg_gpu_code find_crossings(const mg_builder *b, const mg_domain *on_host, mg_links *fine,
                                  int32_t **nodes) {
  const mg_operator *op = mg_draft_level(b, 0);
  const mg_index points = mg_domain_points(on_host),
                 surface = 2 * (mg_face_points(on_host, 0) + mg_face_points(on_host, 2) +
                                mg_face_points(on_host, 4)) +
                           1;
  const mg_lattice own = mg_own_part(&b->draft->system.partition, 0, mg_unknowns(&op->grid)),
                   all = mg_all_points(on_host);
  mg_boxes blocks = op->fine.blocks;
  blocks.first_node =
      (uint32_t *)mg_fetch(b, blocks.first_node, 2 * mg_slots_of_colour(&blocks), sizeof(uint32_t));
  const uint8_t *code = mg_fetch(b, op->fine.code, points, 1);
  mg_model *model = take(b, 1, sizeof *model);
  uint8_t *foreign = take(b, points, 1);
  *nodes = take(b, points, sizeof **nodes);
  *fine = (mg_links){points,
                     take(b, points + 1, sizeof(uint32_t)),
                     take(b, surface, sizeof(uint32_t)),
                     take(b, surface, sizeof(double)),
                     .is_shared = true,
                     .foreign = foreign};
  if (mg_catch_up(b))
    return b->error->code;
  model->domain = *on_host;
  model->level[0] = *op;
  uint32_t next = 0;
  for (mg_index row = 0, i = 0; row < mg_lattice_rows(&all); row++)
    for (mg_point p = mg_lattice_row(&all, row); p.at[MG_X] < all.end[MG_X]; p.at[MG_X]++, i++) {
      foreign[i] = !mg_contains(&own, p);
      fine->first[i] = next;
      (*nodes)[i] = !foreign[i] && code[i] & MG_IS_GROUPED
                        ? (int32_t)mg_node_at(&blocks, p, code[i])
                        : MG_OUTSIDE;
      bool is_on_rim = false;
      for (int axis = 0; axis < MG_AXES; axis++)
        is_on_rim |= op->grid.n[axis] > 1 &&
                     (p.at[axis] == own.first[axis] || p.at[axis] + 1 == own.end[axis]);
      if (is_on_rim && (*nodes)[i] >= 0)
        list_crossings(model, &own, p, fine, &next);
    }
  fine->first[points] = next;
  return MG_GPU_OK;
}

static mg_gpu_code share_first_network(const mg_builder *b, const mg_domain *on_host,
                                       mg_links *links) {
  mg_links fine;
  mg_grouping grouping = {.coarse = *links};
  if (find_crossings(b, on_host, &fine, &grouping.parent) ||
      mg_link_across_ranks(b->queue->backend, &b->draft->system.partition, 0, &fine, &grouping, 0,
                           b->scratch, b->error))
    return b->error->code;
  mg_return_links(b->scratch, &fine);
  mg_return_scratch(b->scratch, grouping.parent);
  *links = grouping.coarse;
  return mg_store_links(b, 1, links, NULL);
}

/* Of a level that all ranks hold, the first counts them. */
static double count_floating(const mg_builder *b, const mg_links *links, const int32_t *parent) {
  const mg_gpu_ranks *ranks = mg_link_of(b->queue->backend);
  double count = 0;
  for (mg_index i = 0; i < links->nodes; i++)
    count += parent[i] == MG_FLOATS;
  return links->is_shared || !ranks || ranks->rank == 0 ? count : 0;
}

mg_gpu_code mg_build_paired_levels(const mg_builder *b, const mg_domain *on_host,
                                   double *floating) {
  mg_hierarchy *draft = b->draft;
  mg_backend *backend = b->queue->backend;
  mg_links links;
  uint32_t *place = NULL;
  if (mg_fetch_links(b, mg_draft_level(b, draft->levels - 1), &links) ||
      (backend->is_shared && share_first_network(b, on_host, &links)))
    return b->error->code;
  for (; links.is_shared || links.nodes > mg_coarsest_nodes(&draft->system); draft->levels++) {
    mg_grouping grouping;
    if (draft->levels + 1 >= MG_MAX_LEVELS)
      return mg_fail(b->error, MG_GPU_ERROR_INPUT,
                     "aggregation does not reach a coarsest level; use galerkin");
    if (mg_group_nodes(&links, mg_team_size(backend->threads, links.nodes), b->scratch, &grouping,
                       b->error) ||
        (links.is_shared &&
         mg_link_across_ranks(backend, &draft->system.partition, draft->levels - 1, &links,
                              &grouping, LEAST_SHARED_NODES, b->scratch, b->error)))
      return b->error->code;
    *floating += count_floating(b, &links, grouping.parent);
    mg_return_links(b->scratch, &links);
    links = grouping.coarse;
    uint32_t *coarse_place =
        mg_place_by_colour(&links, &draft->colouring[draft->levels], b->scratch, b->error);
    if (!coarse_place || mg_store_links(b, draft->levels, &links, coarse_place) ||
        store_groups(b, draft->levels - 1, grouping.parent, place, coarse_place))
      return b->error->code;
    mg_return_scratch(b->scratch, grouping.parent);
    mg_return_scratch(b->scratch, place);
    place = coarse_place;
  }
  return mg_fetch_links(b, mg_draft_level(b, draft->levels - 1), &draft->coarsest);
}

mg_index mg_add_last_regions(const mg_builder *b) {
  const mg_links *links = &b->draft->coarsest;
  mg_index *root = take(b, links->nodes, sizeof *root), count = 0;
  int32_t *region = take(b, links->nodes, sizeof *region);
  if (b->error->code)
    return 0;
  for (mg_index i = 0; i < links->nodes; i++) {
    root[i] = i;
    region[i] = MG_FLOATS;
  }
  for (mg_index i = 0; i < links->nodes; i++)
    for (uint32_t l = links->first[i]; l < links->first[i + 1]; l++)
      root[mg_root_of(root, i)] = mg_root_of(root, links->neighbour[l]);
  for (mg_index i = 0; i < links->nodes; i++)
    if (links->anchor[i] > 0)
      region[mg_root_of(root, i)] = MG_OUTSIDE;
  for (mg_index i = 0; i < links->nodes; i++) {
    int32_t *of_root = &region[mg_root_of(root, i)];
    *of_root = *of_root == MG_FLOATS ? (int32_t)count++ : *of_root;
    region[i] = *of_root;
  }
  mg_operator *op = mg_draft_level(b, b->draft->levels);
  mg_describe_network(op, count);
  op->network.totals = mg_keep(b, count, sizeof(mg_totals));
  store_groups(b, b->draft->levels - 1, region, NULL, NULL);
  return count;
}
