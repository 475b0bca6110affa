/* The grid, and where its points lie. Axes are in the order x, y, z. */
#ifndef MG_CLI_GRID_H
#define MG_CLI_GRID_H

#include "mg_gpu.h"

#include <stdbool.h>

/* An axis that the problem lacks has one point, at 0. */
typedef struct {
  int dim;
  bool cell_centred;
  int64_t n[3];
  double length[3], first[3], h[3];
} grid;

static inline int64_t grid_points(const grid *g) {
  return g->n[0] * g->n[1] * g->n[2];
}

static inline double grid_coordinate(const grid *g, int axis, int64_t i) {
  return g->first[axis] + (double)i * g->h[axis];
}

/* The points of a face, which lie on the face itself for either centring. */
static inline grid grid_face(grid g, int face) {
  g.n[face / 2] = 1;
  g.first[face / 2] = face % 2 ? g.length[face / 2] : 0;
  return g;
}

#endif
