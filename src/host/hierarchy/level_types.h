/* The types of levels that a plan can choose. */
#ifndef MG_HOST_HIERARCHY_LEVEL_TYPES_H
#define MG_HOST_HIERARCHY_LEVEL_TYPES_H

#include "host/hierarchy/workspace.h"

extern const mg_level_type mg_separable_levels, mg_stencil_levels, mg_aggregation_levels;

/* Up to this many unknowns go to the LU by the solver's own choice, on levels of any type. */
mg_index mg_most_coarsest_unknowns(const mg_grid *finest);

#endif
