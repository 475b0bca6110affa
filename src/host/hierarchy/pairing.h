/* Pairwise aggregation with control of quality, after Napov and Notay: points join only where a
 * smoother can even out the error between them, so no group straddles a weak link. */
#ifndef MG_HOST_HIERARCHY_PAIRING_H
#define MG_HOST_HIERARCHY_PAIRING_H

#include "host/hierarchy/links.h"

/* All in the scratch. */
typedef struct {
  mg_links coarse; /* numbered in the order of their first members */
  int32_t *parent; /* of each fine node, or below 0 for one that the smoother solves by itself */
} mg_grouping;

/* The result does not depend on the number of threads. Groups stay within the rank, and the coarse
 * network lacks the links to others. */
mg_gpu_code mg_group_nodes(const mg_links *fine, int threads, mg_scratch *scratch,
                           mg_grouping *grouping, mg_gpu_error *error);

#endif
