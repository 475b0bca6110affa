#include "host/method/refinement.h"

#include "host/method/cycle.h"
#include "host/runtime/lattice.h"
#include "host/runtime/vectors.h"

/* The root mean square of what rounding to float leaves in a residual, over the diagonal times
 * max|u|. */
static const real float_noise = 0x1p-24 / 5;

bool mg_starts_in_double(const mg_hierarchy *hierarchy) {
  return mg_matrix_free_error(&hierarchy->system.survey) > 0x1p-54 * 1e5;
}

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

void mg_renew_round(mg_refinement *r) {
  mg_steps *wide = r->wide;
  if (r->is_open) {
    const real *u = mg_u_or_null(wide, 0);
    mg_widen(wide->queue, 0, mg_new_u(wide, 0), u, 1 / r->scale, correction_of(r));
  }
  r->is_open = false;
  const mg_residual_args residual = {NULL, mg_u_or_null(wide, 0), wide->level[0].f};
  mg_reduce(wide->queue, MG_NARROW_RESIDUAL, wide->rules.norm)->narrow_residual =
      (mg_narrow_residual_args){residual, (float *)wide->hierarchy->single_f, r->scale};
}

void mg_refine(mg_refinement *r, bool is_full, bool has_boundary_data) {
  const mg_hierarchy *hierarchy = r->wide->hierarchy;
  mg_queue *queue = r->wide->queue;
  mg_steps *single = &r->single;
  if (!r->is_open)
    mg_bind_single_steps(single, r->wide, r->scale);
  queue->single = true;
  if (!r->is_open) {
    mg_descend(single);
    r->correction = 0;
  }
  r->is_open = true;
  if (is_full)
    mg_full_multigrid(single, has_boundary_data);
  else
    mg_cycle(single);
  mg_largest(queue, 1, mg_unknowns(&mg_operator_of(hierarchy, 1)->grid), MG_SLOT_LARGEST_Z,
             mg_last_correction(single));
  mg_measure_ahead(single, hierarchy->plan.pre);
  queue->single = false;
  r->wide->work_units += single->work_units;
  single->work_units = 0;
}

real mg_observe_round(mg_refinement *r) {
  const mg_separable *finest = &mg_operator_of(r->wide->hierarchy, 0)->separable;
  r->latest = mg_read_scalars(r->wide->queue)[MG_SLOT_LARGEST_Z] / r->scale;
  r->correction = fmax(r->correction, r->latest);
  return float_noise * finest->diagonal[MG_REGULAR][MG_REGULAR][MG_REGULAR] * r->correction;
}
