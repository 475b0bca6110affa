/* The float twin of a hierarchy's operators, for cycles in mixed precision. */
#ifndef MG_HOST_HIERARCHY_SINGLE_H
#define MG_HOST_HIERARCHY_SINGLE_H

#include "host/hierarchy/hierarchy.h"

/* After the hierarchy itself has been carved. */
void mg_carve_single(mg_carver *from, mg_hierarchy *hierarchy);

/* After it has been built. */
void mg_build_single(mg_queue *queue, const mg_hierarchy *hierarchy);

#endif
