#include "host/problem/floating.h"

#include "host/hierarchy/operations.h"
#include "host/runtime/lattice.h"

/* In cells. Nodes on two Neumann faces hold half a cell each. */
static real box_volume(const mg_domain *domain) {
  real volume = 1;
  for (int axis = 0; axis < MG_AXES; axis++) {
    const bool halves =
        !domain->cell_centred && domain->n[axis] > 1 && domain->face[2 * axis] != MG_GPU_PERIODIC;
    volume *= (real)(domain->n[axis] - halves);
  }
  return volume;
}

static void subtract_means(mg_gpu_solver *solver, real *values, bool is_source) {
  const mg_survey *survey = &solver->setup.survey;
  const mg_mean_args args = {values, is_source, box_volume(&solver->setup.model.domain)};
  if (survey->box_floats) {
    mg_reduce(solver, MG_TOTAL, (mg_fold){MG_FOLD_SUM, MG_SLOT_MASS, 1})->mean = args;
    mg_push(&solver->queue, MG_SUBTRACT_MEAN, 0, mg_unknowns(&mg_operator_of(solver, 0)->grid))
        ->mean = args;
  } else if (survey->regions > 0) {
    mg_push(&solver->queue, MG_RUN_SUM, 0, mg_flat(survey->runs))->mean = args;
    mg_push(&solver->queue, MG_REGION_MEAN, 0, mg_flat(survey->regions));
    mg_push(&solver->queue, MG_RUN_SUBTRACT, 0, mg_flat(survey->runs))->mean = args;
  }
}

void mg_remove_net_source(mg_gpu_solver *solver, real *b) {
  subtract_means(solver, b, true);
  if (solver->setup.survey.regions > 0) {
    mg_task *task =
        mg_push(&solver->queue, MG_DIFFERENCE, 0, mg_flat(solver->setup.survey.regions));
    task->fold = (mg_fold){MG_FOLD_MAX, MG_SLOT_NET_SOURCE, 1};
    task->pair = (mg_pair_args){solver->setup.model.regions.mean, NULL, true};
  }
}

void mg_remove_means(mg_gpu_solver *solver, real *u) {
  subtract_means(solver, u, false);
}

real mg_removed_source(const mg_gpu_solver *solver, const real *scalars) {
  if (solver->setup.survey.box_floats)
    return fabs(scalars[MG_SLOT_MASS]) / box_volume(&solver->setup.model.domain);
  return solver->setup.survey.regions > 0 ? scalars[MG_SLOT_NET_SOURCE] : 0;
}
