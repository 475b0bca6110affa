/* The short way for most blocks: cubes of 2 x 2 x 2 amid unknowns, where every loop has a constant
 * length. It gives what block_set_up.h would. */
#ifndef MG_KERNELS_INNER_CUBES_H
#define MG_KERNELS_INNER_CUBES_H

#include "kernels/block_view.h"
#include "kernels/cluster.h"
#include "kernels/row_builder.h"

/* But for the links to faces, which some forms of the level have. */
MG_INLINE real mg_seen_anchor(const mg_block_level *fine, mg_index i) {
  return (fine->anchor ? fine->anchor[i] : 0) +
         (fine->groups_see_shift ? mg_field_at(fine->shift, i) : 0);
}

/* A block's points, before they are grouped. */
typedef struct {
  real links[MG_BLOCK_POINTS], anchor[MG_BLOCK_POINTS]; /* the former summed, to unknowns */
  real forward[MG_AXES][MG_BLOCK_POINTS];
} mg_block_points;

MG_INLINE bool mg_is_inner_cube(const mg_boxes *blocks, mg_point at, const mg_index first[MG_AXES],
                                const mg_index end[MG_AXES]) {
  bool is = true;
  MG_UNROLLED
  for (int axis = 0; axis < MG_AXES; axis++)
    is &= (blocks->bits[axis] == 1) & (2 * at.at[axis] > first[axis]) &
          (2 * at.at[axis] + 2 < end[axis]);
  return is;
}

MG_INLINE mg_index mg_corner_of(const mg_grid *grid, mg_index first, int place) {
  return first + (place & 1) + (place >> 1 & 1) * grid->stride[MG_Y] +
         (place >> 2) * grid->stride[MG_Z];
}

MG_INLINE mg_index mg_cube_start(const mg_grid *grid, mg_point at) {
  return mg_offset(grid, mg_point_at(2 * at.at[MG_X], 2 * at.at[MG_Y], 2 * at.at[MG_Z]));
}

MG_INLINE mg_index mg_step_through(const mg_grid *grid, int face) {
  return (face / 2 == MG_X ? 1 : grid->stride[face / 2]) * (face % 2 ? 1 : -1);
}

MG_INLINE void mg_read_cube(const mg_operator *op, mg_index first, mg_block_points *points) {
  MG_UNROLLED
  for (int place = 0; place < MG_BLOCK_POINTS; place++) {
    const mg_index i = mg_corner_of(&op->grid, first, place);
    real links = 0;
    MG_UNROLLED
    for (int axis = 0; axis < MG_AXES; axis++) {
      links += place >> axis & 1
                   ? points->forward[axis][place ^ 1 << axis]
                   : mg_inner_link(&op->fine, 2 * axis, i, mg_step_through(&op->grid, 2 * axis));
      links += points->forward[axis][place] =
          mg_inner_link(&op->fine, 2 * axis + 1, i, mg_step_through(&op->grid, 2 * axis + 1));
    }
    points->links[place] = links;
    points->anchor[place] = mg_seen_anchor(&op->fine, i);
  }
}

MG_INLINE real mg_lesser(real a, real b) {
  return a < b ? a : b;
}

/* Finishes a cube that is whole or has no equation, and returns its groups. Otherwise -1. */
MG_INLINE int mg_settle_cube(const mg_operator *op, mg_index first, const mg_block_points *points) {
  real least_within = INFINITY, least = INFINITY, most = 0;
  MG_UNROLLED
  for (int place = 0; place < MG_BLOCK_POINTS; place++) {
    const real diagonal = points->links[place] + points->anchor[place];
    most = diagonal > most ? diagonal : most;
    MG_UNROLLED
    for (int axis = 0; axis < MG_AXES; axis++)
      if (place >> axis & 1)
        least = mg_lesser(least, points->forward[axis][place]);
      else
        least_within = mg_lesser(least_within, points->forward[axis][place]);
  }
  const bool is_whole = mg_lesser(least, least_within) > 0 && mg_holds_together(least_within, most);
  if (!is_whole && !(most == 0 && op->fine.groups_see_shift))
    return -1;
  uint8_t *codes = op->fine.code;
  const mg_grid grid = op->grid;
  MG_UNROLLED
  for (int place = 0; place < MG_BLOCK_POINTS; place++)
    codes[mg_corner_of(&grid, first, place)] = is_whole ? UINT8_MAX & ~MG_GROUP : 0;
  return is_whole;
}

/* Writes the row of a whole cube amid whole ones, and says whether it is one. */
MG_INLINE bool mg_link_cube(const mg_operator *op, const mg_link_args *args, mg_point at) {
  const mg_block_level *fine = &op->fine;
  const mg_boxes *blocks = &fine->blocks;
  const mg_index slot = mg_box_slot(blocks, at);
  if (!fine->is_whole[slot])
    return false;
  const mg_index colour = mg_slots_of_colour(blocks),
                 across = slot < colour ? slot + colour : slot - colour,
                 along_y = (blocks->count[MG_X] + 1) >> 1, along_z = along_y * blocks->count[MG_Y];
  const mg_index beside[MG_FACES] = {across - 1 + (at.at[MG_X] & 1),
                                     across + (at.at[MG_X] & 1),
                                     across - along_y,
                                     across + along_y,
                                     across - along_z,
                                     across + along_z};
  bool is_amid_whole = true;
  MG_UNROLLED
  for (int face = 0; face < MG_FACES; face++)
    is_amid_whole &= fine->is_whole[beside[face]];
  if (!is_amid_whole)
    return false;
  const mg_index node = blocks->first_node[slot];
  if (!args->coarse.weight) {
    args->lengths[2 * node] = MG_FACES;
    args->lengths[2 * node + 1] = 0;
    return true;
  }
  const mg_index first = mg_cube_start(&op->grid, at);
  real weight[MG_FACES] = {0, 0, 0, 0, 0, 0}, anchor = 0;
  MG_UNROLLED
  for (int place = 0; place < MG_BLOCK_POINTS; place++) {
    const mg_index i = mg_corner_of(&op->grid, first, place);
    anchor += mg_seen_anchor(fine, i);
    MG_UNROLLED
    for (int axis = 0; axis < MG_AXES; axis++) {
      const int face = 2 * axis + (place >> axis & 1);
      weight[face] += mg_inner_link(fine, face, i, mg_step_through(&op->grid, face));
    }
  }
  const int list = slot < colour ? MG_LATER : MG_EARLIER;
  const mg_index entry = mg_entries_of(&args->coarse, node, list, list + 1).first;
  args->coarse.anchor[node] = anchor;
  MG_UNROLLED
  for (int face = 0; face < MG_FACES; face++) {
    args->coarse.neighbour[entry + face * MG_SLICE] = blocks->first_node[beside[face]];
    args->coarse.weight[entry + face * MG_SLICE] = weight[face];
  }
  return true;
}

#endif
