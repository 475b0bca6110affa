/* One view of the finest grid and of a network, for the host to group their points. */
#ifndef MG_HOST_HIERARCHY_LINKS_H
#define MG_HOST_HIERARCHY_LINKS_H

#include "host/base/scratch.h"
#include "host/problem/system.h"

/* Nodes are numbered as the level's arrays are. A grid has a link forward along each axis, which is
 * 0 where there is none, and a network has its own. */
typedef struct {
  mg_index nodes;
  const real *anchor;
  const mg_grid *grid; /* NULL for a network */
  const real *forward[MG_AXES];
  mg_network network;
  bool is_shared;         /* some links lead to other ranks' nodes */
  const uint8_t *foreign; /* marks those in a grid's window. A network's follow its own nodes */
} mg_links;

static inline bool mg_is_foreign(const mg_links *links, mg_index i) {
  return i >= links->nodes || (links->foreign && links->foreign[i]);
}

/* The finest level's, in the scratch. The coefficients must be in host memory. */
mg_gpu_code mg_find_links(const mg_system *system, int threads, mg_scratch *scratch,
                          mg_links *links, mg_gpu_error *error);

void mg_return_links(mg_scratch *scratch, const mg_links *links);

typedef struct {
  uint32_t count;
  const uint32_t *neighbour;
  const real *weight;
  uint32_t own_neighbours[MG_FACES]; /* room for a grid's */
  real own_weights[MG_FACES];
} mg_node_links;

static inline void mg_add_grid_link(mg_node_links *found, mg_index neighbour, real weight) {
  found->own_neighbours[found->count] = (uint32_t)neighbour;
  found->own_weights[found->count] = weight;
  found->count += weight > 0;
}

static inline void mg_links_of(const mg_links *links, mg_index i, mg_node_links *found) {
  const mg_grid *grid = links->grid;
  if (!grid) {
    const uint32_t first = links->network.first[i];
    found->count = links->network.first[i + 1] - first;
    found->neighbour = links->network.neighbour + first;
    found->weight = links->network.weight + first;
    return;
  }
  found->count = 0;
  found->neighbour = found->own_neighbours;
  found->weight = found->own_weights;
  for (int axis = 0; axis < MG_AXES; axis++) {
    const real *forward = links->forward[axis];
    const mg_index stride = grid->stride[axis], n = grid->n[axis];
    if (!forward)
      continue;
    mg_index ahead = i + stride, behind = i - stride;
    if (grid->periodic[axis]) {
      const mg_index at = (uint32_t)i / (uint32_t)stride % (uint32_t)n;
      ahead -= at == n - 1 ? n * stride : 0;
      behind += at == 0 ? n * stride : 0;
    }
    mg_add_grid_link(found, ahead, forward[i]);
    mg_add_grid_link(found, behind, behind >= 0 ? forward[behind] : 0);
  }
}

#endif
