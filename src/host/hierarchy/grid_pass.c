#include "host/hierarchy/grid_pass.h"

#include "host/runtime/lattice.h"
#include "host/runtime/vectors.h"

static void queue_prolongation(mg_level_in_use at) {
  mg_push_level(at.queue, MG_PROLONG, at.level, at.vectors->single)->prolong =
      (mg_prolong_args){at.vectors->u, at.vectors[1].u, at.vectors->u_is_zero};
  at.vectors->u_is_zero = false;
}

static void queue_sweep(mg_level_in_use at, bool backward) {
  const mg_plan *plan = &at.hierarchy->plan;
  const mg_level_vectors *vectors = at.vectors;
  mg_write_zeros(at.queue, at.level, at.vectors);
  mg_relax_args args = {vectors->u, mg_rhs_of(vectors), plan->omega, backward};
  if (plan->smoother == MG_GPU_LEXICOGRAPHIC) {
    mg_push_level(at.queue, MG_RELAX_IN_ORDER, at.level, at.vectors->single)->relax = args;
  } else if (plan->smoother == MG_GPU_JACOBI) {
    mg_push_level(at.queue, MG_RESIDUAL, at.level, at.vectors->single)->residual =
        (mg_residual_args){vectors->spare, vectors->u, mg_rhs_of(vectors)};
    args.f = (mg_rhs){vectors->spare, 1};
    mg_push_level(at.queue, MG_JACOBI, at.level, at.vectors->single)->relax = args;
  } else {
    mg_lattice colours[MG_MAX_COLOURS];
    const int count = mg_colours(mg_level_of(at.queue, at.level), colours);
    for (int i = 0; i < count; i++)
      mg_push_part(at, MG_RELAX, colours[backward ? count - 1 - i : i])->relax = args;
  }
}

static real injection_factor(mg_level_in_use at) {
  const mg_operator *op = mg_level_of(at.queue, at.level);
  const real volume = 1 << (op->halved[MG_X] + op->halved[MG_Y] + op->halved[MG_Z]);
  /* After a sweep the black residuals vanish, so the red ones are twice the local mean. */
  const bool half = at.rules->is_red_black && !at.vectors->u_is_zero;
  return op->restriction_scale * volume * (half ? 0.5 : 1);
}

static void queue_residual(mg_level_in_use at, mg_pass pass) {
  const mg_level_vectors *vectors = at.vectors;
  const mg_residual_args args = {pass.restriction ? vectors->spare : NULL,
                                 vectors->u_is_zero ? NULL : vectors->u, mg_rhs_of(vectors)};
  if (pass.narrow)
    mg_reduce(at.queue, MG_NARROW_RESIDUAL, at.rules->norm)->narrow_residual =
        (mg_narrow_residual_args){args, pass.narrow, pass.narrow_factor};
  if (pass.measure || pass.restriction) {
    mg_task *task = mg_push_level(at.queue, pass.measure ? MG_RESIDUAL_NORM : MG_RESIDUAL, at.level,
                                  vectors->single);
    task->residual = args;
    if (pass.measure)
      task->fold = at.rules->norm;
  }
  if (pass.restriction == MG_BY_INJECTION)
    mg_inject(at.queue, at.level, (mg_vector){vectors[1].f, vectors->single}, injection_factor(at),
              (mg_vector){vectors->spare, vectors->single});
  else if (pass.restriction)
    mg_push_coarse(at.queue, MG_RESTRICT, at.level, at.vectors->single)->restriction =
        (mg_restrict_args){vectors[1].f, vectors->spare,
                           mg_level_of(at.queue, at.level)->restriction_scale};
}

void mg_queue_grid_pass(mg_level_in_use at, mg_pass pass) {
  if (mg_fuses(at.queue, at.level, at.rules)) {
    if (pass.prolong && !mg_fuses_transfers(mg_level_of(at.queue, at.level))) {
      queue_prolongation(at);
      pass.prolong = false;
    }
    pass = mg_fuse(at.queue, at.level, at.vectors, at.rules, pass);
  }
  if (pass.prolong)
    queue_prolongation(at);
  for (int i = 0; i < pass.sweeps; i++)
    queue_sweep(at, pass.backward);
  queue_residual(at, pass);
}
