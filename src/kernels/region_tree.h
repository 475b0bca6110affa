/* Means over floating regions under aggregation. A group is connected, so a region is a node with
 * no links on some level, and sums go down the levels to it and its mean comes back. */
#ifndef MG_KERNELS_REGION_TREE_H
#define MG_KERNELS_REGION_TREE_H

#include "kernels/block_view.h"
#include "kernels/means.h"

MG_INLINE void mg_add_totals(mg_totals *sum, double net, double gross) {
  sum->net += net;
  sum->gross += gross;
}

MG_INLINE void mg_total_block(const mg_model *model, const mg_mean_args *args, mg_point block) {
  const mg_operator *op = model->level;
  const mg_span nodes = mg_nodes_of_box(&op->fine.blocks, block);
  for (mg_index node = nodes.first; node < nodes.end; node++) {
    mg_totals sum = {0, 0};
    const bool counts = args->kind == MG_OF_VOLUME || op[1].network.volume[node] > 0;
    MG_FOR_PLACES (
        place, counts ? mg_members_of(&op->fine, mg_block_at(op, block), node - nodes.first) : 0) {
      const mg_point p = mg_point_in_box(&op->fine.blocks, block, place);
      const real term = args->kind == MG_OF_VOLUME ? mg_unknown_volume(&model->domain, p)
                                                   : mg_total_point(model, args, p);
      mg_add_totals(&sum, term, mg_abs(term));
    }
    op[1].network.totals[node] = sum;
  }
}

MG_INLINE void mg_gather_totals(const mg_operator *op, mg_index coarse) {
  const mg_aggregates *groups = &op->aggregates;
  mg_totals sum = {0, 0};
  for (uint32_t m = groups->first_member[coarse]; m < groups->first_member[coarse + 1]; m++)
    mg_add_totals(&sum, op->network.totals[groups->member[m]].net,
                  op->network.totals[groups->member[m]].gross);
  op[1].network.totals[coarse] = sum;
}

/* Gives a node its region's means, or the volume. The level after the coarsest has no parents: its
 * nodes are the floating regions that remain. */
MG_INLINE void mg_spread_totals(const mg_operator *op, mg_index kind, mg_index node) {
  const int32_t parent = op->aggregates.parent ? op->aggregates.parent[node] : (int32_t)MG_FLOATS;
  mg_totals *totals = op->network.totals + node;
  double *volume = op->network.volume + node;
  if (kind == MG_OF_VOLUME) {
    *volume = parent >= 0 ? op[1].network.volume[parent] : parent == MG_FLOATS ? totals->net : 0;
  } else if (parent >= 0) {
    *totals = op[1].network.totals[parent];
  } else if (parent == MG_FLOATS) {
    totals->net /= *volume;
    totals->gross /= *volume;
  }
}

MG_INLINE void mg_subtract_from_block(const mg_model *model, const mg_mean_args *args,
                                      mg_point block) {
  const mg_operator *op = model->level;
  const mg_span nodes = mg_nodes_of_box(&op->fine.blocks, block);
  for (mg_index node = nodes.first; node < nodes.end; node++) {
    if (op[1].network.volume[node] == 0)
      continue;
    const mg_removal removal = mg_removal_for(args->kind, op[1].network.totals[node]);
    MG_FOR_PLACES (place, mg_members_of(&op->fine, mg_block_at(op, block), node - nodes.first))
      mg_subtract_point(model, args, mg_point_in_box(&op->fine.blocks, block, place), removal);
  }
}

/* For a sum, a node's net source, before the means are found. For a maximum, the constant that it
 * has lost, after that. */
MG_INLINE real mg_net_source_of_node(const mg_network *network, mg_index fold, mg_index node) {
  return fold == MG_FOLD_SUM ? network->totals[node].net
                             : mg_removal_for(MG_OF_SOURCE, network->totals[node]).constant;
}

#endif
