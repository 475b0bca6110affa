#include "host/hierarchy/shared_networks.h"

#include "host/backend/ranks/ranks.h"

#include <stdlib.h>
#include <string.h>

/* A level that keeps more than this share of the nodes above it is held up by the cuts. */
static const double poor_coarsening = 0.6;

/* A node's name is its rank times this, plus its number there. */
static const int64_t names_per_rank = INT64_C(1) << 32;

typedef struct {
  int64_t name; /* of the other rank's group */
  uint32_t row, ghost;
  real weight;
} crossing;

typedef struct {
  mg_backend *backend;
  mg_scratch *scratch;
  mg_gpu_error *error;
  mg_grouping *grouping;
  crossing *crossings;
  mg_index count;
} linking;

static void *take(const linking *k, mg_index count, size_t size) {
  return mg_take_scratch(k->scratch, count, size, k->error);
}

static int compare_crossings(const void *first, const void *second) {
  const crossing *a = first, *b = second;
  return a->name != b->name ? (a->name > b->name) - (a->name < b->name)
                            : (a->row > b->row) - (a->row < b->row);
}

/* Of each fine node's group, ghosts too; or MG_OUTSIDE. */
static double *share_names(const linking *k, const mg_partition *partition, int level,
                           const mg_links *fine) {
  double *names = take(k, fine->nodes + fine->border.ghosts, sizeof *names);
  const int64_t first = names_per_rank * mg_link_of(k->backend)->rank;
  for (mg_index i = 0; names && i < fine->nodes; i++)
    names[i] = k->grouping->parent[i] < 0 ? MG_OUTSIDE : (double)(first + k->grouping->parent[i]);
  if (level == 0)
    mg_share_array(k->backend, partition,
                   (mg_exchange){.source = names, .target = names, .size = sizeof *names},
                   k->error);
  else
    mg_share_ghosts(k->backend, &partition->level[level], &fine->border, names, fine->nodes,
                    k->error);
  return names;
}

/* Without room for them it only counts. A link to a node that stays out becomes an anchor. */
static void find_crossings(linking *k, const mg_links *fine, const double *names) {
  k->count = 0;
  for (mg_index i = 0; i < fine->nodes; i++) {
    const int32_t row = k->grouping->parent[i];
    for (uint32_t l = fine->first[i]; row >= 0 && l < fine->first[i + 1]; l++) {
      if (!mg_is_foreign(fine, fine->neighbour[l]))
        continue;
      const int64_t name = (int64_t)names[fine->neighbour[l]];
      if (k->crossings && name == MG_OUTSIDE)
        k->grouping->coarse.anchor[row] += fine->weight[l];
      else if (k->crossings)
        k->crossings[k->count] = (crossing){name, (uint32_t)row, 0, fine->weight[l]};
      k->count += name != MG_OUTSIDE;
    }
  }
}

/* Merges equal crossings, and numbers the ghosts in the order of their names. */
static void number_ghosts(linking *k, mg_shared_level *level) {
  crossing *all = k->crossings;
  mg_index kept = 0, *ghosts = &k->grouping->coarse.border.ghosts;
  qsort(all, (size_t)k->count, sizeof *all, compare_crossings);
  for (mg_index i = 0; i < k->count; i++) {
    if (kept > 0 && compare_crossings(&all[i], &all[kept - 1]) == 0) {
      all[kept - 1].weight += all[i].weight;
      continue;
    }
    const int peer = (int)(all[i].name / names_per_rank);
    if (level->peers == 0 || level->peer[level->peers - 1] != peer)
      level->peer[level->peers++] = peer;
    if (kept == 0 || all[i].name != all[kept - 1].name) {
      level->received[level->peers - 1]++;
      ++*ghosts;
    }
    all[kept] = all[i];
    all[kept++].ghost = (uint32_t)(*ghosts - 1);
  }
  k->count = kept;
}

/* Links go both ways, so a neighbour's ghosts are the nodes that link to it, in their own order. */
static void list_sent(const linking *k, mg_shared_level *level) {
  mg_links *coarse = &k->grouping->coarse;
  uint32_t *sent = take(k, k->count, sizeof *sent);
  uint8_t *peers_of = take(k, coarse->nodes, 1);
  if (k->error->code)
    return;
  memset(peers_of, 0, (size_t)coarse->nodes);
  for (mg_index i = 0, peer = 0; i < k->count; i++) {
    peer += level->peer[peer] != k->crossings[i].name / names_per_rank;
    peers_of[k->crossings[i].row] |= (uint8_t)(1 << peer);
  }
  for (int peer = 0; peer < level->peers; peer++)
    for (mg_index row = 0; row < coarse->nodes; row++)
      if (peers_of[row] >> peer & 1) {
        sent[coarse->border.sent++] = (uint32_t)row;
        level->sent[peer]++;
      }
  coarse->border.sent_node = sent;
  mg_return_scratch(k->scratch, peers_of);
}

static void replace_links(const linking *k, uint32_t *first, uint32_t *neighbour, real *weight) {
  mg_links *network = &k->grouping->coarse;
  mg_return_scratch(k->scratch, network->first);
  mg_return_scratch(k->scratch, network->neighbour);
  mg_return_scratch(k->scratch, network->weight);

  network->first = first;
  network->neighbour = neighbour;
  network->weight = weight;
}

static void add_crossings(const linking *k) {
  const mg_index nodes = k->grouping->coarse.nodes;
  const mg_links *own = &k->grouping->coarse;
  const mg_index links = own->first[nodes] + k->count;
  uint32_t *first = take(k, nodes + 2, sizeof *first),
           *neighbour = take(k, links, sizeof *neighbour);
  real *weight = take(k, links, sizeof *weight);
  if (k->error->code)
    return;
  uint32_t *next = first + 1;
  memset(first, 0, (size_t)(nodes + 2) * sizeof *first);
  for (mg_index i = 0; i < k->count; i++)
    next[k->crossings[i].row + 1]++;
  for (mg_index row = 0; row < nodes; row++) {
    next[row + 1] += next[row] + own->first[row + 1] - own->first[row];
    for (uint32_t l = own->first[row]; l < own->first[row + 1]; l++) {
      neighbour[next[row]] = own->neighbour[l];
      weight[next[row]++] = own->weight[l];
    }
  }
  for (const crossing *c = k->crossings; c < k->crossings + k->count; c++) {
    neighbour[next[c->row]] = (uint32_t)nodes + c->ghost;
    weight[next[c->row]++] = c->weight;
  }
  replace_links(k, first, neighbour, weight);
}

static void *gather(const linking *k, const void *own, mg_index count, size_t size,
                    mg_index *total) {
  *total = count;
  return mg_gather_all(k->backend, own, total, size, k->scratch, k->error);
}

/* Numbers the nodes by rank, and gives every rank all of them. */
static void make_whole(const linking *k, mg_index fine_nodes) {
  mg_links *coarse = &k->grouping->coarse;
  const mg_index nodes = coarse->nodes, own_links = coarse->first[nodes];
  mg_index ranks, links, all_nodes;
  mg_index *start = gather(k, &nodes, 1, sizeof nodes, &ranks);
  uint32_t *ghost = take(k, coarse->border.ghosts, sizeof *ghost), *neighbour = coarse->neighbour,
           *degree = coarse->first;
  if (k->error->code)
    return;
  for (mg_index rank = 0, total = 0; rank < ranks; rank++) {
    total += start[rank];
    start[rank] = total - start[rank];
  }
  const mg_index offset = start[mg_link_of(k->backend)->rank];
  for (const crossing *c = k->crossings; c < k->crossings + k->count; c++)
    ghost[c->ghost] = (uint32_t)(start[c->name / names_per_rank] + c->name % names_per_rank);
  for (mg_index l = 0; l < own_links; l++)
    neighbour[l] =
        neighbour[l] < nodes ? neighbour[l] + (uint32_t)offset : ghost[neighbour[l] - nodes];
  for (mg_index i = 0; i < fine_nodes; i++)
    k->grouping->parent[i] += k->grouping->parent[i] < 0 ? 0 : (int32_t)offset;
  for (mg_index row = 0; row < nodes; row++)
    degree[row] = degree[row + 1] - degree[row];
  uint32_t *degrees = gather(k, degree, nodes, sizeof *degree, &all_nodes),
           *neighbours = gather(k, neighbour, own_links, sizeof *neighbour, &links);
  real *weights = gather(k, coarse->weight, own_links, sizeof(real), &links),
       *anchors = gather(k, coarse->anchor, nodes, sizeof(real), &all_nodes);
  uint32_t *first = take(k, all_nodes + 1, sizeof *first);
  if (k->error->code)
    return;
  first[0] = 0;
  for (mg_index row = 0; row < all_nodes; row++)
    first[row + 1] = first[row] + degrees[row];
  replace_links(k, first, neighbours, weights);
  *coarse = (mg_links){all_nodes, first, neighbours, weights, .anchor = anchors};
}

mg_gpu_code mg_link_across_ranks(mg_backend *backend, mg_partition *partition, int level,
                                 const mg_links *fine, mg_grouping *grouping, mg_index small,
                                 mg_scratch *scratch, mg_gpu_error *error) {
  linking k = {backend, scratch, error, grouping, NULL, 0};
  mg_shared_level *next = &partition->level[level + 1];
  const double *names = share_names(&k, partition, level, fine);
  if (error->code)
    return error->code;
  find_crossings(&k, fine, names);
  if (!(k.crossings = take(&k, k.count, sizeof *k.crossings)))
    return error->code;
  find_crossings(&k, fine, names);
  mg_return_scratch(scratch, names);
  number_ghosts(&k, next);
  add_crossings(&k);
  next->points = (double)grouping->coarse.nodes;
  if (mg_agree(backend, error))
    return error->code;
  mg_combine(backend, MG_SUM, &next->points, 1);
  /* The first network keeps the numbers that its blocks gave it. */
  if (level > 0 &&
      (next->points <= (double)small || next->points > poor_coarsening * next[-1].points)) {
    make_whole(&k, fine->nodes);
  } else {
    list_sent(&k, next);
    grouping->coarse.is_shared = true;
    partition->first_whole = level + 2;
  }
  mg_return_scratch(scratch, k.crossings);
  return error->code;
}
