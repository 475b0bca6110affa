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
  room->potentials = domain->conductors > 0 ? mg_carve_reals(from, MG_LABELS) : NULL;
  room->fixed_value = domain->fixed ? mg_carve_reals(from, points) : NULL;
  for (int face = 0; face < MG_FACES; face++)
    if (mg_has_axis(mg_finest_grid(system)->dim, face / 2))
      room->face_value[face] = mg_carve_reals(from, mg_face_points(domain, face));
}

/* Only ranks and odd seams need what the way down has found on the finest level. */
static void carve_for_aggregation(mg_carver *from, mg_hierarchy *hierarchy, bool on_host,
                                  mg_workspace *workspace) {
  const size_t size = hierarchy->plan.mixed ? sizeof(float) : sizeof(double);
  const mg_index finest = mg_level_points(hierarchy, 0);
  workspace->flexible.r = mg_carve(from, finest, size);
  workspace->flexible.p = mg_carve(from, finest, size);
  workspace->flexible.z = mg_carve(from, finest, size);
  workspace->flexible.q = on_host ? workspace->flexible.z : mg_carve(from, finest, size);
  if (hierarchy->system.partition.tiling || mg_has_odd_seam(mg_finest_grid(&hierarchy->system)))
    workspace->level[0].spare = mg_carve(from, finest, size);
  for (int level = 1; level < hierarchy->levels; level++) {
    mg_level_arrays *arrays = &workspace->level[level];
    mg_network *network = &hierarchy->system.model.level[level].network;
    void **all[] = {&arrays->u, &arrays->f, &arrays->spare, &arrays->kept, &arrays->image};
    for (size_t i = 0; i < sizeof all / sizeof *all; i++)
      *all[i] = mg_carve(from, mg_level_points(hierarchy, level) + network->border.ghosts, size);
    network->totals = arrays->u;
  }
}

static void carve_for_grids(mg_carver *from, const mg_hierarchy *hierarchy,
                            mg_workspace *workspace) {
  const mg_plan *plan = &hierarchy->plan;
  const mg_index finest = mg_level_points(hierarchy, 0);
  if (mg_uses_cg(plan)) {
    workspace->cg.r = mg_carve_reals(from, finest);
    workspace->cg.p = mg_carve_reals(from, finest);
    workspace->cg.z = mg_carve_reals(from, finest);
  } else if (plan->mixed) {
    workspace->single_f = mg_carve(from, finest, sizeof(float));
  }
  for (int level = 0; level < hierarchy->levels; level++) {
    mg_level_arrays *arrays = &workspace->level[level];
    const mg_index points = mg_level_points(hierarchy, level);
    arrays->u = level > 0 ? mg_carve_reals(from, points) : NULL;
    arrays->f = level > 0 ? mg_carve_reals(from, points) : NULL;
    arrays->spare = mg_carve_reals(from, points);
    arrays->kept = level > 0 && plan->fas ? mg_carve_reals(from, points) : NULL;
  }
}

void mg_carve_workspace(mg_carver *from, mg_hierarchy *hierarchy, bool on_host,
                        mg_workspace *workspace) {
  *workspace = (mg_workspace){.scalars = mg_carve_reals(from, MG_SLOTS)};
  workspace->partials = mg_carve_reals(from, count_partials(&hierarchy->system.model));
  hierarchy->system.model.scalars = workspace->scalars;
  hierarchy->system.model.partials = workspace->partials;
  carve_data(from, &hierarchy->system, on_host, &workspace->data);
  if (hierarchy->type->takes_krylov_steps)
    carve_for_aggregation(from, hierarchy, on_host, workspace);
  else
    carve_for_grids(from, hierarchy, workspace);
}
