/* Sorts a network's nodes into colours, within which no two are linked. */
#ifndef MG_HOST_HIERARCHY_COLOURING_H
#define MG_HOST_HIERARCHY_COLOURING_H

#include "host/hierarchy/links.h"

enum { MG_MOST_NETWORK_COLOURS = 64 };

typedef struct {
  int count;
  uint32_t first[MG_MOST_NETWORK_COLOURS + 1]; /* each colour's first node, and one past the last */
} mg_colouring;

/* Gives each node's new number, and the network in that order, all in the scratch. Without a
 * colouring the order stays, as the LU wants it. */
mg_gpu_code mg_sort_network(const mg_links *links, int threads, mg_scratch *scratch,
                            mg_colouring *colouring, uint32_t **place, mg_network *sorted,
                            mg_gpu_error *error);

#endif
