/* A network as the host groups it: plain lists of links, in double. */
#ifndef MG_HOST_HIERARCHY_LINKS_H
#define MG_HOST_HIERARCHY_LINKS_H

#include "host/base/scratch.h"
#include "kernels/model.h"

typedef struct {
  mg_index nodes;
  uint32_t *first; /* each node's first link, and one past the last */
  uint32_t *neighbour;
  double *weight, *anchor;
  mg_border border;
  bool is_shared;         /* some links lead to other ranks' nodes */
  const uint8_t *foreign; /* marks those in a grid's window. A network's follow its own nodes */
} mg_links;

static inline bool mg_is_foreign(const mg_links *links, mg_index i) {
  return i >= links->nodes || (links->foreign && links->foreign[i]);
}

static inline void mg_return_links(mg_scratch *scratch, const mg_links *links) {
  const void *arrays[] = {links->first, links->neighbour, links->weight, links->anchor,
                          links->foreign};
  for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
    mg_return_scratch(scratch, arrays[i]);
}

#endif
