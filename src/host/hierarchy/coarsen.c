#include "host/hierarchy/coarsen.h"

#include "host/base/error.h"
#include "kernels/transfer.h"

#include <string.h>

static bool is_coarsest(const mg_gpu_options *options, const mg_hierarchy *hierarchy,
                        const mg_model *whole, mg_index coarsest, int level) {
  const mg_grid *finest = &whole->level[0].grid, *grid = &whole->level[level].grid;
  if (!mg_uses_levels(&hierarchy->plan) || level + 1 == options->levels ||
      level + 1 == MG_MAX_LEVELS || mg_grid_points(grid) <= 1)
    return true;
  if (options->coarsest == MG_GPU_DEFAULT) {
    const bool textbook =
        options->levels != MG_GPU_DEFAULT ||
        (options->method != MG_GPU_METHOD_AUTO && hierarchy->system.survey.constant);
    return !textbook && mg_grid_points(grid) <= coarsest;
  }
  for (int axis = 0; axis < MG_AXES; axis++) {
    const mg_index dirichlet_nodes = whole->domain.n[axis] - finest->n[axis];
    if (grid->n[axis] > 1 && grid->n[axis] + dirichlet_nodes > options->coarsest)
      return false;
  }
  return true;
}

/* Point smoothing leaves the error smooth only along strong couplings, so only those axes are
 * halved. That weakens them fourfold against the others. */
static void halve_strong_axes(mg_operator *op, real strength[MG_AXES]) {
  real strongest = 0;
  for (int axis = 0; axis < MG_AXES; axis++)
    if (op->grid.n[axis] > 1)
      strongest = fmax(strongest, strength[axis]);
  mg_grid *coarse = &op[1].grid;
  *coarse = op->grid;
  coarse->origin = 0;
  for (int axis = 0; axis < MG_AXES; axis++) {
    op->halved[axis] = op->grid.n[axis] > 1 && 2 * strength[axis] >= strongest;
    if (op->halved[axis]) {
      coarse->n[axis] = mg_halved_count(op->grid.n[axis], op->grid.periodic[axis]);
      strength[axis] /= 4;
    }
    coarse->stride[axis] = axis == MG_X ? 1 : coarse->stride[axis - 1] * coarse->n[axis - 1];
  }
}

mg_gpu_code mg_halve_grids(const mg_gpu_options *options, mg_hierarchy *hierarchy,
                           mg_index coarsest, void (*describe_finest)(mg_model *whole),
                           void (*describe_next)(mg_operator *op), mg_gpu_error *error) {
  mg_model whole = hierarchy->system.model;
  mg_operator *op = whole.level;
  op->grid = *mg_whole_grid(&hierarchy->system);
  memcpy(whole.domain.n, hierarchy->system.partition.points, sizeof whole.domain.n);
  describe_finest(&whole);
  real strength[MG_AXES];
  memcpy(strength, hierarchy->system.survey.strength, sizeof strength);
  for (hierarchy->levels = 1;
       !is_coarsest(options, hierarchy, &whole, coarsest, hierarchy->levels - 1);
       hierarchy->levels++, op++) {
    halve_strong_axes(op, strength);
    op[1].kind = op->kind;
    describe_next(op);
  }
  if (mg_uses_levels(&hierarchy->plan) && mg_grid_points(&op->grid) > MG_LU_MAX_UNKNOWNS)
    return mg_fail(
        error, MG_GPU_ERROR_INPUT,
        "the coarsest level would have %lld unknowns, and its dense LU takes at most %d; "
        "allow more levels or a smaller coarsest grid",
        (long long)mg_grid_points(&op->grid), MG_LU_MAX_UNKNOWNS);
  if (!mg_share_grids(&hierarchy->system.partition, whole.level, hierarchy->levels,
                      hierarchy->system.model.level))
    return mg_fail(error, MG_GPU_ERROR_INPUT,
                   "the %d levels are too many to share among ranks; use aggregation",
                   hierarchy->levels);
  return MG_GPU_OK;
}

/* Their residuals come from diagonals, which adds noise at random to every equation. */
bool mg_grids_are_safe_in_float(const mg_system *system) {
  const real contrast = system->survey.contrast, size = mg_condition_size(system);
  return contrast * size <= mg_float_condition_of_grids &&
         contrast * sqrt(size) <= mg_float_noise_of_grids;
}
