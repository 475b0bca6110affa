/* Collects the links of one node of a boxed level. It runs twice: to count, and then to fill. */
#ifndef MG_KERNELS_ROW_BUILDER_H
#define MG_KERNELS_ROW_BUILDER_H

#include "kernels/network.h"

enum { MG_PENDING_LINKS = 32 };

typedef struct {
  const mg_link_args *args;
  uint32_t node;
  real anchor;
  uint32_t other_colour, same_colour; /* the links written so far */
  int pending;
  uint32_t neighbour[MG_PENDING_LINKS];
  real weight[MG_PENDING_LINKS];
} mg_row_builder;

MG_INLINE void mg_begin_row(mg_row_builder *row, const mg_link_args *args, uint32_t node) {
  row->args = args;
  row->node = node;
  row->anchor = 0;
  row->other_colour = row->same_colour = 0;
  row->pending = 0;
}

MG_INLINE int mg_list_of_other_colour(const mg_row_builder *row) {
  return row->node < row->args->second_colour ? MG_LATER : MG_EARLIER;
}

MG_INLINE void mg_write_pending(mg_row_builder *row) {
  const mg_rows *rows = &row->args->coarse;
  const mg_index second = row->args->second_colour;
  for (int l = 0; l < row->pending; l++) {
    const bool is_same = (row->neighbour[l] < second) == (row->node < second);
    const mg_index place = is_same ? row->same_colour : row->other_colour;
    row->same_colour += is_same;
    row->other_colour += !is_same;
    if (!rows->weight)
      continue;
    const int list = is_same ? MG_SAME : mg_list_of_other_colour(row);
    const mg_index entry = mg_entries_of(rows, row->node, list, list + 1).first + place * MG_SLICE;
    rows->neighbour[entry] = row->neighbour[l];
    rows->weight[entry] = row->weight[l];
  }
  row->pending = 0;
}

/* Links to one neighbour are merged where they are found. Two in parallel do no harm. */
MG_INLINE void mg_add_link(mg_row_builder *row, uint32_t neighbour, real weight) {
  if (neighbour == row->node)
    return;
  for (int l = row->pending - 1; l >= 0; l--)
    if (row->neighbour[l] == neighbour) {
      row->weight[l] += weight;
      return;
    }
  if (row->pending == MG_PENDING_LINKS)
    mg_write_pending(row);
  row->neighbour[row->pending] = neighbour;
  row->weight[row->pending++] = weight;
}

MG_INLINE void mg_end_row(mg_row_builder *row) {
  mg_write_pending(row);
  if (row->args->coarse.weight) {
    row->args->coarse.anchor[row->node] = row->anchor;
    return;
  }
  uint32_t *lengths = row->args->lengths + 2 * (mg_index)row->node;
  lengths[0] = row->other_colour;
  lengths[1] = row->same_colour;
}

/* Between the two runs: the longest of each of a slice's lists. */
MG_INLINE void mg_measure_slice(const mg_link_args *args, mg_index slice) {
  uint32_t earlier = 0, same = 0, later = 0;
  for (mg_index node = slice * MG_SLICE; node < mg_min((slice + 1) * MG_SLICE, args->nodes);
       node++) {
    const uint32_t *lengths = args->lengths + 2 * node;
    earlier = node >= args->second_colour && lengths[0] > earlier ? lengths[0] : earlier;
    later = node < args->second_colour && lengths[0] > later ? lengths[0] : later;
    same = lengths[1] > same ? lengths[1] : same;
  }
  uint32_t *first = args->coarse.first + slice * MG_LISTS;
  first[MG_EARLIER] = earlier;
  first[MG_SAME] = same;
  first[MG_LATER] = later;
}

#endif
