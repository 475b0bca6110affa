/* Networks over a range of nodes. Their rows are short and uneven, so these loops are scalar. */
#include "host/backend/cpu/simd/rows.h"
#include "kernels/network.h"

/* Local copies tell the compiler that no store changes the pointers. */
void mg_network_map(const mg_operator *op, const mg_task *task, mg_segment segment) {
  const mg_network network = op->network;
  const mg_aggregates groups = op->aggregates;
  const mg_index first = task->kernel == MG_SPREAD ? mg_offset(&op->grid, segment.start)
                                                   : segment.start.at[MG_X],
                 end = first + segment.count;
  if (task->kernel == MG_NETWORK_RELAX) {
    const mg_relax_args args = task->relax;
    for (mg_index i = first; i < end; i++)
      mg_relax_node(&network, &args, i);
  } else if (task->kernel == MG_SPREAD) {
    const mg_prolong_args args = task->prolong;
    for (mg_index i = first; i < end; i++)
      mg_spread_point(&groups, &args, i);
  } else if (task->kernel == MG_GATHER) {
    const mg_restrict_args args = task->restriction;
    for (mg_index i = first; i < end; i++)
      mg_gather_node(&groups, &args, i);
  } else {
    const mg_residual_args args = task->residual;
    for (mg_index i = first; i < end; i++)
      mg_node_residual(&network, &args, i);
  }
}

void mg_network_energy_row(const mg_operator *op, const mg_task *task, mg_segment segment,
                           double *terms) {
  const mg_network network = op->network;
  const mg_energy_args args = task->energy;
  const double scale = task->fold.scale;
  for (mg_index i = 0; i < segment.count; i++)
    terms[i] = mg_node_energy(&network, &args, segment.start.at[MG_X] + i, scale);
}
