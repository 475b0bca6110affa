#include "host/hierarchy/coarsen.h"

#include "host/base/error.h"
#include "host/hierarchy/separable_levels.h"
#include "kernels/transfer.h"

#include <string.h>

mg_index mg_default_coarsest_unknowns(const mg_grid *finest, bool stored) {
  /* Coarse stored levels blur the coefficients' features, so their LU takes over earlier. */
  const mg_index most = stored ? mg_min(1024, mg_grid_points(finest) / 64) : 0;
  return mg_max(64, most);
}

static bool is_coarsest(const mg_gpu_options *options, const mg_setup *setup, int level) {
  const mg_grid *finest = &setup->model.level[0].grid, *grid = &setup->model.level[level].grid;
  if (!mg_uses_levels(&setup->plan) || level + 1 == options->levels || level + 1 == MG_MAX_LEVELS ||
      mg_grid_points(grid) <= 1)
    return true;
  if (options->coarsest == MG_GPU_DEFAULT) {
    const bool textbook = options->levels != MG_GPU_DEFAULT ||
                          (options->method != MG_GPU_METHOD_AUTO && setup->survey.constant);
    return !textbook &&
           mg_grid_points(grid) <= mg_default_coarsest_unknowns(finest, setup->plan.galerkin);
  }
  for (int axis = 0; axis < MG_AXES; axis++) {
    const mg_index dirichlet_nodes = setup->model.domain.n[axis] - finest->n[axis];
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

static void list_finest_couplings(mg_operator *op) {
  for (int axis = 0; axis < MG_AXES; axis++)
    if (op->grid.n[axis] > 1)
      op->stencil.direction[op->stencil.count++] = MG_CENTRE + mg_direction_stride(axis);
}

/* P'AP couples in every direction along the halved axes, and as A does along the others. */
static void list_coarse_couplings(mg_operator *op) {
  int kept = 0, extended = 0;
  for (int axis = 0; axis < MG_AXES; axis++) {
    kept |= !op->halved[axis] << axis;
    extended |= (op[1].grid.n[axis] > 1) << axis;
  }
  for (int direction = MG_CENTRE + 1; direction < MG_DIRECTIONS; direction++) {
    const int along_kept = mg_project(direction, kept);
    bool coupled = along_kept == MG_CENTRE;
    for (int s = 0; s < op->stencil.count; s++) {
      const int fine = mg_project(op->stencil.direction[s], kept);
      coupled |= along_kept == fine || along_kept == mg_opposite(fine);
    }
    if (coupled && mg_project(direction, extended) == direction)
      op[1].stencil.direction[op[1].stencil.count++] = direction;
  }
}

mg_gpu_code mg_plan_levels(const mg_gpu_options *options, mg_setup *setup, mg_gpu_error *error) {
  mg_operator *op = setup->model.level;
  real strength[MG_AXES];
  memcpy(strength, setup->survey.strength, sizeof strength);
  op->stored = setup->plan.galerkin;
  if (op->stored)
    list_finest_couplings(op);
  else
    mg_separable_finest(&setup->model);

  for (setup->levels = 1; !is_coarsest(options, setup, setup->levels - 1); setup->levels++, op++) {
    halve_strong_axes(op, strength);
    op[1].stored = op->stored;
    op->restriction_scale = 1;
    if (op->stored)
      list_coarse_couplings(op);
    else
      mg_separable_coarsen(op);
  }
  if (mg_uses_levels(&setup->plan) && mg_grid_points(&op->grid) > MG_LU_MAX_UNKNOWNS)
    return mg_fail(
        error, MG_GPU_ERROR_INPUT,
        "the coarsest level would have %lld unknowns, and its dense LU takes at most %d; "
        "allow more levels or a smaller coarsest grid",
        (long long)mg_grid_points(&op->grid), MG_LU_MAX_UNKNOWNS);
  return MG_GPU_OK;
}
