/* From one network to the next, within boxes of the boxes that its nodes came from. */
#ifndef MG_KERNELS_BOX_SET_UP_H
#define MG_KERNELS_BOX_SET_UP_H

#include "kernels/block_set_up.h"

/* The nodes in a box, as a range for each of its cells. They are counted through in that order. */
typedef struct {
  int count;
  uint32_t first[MG_BLOCK_POINTS], length[MG_BLOCK_POINTS], before[MG_BLOCK_POINTS];
} mg_box_content;

MG_INLINE mg_box_content mg_content_of(const mg_group_args *args, mg_point box) {
  mg_box_content content;
  content.count = 0;
  MG_UNROLLED
  for (int place = 0; place < MG_BLOCK_POINTS; place++) {
    const mg_point cell = mg_point_in_box(&args->boxes, box, place);
    mg_span nodes = {0, 0};
    if (place < mg_box_size(&args->boxes) && mg_is_below(cell, args->cells.count))
      nodes = mg_nodes_of_box(&args->cells, cell);
    content.first[place] = (uint32_t)nodes.first;
    content.length[place] = (uint32_t)(nodes.end - nodes.first);
    content.before[place] = (uint32_t)content.count;
    content.count += (int)content.length[place];
  }
  return content;
}

/* A node's number in the box, or -1. */
MG_INLINE int mg_number_in(const mg_box_content *content, uint32_t node) {
  uint32_t found = 0;
  MG_UNROLLED
  for (int place = 0; place < MG_BLOCK_POINTS; place++) {
    const uint32_t within = node - content->first[place];
    found |= within < content->length[place] ? content->before[place] + within + 1 : 0;
  }
  return (int)found - 1;
}

MG_INLINE uint32_t mg_node_in(const mg_box_content *content, int number) {
  uint32_t node = 0;
  MG_UNROLLED
  for (int place = 0; place < MG_BLOCK_POINTS; place++) {
    const uint32_t within = (uint32_t)number - content->before[place];
    node |= within < content->length[place] ? content->first[place] + within : 0;
  }
  return node;
}

/* Enters the box's nodes from number `first` on. Those with no links take no part. */
MG_INLINE void mg_enter_nodes(const mg_rows *rows, const mg_box_content *content, int first,
                              mg_cluster *c) {
  c->nodes = (int)mg_min(MG_CLUSTER_NODES, content->count - first);
  c->edges = 0;
  for (int i = 0; i < c->nodes; i++) {
    const uint32_t node = mg_node_in(content, first + i);
    const mg_span entries = mg_entries_of(rows, node, MG_EARLIER, MG_LISTS);
    real links = 0;
    for (mg_index e = entries.first; e < entries.end; e += MG_SLICE) {
      links += rows->weight[e];
      const int other =
          rows->neighbour[e] > node ? mg_number_in(content, rows->neighbour[e]) - first : -1;
      if (other >= 0 && other < c->nodes)
        mg_add_edge(c, i, other, rows->weight[e]);
    }
    c->anchor[i] = rows->anchor[node];
    c->diagonal[i] = links > 0 ? links + rows->anchor[node] : 0;
  }
}

/* Numbers the groups within the box, and leaves the counts of groups and of their members in its
 * slots. Returns how many floating regions end here. */
MG_INLINE int mg_group_box(const mg_group_args *args, mg_point box) {
  const mg_box_content content = mg_content_of(args, box);
  int groups = 0, members = 0, floating = 0;
  for (int first = 0; first < content.count; first += MG_CLUSTER_NODES) {
    mg_cluster c;
    mg_enter_nodes(&args->fine, &content, first, &c);
    const int formed = mg_form_groups(&c, &args->boxes);
    for (int i = 0; i < c.nodes; i++) {
      const int parent = c.diagonal[i] > 0 ? groups + c.group[i]
                         : c.anchor[i] > 0 ? (int)MG_OUTSIDE
                                           : (int)MG_FLOATS;
      args->groups.parent[mg_node_in(&content, first + i)] = parent;
      members += parent >= 0;
      floating += parent == MG_FLOATS;
    }
    groups += formed;
  }
  const mg_index slot = mg_box_slot(&args->boxes, box);
  args->boxes.first_node[slot] = (uint32_t)groups;
  args->members_before[slot] = (uint32_t)members;
  return floating;
}

/* Once those counts have been summed up: lists the members, and gives the groups their numbers. */
MG_INLINE void mg_list_box(const mg_group_args *args, mg_point box) {
  const mg_box_content content = mg_content_of(args, box);
  const mg_span groups = mg_nodes_of_box(&args->boxes, box);
  const mg_aggregates *lists = &args->groups;
  uint32_t next = args->members_before[mg_box_slot(&args->boxes, box)];
  for (mg_index group = groups.first; group < groups.end; group++) {
    for (int i = 0; i < content.count; i++)
      if (lists->parent[mg_node_in(&content, i)] == group - groups.first)
        lists->member[next++] = mg_node_in(&content, i);
    lists->first_member[group + 1] = next;
  }
  for (int i = 0; i < content.count; i++) {
    int32_t *parent = lists->parent + mg_node_in(&content, i);
    *parent += *parent >= 0 ? (int32_t)groups.first : 0;
  }
}

MG_INLINE void mg_link_group(const mg_link_args *args, mg_index group) {
  const mg_aggregates *groups = &args->groups;
  mg_row_builder row;
  mg_begin_row(&row, args, (uint32_t)group);
  for (uint32_t m = groups->first_member[group]; m < groups->first_member[group + 1]; m++) {
    const mg_span entries = mg_entries_of(&args->fine, groups->member[m], MG_EARLIER, MG_LISTS);
    row.anchor += args->fine.anchor[groups->member[m]];
    for (mg_index e = entries.first; e < entries.end; e += MG_SLICE)
      if (args->fine.weight[e] > 0)
        mg_add_link(&row, (uint32_t)groups->parent[args->fine.neighbour[e]], args->fine.weight[e]);
  }
  mg_end_row(&row);
}

#endif
