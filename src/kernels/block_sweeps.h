/* What the two passes over the finest level compute under aggregation, point by point. Each is one
 * red-black sweep, and neither needs u stored:
 *
 *     down    red = f / d;  black;  the residual, added up by groups
 *     up      red = f / d + its group's correction;  black;  red
 *
 * The residual is just the pull of what has changed since a point was set, with no subtraction.
 * Points of one colour that meet at an odd seam take each other as they were before, and are
 * damped. */
#ifndef MG_KERNELS_BLOCK_SWEEPS_H
#define MG_KERNELS_BLOCK_SWEEPS_H

#include "kernels/level.h"
#include "kernels/operator.h"
#include "kernels/task.h"

MG_INLINE bool mg_is_black(mg_point p) {
  return (p.at[MG_X] + p.at[MG_Y] + p.at[MG_Z]) & 1;
}

/* The equation has its shift. */
MG_INLINE real mg_seam_damping(const mg_grid *grid, mg_point p, const mg_equation *equation) {
  real across = 0;
  MG_UNROLLED
  for (int face = 0; face < MG_FACES; face++) {
    const mg_index n = grid->n[face / 2];
    if (mg_wraps(grid, face / 2) && n % 2 && p.at[face / 2] == (face % 2 ? n - 1 : 0))
      across += equation->link[face];
  }
  return mg_damping_for(across, mg_block_diagonal(equation));
}

/* What a pass starts from at a point, given f / d there. */
MG_INLINE real mg_starting_value(const mg_operator *op, const mg_sweep_args *args, mg_point p,
                                 mg_index i, real jacobi) {
  if (args->in)
    return args->in[i];
  if (mg_is_black(p))
    return 0;
  if (!args->correction)
    return jacobi;
  const int code = op->fine.code[i];
  return code & MG_IS_GROUPED ? jacobi + args->correction[mg_node_at(&op->fine.blocks, p, code)]
                              : jacobi;
}

MG_INLINE void mg_spread_to_point(const mg_operator *op, const mg_prolong_args *args, mg_point p) {
  const mg_index i = mg_offset(&op->grid, p);
  const int code = op->fine.code[i];
  if (code & MG_IS_GROUPED)
    args->fine[i] += args->coarse[mg_node_at(&op->fine.blocks, p, code)];
}

#endif
