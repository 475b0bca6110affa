/* The finest level under aggregation: its equations, and the blocks that group its points. */
#ifndef MG_KERNELS_BLOCKS_H
#define MG_KERNELS_BLOCKS_H

#include "kernels/model.h"

/* A point's code. */
enum {
  MG_GROUP = MG_BLOCK_POINTS - 1, /* the bits of its group's number within the block */
  MG_IS_GROUPED = 8,
  MG_HAS_EQUATION = 16,
  MG_LINKS_FORWARD = 32 /* to an unknown along x; the next two bits are for y and z */
};

MG_INLINE mg_index mg_box_rows(const mg_boxes *boxes) {
  return boxes->count[MG_Y] * boxes->count[MG_Z];
}

/* Slots come in two halves, one for each colour. Some are empty where a row's count is odd. */
MG_INLINE mg_index mg_slots_of_colour(const mg_boxes *boxes) {
  return mg_box_rows(boxes) * ((boxes->count[MG_X] + 1) >> 1);
}

MG_INLINE mg_index mg_box_slot(const mg_boxes *boxes, mg_point box) {
  const mg_index colour = (box.at[MG_X] + box.at[MG_Y] + box.at[MG_Z]) & 1,
                 row =
                     colour * mg_box_rows(boxes) + box.at[MG_Z] * boxes->count[MG_Y] + box.at[MG_Y];
  return row * ((boxes->count[MG_X] + 1) >> 1) + (box.at[MG_X] >> 1);
}

MG_INLINE mg_point mg_box_of(const mg_boxes *boxes, mg_point p) {
  return mg_point_at(p.at[MG_X] >> boxes->bits[MG_X], p.at[MG_Y] >> boxes->bits[MG_Y],
                     p.at[MG_Z] >> boxes->bits[MG_Z]);
}

MG_INLINE int mg_box_size(const mg_boxes *boxes) {
  return 1 << (boxes->bits[MG_X] + boxes->bits[MG_Y] + boxes->bits[MG_Z]);
}

/* A box's places are numbered with x fastest. This is the step along an axis. */
MG_INLINE int mg_place_stride(const mg_boxes *boxes, int axis) {
  return 1 << ((axis > MG_X ? boxes->bits[MG_X] : 0) + (axis > MG_Y ? boxes->bits[MG_Y] : 0));
}

MG_INLINE int mg_place_along(const mg_boxes *boxes, int axis, int place) {
  return place >> ((axis > MG_X ? boxes->bits[MG_X] : 0) + (axis > MG_Y ? boxes->bits[MG_Y] : 0)) &
         ((1 << boxes->bits[axis]) - 1);
}

MG_INLINE mg_point mg_point_in_box(const mg_boxes *boxes, mg_point box, int place) {
  MG_UNROLLED
  for (int axis = 0; axis < MG_AXES; axis++)
    box.at[axis] = (box.at[axis] << boxes->bits[axis]) + mg_place_along(boxes, axis, place);
  return box;
}

MG_INLINE bool mg_is_below(mg_point p, const mg_index end[MG_AXES]) {
  return p.at[MG_X] < end[MG_X] && p.at[MG_Y] < end[MG_Y] && p.at[MG_Z] < end[MG_Z];
}

/* Of a point that is grouped. */
MG_INLINE uint32_t mg_node_at(const mg_boxes *blocks, mg_point p, int code) {
  return blocks->first_node[mg_box_slot(blocks, mg_box_of(blocks, p))] + (code & MG_GROUP);
}

MG_INLINE bool mg_wraps(const mg_grid *grid, int axis) {
  return grid->periodic[axis] && grid->n[axis] > 1;
}

/* Whether red meets red across a periodic seam. */
MG_INLINE bool mg_has_odd_seam(const mg_grid *grid) {
  bool has = false;
  for (int axis = 0; axis < MG_AXES; axis++)
    has |= mg_wraps(grid, axis) && grid->n[axis] % 2;
  return has;
}

/* Says whether an unknown lies beyond a face of p, and gives the step to it or to a Dirichlet node.
 */
MG_INLINE bool mg_find_neighbour(const mg_grid *grid, int face, mg_point p, mg_index *step) {
  const int axis = face / 2;
  const mg_index last = grid->n[axis] - 1, stride = axis == MG_X ? 1 : grid->stride[axis];
  const bool is_at_end = p.at[axis] == (face % 2 ? last : 0);
  *step = (is_at_end && mg_wraps(grid, axis) ? -last * stride : stride) * (face % 2 ? 1 : -1);
  return !is_at_end || mg_wraps(grid, axis);
}

/* The u beyond a face of p, if that is an unknown's place, and otherwise 0. */
MG_INLINE real mg_u_beyond(const mg_grid *grid, const real *u, int face, mg_point p) {
  mg_index step;
  return mg_find_neighbour(grid, face, p, &step) && u ? u[mg_offset(grid, p) + step] : 0;
}

/* Through a face of the point at index i, to an unknown that is `step` further on. */
MG_INLINE real mg_inner_link(const mg_block_level *fine, int face, mg_index i, mg_index step) {
  return fine->resistance
             ? (real)fine->strength[face / 2] / (fine->resistance[i] + fine->resistance[i + step])
             : fine->link[face / 2][face % 2 ? i : i + step];
}

/* Where there is none, and the link ends at a 0. */
MG_INLINE real mg_outer_link(const mg_block_level *fine, int face, mg_index i, mg_index step) {
  if (!fine->resistance)
    return 0;
  const real other = fine->beyond[face] < 0 ? fine->resistance[i + step] : (real)fine->beyond[face];
  return (real)fine->strength[face / 2] / (fine->resistance[i] + other);
}

MG_INLINE real mg_block_link(const mg_operator *op, int face, mg_point p, mg_index i) {
  mg_index step;
  return mg_find_neighbour(&op->grid, face, p, &step) ? mg_inner_link(&op->fine, face, i, step)
                                                      : mg_outer_link(&op->fine, face, i, step);
}

/* Without the shift. */
MG_INLINE mg_equation mg_block_equation(const mg_operator *op, mg_point p, mg_index i) {
  mg_equation equation;
  MG_UNROLLED
  for (int face = 0; face < MG_FACES; face++)
    equation.link[face] = mg_has_axis(op->grid.dim, face / 2) ? mg_block_link(op, face, p, i) : 0;
  equation.anchor = op->fine.anchor ? op->fine.anchor[i] : 0;
  return equation;
}

MG_INLINE mg_equation mg_shifted_equation(const mg_operator *op, mg_point p, mg_index i) {
  mg_equation equation = mg_block_equation(op, p, i);
  equation.anchor += mg_field_at(op->fine.shift, i);
  return equation;
}

MG_INLINE real mg_sum_of_faces(const real of[MG_FACES]) {
  return ((of[0] + of[1]) + (of[2] + of[3])) + (of[4] + of[5]);
}

MG_INLINE real mg_block_diagonal(const mg_equation *equation) {
  return mg_sum_of_faces(equation->link) + equation->anchor;
}

MG_INLINE real mg_block_pull(const mg_equation *equation, const real beside[MG_FACES]) {
  real pull[MG_FACES];
  MG_UNROLLED
  for (int face = 0; face < MG_FACES; face++)
    pull[face] = equation->link[face] * beside[face];
  return mg_sum_of_faces(pull);
}

/* A u from differences, so that what leaves one point enters the next. */
MG_INLINE real mg_block_image(const mg_operator *op, const real *u, mg_point p) {
  const mg_index i = mg_offset(&op->grid, p);
  const mg_equation equation = mg_shifted_equation(op, p, i);
  real image = equation.anchor * u[i];
  MG_UNROLLED
  for (int axis = 0; axis < MG_AXES; axis++) {
    mg_index step;
    const real behind = mg_find_neighbour(&op->grid, 2 * axis, p, &step) ? u[i + step] : 0;
    const real ahead = mg_find_neighbour(&op->grid, 2 * axis + 1, p, &step) ? u[i + step] : 0;
    if (mg_has_axis(op->grid.dim, axis))
      image +=
          equation.link[2 * axis + 1] * (u[i] - ahead) - equation.link[2 * axis] * (behind - u[i]);
  }
  return image;
}

#endif
