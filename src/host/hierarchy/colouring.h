/* Sorts a network's nodes into a few colours, within which hardly any two are linked. */
#ifndef MG_HOST_HIERARCHY_COLOURING_H
#define MG_HOST_HIERARCHY_COLOURING_H

#include "host/hierarchy/links.h"

/* Each is a step of a sweep that waits for the one before. */
enum { MG_MOST_NETWORK_COLOURS = 4 };

typedef struct {
  int count;
  uint32_t first[MG_MOST_NETWORK_COLOURS + 1]; /* each colour's first node, and one past the last */
} mg_colouring;

/* Returns each node's new number, in the scratch. */
uint32_t *mg_place_by_colour(const mg_links *links, mg_colouring *colouring, mg_scratch *scratch,
                             mg_gpu_error *error);

#endif
