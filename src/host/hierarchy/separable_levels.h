/* Matrix-free operators for constant coefficients, at any size and with any faces. */
#ifndef MG_HOST_SEPARABLE_LEVELS_H
#define MG_HOST_SEPARABLE_LEVELS_H

#include "kernels/model.h"

void mg_separable_finest(mg_model *model);

/* Rediscretises on op[1]'s grid. Along a halved axis the 1D operator is the Galerkin one and the
 * masses are lumped, which is the finite-volume scheme on the points that were kept. */
void mg_separable_coarsen(mg_operator *op);

#endif
