/* From the settings and the files' shapes to the grid. */
#ifndef MG_CLI_SHAPE_H
#define MG_CLI_SHAPE_H

#include "grid.h"
#include "input/array.h"
#include "settings.h"

/* The counts of values that the settings allow a file, ending in 0. */
void expected_counts(const settings *s, int64_t counts[4]);

/* Of a volume, before its size is known. */
layer_share share_of_layers(const settings *s);

/* `file` is the first that has a value for each point, or NULL. */
grid lay_out_grid(const settings *s, const array *file);
void free_grid(grid *g);

#endif
