/* The grid, and where its points lie. Axes are in the order x, y, z. */
#ifndef MG_CLI_GRID_H
#define MG_CLI_GRID_H

#include "mg_gpu_ranks.h"

#include <stdbool.h>

/* Mark j of an even axis, counted in half spacings, is at (low + j step) / divisor. Where the three
 * are whole numbers that is rounded only once, so a node at 0.35 equals the 0.35 of a formula. */
typedef struct {
  long double low, step, divisor;
} ruler;

static inline double ruler_at(ruler r, int64_t half_steps) {
  return r.divisor > 0 ? (double)((r.low + (long double)half_steps * r.step) / r.divisor) : 0;
}

/* An axis that the problem lacks has one point, at 0. */
typedef struct {
  int dim;
  bool cell_centred, periodic[3];
  int64_t n[3];
  int64_t offset[3]; /* the index of the first point in the files */
  double origin[3], length[3], h[3];
  ruler even[3];
  const double *marks[3]; /* on an uneven axis, the nodes or the cells' edges */
  bool midway[3];         /* the points lie between the marks */
  /* Among ranks, this one's box. In the grid that grid_own gives, the box is all there is. */
  bool is_cut;
  int64_t box_first[3], box_n[3], start[3];
} grid;

static inline int64_t grid_points(const grid *g) {
  return g->n[0] * g->n[1] * g->n[2];
}

static inline int64_t grid_intervals(const grid *g, int axis) {
  return g->n[axis] - (!g->cell_centred && !g->periodic[axis] && g->n[axis] > 1);
}

static inline double grid_coordinate(const grid *g, int axis, int64_t i) {
  const double *marks = g->marks[axis];
  i += g->start[axis];
  if (!marks)
    return ruler_at(g->even[axis], 2 * i + g->midway[axis]);
  return g->midway[axis] ? marks[i] / 2 + marks[i + 1] / 2 : marks[i];
}

static inline double grid_end(const grid *g, int face) {
  const int axis = face / 2;
  return face % 2 == 0    ? g->origin[axis]
         : g->marks[axis] ? g->marks[axis][grid_intervals(g, axis)]
                          : ruler_at(g->even[axis], 2 * grid_intervals(g, axis));
}

/* The points of a face, which lie on the face itself for either centring. */
static inline grid grid_face(grid g, int face) {
  g.even[face / 2] = (ruler){grid_end(&g, face), 0, 1};
  g.offset[face / 2] += face % 2 ? g.n[face / 2] - 1 : 0;
  g.box_n[face / 2] = face % 2 ? g.box_first[face / 2] + g.box_n[face / 2] == g.n[face / 2]
                               : g.box_first[face / 2] == 0;
  g.box_first[face / 2] = 0;
  g.n[face / 2] = 1;
  g.marks[face / 2] = NULL;
  return g;
}

/* The faces across an axis: the cells' edges, or the places midway between nodes. */
static inline grid grid_across(grid g, int axis) {
  g.n[axis] = grid_intervals(&g, axis) + g.cell_centred;
  g.midway[axis] = !g.cell_centred;
  g.box_n[axis] += g.cell_centred - (g.box_first[axis] + g.box_n[axis] > g.n[axis]);
  return g;
}

/* The points that this rank has. */
static inline grid grid_own(grid g) {
  for (int axis = 0; axis < 3 && g.is_cut; axis++) {
    g.n[axis] = g.box_n[axis];
    g.start[axis] = g.box_first[axis];
    g.offset[axis] += g.box_first[axis];
  }
  g.is_cut = false;
  return g;
}

static inline mg_gpu_box grid_box(const grid *g) {
  return (mg_gpu_box){{g->box_first[0], g->box_first[1], g->box_first[2]},
                      {g->box_n[0], g->box_n[1], g->box_n[2]}};
}

static inline int64_t grid_own_points(const grid *g) {
  const grid own = grid_own(*g);
  return grid_points(&own);
}

static inline int64_t grid_whole_index(const grid *whole, const grid *own, int64_t i) {
  const int64_t row = i / own->n[0], y = own->start[1] + row % own->n[1],
                z = own->start[2] + row / own->n[1];
  return own->start[0] + i % own->n[0] + whole->n[0] * (y + whole->n[1] * z);
}

#endif
