/* All of a solver's arrays lie in one block of the back end's memory. */
#ifndef MG_HOST_ARENA_H
#define MG_HOST_ARENA_H

#include "host/api/solver.h"

/* The size of the block that a set-up needs. */
size_t mg_arena_bytes(const mg_gpu_solver *solver, mg_setup *setup);

/* A size that any coefficients on the same grid fit in. */
size_t mg_worst_arena_bytes(const mg_setup *setup);

/* Points the arrays and the model, its coefficients too, into the solver's block. */
void mg_carve_arena(mg_gpu_solver *solver);

#endif
