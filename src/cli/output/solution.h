/* The solution's file formats. */
#ifndef MG_CLI_SOLUTION_H
#define MG_CLI_SOLUTION_H

#include "grid.h"

#include <stdio.h>

typedef struct {
  grid grid;
  const double *u;
  bool y_runs_down; /* in a picture, as in the images that went in */
} solution;

/* Fails now for an unknown extension or a path that cannot be written. */
void check_output(const char *path);
void write_solution(const char *path, const solution *s);

/* Only in a build with libpng. Returns whether it could write. */
bool write_heat_map(FILE *file, const solution *s);

#endif
