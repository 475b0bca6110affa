/* Aggregation on several ranks. Each groups its own nodes, and the groups are then linked across
 * the cuts. Once that no longer pays, every rank gets the whole network and goes on alone. */
#ifndef MG_HOST_HIERARCHY_SHARED_NETWORKS_H
#define MG_HOST_HIERARCHY_SHARED_NETWORKS_H

#include "host/backend/ranks/ranks.h"
#include "host/hierarchy/pairing.h"

/* Completes the grouping of a shared level, and describes the next level in the partition. That one
 * is whole if it has at most `small` nodes. */
mg_gpu_code mg_link_across_ranks(mg_backend *backend, mg_partition *partition, int level,
                                 const mg_links *fine, mg_grouping *grouping, mg_index small,
                                 mg_scratch *scratch, mg_gpu_error *error);

#endif
