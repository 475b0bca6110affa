#include "host/hierarchy/workspace.h"

#include "host/runtime/lattice.h"

static mg_index count_partials(const mg_model *model) {
  const mg_index points = mg_domain_points(&model->domain), nx = model->domain.n[MG_X];
  /* One for each segment of a row, or each tile of a pass. */
  mg_index partials = points / nx * (nx / 128 + 1) + nx / 16 + 1;
  /* A level that ranks hold in common may be larger than the finest window. */
  for (int level = 1; level < MG_MAX_LEVELS; level++) {
    const mg_lattice all = mg_unknowns(&model->level[level].grid);
    partials = mg_max(partials, mg_segment_count(&all));
  }
  return MG_CONCURRENT_REDUCTIONS * partials;
}

static void carve_data(mg_carver *from, const mg_system *system, bool on_host, mg_data_room *room) {
  const mg_domain *domain = &system->model.domain;
  const mg_index points = mg_domain_points(domain);
  *room = (mg_data_room){.b = mg_carve_reals(from, points), .all_anchors = NAN};
  if (on_host)
    return;
  room->f = mg_carve_reals(from, points);
  room->solution = mg_carve_reals(from, points);
  room->fixed_value = domain->fixed ? mg_carve_reals(from, points) : NULL;
  for (int face = 0; face < MG_FACES; face++)
    if (mg_has_axis(mg_finest_grid(system)->dim, face / 2))
      room->face_value[face] = mg_carve_reals(from, mg_face_points(domain, face));
}

void mg_carve_workspace(mg_carver *from, const mg_hierarchy *hierarchy, bool on_host,
                        mg_workspace *workspace) {
  const mg_plan *plan = &hierarchy->plan;
  const bool has_krylov_steps = hierarchy->type->takes_krylov_steps;
  const mg_index finest = mg_level_points(hierarchy, 0);
  *workspace = (mg_workspace){.scalars = mg_carve_reals(from, MG_SLOTS)};
  workspace->partials = mg_carve_reals(from, count_partials(&hierarchy->system.model));
  carve_data(from, &hierarchy->system, on_host, &workspace->data);
  if (mg_uses_cg(plan)) {
    workspace->cg.r = mg_carve_reals(from, finest);
    workspace->cg.p = mg_carve_reals(from, finest);
    workspace->cg.z = mg_carve_reals(from, finest);
    workspace->cg.q = has_krylov_steps ? mg_carve_reals(from, finest) : NULL;
  } else if (plan->mixed) {
    workspace->single_f = mg_carve(from, finest, sizeof(float));
  }
  for (int level = 0; level < hierarchy->levels; level++) {
    mg_level_arrays *arrays = &workspace->level[level];
    const mg_index points =
        mg_level_points(hierarchy, level) + mg_operator_of(hierarchy, level)->network.ghosts;
    arrays->u = level > 0 ? mg_carve_reals(from, points) : NULL;
    arrays->f = level > 0 ? mg_carve_reals(from, points) : NULL;
    arrays->spare = mg_carve_reals(from, points);
    arrays->kept =
        level > 0 && (plan->fas || has_krylov_steps) ? mg_carve_reals(from, points) : NULL;
    arrays->image = level > 0 && has_krylov_steps ? mg_carve_reals(from, points) : NULL;
  }
}
