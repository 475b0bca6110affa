/* One block, as the kernels that work block by block see it. Sets of places have one bit each. */
#ifndef MG_KERNELS_BLOCK_VIEW_H
#define MG_KERNELS_BLOCK_VIEW_H

#include "kernels/blocks.h"

MG_INLINE int mg_lowest_bit(int bits) {
#ifdef __CUDA_ARCH__
  return __ffs(bits) - 1;
#else
  return __builtin_ctz((unsigned)bits);
#endif
}

#define MG_FOR_PLACES(place, places)                                                               \
  for (int place##s_left = (places), place;                                                        \
       place##s_left && ((place) = mg_lowest_bit(place##s_left), 1);                               \
       place##s_left &= place##s_left - 1)

MG_INLINE bool mg_contains(const mg_lattice *box, mg_point p) {
  return mg_is_below(p, box->end) && p.at[MG_X] >= box->first[MG_X] &&
         p.at[MG_Y] >= box->first[MG_Y] && p.at[MG_Z] >= box->first[MG_Z];
}

MG_INLINE mg_span mg_nodes_of_box(const mg_boxes *boxes, mg_point box) {
  const uint32_t *first = boxes->first_node + mg_box_slot(boxes, box);
  const mg_span nodes = {first[0], first[1]};
  return nodes;
}

/* The places of a block whose points lie from `first` to before `end`. */
MG_INLINE int mg_places_within(const mg_block_level *fine, mg_point block,
                               const mg_index first[MG_AXES], const mg_index end[MG_AXES]) {
  int places = (1 << mg_box_size(&fine->blocks)) - 1;
  MG_UNROLLED
  for (int axis = 0; axis < MG_AXES; axis++) {
    const mg_index side = 1 << fine->blocks.bits[axis], start = block.at[axis] * side;
    if (start >= first[axis] && start + side <= end[axis])
      continue;
    for (int i = 0; i < side; i++)
      if (start + i < first[axis] || start + i >= end[axis])
        places &= ~(fine->first_layer[axis] << i * mg_place_stride(&fine->blocks, axis));
  }
  return places;
}

typedef struct {
  mg_index first; /* array index of its first point */
  int places;     /* that lie in the grid */
} mg_block;

MG_INLINE mg_block mg_block_at(const mg_operator *op, mg_point block) {
  const mg_index origin[MG_AXES] = {0, 0, 0};
  const mg_block found = {mg_offset(&op->grid, mg_point_in_box(&op->fine.blocks, block, 0)),
                          mg_places_within(&op->fine, block, origin, op->grid.n)};
  return found;
}

MG_INLINE int mg_members_of(const mg_block_level *fine, mg_block block, mg_index group) {
  int members = 0;
  MG_FOR_PLACES (place, block.places)
    members |= ((fine->code[block.first + fine->offset_of[place]] & (MG_IS_GROUPED | MG_GROUP)) ==
                (MG_IS_GROUPED | group))
               << place;
  return members;
}

/* One side of a block. */
typedef struct {
  int places;
  bool has_neighbour; /* an unknown, and not a face or a Dirichlet node */
  mg_index step;      /* from a place there to what lies beyond */
} mg_block_side;

MG_INLINE mg_block_side mg_side_of(const mg_operator *op, mg_point block, int face) {
  const mg_boxes *blocks = &op->fine.blocks;
  const int axis = face / 2;
  const mg_index start = block.at[axis] << blocks->bits[axis],
                 last =
                     face % 2 ? mg_min(1 << blocks->bits[axis], op->grid.n[axis] - start) - 1 : 0;
  mg_block_side side;
  side.places = op->fine.first_layer[axis] << last * mg_place_stride(blocks, axis);
  block.at[axis] = start + last;
  side.has_neighbour = mg_find_neighbour(&op->grid, face, block, &side.step);
  return side;
}

#endif
