#include "host/hierarchy/finest_blocks.h"

#include "host/runtime/lattice.h"

mg_boxes mg_shape_boxes(const mg_system *system, const mg_index cells[MG_AXES],
                        double strength[MG_AXES]) {
  const int longest =
      mg_whole_points(system) < mg_least_points_for_long_boxes ? 2 : MG_LONGEST_BLOCK;
  mg_boxes boxes = {.count = {cells[MG_X], cells[MG_Y], cells[MG_Z]}};
  const int axes = (cells[MG_X] > 1) + (cells[MG_Y] > 1) + (cells[MG_Z] > 1);
  for (int halving = 0; halving < (axes == 3 ? 3 : 2); halving++) {
    int best = MG_OUTSIDE;
    double strongest = 0;
    for (int axis = 0; axis < MG_AXES; axis++) {
      const bool may_grow = boxes.count[axis] > 1 && 1 << boxes.bits[axis] < longest;
      if (may_grow && (best == MG_OUTSIDE || strength[axis] > strength[best]))
        best = axis;
      strongest = fmax(strongest, boxes.count[axis] > 1 ? strength[axis] : 0);
    }
    /* Groups would not form along so weak an axis. */
    if (best == MG_OUTSIDE || strength[best] < mg_weak_axis * strongest)
      break;
    boxes.bits[best]++;
    boxes.count[best] = mg_ceil_div(boxes.count[best], 2);
    strength[best] /= 4;
  }
  return boxes;
}

static bool has_resistances(const mg_hierarchy *hierarchy) {
  const mg_domain *domain = &hierarchy->system.model.domain;
  bool has =
      hierarchy->plan.mixed && !domain->is_general && !domain->fixed && !domain->uneven_volumes;
  for (int axis = MG_Y; axis < MG_AXES; axis++)
    has &= !mg_has_axis(mg_finest_grid(&hierarchy->system)->dim, axis) ||
           (domain->k[axis].values == domain->k[MG_X].values &&
            domain->k[axis].constant == domain->k[MG_X].constant);
  return has;
}

/* In series with a cell's own, it gives what mg_law_of does. */
static double resistance_of_face(const mg_domain *domain, int face, double strength) {
  if (domain->face[face] == MG_GPU_DIRICHLET)
    return domain->cell_centred ? 0 : -1;
  return domain->robin_a[face] > 0
             ? strength / (domain->robin_a[face] * domain->face_scale[face / 2])
             : INFINITY;
}

double mg_constant_shift(const mg_domain *domain) {
  return domain->source_scale * domain->shift.constant;
}

mg_gpu_code mg_describe_blocks(const mg_builder *b, double strength[MG_AXES]) {
  const mg_system *system = &b->draft->system;
  const mg_domain *domain = &system->model.domain;
  const mg_index points = mg_domain_points(domain);
  const size_t size = mg_real_bytes(b->draft);
  mg_operator *op = mg_draft_level(b, 0);
  mg_block_level *fine = &op->fine;
  op->kind = MG_BLOCK_LEVEL;
  *(has_resistances(b->draft) ? &fine->resistance : &fine->anchor) = mg_keep(b, points, size);
  for (int axis = 0; axis < MG_AXES; axis++) {
    strength[axis] = system->survey.strength[axis];
    fine->strength[axis] = domain->link_scale[axis] / domain->link_scale[MG_X];
    for (int face = 2 * axis; face < 2 * axis + 2; face++)
      fine->beyond[face] = resistance_of_face(domain, face, fine->strength[axis]);
    if (fine->anchor && mg_has_axis(op->grid.dim, axis))
      fine->link[axis] = mg_keep(b, points, size);
  }
  const bool shift_varies = domain->shift.values || (domain->shift.constant > 0 &&
                                                     (domain->uneven_volumes || domain->fixed));
  fine->shift = shift_varies ? (mg_field){mg_keep(b, points, size), 0}
                             : (mg_field){NULL, mg_constant_shift(domain)};
  fine->groups_see_shift = !system->survey.has_even_shift;
  fine->code = mg_keep(b, points, 1);
  fine->blocks = mg_shape_boxes(system, op->grid.n, strength);
  for (int place = 0; place < mg_box_size(&fine->blocks); place++) {
    const mg_point p = mg_point_in_box(&fine->blocks, mg_point_at(0, 0, 0), place);
    fine->offset_of[place] = mg_offset(&op->grid, p) - op->grid.origin;
    for (int axis = 0; axis < MG_AXES; axis++)
      fine->first_layer[axis] |= (p.at[axis] == 0) << place;
  }
  fine->is_whole = mg_borrow(b, 2 * mg_slots_of_colour(&fine->blocks), 1);
  fine->blocks.first_node = mg_keep(b, 2 * mg_slots_of_colour(&fine->blocks) + 1, sizeof(uint32_t));
  return b->error->code;
}

void mg_assemble_blocks(mg_queue *queue, const mg_hierarchy *hierarchy) {
  const mg_operator *op = mg_operator_of(hierarchy, 0);
  mg_push(queue, MG_ASSEMBLE_BLOCKS, 0,
          op->fine.resistance ? mg_all_points(&hierarchy->system.model.domain)
                              : mg_unknowns(&op->grid))
      ->to_single = hierarchy->plan.mixed;
}

void mg_assemble_shift(mg_queue *queue, const mg_hierarchy *hierarchy) {
  const mg_operator *op = mg_operator_of(hierarchy, 0);
  if (op->fine.shift.values)
    mg_push(queue, MG_ASSEMBLE_SHIFT, 0, mg_unknowns(&op->grid))->to_single = hierarchy->plan.mixed;
}
