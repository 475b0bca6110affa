/* The shape of the caller's grid: its spacing and its coordinates. */
#ifndef MG_HOST_PROBLEM_SHAPE_H
#define MG_HOST_PROBLEM_SHAPE_H

#include "kernels/model.h"

/* How many positions problem->grid has along an axis. */
mg_index mg_position_count(const mg_gpu_problem *problem, int axis);

/* Checks the spacing and the coordinates. Then sets origin and length from the spacing, drops
 * spacing that is even, and seals the faces at r = 0 and at the poles. */
mg_gpu_code mg_settle_shape(mg_gpu_problem *problem, mg_gpu_error *error);

/* Whether y is one. */
bool mg_has_angle(const mg_gpu_problem *problem);

bool mg_is_radial(const mg_gpu_problem *problem, int axis);
bool mg_runs_between_poles(const mg_gpu_problem *problem, int axis);

/* Whether a face lies at r = 0 or at a pole. */
bool mg_has_no_area(const mg_gpu_problem *problem, int face);

#endif
