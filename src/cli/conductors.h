/* The named conductors of --conductor and --conductors. */
#ifndef MG_CLI_CONDUCTORS_H
#define MG_CLI_CONDUCTORS_H

#include "grid.h"
#include "settings.h"

typedef struct {
  int count;
  const char *names[MG_GPU_MOST_CONDUCTORS];
  mg_gpu_conductor state[MG_GPU_MOST_CONDUCTORS];
  uint8_t of_point[];
} conductors;

/* With none yet. The caller frees it. */
conductors *new_conductors(const grid *g);

/* Each whole number but 0 becomes a conductor of that name. All ranks do this together. */
void add_labelled_conductors(conductors *c, const grid *g, const double *labels);

/* `surface` becomes the least of itself and the level set. */
void add_shaped_conductor(conductors *c, const grid *g, const char *name, const double *level_set,
                          double *surface);

void set_potentials_and_charges(conductors *c, const conductor_settings *given);

#endif
