// The equation assembled from its definition and solved densely. Shares nothing with the library.
#pragma once

#include "support/problem.h"

Values solve_directly(const Problem &problem);

// The root mean square of the pointwise residual over that of the zero guess. The problem must
// have no floating region.
double relative_residual(const Problem &problem, const Values &u);
