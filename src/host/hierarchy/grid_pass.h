/* The tasks of a pass over a level that is a grid, fused where the back end can. */
#ifndef MG_HOST_HIERARCHY_GRID_PASS_H
#define MG_HOST_HIERARCHY_GRID_PASS_H

#include "host/hierarchy/hierarchy.h"

void mg_queue_grid_pass(mg_level_in_use at, mg_pass pass);

#endif
