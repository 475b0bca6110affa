#include "host/runtime/lattice.h"

mg_lattice mg_unknowns(const mg_grid *grid) {
  return (mg_lattice){
      {0, 0, 0}, {grid->n[MG_X], grid->n[MG_Y], grid->n[MG_Z]}, {1, 1, 1}, MG_BOTH_COLOURS};
}

mg_lattice mg_all_points(const mg_domain *domain) {
  mg_lattice box = mg_flat(0);
  for (int axis = 0; axis < MG_AXES; axis++) {
    box.first[axis] = -domain->first[axis];
    box.end[axis] = domain->n[axis] - domain->first[axis];
  }
  return box;
}

mg_lattice mg_flat(mg_index count) {
  return (mg_lattice){{0, 0, 0}, {count, 1, 1}, {1, 1, 1}, MG_BOTH_COLOURS};
}

mg_lattice mg_face_layer(mg_lattice box, int face) {
  return mg_peel(&box, face);
}

mg_lattice mg_peel(mg_lattice *box, int face) {
  const int axis = face / 2;
  mg_lattice layer = *box;
  if (box->first[axis] == box->end[axis])
    return layer;
  if (face % 2)
    layer.first[axis] = --box->end[axis];
  else
    layer.end[axis] = ++box->first[axis];
  return layer;
}

mg_lattice mg_with_parity(mg_lattice box, int odd, int among) {
  for (int axis = 0; axis < MG_AXES; axis++)
    if (among >> axis & 1) {
      box.first[axis] += (box.first[axis] ^ odd >> axis) & 1;
      box.step[axis] = 2;
    }
  return box;
}

int mg_odd_seams(const mg_grid *grid) {
  int seams = 0;
  for (int axis = 0; axis < MG_AXES; axis++)
    if (grid->periodic[axis] && grid->n[axis] % 2 == 1 && grid->n[axis] > 1)
      seams |= 1 << axis;
  return seams;
}

static bool couples_diagonally(const mg_operator *op) {
  for (int s = 0; s < op->stencil.count; s++) {
    const int distance = op->stencil.direction[s] - MG_CENTRE;
    if (distance != 1 && distance != 3 && distance != 9)
      return true;
  }
  return false;
}

mg_lattice mg_seam_part(const mg_grid *grid, int seams, int on) {
  mg_lattice box = mg_unknowns(grid);
  for (int axis = 0; axis < MG_AXES; axis++)
    if (seams >> axis & 1) {
      const mg_lattice seam = mg_peel(&box, 2 * axis + 1);
      box = on >> axis & 1 ? seam : box;
    }
  return box;
}

int mg_colours(const mg_operator *op, mg_lattice colours[MG_MAX_COLOURS]) {
  /* Which coordinates are even. Both colours of one row follow each other, to share its cache. */
  static const int even_axes[] = {0, 1, 6, 7, 2, 3, 4, 5};
  const mg_grid *grid = &op->grid;
  const int seams = mg_odd_seams(grid);
  const bool many = couples_diagonally(op);
  int count = 0;
  for (int colour = 0; colour < (many ? 8 : 2); colour++)
    for (int on = 0; on <= seams; on++) {
      if (on & ~seams)
        continue;
      mg_lattice points = mg_seam_part(grid, seams, on);
      if (many) {
        points = mg_with_parity(points, 7 - even_axes[colour], 7);
      } else {
        points.step[MG_X] = 2;
        points.colour = (mg_red(grid) + colour) % 2;
      }
      if (mg_lattice_size(&points) > 0)
        colours[count++] = points;
    }
  return count;
}

mg_lattice mg_rim_part(const mg_grid *grid, int direction, int *ends) {
  mg_lattice part = mg_unknowns(grid);
  *ends = 0;
  for (int axis = 0; axis < MG_AXES; axis++) {
    const int side = mg_component(direction, axis);
    *ends += side != 0;
    if (mg_has_axis(grid->dim, axis) && !grid->periodic[axis]) {
      const mg_lattice lo = mg_peel(&part, 2 * axis), hi = mg_peel(&part, 2 * axis + 1);
      part = side < 0 ? lo : side > 0 ? hi : part;
    } else if (side != 0) {
      return mg_flat(0);
    }
  }
  return part;
}

mg_lattice mg_all_boxes(const mg_boxes *boxes) {
  return (mg_lattice){{0, 0, 0},
                      {boxes->count[MG_X], boxes->count[MG_Y], boxes->count[MG_Z]},
                      {1, 1, 1},
                      MG_BOTH_COLOURS};
}
