/* The networks that the host builds, by pairing nodes wherever they lie. */
#ifndef MG_HOST_HIERARCHY_PAIRED_LEVELS_H
#define MG_HOST_HIERARCHY_PAIRED_LEVELS_H

#include "host/hierarchy/building.h"

/* Goes on from the draft's last level to one that is small enough, and the same on all ranks. On
 * ranks it reads the coefficients in `on_host`. Adds this rank's share of the floating regions that
 * end on the way. */
mg_gpu_code mg_build_paired_levels(const mg_builder *b, const mg_domain *on_host, double *floating);

/* Adds a level beyond the draft's, with a node for each part of the coarsest that floats. Returns
 * their number. */
mg_index mg_add_last_regions(const mg_builder *b);

#endif
