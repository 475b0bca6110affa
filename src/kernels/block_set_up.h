/* From the finest level's blocks to the first network. Each block works by itself. */
#ifndef MG_KERNELS_BLOCK_SET_UP_H
#define MG_KERNELS_BLOCK_SET_UP_H

#include "kernels/inner_cubes.h"

MG_INLINE void mg_read_block(const mg_operator *op, mg_point at, mg_block block,
                             mg_block_points *points) {
  const mg_block_level *fine = &op->fine;
  MG_FOR_PLACES (place, block.places) {
    points->links[place] = 0;
    points->anchor[place] = mg_seen_anchor(fine, block.first + fine->offset_of[place]);
  }
  MG_UNROLLED
  for (int face = 0; face < MG_FACES; face++) {
    const mg_block_side side = mg_side_of(op, at, face);
    const mg_index stride = op->grid.stride[face / 2] * (face % 2 ? 1 : -1);
    MG_FOR_PLACES (place, block.places) {
      const mg_index i = block.first + fine->offset_of[place];
      const bool is_on_side = side.places >> place & 1,
                 is_inner = side.has_neighbour || !is_on_side;
      const real link =
          is_inner ? mg_inner_link(fine, face, i, is_on_side ? side.step : stride) : 0;
      points->links[place] += link;
      points->forward[face / 2][place] = link;
      if (!is_inner && mg_has_axis(op->grid.dim, face / 2))
        points->anchor[place] += mg_outer_link(fine, face, i, side.step);
    }
  }
}

/* Leaves the points' codes, and the number of groups in the block's slot. Other ranks' points take
 * no part, nor do those that a sweep solves exactly. Returns how many of this rank's have no
 * equation. */
MG_INLINE int mg_group_points(const mg_operator *op, const mg_lattice *own_box, mg_point at,
                              mg_block block, const mg_block_points *points) {
  const mg_block_level *fine = &op->fine;
  const int own = mg_places_within(fine, at, own_box->first, own_box->end);
  mg_cluster c;
  c.nodes = mg_box_size(&fine->blocks);
  c.edges = 0;
  for (int place = 0; place < c.nodes; place++) {
    const bool takes_part = own >> place & 1 && points->links[place] > 0;
    c.anchor[place] = takes_part ? points->anchor[place] : 0;
    c.diagonal[place] = takes_part ? points->links[place] + points->anchor[place] : 0;
  }
  MG_UNROLLED
  for (int axis = 0; axis < MG_AXES; axis++) {
    const int stride = mg_place_stride(&fine->blocks, axis);
    MG_FOR_PLACES (place, own & (own & ~fine->first_layer[axis]) >> stride)
      mg_add_edge(&c, place, place + stride, points->forward[axis][place]);
  }
  fine->blocks.first_node[mg_box_slot(&fine->blocks, at)] =
      (uint32_t)mg_form_groups(&c, &fine->blocks);
  int without_equation = 0;
  MG_FOR_PLACES (place, block.places) {
    const mg_index i = block.first + fine->offset_of[place];
    const bool has_equation =
        points->links[place] + points->anchor[place] + mg_field_at(fine->shift, i) > 0;
    int code = (c.diagonal[place] > 0 ? MG_IS_GROUPED | c.group[place] : 0) |
               has_equation * MG_HAS_EQUATION;
    MG_UNROLLED
    for (int axis = 0; axis < MG_AXES; axis++)
      code |= (points->forward[axis][place] > 0) * MG_LINKS_FORWARD << axis;
    fine->code[i] = (uint8_t)code;
    without_equation += !has_equation && own >> place & 1;
  }
  return without_equation;
}

MG_INLINE int mg_split_block(const mg_operator *op, const mg_lattice *own, mg_point at) {
  const mg_block_level *fine = &op->fine;
  const mg_index slot = mg_box_slot(&fine->blocks, at);
  mg_block_points points;
  int groups = -1;
  if (mg_is_inner_cube(&fine->blocks, at, own->first, own->end)) {
    mg_read_cube(op, mg_cube_start(&op->grid, at), &points);
    groups = mg_settle_cube(op, mg_cube_start(&op->grid, at), &points);
  } else {
    mg_read_block(op, at, mg_block_at(op, at), &points);
  }
  fine->is_whole[slot] = groups == 1;
  if (groups < 0)
    return mg_group_points(op, own, at, mg_block_at(op, at), &points);
  fine->blocks.first_node[slot] = (uint32_t)groups;
  return groups ? 0 : MG_BLOCK_POINTS;
}

/* From some places through a face, to the points `step` further on, whose block has these nodes.
 * Links to other ranks' points are left to the host. Weights are found only to fill. */
MG_INLINE void mg_link_places(const mg_block_level *fine, mg_index first, int places, int face,
                              mg_index step, uint32_t first_node, mg_row_builder *row) {
  const bool fills = row->args->coarse.weight;
  MG_FOR_PLACES (place, places) {
    const mg_index i = first + fine->offset_of[place];
    const int other = fine->code[i + step];
    if (other & MG_IS_GROUPED && (face % 2 ? fine->code[i] : other) & MG_LINKS_FORWARD << face / 2)
      mg_add_link(row, first_node + (other & MG_GROUP),
                  fills ? mg_inner_link(fine, face, i, step) : 0);
  }
}

/* A row has the links to each of the six blocks around in turn, and then those within its own. */
MG_INLINE void mg_link_block(const mg_operator *op, const mg_link_args *args, mg_point at) {
  const mg_block_level *fine = &op->fine;
  const mg_span nodes = mg_nodes_of_box(&fine->blocks, at);
  if (nodes.first == nodes.end || mg_link_cube(op, args, at))
    return;
  const mg_block block = mg_block_at(op, at);
  for (mg_index node = nodes.first; node < nodes.end; node++) {
    const int members = mg_members_of(fine, block, node - nodes.first);
    mg_row_builder row;
    mg_begin_row(&row, args, (uint32_t)node);
    MG_FOR_PLACES (place, args->coarse.weight ? members : 0)
      row.anchor += mg_seen_anchor(fine, block.first + fine->offset_of[place]);
    MG_UNROLLED
    for (int face = 0; face < MG_FACES; face++) {
      const int axis = face / 2;
      const mg_block_side side = mg_side_of(op, at, face);
      mg_point beside = at;
      beside.at[axis] = (side.step > 0) == face % 2 ? at.at[axis] + (face % 2 ? 1 : -1)
                        : face % 2                  ? 0
                                                    : fine->blocks.count[axis] - 1;
      if (side.has_neighbour)
        mg_link_places(fine, block.first, members & side.places, face, side.step,
                       (uint32_t)mg_nodes_of_box(&fine->blocks, beside).first, &row);
      else if (args->coarse.weight && mg_has_axis(op->grid.dim, axis))
        MG_FOR_PLACES (place, members & side.places)
          row.anchor += mg_outer_link(fine, face, block.first + fine->offset_of[place], side.step);
      mg_write_pending(&row);
    }
    MG_UNROLLED
    for (int face = 0; face < MG_FACES; face++) {
      if (nodes.end - nodes.first == 1)
        break;
      const int stride = mg_place_stride(&fine->blocks, face / 2), others = block.places & ~members,
                inner = ~fine->first_layer[face / 2];
      mg_link_places(fine, block.first,
                     members & (face % 2 ? (others & inner) >> stride : others << stride & inner),
                     face, op->grid.stride[face / 2] * (face % 2 ? 1 : -1), (uint32_t)nodes.first,
                     &row);
    }
    mg_end_row(&row);
  }
}

MG_INLINE void mg_gather_shift(const mg_operator *op, real *sums, mg_point at) {
  const mg_span nodes = mg_nodes_of_box(&op->fine.blocks, at);
  const mg_block block = mg_block_at(op, at);
  for (mg_index node = nodes.first; node < nodes.end; node++) {
    real sum = 0;
    MG_FOR_PLACES (place, mg_members_of(&op->fine, block, node - nodes.first))
      sum += mg_field_at(op->fine.shift, block.first + op->fine.offset_of[place]);
    sums[node] = sum;
  }
}

#endif
