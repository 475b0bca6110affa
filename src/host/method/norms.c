#include "host/method/norms.h"

#include "host/hierarchy/operations.h"
#include "host/method/methods.h"
#include "host/runtime/lattice.h"

#include <float.h>

static const real safe_range = 1e100;

real mg_safe_scale(real size) {
  if (!isfinite(size) || size == 0 || (size > 1 / safe_range && size < safe_range))
    return 1;
  return ldexp(1, -(int)mg_max(DBL_MIN_EXP, mg_min(ilogb(size), -DBL_MIN_EXP)));
}

static real read_slot(mg_gpu_solver *solver, mg_slot slot) {
  return mg_read_scalars(&solver->queue)[slot];
}

static real fold_residual(mg_gpu_solver *solver, mg_kernel kernel, mg_fold fold) {
  mg_reduce(solver, kernel, fold)->residual =
      (mg_residual_args){NULL, mg_iterate(solver), solver->b};
  return read_slot(solver, MG_SLOT_NORM);
}

/* From what a reduction with `fold` gave to the norm. Squares that left the safe range are summed
 * again with a better scale, which `fold` keeps. */
static real finish_norm(mg_gpu_solver *solver, mg_kernel kernel, mg_fold *fold, real folded) {
  if (fold->kind == MG_FOLD_MAX)
    return folded;
  if (!(sqrt(folded) > 1 / safe_range && sqrt(folded) < safe_range)) {
    const real largest = fold_residual(solver, kernel, (mg_fold){MG_FOLD_MAX, MG_SLOT_NORM, 1});
    if (largest == 0 || !isfinite(largest))
      return largest;
    fold->scale = mg_safe_scale(largest);
    folded = fold_residual(solver, kernel, *fold);
  }
  return sqrt(folded / (real)mg_unknown_count(&solver->setup)) / fold->scale;
}

real mg_read_residual_norm(mg_gpu_solver *solver) {
  const real norm =
      finish_norm(solver, MG_RESIDUAL_NORM, &solver->norm, read_slot(solver, MG_SLOT_NORM));
  return isfinite(norm) ? norm : NAN;
}

real mg_rounding_error(mg_gpu_solver *solver) {
  mg_fold fold = solver->norm;
  return DBL_EPSILON * finish_norm(solver, MG_ROUNDING_SCALE, &fold,
                                   fold_residual(solver, MG_ROUNDING_SCALE, fold));
}

static real fold_difference(mg_gpu_solver *solver, const real *u, const real *exact, mg_fold fold) {
  mg_task *task = mg_push(&solver->queue, MG_DIFFERENCE, 0,
                          mg_flat(mg_domain_points(&solver->setup.model.domain)));
  task->fold = fold;
  task->pair = (mg_pair_args){u, exact, true};
  return read_slot(solver, MG_SLOT_NORM);
}

void mg_measure_error(mg_gpu_solver *solver, const real *u, const real *exact,
                      mg_gpu_progress *progress) {
  const real *h = solver->setup.model.domain.h;
  progress->error_max = fold_difference(solver, u, exact, (mg_fold){MG_FOLD_MAX, MG_SLOT_NORM, 1});
  const real scale = mg_safe_scale(progress->error_max);
  const real squares =
      fold_difference(solver, u, exact, (mg_fold){MG_FOLD_SQUARES, MG_SLOT_NORM, scale});
  progress->error_l2 = sqrt(h[MG_X] * h[MG_Y] * h[MG_Z]) * sqrt(squares) / scale;
}
