#include "host/problem/exterior.h"

#include "host/base/bisection.h"
#include "host/problem/ladder.h"
#include "host/problem/shape.h"

static bool is_open(const mg_gpu_problem *problem, int face) {
  return face < 2 * problem->dim && problem->face_kind[face] == MG_GPU_OPEN;
}

bool mg_leads_to_infinity(const mg_gpu_problem *problem, int face) {
  return is_open(problem, face) && !(mg_is_radial(problem, face / 2) && face == MG_GPU_XLO);
}

bool mg_has_open_face(const mg_gpu_problem *problem) {
  for (int face = 0; face < MG_FACES; face++)
    if (is_open(problem, face))
      return true;
  return false;
}

/* How often the longest side has doubled since the size for which the least margin is made. */
static int refinements(const mg_gpu_problem *problem) {
  enum { COARSE_SIDE = 40, MOST = 6 };
  int count = 0;
  for (int axis = 0; axis < problem->dim; axis++)
    while (count < MOST && problem->n[axis] > COARSE_SIDE << count)
      count++;
  return count;
}

/* Ten layers leave 1.4e-4 in a sphere's capacitance, and each further one 0.6 of that. These keep
 * it at or below the error within the box. */
mg_index mg_margin_of(const mg_gpu_problem *problem, int face) {
  static const int layers[] = {10, 11, 12, 14, 16, 18, 20};
  return !is_open(problem, face)           ? 0
         : mg_is_radial(problem, face / 2) ? mg_max(32, problem->n[0])
                                           : layers[refinements(problem)];
}

/* Only if space opens in three dimensions can a net source leave at a finite potential. */
static bool opens_in_three_dimensions(const mg_gpu_problem *problem) {
  const int of_radius = problem->coordinates == MG_GPU_SPHERICAL ? 3 : 2;
  int dimensions = 0;
  for (int face = 0; face < MG_FACES; face += 2)
    if (mg_leads_to_infinity(problem, face) || mg_leads_to_infinity(problem, face + 1))
      dimensions += mg_is_radial(problem, face / 2) ? of_radius : 1;
  return dimensions == 3;
}

/* Such a face sets u at infinity by itself. */
static bool has_endless_wall(const mg_gpu_problem *problem) {
  for (int face = 0; face < 2 * problem->dim; face++) {
    const mg_gpu_face_kind kind = problem->face_kind[face];
    const bool anchors =
        kind == MG_GPU_DIRICHLET || (kind == MG_GPU_ROBIN && problem->robin_a[face] > 0);
    for (int other = 0; other < MG_FACES && anchors; other++)
      if (other / 2 != face / 2 && mg_leads_to_infinity(problem, other))
        return true;
  }
  return false;
}

mg_gpu_face_kind mg_outermost_kind(const mg_gpu_problem *problem, int face) {
  if (!is_open(problem, face))
    return problem->face_kind[face];
  return mg_leads_to_infinity(problem, face) && opens_in_three_dimensions(problem) &&
                 !has_endless_wall(problem)
             ? MG_GPU_DIRICHLET
             : MG_GPU_NEUMANN;
}

double mg_extent_of(const mg_gpu_problem *problem) {
  double extent = mg_is_radial(problem, 0) ? 2 * (problem->origin[0] + problem->length[0]) : 0;
  for (int axis = 0; axis < problem->dim; axis++)
    extent = mg_has_angle(problem) && axis == 1 ? extent : fmax(extent, problem->length[axis]);
  return extent;
}

void mg_fill_straight_margin(const mg_gpu_problem *problem, int face, double h, double *rungs) {
  /* Dirichlet nodes need no width, and a Dirichlet face of cells is one step further. */
  const int count =
      2 * (int)mg_margin_of(problem, face) + (mg_outermost_kind(problem, face) == MG_GPU_NEUMANN ? 1
                                              : problem->centering == MG_GPU_CELL                ? 2
                                                                                  : 0);
  mg_fill_ladder(count, h / mg_extent_of(problem), rungs);
  rungs[count] = rungs[count - 2];
}

typedef struct {
  mg_index count;
  double h, extent, *depths;
} grading;

/* A field that falls as a power needs steps in proportion to the depth. Beyond the box's extent it
 * is too weak for even that to matter. */
static double last_depth(double growth, const void *context) {
  const grading *g = context;
  double depth = g->depths[0] = 0;
  for (mg_index i = 1; i <= g->count; i++)
    g->depths[i] = depth += g->h + growth * depth * sqrt(1 + depth / g->extent);
  return depth;
}

void mg_grade_radial_margin(const mg_gpu_problem *problem, int face, double h, double *depths) {
  const mg_index count = mg_margin_of(problem, face);
  const double extent = mg_extent_of(problem),
               end = face == MG_GPU_XLO ? problem->origin[0]
                                        : ldexp(1e4 * extent, 3 * refinements(problem) / 2);
  const grading g = {count, fmin(h, end / (double)count), extent, depths};
  last_depth(mg_bisect(last_depth, &g, end, 0, 1e3), &g);
  depths[count] = end;
}
