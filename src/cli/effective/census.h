/* Which values a scan holds. */
#ifndef MG_CLI_EFFECTIVE_CENSUS_H
#define MG_CLI_EFFECTIVE_CENSUS_H

#include "effective/sample.h"

/* On all ranks together. Gives the count 0 if there are too many, and fails at a NaN. */
phase_table list_values(const char *name, const array *scan, const grid *g);

/* Each of this rank's cells gets the place of its value in the table, whose shares are filled in. A
 * table that was typed need not have every value: the rest get one more label, and insulate. */
labelling *label_cells(const array *scan, const grid *g, phase_table *table, bool is_typed);

#endif
