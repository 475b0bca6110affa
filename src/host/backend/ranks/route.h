/* What goes where in an exchange. It takes one round of messages for each axis that is cut, and
 * each round carries along what those before have brought, so edges and corners need none of their
 * own:
 *
 *     own box        after x         after y
 *                                    hhhhhhhh
 *       oooo         hhoooohh        hhoooohh
 *       oooo         hhoooohh        hhoooohh
 *                                    hhhhhhhh
 *
 * The rounds work within the target, to which a rank first copies what it has itself. */
#ifndef MG_HOST_BACKEND_RANKS_ROUTE_H
#define MG_HOST_BACKEND_RANKS_ROUTE_H

#include "host/backend/ranks/ranks.h"

/* A periodic axis may bring a window round in two parts, and a halo in two more. */
enum { MG_MOST_SPANS = 3 };

/* A tensor product of stretches, in the whole's indices. */
typedef struct {
  int count[MG_AXES];
  mg_span span[MG_AXES][MG_MOST_SPANS];
} mg_parcel;

/* What a rank finds in its own source. */
mg_parcel mg_own_parcel(const mg_partition *partition, const mg_exchange *exchange);

/* What goes to, or comes from, the rank at another place along an axis in that axis's round. */
mg_parcel mg_parcel_for(const mg_partition *partition, const mg_exchange *exchange, int axis,
                        int place, bool is_outgoing);

static inline int mg_block_count(const mg_parcel *parcel) {
  return parcel->count[MG_X] * parcel->count[MG_Y] * parcel->count[MG_Z];
}

/* One block of a parcel, as it lies in an array of this rank. */
typedef struct {
  mg_index n[MG_AXES], stride[MG_AXES], offset;
} mg_block;

mg_block mg_block_of(const mg_partition *partition, const mg_parcel *parcel, int index,
                     mg_spread spread);

static inline mg_index mg_block_size(const mg_block *block) {
  return block->n[MG_X] * block->n[MG_Y] * block->n[MG_Z];
}

#endif
