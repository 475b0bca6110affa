/* Each solution is a product of one factor for each axis. */
#include "built_in.h"

#include "common.h"

#include <math.h>
#include <stdlib.h>

typedef struct {
  double value, curvature; /* minus the second derivative */
} factor;

static factor factor_at(built_in problem, int axis, double x) {
  if (problem == SINE)
    return (factor){sin(M_PI * x), M_PI * M_PI * sin(M_PI * x)};
  if (problem == POLY)
    return (factor){x * x * (1 - x) * (1 - x), 12 * x * (1 - x) - 2};
  if (problem == COSSIN)
    return axis == 0   ? (factor){cos(x), cos(x)}
           : axis == 1 ? (factor){sin(x), sin(x)}
                       : (factor){1, 0};
  return (factor){0, 0};
}

double *built_in_source(built_in problem, const grid *whole, const double k[3], double shift) {
  const grid own = grid_own(*whole), *points = &own;
  double *values = allocate_values(grid_points(points));
  factor *along[3];
  for (int axis = 0; axis < 3; axis++) {
    along[axis] = allocate((size_t)points->n[axis] * sizeof(factor));
    for (int64_t i = 0; i < points->n[axis]; i++)
      along[axis][i] = axis < points->dim
                           ? factor_at(problem, axis, grid_coordinate(points, axis, i))
                           : (factor){1, 0};
  }
  const int64_t nx = points->n[0], ny = points->n[1];
#pragma omp parallel for if (grid_points(points) > 1 << 16)
  for (int64_t row = 0; row < ny * points->n[2]; row++) {
    const factor y = along[1][row % ny], z = along[2][row / ny];
    const double across = y.value * z.value;
    const double rest =
        k[1] * y.curvature * z.value + k[2] * y.value * z.curvature + shift * across;
    for (int64_t x = 0; x < nx; x++)
      values[row * nx + x] = k[0] * along[0][x].curvature * across + along[0][x].value * rest;
  }
  for (int axis = 0; axis < 3; axis++)
    free(along[axis]);
  return values;
}

double *built_in_solution(built_in problem, const grid *points) {
  return built_in_source(problem, points, (const double[]){0, 0, 0}, 1);
}

bool vanishes_on_face(built_in problem, const grid *g, int face) {
  const double position = grid_end(g, face);
  return problem == SINE ? position == floor(position)
                         : factor_at(problem, face / 2, position).value == 0;
}

/* The output function of the SplitMix64 generator. */
static uint64_t scramble(uint64_t bits) {
  bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9U;
  bits = (bits ^ bits >> 27) * 0x94d049bb133111ebU;
  return bits ^ bits >> 31;
}

double *random_values(const grid *whole, uint64_t seed) {
  const grid own = grid_own(*whole);
  double *values = allocate_values(grid_points(&own));
  const uint64_t start = scramble(seed);
#pragma omp parallel for if (grid_points(&own) > 1 << 16)
  for (int64_t row = 0; row < own.n[1] * own.n[2]; row++) {
    const int64_t first = row * own.n[0];
    uint64_t index = (uint64_t)grid_whole_index(whole, &own, first);
    for (int64_t i = first; i < first + own.n[0]; i++)
      values[i] = (double)(scramble(start + ++index * 0x9e3779b97f4a7c15U) >> 11) * 0x1p-53;
  }
  return values;
}
