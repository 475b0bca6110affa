/* Tells a table with a row for each point from one with a row for each line of the grid. */
#ifndef CLI_INPUT_POINT_LIST_H
#define CLI_INPUT_POINT_LIST_H

#include "input/cells.h"

#include <stdint.h>

/* Whether a line among the headings begins by naming coordinates, as x,y,k does. */
bool names_coordinates(span headings, int64_t columns);

/* Whether the first columns run through a lattice of places. */
bool holds_coordinates(const double *values, int64_t rows, int64_t columns);

#endif
