/* What a solve with conductors reports. */
#ifndef MG_CLI_CAPACITANCE_H
#define MG_CLI_CAPACITANCE_H

#include "conductors.h"
#include "output/json.h"

typedef struct {
  double *maxwell, *mutual; /* in one allocation, or NULL if they were not asked for */
  mg_gpu_result result;
} capacitance;

capacitance find_capacitance(mg_gpu_solver *solver, const conductors *c, mg_gpu_input input);

void print_conductors(const conductors *c, const capacitance *found);
void json_conductors(json *out, const conductors *c, const capacitance *found);

#endif
