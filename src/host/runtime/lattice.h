/* The sets of points that tasks run over. */
#ifndef MG_HOST_RUNTIME_LATTICE_H
#define MG_HOST_RUNTIME_LATTICE_H

#include "kernels/model.h"

mg_lattice mg_unknowns(const mg_grid *grid);

/* Every point of the problem, Dirichlet nodes too. */
mg_lattice mg_all_points(const mg_domain *domain);

mg_lattice mg_all_boxes(const mg_boxes *boxes);

/* The elements of an array, as one row. */
mg_lattice mg_flat(mg_index count);

/* A box's outermost layer on one face. */
mg_lattice mg_face_layer(mg_lattice box, int face);

/* Takes that layer off the box, and returns it. */
mg_lattice mg_peel(mg_lattice *box, int face);

/* The points whose coordinates are odd along the given axes (one bit each), even along the other
 * axes in `among`, and anything along the rest. */
mg_lattice mg_with_parity(mg_lattice box, int odd, int among);

enum { MG_MAX_COLOURS = 27 };

/* Sets of unknowns that are not coupled among themselves, in the order of a Gauss-Seidel sweep.
 * Red, which holds the coarse points, comes first. Returns how many there are. */
int mg_colours(const mg_operator *op, mg_lattice colours[MG_MAX_COLOURS]);

/* The axes (one bit each) that are periodic with two neighbours of one colour at the seam. */
int mg_odd_seams(const mg_grid *grid);

/* The unknowns on the seam along the axes in `on`, and off it along the other `seams`. */
mg_lattice mg_seam_part(const mg_grid *grid, int seams, int on);

/* The rim is the outermost layer of unknowns. This is its part at the low end, in the middle or at
 * the high end of each axis, as a direction says; `ends` counts the ends. */
mg_lattice mg_rim_part(const mg_grid *grid, int direction, int *ends);

#endif
