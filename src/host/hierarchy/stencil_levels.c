/* Stored levels: interpolation from each point's own equation, and Galerkin coarse operators. */
#include "host/hierarchy/coarsen.h"
#include "host/hierarchy/grid_pass.h"
#include "host/hierarchy/level_types.h"
#include "host/runtime/lattice.h"
#include "host/runtime/vectors.h"
#include "kernels/level.h"

static void describe_finest(mg_model *model) {
  mg_operator *op = model->level;
  op->kind = MG_STENCIL_LEVEL;
  op->stencil.has_anchor = true;
  for (int axis = 0; axis < MG_AXES; axis++)
    if (op->grid.n[axis] > 1)
      mg_add_direction(&op->stencil, MG_CENTRE + mg_direction_stride(axis));
}

/* P'AP couples in every direction along the halved axes, and as A does along the others. */
static void describe_next(mg_operator *op) {
  op->restriction_scale = 1;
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
      mg_add_direction(&op[1].stencil, direction);
  }
}

/* Coarse levels blur the coefficients' features, so the LU takes over early. */
mg_index mg_most_coarsest_unknowns(const mg_grid *finest) {
  return mg_max(64, mg_min(1024, mg_grid_points(finest) / 64));
}

static mg_gpu_code lay_out(const mg_builder *builder) {
  mg_hierarchy *draft = builder->draft;
  return mg_halve_grids(builder->options, draft,
                        mg_most_coarsest_unknowns(mg_whole_grid(&draft->system)), describe_finest,
                        describe_next, builder->error);
}

static int halved_axes(const mg_operator *op) {
  return op->halved[MG_X] | op->halved[MG_Y] << 1 | op->halved[MG_Z] << 2;
}

static void carve(mg_carver *from, mg_hierarchy *hierarchy, int level) {
  mg_operator *op = &hierarchy->system.model.level[level];
  const mg_index points = mg_level_points(hierarchy, level);
  op->stencil.diagonal = mg_carve_reals(from, points);
  op->stencil.anchor = op->stencil.has_anchor ? mg_carve_reals(from, points) : NULL;
  for (int s = 0; s < op->stencil.count; s++)
    op->stencil.coupling[s] = mg_carve_reals(from, points);
  for (int direction = 0; direction < MG_DIRECTIONS; direction++)
    if (direction != MG_CENTRE && mg_project(direction, halved_axes(op)) == direction)
      op->stencil.interpolation[direction] =
          mg_carve_reals(from, mg_coarse_points(hierarchy, level));
}

/* Points between coarse ones along fewer axes come first, since the others build on them. */
static void queue_interpolation(mg_queue *queue, int level, mg_index coarse_points) {
  static const int by_size[] = {1, 2, 4, 3, 5, 6, 7};
  const mg_operator *op = mg_level_of(queue, level);
  const int halved = halved_axes(op);
  const int seams = mg_odd_seams(&op->grid) & halved;
  for (int direction = 0; direction < MG_DIRECTIONS; direction++)
    if (op->stencil.interpolation[direction])
      mg_zero(queue, op->stencil.interpolation[direction], (size_t)coarse_points * sizeof(real));
  for (int i = 0; i < 7; i++) {
    const int between = by_size[i];
    if (between & ~halved)
      continue;
    /* The last point of an odd periodic axis is even, and yet a coarse one. */
    for (int on_seam = 0; on_seam <= seams; on_seam++)
      if (!(on_seam & ~(seams & ~between)))
        mg_push(
            queue, MG_INTERPOLATION, level,
            mg_with_parity(mg_seam_part(&op->grid, seams, on_seam), ~(between | on_seam), halved));
  }
}

/* A level's magnitudes live in its f until the first solve. */
static const real *magnitude_of(const mg_hierarchy *hierarchy, const mg_workspace *workspace,
                                int level) {
  return level == 0 ? mg_operator_of(hierarchy, 0)->stencil.diagonal : workspace->level[level].f;
}

static real *fetch_array(mg_queue *queue, real **room, const real *array, mg_index count) {
  mg_copy(queue, *room, array, (size_t)count * sizeof(real));
  *room += count;
  return *room - count;
}

static void factor_coarsest(mg_queue *queue, const mg_hierarchy *hierarchy,
                            const mg_workspace *workspace) {
  const int level = hierarchy->levels - 1;
  mg_operator op = *mg_operator_of(hierarchy, level);
  const real *magnitude = NULL;
  if (mg_grid_points(&op.grid) > 0) {
    const mg_index count = mg_level_points(hierarchy, level);
    real *room = hierarchy->lu->staging;
    magnitude = fetch_array(queue, &room, magnitude_of(hierarchy, workspace, level), count);
    op.stencil.diagonal = fetch_array(queue, &room, op.stencil.diagonal, count);
    for (int s = 0; s < op.stencil.count; s++)
      op.stencil.coupling[s] = fetch_array(queue, &room, op.stencil.coupling[s], count);
  }
  mg_wait(queue);
  if (!queue->backend->error.code)
    mg_lu_factor(hierarchy->lu, &op, magnitude);
}

static void build(mg_queue *queue, const mg_hierarchy *hierarchy, const mg_hierarchy *draft,
                  const mg_workspace *workspace) {
  (void)draft;
  mg_push_level(queue, MG_ASSEMBLE, 0, false);
  for (int level = 0; level + 1 < hierarchy->levels; level++) {
    queue_interpolation(queue, level, mg_coarse_points(hierarchy, level));
    mg_push_coarse(queue, MG_GALERKIN, level, false)->galerkin = (mg_galerkin_args){
        magnitude_of(hierarchy, workspace, level), workspace->level[level + 1].f};
  }
  if (mg_uses_levels(&hierarchy->plan))
    factor_coarsest(queue, hierarchy, workspace);
}

/* The Galerkin product subtracts, so the weakest links lose digits beside the strongest. */
static real least_error(const mg_survey *survey) {
  return mg_galerkin_rounding * survey->contrast;
}

const mg_level_type mg_stencil_levels = {.lay_out = lay_out,
                                         .carve = carve,
                                         .build = build,
                                         .queue_pass = mg_queue_grid_pass,
                                         .least_error = least_error,
                                         .is_safe_in_float = mg_grids_are_safe_in_float,
                                         .may_hide_islands = true};
