/* The solution's file formats. */
#ifndef MG_CLI_SOLUTION_H
#define MG_CLI_SOLUTION_H

#include "grid.h"

#include <stdio.h>

typedef struct {
  grid grid;
  const double *u;
  double *const *face_flux;      /* for each axis */
  const mg_gpu_problem *problem; /* whose bodies and jumps in k a picture outlines, or NULL */
  bool y_runs_down;              /* in a picture, as in the images that went in */
} solution;

typedef enum { OF_U, OF_FLUX } content;

/* Fails now for an unknown extension or a path that cannot be written. */
void check_output(content what, const char *path);

/* Fails now if the format cannot hold the grid. */
void check_output_suits(const char *path, const grid *g);

void write_output(content what, const char *path, const solution *s);

/* These return whether they could write. */
bool write_npy(FILE *file, const solution *s);
bool write_flux_npz(FILE *file, const solution *s);
bool write_vti(FILE *file, const solution *s); /* with u, the fluxes, or both: what is not NULL */
bool write_vtr(FILE *file, const solution *s);
bool write_heat_map(FILE *file, const solution *s); /* only in a build with libpng */

#endif
