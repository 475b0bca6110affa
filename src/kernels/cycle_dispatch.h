/* The maps and reductions that exist in both precisions: those of a cycle, and those that build
 * aggregation levels. */
#ifndef MG_KERNELS_CYCLE_DISPATCH_H
#define MG_KERNELS_CYCLE_DISPATCH_H

#include "kernels/block_sweeps.h"
#include "kernels/box_set_up.h"
#include "kernels/fold.h"
#include "kernels/network.h"
#include "kernels/shares.h"
#include "kernels/transfer.h"

/* A vanished denominator means that CG has nothing left to do, so the step is 0. */
MG_INLINE real mg_value_of(const mg_model *model, mg_quotient quotient) {
  if (quotient.numerator == MG_NO_SLOT)
    return (real)quotient.factor;
  const double denominator = model->scalars[quotient.denominator];
  const double value = denominator == 0 ? 0 : model->scalars[quotient.numerator] / denominator;
  return (real)(quotient.factor * (quotient.most > 0 && fabs(value) > quotient.most ? 1 : value));
}

MG_INLINE real mg_axpy_of(const mg_axpy_args *args, real factor, mg_index i) {
  return args->y ? args->y[i] + factor * args->x[i] : factor * args->x[i];
}

/* `kernel` repeats task->kernel, so that a caller can make it a constant. */
MG_INLINE void mg_cycle_map_point(const mg_model *model, const mg_task *task, mg_index kernel,
                                  mg_point p) {
  const mg_operator *op = &model->level[task->level];
  const mg_index i = mg_offset(&op->grid, p);
  switch (kernel) {
  case MG_ASSIGN:
    task->assign.out[i] =
        mg_has_equation(op, p) ? mg_field_at(task->assign.from, i) + (real)task->assign.plus : 0;
    break;
  case MG_AXPY:
    task->axpy.out[i] = mg_axpy_of(&task->axpy, mg_value_of(model, task->axpy.quotient), i);
    break;
  case MG_RELAX:
    mg_relax_point(op, &task->relax, p);
    break;
  case MG_JACOBI:
    mg_jacobi_point(op, &task->relax, p);
    break;
  case MG_RELAX_RIM:
    mg_relax_rim_point(op, &task->relax, p);
    break;
  case MG_RESIDUAL:
    mg_residual_point(op, &task->residual, p, false);
    break;
  case MG_RESTRICT:
    mg_restrict_point(op, &task->restriction, p);
    break;
  case MG_INJECT:
    mg_inject_point(op, &task->restriction, p);
    break;
  case MG_PROLONG:
    mg_prolong_point(op, &task->prolong, p);
    break;
  case MG_GATHER:
    mg_gather_node(&op->aggregates, &task->restriction, p.at[MG_X]);
    break;
  case MG_SPREAD_TO_POINTS:
    mg_spread_to_point(op, &task->prolong, p);
    break;
  case MG_SPREAD:
    mg_spread_to_node(&op->aggregates, &task->spread, p.at[MG_X]);
    break;
  case MG_NETWORK_RELAX:
    mg_relax_node(&op->network, &task->node_relax, p.at[MG_X]);
    break;
  case MG_NETWORK_RESIDUAL:
    mg_node_residual(&op->network, &task->residual, p.at[MG_X]);
    break;
  case MG_LINK_BLOCKS:
    mg_link_block(op, &task->link, p);
    break;
  case MG_GATHER_SHIFT:
    mg_gather_shift(op, task->shift_sums, p);
    break;
  case MG_LINK_GROUPS:
    mg_link_group(&task->link, p.at[MG_X]);
    break;
  case MG_FINISH_NODES:
    mg_finish_node(&op->network, task->shift_sums, p.at[MG_X]);
    break;
  default:
    break;
  }
}

MG_INLINE double mg_cycle_term_at(const mg_model *model, const mg_task *task, mg_index kernel,
                                  mg_point p) {
  const mg_operator *op = &model->level[task->level];
  const mg_index i = mg_offset(&op->grid, p);
  switch (kernel) {
  case MG_RESIDUAL_NORM:
    return (double)mg_pointwise(&model->domain, p, mg_residual_point(op, &task->residual, p, true));
  case MG_DOT:
    return mg_scaled_product(task->pair.a[i], task->pair.b[i], task->fold.scale);
  case MG_DIFFERENCE:
    return (double)mg_difference_at(&task->pair, i);
  case MG_BLOCK_ENERGY:
    return mg_energy_of(&task->energy, i, mg_block_image(op, task->energy.u, p), task->fold.scale);
  case MG_NETWORK_ENERGY:
    return mg_energy_of(&task->energy, i, mg_node_image(&op->network.rows, task->energy.u, i),
                        task->fold.scale);
  case MG_SPLIT_BLOCKS:
    return mg_split_block(op, &task->own, p);
  case MG_GROUP_BOXES:
    return mg_group_box(&task->group, p);
  default:
    return 0;
  }
}

#endif
