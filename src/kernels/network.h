/* Levels without a grid, and the transfers between them: prolongation copies, restriction adds.
 * A sweep takes the nodes of a node's own colour as they were before it. */
#ifndef MG_KERNELS_NETWORK_H
#define MG_KERNELS_NETWORK_H

#include "kernels/operator.h"

/* Where a node's entries lie in some consecutive lists. They are MG_SLICE apart. */
MG_INLINE mg_span mg_entries_of(const mg_rows *rows, mg_index node, int first_list, int end_list) {
  const uint32_t *first = rows->first + node / MG_SLICE * MG_LISTS;
  const mg_span entries = {(mg_index)first[first_list] * MG_SLICE + node % MG_SLICE,
                           (mg_index)first[end_list] * MG_SLICE};
  return entries;
}

/* Padding is not read, and would change nothing, since no sum starts at -0. */
MG_INLINE real mg_add_pulls(const mg_rows *rows, mg_span entries, const real *u, real sum) {
  for (mg_index e = entries.first; e < entries.end; e += MG_SLICE) {
    const real weight = rows->weight[e];
    const uint32_t neighbour = rows->neighbour[e];
    sum += weight > 0 ? weight * u[neighbour] : 0;
  }
  return sum;
}

/* A forward sweep starts from zero. A backward one starts from `before`. */
MG_INLINE void mg_relax_node(const mg_network *network, const mg_node_relax_args *args,
                             mg_index i) {
  const mg_rows *rows = &network->rows;
  real sum = mg_without_negative_zero(args->f[i]);
  if (args->before)
    sum = mg_add_pulls(rows, mg_entries_of(rows, i, MG_EARLIER, MG_LATER), args->before,
                       sum + network->damping[i] * args->before[i]);
  const int known = args->before ? MG_LATER : MG_EARLIER;
  args->u[i] = network->inverse_diagonal[i] *
               mg_add_pulls(rows, mg_entries_of(rows, i, known, known + 1), args->u, sum);
}

/* After a forward sweep, a node's residual is just the pull that it has not seen. */
MG_INLINE void mg_node_residual(const mg_network *network, const mg_residual_args *args,
                                mg_index i) {
  const mg_rows *rows = &network->rows;
  args->r[i] = mg_add_pulls(rows, mg_entries_of(rows, i, MG_SAME, MG_LISTS), args->u,
                            mg_without_negative_zero(network->damping[i] * args->u[i]));
}

MG_INLINE void mg_gather_node(const mg_aggregates *groups, const mg_restrict_args *args,
                              mg_index coarse) {
  real sum = 0;
  for (uint32_t m = groups->first_member[coarse]; m < groups->first_member[coarse + 1]; m++)
    sum += args->fine[groups->member[m]];
  args->coarse[coarse] = sum;
}

MG_INLINE void mg_spread_to_node(const mg_aggregates *groups, const mg_spread_args *args,
                                 mg_index i) {
  const int32_t parent = groups->parent[i];
  args->corrected[i] = args->u[i] + (parent >= 0 ? args->coarse[parent] : 0);
}

MG_INLINE real mg_node_image(const mg_rows *rows, const real *u, mg_index i) {
  const mg_span entries = mg_entries_of(rows, i, MG_EARLIER, MG_LISTS);
  real image = mg_without_negative_zero(rows->anchor[i] * u[i]);
  for (mg_index e = entries.first; e < entries.end; e += MG_SLICE)
    image += rows->weight[e] * (u[i] - u[rows->neighbour[e]]);
  return image;
}

/* `shift` is each node's part of one that the groups do not see, or NULL. */
MG_INLINE void mg_finish_node(const mg_network *network, const real *shift, mg_index i) {
  const mg_rows *rows = &network->rows;
  const mg_span entries = mg_entries_of(rows, i, MG_EARLIER, MG_LISTS);
  if (shift)
    rows->anchor[i] = network->own_anchor[i] + shift[i];
  real diagonal = rows->anchor[i];
  for (mg_index e = entries.first; e < entries.end; e += MG_SLICE)
    diagonal += rows->weight[e];
  const mg_span same = mg_entries_of(rows, i, MG_SAME, MG_LATER);
  real within_colour = 0;
  for (mg_index e = same.first; e < same.end; e += MG_SLICE)
    within_colour += rows->weight[e];
  network->damping[i] = mg_damping_for(within_colour, diagonal);
  network->inverse_diagonal[i] = mg_inverse_or_zero(diagonal + network->damping[i]);
}

#endif
