/* Networks between the back end's slices and the host's plain lists. */
#ifndef MG_HOST_HIERARCHY_NETWORK_TRANSFER_H
#define MG_HOST_HIERARCHY_NETWORK_TRANSFER_H

#include "host/hierarchy/building.h"

/* A host copy of an array in the back end's memory, which may be that array itself. It is ready
 * after mg_catch_up. */
const void *mg_fetch(const mg_builder *b, const void *array, mg_index count, size_t size);
void mg_drop_fetched(const mg_builder *b, const void *copy);

/* A copy in the pool of one in the scratch. */
void *mg_keep_copy(const mg_builder *b, const void *array, mg_index count, size_t size);

/* In the scratch, with the anchors that the rows have. */
mg_gpu_code mg_fetch_links(const mg_builder *b, const mg_operator *op, mg_links *links);

/* Gives a level of the draft these links, with each node in its place, or in order without them. */
mg_gpu_code mg_store_links(const mg_builder *b, int level, const mg_links *links,
                           const uint32_t *place);

#endif
