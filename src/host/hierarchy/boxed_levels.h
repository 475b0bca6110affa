/* The networks that the back end builds by itself: from blocks, and then from boxes of them. Each
 * step is a map over boxes, a prefix sum, and another map. */
#ifndef MG_HOST_HIERARCHY_BOXED_LEVELS_H
#define MG_HOST_HIERARCHY_BOXED_LEVELS_H

#include "host/hierarchy/building.h"

/* Builds the finest level and at least one network, with no help from other ranks. Counts the
 * points without an equation, and the floating regions that end on these levels. */
mg_gpu_code mg_build_boxed_levels(const mg_builder *b, double *without_equation, double *floating);

#endif
