/* The space beyond open faces, as a margin of points round the box. To the kernels these are only
 * more conductances and volumes, so everything above the discretisation solves a closed problem. */
#ifndef MG_HOST_PROBLEM_EXTERIOR_H
#define MG_HOST_PROBLEM_EXTERIOR_H

#include "kernels/model.h"

bool mg_has_open_face(const mg_gpu_problem *problem);

/* The points beyond a face. It depends on the grid's counts alone, so that updates keep it. */
mg_index mg_margin_of(const mg_gpu_problem *problem, int face);

bool mg_leads_to_infinity(const mg_gpu_problem *problem, int face);

/* The face's own kind, or for an open one that at the far end of its margin. Where a Robin face has
 * an array, its robin_a stands for the values that go on to infinity; see mg_read_robin_edges. */
mg_gpu_face_kind mg_outermost_kind(const mg_gpu_problem *problem, int face);

/* The size of the box, which is the scale of the fields that leave it. */
double mg_extent_of(const mg_gpu_problem *problem);

/* Along a straight axis: steps and widths in turn, as in ladder.h, for a face whose last interval
 * is h. */
void mg_fill_straight_margin(const mg_gpu_problem *problem, int face, double h, double *rungs);

/* Along a radius no ladder serves both the angles and the shift, so that margin is a plain graded
 * grid. These are the distances of its marks from the face, the first being 0. */
void mg_grade_radial_margin(const mg_gpu_problem *problem, int face, double h, double *depths);

#endif
