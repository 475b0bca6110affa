/* Groups the few nodes of one box: the best pair joins first, for as long as any is good enough. */
#ifndef MG_KERNELS_CLUSTER_H
#define MG_KERNELS_CLUSTER_H

#include "kernels/blocks.h"

/* The quality of a pair is its link times the sum of one over each side's diagonals, which is about
 * two over the condition number that joining it leaves. A regular block's halves have a third. A
 * lower limit gives fewer nodes, and more iterations. */
#define MG_LEAST_QUALITY ((real)0.15)

enum { MG_CLUSTER_NODES = 24, MG_CLUSTER_EDGES = 56 };

typedef struct {
  int nodes, edges;
  real diagonal[MG_CLUSTER_NODES], anchor[MG_CLUSTER_NODES]; /* a diagonal of 0 takes no part */
  real weight[MG_CLUSTER_EDGES];
  uint8_t from[MG_CLUSTER_EDGES], to[MG_CLUSTER_EDGES];
  uint8_t group[MG_CLUSTER_NODES];
} mg_cluster;

/* An edge that finds no room only makes the groups smaller. */
MG_INLINE void mg_add_edge(mg_cluster *c, int from, int to, real weight) {
  if (c->edges == MG_CLUSTER_EDGES)
    return;
  c->from[c->edges] = (uint8_t)from;
  c->to[c->edges] = (uint8_t)to;
  c->weight[c->edges] = weight;
  c->edges += weight > 0;
}

/* The edges within a box that has one node at each place. */
MG_INLINE int mg_full_edges(const mg_boxes *boxes) {
  int edges = 0;
  for (int axis = 0; axis < MG_AXES; axis++)
    edges += mg_box_size(boxes) - (mg_box_size(boxes) >> boxes->bits[axis]);
  return edges;
}

MG_INLINE bool mg_holds_together(real least_link, real largest_diagonal) {
  return 2 * least_link >= MG_LEAST_QUALITY * largest_diagonal;
}

/* Most boxes are full and have no weak edge. */
MG_INLINE bool mg_is_one_piece(const mg_cluster *c, const mg_boxes *boxes) {
  if (c->nodes != mg_box_size(boxes) || c->edges != mg_full_edges(boxes) || c->edges == 0)
    return false;
  real least = c->weight[0], most = 0;
  uint32_t reached = 1;
  for (int e = 0; e < c->edges; e++) {
    const uint32_t ends = 1U << c->from[e] | 1U << c->to[e];
    least = c->weight[e] < least ? c->weight[e] : least;
    reached |= reached & ends ? ends : 0;
  }
  for (int i = 0; i < c->nodes; i++)
    most = c->diagonal[i] > most ? c->diagonal[i] : most;
  return reached + 1 == 1U << c->nodes && mg_holds_together(least, most);
}

/* The anchors of two nodes join them too, in series. Returns -1 if no edge is good enough. */
MG_INLINE int mg_best_edge(const mg_cluster *c) {
  int best = -1;
  real best_quality = MG_LEAST_QUALITY;
  for (int e = 0; e < c->edges; e++) {
    const real a = c->anchor[c->from[e]], b = c->anchor[c->to[e]];
    const real link = a > 0 && b > 0 ? c->weight[e] + a * (b / (a + b)) : c->weight[e];
    const real quality = link / c->diagonal[c->from[e]] + link / c->diagonal[c->to[e]];
    best = quality > best_quality ? e : best;
    best_quality = quality > best_quality ? quality : best_quality;
  }
  return best;
}

/* The lower of the two nodes stands for both from now on. */
MG_INLINE void mg_contract_edge(mg_cluster *c, int edge) {
  const int kept = c->from[edge] < c->to[edge] ? c->from[edge] : c->to[edge],
            gone = c->from[edge] + c->to[edge] - kept;
  c->diagonal[kept] += c->diagonal[gone];
  c->anchor[kept] += c->anchor[gone];
  c->group[gone] = (uint8_t)kept;
  uint8_t edge_to[MG_CLUSTER_NODES];
  uint32_t reached = 0;
  int count = 0;
  for (int e = 0; e < c->edges; e++) {
    const int from = c->from[e] == gone ? kept : c->from[e],
              to = c->to[e] == gone ? kept : c->to[e], other = from + to - kept;
    const bool touches = from == kept || to == kept;
    if (from == to)
      continue;
    if (touches && reached >> other & 1) {
      c->weight[edge_to[other]] += c->weight[e];
      continue;
    }
    if (touches) {
      reached |= 1U << other;
      edge_to[other] = (uint8_t)count;
    }
    c->from[count] = (uint8_t)from;
    c->to[count] = (uint8_t)to;
    c->weight[count++] = c->weight[e];
  }
  c->edges = count;
}

/* Numbers the groups of the nodes that take part, and returns how many there are. */
MG_INLINE int mg_form_groups(mg_cluster *c, const mg_boxes *boxes) {
  const bool is_one_piece = mg_is_one_piece(c, boxes);
  for (int i = 0; i < c->nodes; i++)
    c->group[i] = is_one_piece ? 0 : (uint8_t)i;
  if (is_one_piece)
    return 1;
  for (int edge = mg_best_edge(c); edge >= 0; edge = mg_best_edge(c))
    mg_contract_edge(c, edge);
  int groups = 0;
  for (int i = 0; i < c->nodes; i++)
    if (c->diagonal[i] > 0)
      c->group[i] = c->group[i] == i ? (uint8_t)groups++ : c->group[c->group[i]];
  return groups;
}

#endif
