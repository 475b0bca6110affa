/* The grid, and where its points lie. Axes are in the order x, y, z. */
#ifndef MG_CLI_GRID_H
#define MG_CLI_GRID_H

#include "mg_gpu.h"

#include <stdbool.h>

/* An axis that the problem lacks has one point, at 0. */
typedef struct {
  int dim;
  bool cell_centred, periodic[3];
  int64_t n[3];
  int64_t offset[3]; /* the index of the first point in the files */
  double origin[3], length[3], first[3], h[3];
  const double *marks[3]; /* on an uneven axis, the nodes or the cells' edges */
  bool midway[3];         /* the points lie between the marks */
} grid;

static inline int64_t grid_points(const grid *g) {
  return g->n[0] * g->n[1] * g->n[2];
}

static inline int64_t grid_intervals(const grid *g, int axis) {
  return g->n[axis] - (!g->cell_centred && !g->periodic[axis] && g->n[axis] > 1);
}

static inline double grid_coordinate(const grid *g, int axis, int64_t i) {
  const double *marks = g->marks[axis];
  if (!marks)
    return g->first[axis] + (double)i * g->h[axis];
  return g->midway[axis] ? marks[i] / 2 + marks[i + 1] / 2 : marks[i];
}

static inline double grid_end(const grid *g, int face) {
  const int axis = face / 2;
  return face % 2 == 0    ? g->origin[axis]
         : g->marks[axis] ? g->marks[axis][grid_intervals(g, axis)]
                          : g->origin[axis] + g->length[axis];
}

/* The points of a face, which lie on the face itself for either centring. */
static inline grid grid_face(grid g, int face) {
  g.first[face / 2] = grid_end(&g, face);
  g.offset[face / 2] += face % 2 ? g.n[face / 2] - 1 : 0;
  g.n[face / 2] = 1;
  g.marks[face / 2] = NULL;
  return g;
}

/* The faces across an axis: the cells' edges, or the places midway between nodes. */
static inline grid grid_across(grid g, int axis) {
  g.n[axis] = grid_intervals(&g, axis) + g.cell_centred;
  g.first[axis] = g.origin[axis] + (g.cell_centred ? 0 : g.h[axis] / 2);
  g.midway[axis] = !g.cell_centred;
  return g;
}

#endif
