#include "host/hierarchy/pairing.h"

/* The bound on a pair's two-level condition number, in each round. A regular 3D grid's is 6. */
static const real limits[] = {8, 10, 12};

/* A node whose anchor is this many times its links stays out of the next level. */
static const real dominant_anchor = 4;

/* A group this many times lighter than a neighbour may join it as a third. */
static const real light_share = 4;

enum {
  NONE = -1,
  DEFERRED = -2,
  FOREIGN = -3, /* as a head. Links to such nodes count only in the diagonal */
  MOST_ROUNDS = 40,
  CHUNK_NODES = 1 << 17,
  MOST_CHUNKS = 64,
  MOST_WEIGHED = 96
};

/* A group is known by its first node, its head, and is a list of nodes from there. */
typedef struct {
  const mg_links *links;
  int threads;
  mg_index chunks;
  int32_t *head, *next;
  int32_t *leader;         /* the head that each group joins in this round */
  real *diagonal, *anchor; /* by head. The diagonal is the sum of the members' own */
} groups;

static mg_index chunk_start(const groups *g, mg_index chunk) {
  return g->links->nodes * chunk / g->chunks;
}

/* The groups beside one, with the summed links to each. */
typedef struct {
  uint32_t count, capacity;
  uint32_t *head;
  real *weight;
} neighbourhood;

/* Those beyond the capacity are left out. */
static void find_neighbours(const groups *g, mg_index group, neighbourhood *around) {
  uint32_t count = 0;
  for (mg_index node = group; node != NONE; node = g->next[node]) {
    for (uint32_t l = g->links->first[node]; l < g->links->first[node + 1]; l++) {
      const int32_t other = g->head[g->links->neighbour[l]];
      if (other == group || other < 0)
        continue;
      uint32_t place = 0;
      while (place < count && around->head[place] != (uint32_t)other)
        place++;
      if (place < count) {
        around->weight[place] += g->links->weight[l];
      } else if (count < around->capacity) {
        around->head[count] = (uint32_t)other;
        around->weight[count++] = g->links->weight[l];
      }
    }
  }
  around->count = count;
}

/* Every node starts as a group. Links to those that stay out become anchors. */
static void start_groups(const groups *g) {
  const mg_links *links = g->links;
  for (mg_index i = 0; i < links->border.ghosts; i++)
    g->head[links->nodes + i] = FOREIGN;
#pragma omp parallel num_threads(g->threads) if (g->chunks > 1)
  {

#pragma omp for
    for (mg_index i = 0; i < links->nodes; i++) {
      real total = 0;

      for (uint32_t l = links->first[i]; l < links->first[i + 1]; l++)
        total += links->weight[l];
      g->head[i] = links->anchor[i] >= dominant_anchor * total ? NONE : (int32_t)i;

      g->next[i] = NONE;
      g->diagonal[i] = total + links->anchor[i];
    }
#pragma omp for
    for (mg_index i = 0; i < links->nodes; i++) {
      g->anchor[i] = links->anchor[i];
      if (g->head[i] < 0)
        continue;

      for (uint32_t l = links->first[i]; l < links->first[i + 1]; l++)
        g->anchor[i] += g->head[links->neighbour[l]] == NONE ? links->weight[l] : 0;
    }
  }
}

/* One over the pair's condition number. */
static real quality(const groups *g, mg_index a, mg_index b, real link) {
  if (g->anchor[a] > 0 && g->anchor[b] > 0)
    link += 1 / (1 / g->anchor[a] + 1 / g->anchor[b]);
  return (link / g->diagonal[a] + link / g->diagonal[b]) / 2;
}

/* Only groups from `first` to `end` may be looked at. One whose best partner lies beyond is
 * deferred. */
static void choose_partner(const groups *g, mg_index group, real limit, mg_index first,
                           mg_index end) {
  uint32_t heads[MOST_WEIGHED];
  real weights[MOST_WEIGHED];
  neighbourhood around = {0, MOST_WEIGHED, heads, weights};
  find_neighbours(g, group, &around);
  mg_index partner = NONE, host = NONE;
  real best_partner = 1 / limit, best_host = 1 / limit;
  for (uint32_t n = 0; n < around.count; n++) {
    const mg_index other = heads[n];
    const bool is_free = other < first || other >= end || g->leader[other] < 0;
    if (!is_free && light_share * g->diagonal[group] > g->diagonal[other])
      continue;
    const real found = quality(g, group, other, weights[n]);
    /* Near ties go to the first, so that a regular grid gets regular groups. */
    if (found > (is_free ? best_partner : best_host)) {
      *(is_free ? &partner : &host) = other;
      *(is_free ? &best_partner : &best_host) = 1.001 * found;
    }
  }
  if (partner != NONE && (partner < first || partner >= end))
    g->leader[group] = DEFERRED;
  else if (partner != NONE)
    g->leader[group] = g->leader[partner] = (int32_t)mg_min(group, partner);
  else if (host != NONE)
    g->leader[group] = g->leader[host];
}

static void merge(const groups *g, mg_index group, mg_index leader) {
  mg_index last = group;
  for (mg_index node = group; node != NONE; node = g->next[node]) {
    g->head[node] = (int32_t)leader;
    last = node;
  }
  g->next[last] = g->next[leader];
  g->next[leader] = (int32_t)group;
  g->diagonal[leader] += g->diagonal[group];
  g->anchor[leader] += g->anchor[group];
}

/* Chunks of a fixed size choose side by side, and what they defer is settled in order afterwards.
 * Returns the number of groups left. */
static mg_index pair_groups(const groups *g, real limit) {
  const mg_index nodes = g->links->nodes;
#pragma omp parallel for num_threads(g->threads) schedule(dynamic) if (g->chunks > 1)
  for (mg_index chunk = 0; chunk < g->chunks; chunk++) {
    const mg_index first = chunk_start(g, chunk), end = chunk_start(g, chunk + 1);
    for (mg_index i = first; i < end; i++)
      g->leader[i] = NONE;
    for (mg_index i = first; i < end; i++)
      if (g->head[i] == i && g->leader[i] < 0)
        choose_partner(g, i, limit, first, end);
  }
  for (mg_index i = 0; i < nodes; i++)
    if (g->leader[i] == DEFERRED)
      choose_partner(g, i, limit, 0, nodes);
  mg_index count = 0;
  for (mg_index i = 0; i < nodes; i++) {
    if (g->leader[i] >= 0 && g->leader[i] != i)
      merge(g, i, g->leader[i]);
    count += g->head[i] == i;
  }
  return count;
}

/* From a sample of the groups. */
static real estimate_links(const groups *g) {
  uint32_t heads[MOST_WEIGHED];
  real weights[MOST_WEIGHED];
  neighbourhood around = {0, MOST_WEIGHED, heads, weights};
  const mg_index every = g->links->nodes > CHUNK_NODES ? 61 : 1;
  mg_index links = 0;
  for (mg_index i = 0, seen = 0; i < g->links->nodes; i++)
    if (g->head[i] == i && seen++ % every == 0) {
      find_neighbours(g, i, &around);
      links += around.count;
    }
  return (real)(links * every);
}

/* Two rounds, and a third if the links have not fallen threefold. Quality gives way only where the
 * nodes would otherwise hardly get fewer, and no better partner may lie on another rank. */
static void form_groups(const groups *g) {
  start_groups(g);
  const real links = estimate_links(g);
  pair_groups(g, limits[0]);
  mg_index count = pair_groups(g, limits[1]);
  real limit = limits[2];
  if (3 * estimate_links(g) > links)
    count = pair_groups(g, limit);
  for (int round = 0; round < MOST_ROUNDS && !g->links->is_shared &&
                      3 * count > 2 * g->links->nodes && estimate_links(g) > 0;
       round++)
    count = pair_groups(g, limit *= 2);
}

/* For a group with too many neighbours to list. `seen_by` marks those that it has counted. */
static uint32_t count_many_neighbours(const groups *g, mg_index group, int32_t *seen_by) {
  uint32_t count = 0;
  for (mg_index node = group; node != NONE; node = g->next[node]) {
    for (uint32_t l = g->links->first[node]; l < g->links->first[node + 1]; l++) {
      const int32_t other = g->head[g->links->neighbour[l]];
      if (other != group && other >= 0 && seen_by[other] != group) {
        seen_by[other] = (int32_t)group;
        count++;
      }
    }
  }
  return count;
}

/* Leaves each group's number of neighbours in `degree`, by head. */
static void count_neighbours(const groups *g, int32_t *degree) {
  const mg_index nodes = g->links->nodes;
#pragma omp parallel for num_threads(g->threads) schedule(dynamic, 1 << 14) if (g->chunks > 1)
  for (mg_index i = 0; i < nodes; i++) {
    uint32_t heads[MOST_WEIGHED];
    real weights[MOST_WEIGHED];
    neighbourhood around = {0, MOST_WEIGHED, heads, weights};
    if (g->head[i] == i)
      find_neighbours(g, i, &around);
    degree[i] = (int32_t)around.count;
    g->leader[i] = NONE;
  }
  for (mg_index i = 0; i < nodes; i++)
    if (degree[i] == MOST_WEIGHED)
      degree[i] = (int32_t)count_many_neighbours(g, i, g->leader);
}

static mg_gpu_code build_coarse(const groups *g, mg_scratch *scratch, mg_grouping *grouping,
                                mg_gpu_error *error) {
  const mg_index nodes = g->links->nodes;
  int32_t *degree = grouping->parent, *number = g->leader;
  count_neighbours(g, degree);
  mg_index count = 0, links = 0;
  for (mg_index i = 0; i < nodes; i++) {
    number[i] = g->head[i] == i ? (int32_t)count++ : NONE;
    links += degree[i];
  }
  uint32_t *first = mg_take_scratch(scratch, count + 1, sizeof *first, error);
  uint32_t *neighbour = mg_take_scratch(scratch, links, sizeof *neighbour, error);
  real *weight = mg_take_scratch(scratch, links, sizeof *weight, error);
  real *anchor = mg_take_scratch(scratch, count, sizeof *anchor, error);
  if (error->code)
    return error->code;
  first[0] = 0;
  for (mg_index i = 0; i < nodes; i++)
    if (number[i] != NONE)
      first[number[i] + 1] = first[number[i]] + (uint32_t)degree[i];
#pragma omp parallel for num_threads(g->threads) schedule(dynamic, 1 << 14) if (g->chunks > 1)
  for (mg_index i = 0; i < nodes; i++) {
    const int32_t row = number[i];
    grouping->parent[i] = g->head[i] >= 0           ? number[g->head[i]]
                          : g->links->anchor[i] > 0 ? MG_OUTSIDE
                                                    : MG_FLOATS;
    if (row == NONE)
      continue;
    neighbourhood around = {0, first[row + 1] - first[row], neighbour + first[row],
                            weight + first[row]};
    find_neighbours(g, i, &around);
    for (uint32_t n = 0; n < around.count; n++)
      around.head[n] = (uint32_t)number[around.head[n]];
    anchor[row] = g->anchor[i];
  }
  grouping->coarse = (mg_links){count, first, neighbour, weight, .anchor = anchor};
  return MG_GPU_OK;
}

mg_gpu_code mg_group_nodes(const mg_links *fine, int threads, mg_scratch *scratch,
                           mg_grouping *grouping, mg_gpu_error *error) {
  const mg_index nodes = fine->nodes;
  grouping->parent = mg_take_scratch(scratch, nodes, sizeof(int32_t), error);
  const groups g = {
      .links = fine,
      .threads = threads,
      .chunks = mg_max(1, mg_min(MOST_CHUNKS, nodes / CHUNK_NODES)),
      .head = mg_take_scratch(scratch, nodes + fine->border.ghosts, sizeof(int32_t), error),
      .next = mg_take_scratch(scratch, nodes, sizeof(int32_t), error),
      .leader = mg_take_scratch(scratch, nodes, sizeof(int32_t), error),
      .diagonal = mg_take_scratch(scratch, nodes, sizeof(real), error),
      .anchor = mg_take_scratch(scratch, nodes, sizeof(real), error)};
  if (error->code)
    return error->code;
  form_groups(&g);
  mg_return_scratch(scratch, g.diagonal);
  build_coarse(&g, scratch, grouping, error);
  const void *arrays[] = {g.head, g.next, g.leader, g.anchor};
  for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
    mg_return_scratch(scratch, arrays[i]);
  return error->code;
}
