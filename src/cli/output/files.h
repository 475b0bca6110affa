/* The files of --out and --out-flux together. */
#ifndef MG_CLI_OUTPUT_FILES_H
#define MG_CLI_OUTPUT_FILES_H

#include "output/solution.h"
#include "settings.h"

/* These fail now for what could not be written later. */
void check_outputs(const settings *s);
void check_outputs_suit(const settings *s, const grid *g);

/* Arrays for the fluxes on faces if any file needs them, which the caller frees. */
void allocate_fluxes(const settings *s, const grid *g, double *face_flux[3]);

/* A name that both flags give gets u and the fluxes. `suffix` goes before each extension. */
void write_outputs(const settings *s, solution found, const char *suffix, bool has_diverged);

#endif
