#include "host/hierarchy/network_transfer.h"

#include "host/base/error.h"
#include "host/base/team.h"
#include "kernels/network.h"

#include <string.h>

const void *mg_fetch(const mg_builder *b, const void *array, mg_index count, size_t size) {
  if (b->queue->backend->on_host)
    return array;
  void *copy = mg_take_scratch(b->scratch, count, size, b->error);
  if (copy)
    mg_copy(b->queue, copy, array, (size_t)count * size);
  return copy;
}

void mg_drop_fetched(const mg_builder *b, const void *copy) {
  if (!b->queue->backend->on_host)
    mg_return_scratch(b->scratch, copy);
}

void *mg_keep_copy(const mg_builder *b, const void *array, mg_index count, size_t size) {
  void *copy = mg_keep(b, count, size);
  if (copy)
    mg_copy(b->queue, copy, array, (size_t)count * size);
  return copy;
}

static int team_for(const mg_builder *b, mg_index nodes) {
  return mg_team_size(b->queue->backend->threads, nodes);
}

/* Without room for the links it leaves their number in `first`, one further on. */
static void unslice(const mg_builder *b, const mg_rows *rows, mg_links *links) {
  const bool single = b->draft->plan.mixed;
#pragma omp parallel for num_threads(team_for(b, links->nodes))
  for (mg_index i = 0; i < links->nodes; i++) {
    const mg_span entries = mg_entries_of(rows, i, MG_EARLIER, MG_LISTS);
    uint32_t next = links->weight ? links->first[i] : 0;
    for (mg_index e = entries.first; e < entries.end; e += MG_SLICE) {
      const double weight = mg_load_as(single, rows->weight, e);
      if (links->weight && weight > 0) {
        links->neighbour[next] = rows->neighbour[e];
        links->weight[next] = weight;
      }
      next += weight > 0;
    }
    if (links->weight)
      links->anchor[i] = mg_load_as(single, rows->anchor, i);
    else
      links->first[i + 1] = next;
  }
}

mg_gpu_code mg_fetch_links(const mg_builder *b, const mg_operator *op, mg_links *links) {
  const mg_network *network = &op->network;
  const mg_index nodes = op->grid.n[MG_X];
  const size_t size = mg_real_bytes(b->draft);
  if (network->entries > UINT32_MAX)
    return mg_fail(b->error, MG_GPU_ERROR_INPUT,
                   "k varies too much from point to point for aggregation on so large a grid: a "
                   "level would have over 2^32 links; share it among ranks");
  const mg_rows rows = {
      (uint32_t *)mg_fetch(b, network->rows.first, MG_LISTS * mg_ceil_div(nodes, MG_SLICE) + 1,
                           sizeof(uint32_t)),
      (uint32_t *)mg_fetch(b, network->rows.neighbour, network->entries, sizeof(uint32_t)),
      (real *)mg_fetch(b, network->rows.weight, network->entries, size),
      (real *)mg_fetch(b, network->rows.anchor, nodes, size)};
  *links = (mg_links){.nodes = nodes,
                      .first = mg_take_scratch(b->scratch, nodes + 1, sizeof(uint32_t), b->error)};
  if (mg_catch_up(b) || !rows.first || !rows.neighbour || !rows.weight || !rows.anchor)
    return b->error->code;
  unslice(b, &rows, links);
  links->first[0] = 0;
  for (mg_index i = 0; i < nodes; i++)
    links->first[i + 1] += links->first[i];
  links->neighbour = mg_take_scratch(b->scratch, links->first[nodes], sizeof(uint32_t), b->error);
  links->weight = mg_take_scratch(b->scratch, links->first[nodes], sizeof(double), b->error);
  links->anchor = mg_take_scratch(b->scratch, nodes, sizeof(double), b->error);
  if (!b->error->code)
    unslice(b, &rows, links);
  const void *copies[] = {rows.first, rows.neighbour, rows.weight, rows.anchor};
  for (size_t i = 0; i < sizeof copies / sizeof *copies; i++)
    mg_drop_fetched(b, copies[i]);
  return b->error->code;
}

typedef struct {
  const mg_links *links;
  const mg_colouring *colours;
  const uint32_t *place, *node_at;
  bool single;
  mg_rows rows;
} slicing;

/* Counts each list of the node in a place, and writes them if there is room. */
static void slice_node(const slicing *s, mg_index row, uint32_t length[MG_LISTS]) {
  const mg_links *links = s->links;
  const mg_index node = s->place ? s->node_at[row] : row;
  const uint32_t *colour = s->colours->first;
  while (row >= colour[1])
    colour++;
  for (uint32_t l = links->first[node]; l < links->first[node + 1]; l++) {
    const uint32_t given = links->neighbour[l],
                   other = s->place && given < links->nodes ? s->place[given] : given;
    const int list = other < colour[0]                            ? MG_EARLIER
                     : other < colour[1] || other >= links->nodes ? MG_SAME
                                                                  : MG_LATER;
    const mg_index along = length[list]++;
    if (!s->rows.weight)
      continue;
    const mg_index entry = mg_entries_of(&s->rows, row, list, list + 1).first + along * MG_SLICE;
    s->rows.neighbour[entry] = other;
    mg_store_as(s->single, s->rows.weight, entry, links->weight[l]);
  }
  if (s->rows.weight)
    mg_store_as(s->single, s->rows.anchor, row, links->anchor[node]);
}

static void slice_all(const mg_builder *b, const slicing *s) {
  const mg_index nodes = s->links->nodes;
  const size_t size = mg_real_bytes(b->draft);
#pragma omp parallel for num_threads(team_for(b, nodes))
  for (mg_index slice = 0; slice < mg_ceil_div(nodes, MG_SLICE); slice++) {
    uint32_t longest[MG_LISTS] = {0}, *first = s->rows.first + slice * MG_LISTS;
    if (s->rows.weight) {
      const size_t start = (size_t)first[0] * MG_SLICE,
                   count = (size_t)(first[MG_LISTS] - first[0]) * MG_SLICE;
      memset(s->rows.neighbour + start, 0, count * sizeof(uint32_t));
      memset((char *)s->rows.weight + start * size, 0, count * size);
    }
    for (mg_index row = slice * MG_SLICE; row < mg_min(nodes, (slice + 1) * MG_SLICE); row++) {
      uint32_t length[MG_LISTS] = {0};
      slice_node(s, row, length);
      for (int list = 0; list < MG_LISTS; list++)
        longest[list] = length[list] > longest[list] ? length[list] : longest[list];
    }
    if (!s->rows.weight)
      memcpy(first + 1, longest, sizeof longest);
  }
}

/* The host writes straight into its own back end's memory. */
static void *room_to_write(const mg_builder *b, mg_index count, size_t size) {
  return b->queue->backend->on_host ? mg_keep(b, count, size)
                                    : mg_take_scratch(b->scratch, count, size, b->error);
}

static void *send(const mg_builder *b, void *written, mg_index count, size_t size) {
  return b->queue->backend->on_host ? written : mg_keep_copy(b, written, count, size);
}

mg_gpu_code mg_store_links(const mg_builder *b, int level, const mg_links *links,
                           const uint32_t *place) {
  const mg_index nodes = links->nodes, lists = MG_LISTS * mg_ceil_div(nodes, MG_SLICE);
  const size_t size = mg_real_bytes(b->draft);
  uint32_t *node_at = mg_take_scratch(b->scratch, nodes, sizeof *node_at, b->error),
           *sent = room_to_write(b, links->border.sent, sizeof *sent);
  slicing s = {links,
               &b->draft->colouring[level],
               place,
               node_at,
               b->draft->plan.mixed,
               {.first = room_to_write(b, lists + 1, sizeof(uint32_t))}};
  if (b->error->code)
    return b->error->code;
  for (mg_index i = 0; place && i < nodes; i++)
    node_at[place[i]] = (uint32_t)i;
  for (mg_index i = 0; i < links->border.sent; i++)
    sent[i] = place ? place[links->border.sent_node[i]] : links->border.sent_node[i];
  slice_all(b, &s);
  s.rows.first[0] = 0;
  for (mg_index list = 0; list < lists; list++)
    s.rows.first[list + 1] += s.rows.first[list];
  const mg_index entries = (mg_index)s.rows.first[lists] * MG_SLICE;
  s.rows.neighbour = room_to_write(b, entries, sizeof(uint32_t));
  s.rows.weight = room_to_write(b, entries, size);
  s.rows.anchor = room_to_write(b, nodes, size);
  if (b->error->code)
    return b->error->code;
  slice_all(b, &s);
  mg_return_scratch(b->scratch, node_at);
  mg_operator *op = mg_draft_level(b, level);
  mg_describe_network(op, nodes);
  op->network = (mg_network){.rows = {send(b, s.rows.first, lists + 1, sizeof(uint32_t)),
                                      send(b, s.rows.neighbour, entries, sizeof(uint32_t)),
                                      send(b, s.rows.weight, entries, size),
                                      send(b, s.rows.anchor, nodes, size)},
                             .entries = entries,
                             .border = {links->border.ghosts, links->border.sent,
                                        send(b, sent, links->border.sent, sizeof *sent)}};
  return b->error->code;
}
