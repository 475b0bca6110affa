/* The finest level under aggregation: the form of its coefficients, and the shape of its blocks. */
#ifndef MG_HOST_HIERARCHY_FINEST_BLOCKS_H
#define MG_HOST_HIERARCHY_FINEST_BLOCKS_H

#include "host/hierarchy/building.h"

/* Boxes of at most 8 cells, longest where the couplings are strongest. Those become the boxes'. */
mg_boxes mg_shape_boxes(const mg_system *system, const mg_index cells[MG_AXES],
                        double strength[MG_AXES]);

/* Takes the level's memory, and leaves the couplings between its blocks in `strength`. */
mg_gpu_code mg_describe_blocks(const mg_builder *b, double strength[MG_AXES]);

/* What the level holds for a shift that is the same at all points. */
double mg_constant_shift(const mg_domain *domain);

/* These need the model published. */
void mg_assemble_blocks(mg_queue *queue, const mg_hierarchy *hierarchy);
void mg_assemble_shift(mg_queue *queue, const mg_hierarchy *hierarchy);

#endif
