/* Levels without a grid, and the transfers to them: prolongation copies, restriction adds. */
#ifndef MG_KERNELS_NETWORK_H
#define MG_KERNELS_NETWORK_H

#include "kernels/operator.h"

MG_INLINE real mg_sum_links(const mg_network *network, const real *u, uint32_t first, uint32_t end,
                            real sum) {
  for (uint32_t link = first; link < end; link++)
    sum += network->weight[link] * u[network->neighbour[link]];
  return sum;
}

/* A forward sweep starts from zero, so it reads only the nodes that it has passed. */
MG_INLINE void mg_relax_node(const mg_network *network, const mg_relax_args *args, mg_index i) {
  const uint32_t end = args->backward ? network->first[i + 1] : network->first_later[i];
  args->u[i] = network->inverse_diagonal[i] *
               mg_sum_links(network, args->u, network->first[i], end, args->f.values[i]);
}

/* After that sweep, a node's residual is just the pull of the nodes after it: no subtraction. */
MG_INLINE void mg_node_residual(const mg_network *network, const mg_residual_args *args,
                                mg_index i) {
  args->r[i] = mg_sum_links(network, args->u, network->first_later[i], network->first[i + 1], 0);
}

MG_INLINE void mg_gather_node(const mg_aggregates *groups, const mg_restrict_args *args,
                              mg_index coarse) {
  real sum = 0;
  for (uint32_t m = groups->first_member[coarse]; m < groups->first_member[coarse + 1]; m++)
    sum += args->fine[groups->member[m]];
  args->coarse[coarse] = sum;
}

MG_INLINE void mg_spread_point(const mg_aggregates *groups, const mg_prolong_args *args,
                               mg_index i) {
  if (groups->parent[i] != MG_OUTSIDE)
    args->fine[i] += args->coarse[groups->parent[i]];
}

MG_INLINE double mg_node_energy(const mg_network *network, const mg_energy_args *args, mg_index i,
                                double scale) {
  const real *u = args->u;
  mg_split split = {network->anchor[i], 0};
  for (uint32_t link = network->first[i]; link < network->first[i + 1]; link++)
    split.rest += network->weight[link] * (u[network->neighbour[link]] - u[i]);
  return mg_energy_of(args, i, split, scale);
}

#endif
