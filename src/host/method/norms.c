#include "host/method/norms.h"

#include "host/problem/scan.h"
#include "host/runtime/lattice.h"

static const real safe_range = 1e100;

real mg_safe_scale(real size) {
  if (!isfinite(size) || size == 0 || (size > 1 / safe_range && size < safe_range))
    return 1;
  return ldexp(1, -(int)mg_max(DBL_MIN_EXP, mg_min(ilogb(size), -DBL_MIN_EXP)));
}

static real folded_norm(mg_iteration *it) {
  return mg_read_scalars(it->queue)[MG_SLOT_NORM];
}

static real fold_residual(mg_iteration *it, mg_kernel kernel, mg_fold fold) {
  if (kernel == MG_RESIDUAL_NORM && it->method->measure_again)
    it->method->measure_again(it, fold);
  else
    mg_reduce(it->queue, kernel, fold)->residual =
        (mg_residual_args){NULL, mg_current_u(it), it->b};
  return folded_norm(it);
}

/* From what a reduction with `fold` gave to the norm. Squares that left the safe range are summed
 * again with a better scale, which `fold` keeps; a correction in float has had one from the start.
 */
static real finish_norm(mg_iteration *it, mg_kernel kernel, mg_fold *fold, real folded) {
  if (fold->kind == MG_FOLD_MAX)
    return folded;
  if (!(sqrt(folded) > 1 / safe_range && sqrt(folded) < safe_range) &&
      !(it->is_provisional && it->method->add_correction)) {
    const real largest = fold_residual(it, kernel, (mg_fold){MG_FOLD_MAX, MG_SLOT_NORM, 1});
    if (largest == 0 || !isfinite(largest))
      return largest;
    fold->scale = mg_safe_scale(largest);
    folded = fold_residual(it, kernel, *fold);
  }
  return sqrt(folded / (real)mg_unknown_count(&it->hierarchy->system)) / fold->scale;
}

real mg_read_residual_norm(mg_iteration *it) {
  const real norm = finish_norm(it, MG_RESIDUAL_NORM, &it->wide.rules.norm, folded_norm(it));
  return isfinite(norm) ? norm : NAN;
}

real mg_rounding_error(mg_iteration *it) {
  mg_fold fold = it->wide.rules.norm;
  if (!mg_current_u(it))
    return 0;
  return DBL_EPSILON *
         finish_norm(it, MG_ROUNDING_SCALE, &fold, fold_residual(it, MG_ROUNDING_SCALE, fold));
}

static real fold_difference(mg_iteration *it, const real *u, const real *exact, mg_fold fold) {
  mg_flush(it->queue); /* Dirichlet nodes lie outside the layers that tasks run together on */
  mg_task *task = mg_push(it->queue, MG_DIFFERENCE, 0, mg_callers_window(&it->hierarchy->system));
  task->fold = fold;
  task->pair = (mg_pair_args){u, exact};
  return folded_norm(it);
}

void mg_measure_error(mg_iteration *it, const real *u, const real *exact,
                      mg_gpu_progress *progress) {
  const real *h = it->hierarchy->system.model.domain.h;
  progress->error_max = fold_difference(it, u, exact, (mg_fold){MG_FOLD_MAX, MG_SLOT_NORM, 1});
  const real scale = mg_safe_scale(progress->error_max);
  const real squares =
      fold_difference(it, u, exact, (mg_fold){MG_FOLD_SQUARES, MG_SLOT_NORM, scale});
  progress->error_l2 = sqrt(h[MG_X] * h[MG_Y] * h[MG_Z]) * sqrt(squares) / scale;
}
