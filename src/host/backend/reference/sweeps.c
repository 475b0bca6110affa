/* The passes of kernels/block_sweeps.h by their definition: each value is found again from those
 * of the stage before, wherever it is needed. */
#include "host/backend/reference/tasks.h"

#include "kernels/block_sweeps.h"
#include "kernels/fold.h"
#include "kernels/operator.h"

typedef real stage(const mg_operator *op, const mg_sweep_args *args, mg_point p);

static real pull_of(stage *values, const mg_operator *op, const mg_sweep_args *args, mg_point p) {
  const mg_equation equation = mg_shifted_equation(op, p, mg_offset(&op->grid, p));
  real beside[MG_FACES];
  for (int face = 0; face < MG_FACES; face++) {
    mg_point q = p;
    mg_index step;
    mg_move(&op->grid, face / 2, face % 2 ? 1 : -1, &q);
    beside[face] = mg_find_neighbour(&op->grid, face, p, &step) ? values(op, args, q) : 0;
  }
  const real pull = mg_block_pull(&equation, beside),
             damping = mg_seam_damping(&op->grid, p, &equation);
  return damping > 0 ? pull + damping * values(op, args, p) : pull;
}

static real over_diagonal(const mg_operator *op, mg_point p, real value) {
  const mg_equation equation = mg_shifted_equation(op, p, mg_offset(&op->grid, p));
  return value * mg_inverse_or_zero(mg_block_diagonal(&equation) +
                                    mg_seam_damping(&op->grid, p, &equation));
}

static real start(const mg_operator *op, const mg_sweep_args *args, mg_point p) {
  const mg_index i = mg_offset(&op->grid, p);
  return mg_starting_value(op, args, p, i, over_diagonal(op, p, args->f[i]));
}

static real relaxed(stage *values, const mg_operator *op, const mg_sweep_args *args, mg_point p) {
  return over_diagonal(op, p, args->f[mg_offset(&op->grid, p)] + pull_of(values, op, args, p));
}

static real after_black(const mg_operator *op, const mg_sweep_args *args, mg_point p) {
  return mg_is_black(p) ? relaxed(start, op, args, p) : start(op, args, p);
}

static real black_alone(const mg_operator *op, const mg_sweep_args *args, mg_point p) {
  return mg_is_black(p) ? relaxed(start, op, args, p) : 0;
}

static real residual(const mg_operator *op, const mg_sweep_args *args, mg_point p) {
  const real of_black = pull_of(black_alone, op, args, p);
  return mg_is_black(p) ? of_black : of_black + pull_of(start, op, args, p);
}

void MG_FOR_PRECISION(mg_sweep_down_at)(const mg_operator *op, const mg_sweep_args *args,
                                        mg_point p) {
  const mg_index i = mg_offset(&op->grid, p);
  if (args->out)
    args->out[i] = after_black(op, args, p);
  if (op->fine.code[i] & MG_IS_GROUPED)
    args->coarse_f[mg_node_at(&op->fine.blocks, p, op->fine.code[i])] += residual(op, args, p);
}

double MG_FOR_PRECISION(mg_sweep_up_at)(const mg_operator *op, const mg_task *task, mg_point p) {
  const mg_sweep_args *args = &task->sweep;
  const mg_index i = mg_offset(&op->grid, p);
  const real partner = args->partner ? args->partner[i] : 0;
  args->out[i] = mg_is_black(p) ? relaxed(start, op, args, p) : relaxed(after_black, op, args, p);
  return mg_scaled_product(args->out[i], partner, task->fold.scale);
}
