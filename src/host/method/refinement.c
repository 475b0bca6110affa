#include "host/method/refinement.h"

#include "host/method/cycle.h"
#include "host/runtime/lattice.h"
#include "host/runtime/vectors.h"

/* The root mean square of what rounding to float leaves in a residual, over the diagonal times
 * max|u|. */
static const real float_noise = 0x1p-24 / 5;

static const real *correction_of(mg_refinement *r) {
  mg_queue *queue = r->wide->queue;
  queue->single = true;
  const real *correction = mg_u(&r->single, 0);
  queue->single = false;
  return correction;
}

void mg_add_correction(mg_refinement *r, real *out) {
  const real *u = mg_u_or_null(r->wide, 0);
  mg_widen(r->wide->queue, 0, out, u, 1 / r->scale, correction_of(r));
}

static void add_to_u(mg_refinement *r) {
  const real *u = mg_u_or_null(r->wide, 0);
  if (r->is_open)
    mg_widen(r->wide->queue, 0, mg_new_u(r->wide, 0), u, 1 / r->scale, correction_of(r));
  r->is_open = false;
}

void mg_close_round(mg_refinement *r) {
  add_to_u(r);
  r->has_residual = false;
  mg_steps *wide = r->wide;
  mg_reduce(wide->queue, MG_RESIDUAL_NORM, wide->rules.norm)->residual =
      (mg_residual_args){NULL, mg_u_or_null(wide, 0), wide->level[0].f};
}

void mg_renew_round(mg_refinement *r) {
  add_to_u(r);
  r->has_residual = true;
  mg_steps *wide = r->wide;
  const mg_residual_args residual = {NULL, mg_u_or_null(wide, 0), wide->level[0].f};
  mg_reduce(wide->queue, MG_NARROW_RESIDUAL, wide->rules.norm)->narrow_residual =
      (mg_narrow_residual_args){residual, (float *)mg_single_f(wide), r->scale};
}

void mg_refine(mg_refinement *r, mg_refining how, bool has_boundary_data) {
  const mg_hierarchy *hierarchy = r->wide->hierarchy;
  mg_queue *queue = r->wide->queue;
  mg_steps *single = &r->single;
  if (!r->has_residual)
    mg_renew_round(r);
  if (!r->is_open)
    mg_bind_single_steps(single, r->wide, r->scale);
  queue->single = true;
  r->has_cycled = how != MG_SWEEPS_ALONE;
  if (!r->is_open && r->has_cycled)
    mg_descend(single);
  r->correction = r->is_open ? r->correction : 0;
  r->is_open = true;
  if (how == MG_FULL_MULTIGRID)
    mg_full_multigrid(single, has_boundary_data);
  else if (how == MG_ONE_CYCLE)
    mg_cycle(single);
  if (r->has_cycled)
    mg_largest(queue, 1, mg_unknowns(&mg_operator_of(hierarchy, 1)->grid), MG_SLOT_LARGEST_Z,
               mg_last_correction(single));
  mg_measure_ahead(single, hierarchy->plan.pre);
  queue->single = false;
  r->wide->work_units += single->work_units;
  single->work_units = 0;
}

real mg_observe_round(mg_refinement *r) {
  const mg_separable *finest = &mg_operator_of(r->wide->hierarchy, 0)->separable;
  r->latest = r->has_cycled ? mg_read_scalars(r->wide->queue)[MG_SLOT_LARGEST_Z] / r->scale : 0;
  r->correction = fmax(r->correction, r->latest);
  return float_noise * finest->diagonal[MG_REGULAR][MG_REGULAR][MG_REGULAR] * r->correction;
}
