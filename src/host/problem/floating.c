#include "host/problem/floating.h"

#include "host/runtime/lattice.h"
#include "host/runtime/vectors.h"
#include "kernels/means.h"

static void subtract_means(mg_queue *queue, const mg_system *system, real *values,
                           mg_mean_kind kind) {
  const mg_survey *survey = &system->survey;
  const mg_mean_args args = {values, kind, system->model.domain.volume};
  if (survey->box_floats) {
    mg_reduce(queue, MG_TOTAL, (mg_fold){MG_FOLD_SUM, MG_SLOT_MASS, 1})->mean = args;
    if (kind != MG_OF_SOLUTION)
      mg_reduce(queue, MG_TOTAL, (mg_fold){MG_FOLD_SIZES, MG_SLOT_GROSS_MASS, 1})->mean = args;
    mg_push(queue, MG_SUBTRACT_MEAN, 0, mg_unknowns(mg_finest_grid(system)))->mean = args;
  } else if (survey->all_regions > 0) {
    mg_push(queue, MG_RUN_SUM, 0, mg_flat(survey->runs))->mean = args;
    mg_push(queue, MG_REGION_MEAN, 0, mg_flat(survey->regions));
    mg_push(queue, MG_RUN_SUBTRACT, 0, mg_flat(survey->runs))->mean = args;
  }
}

void mg_remove_net_source(mg_queue *queue, const mg_system *system, real *b) {
  subtract_means(queue, system, b, MG_OF_SOURCE);
  if (system->survey.all_regions == 0)
    return;
  const mg_lattice runs = mg_flat(system->survey.runs);
  mg_push(queue, MG_NET_SOURCE, 0, runs)->fold = (mg_fold){MG_FOLD_MAX, MG_SLOT_NET_SOURCE, 1};
  mg_push(queue, MG_NET_SOURCE, 0, runs)->fold = (mg_fold){MG_FOLD_SUM, MG_SLOT_REMOVED_SOURCE, 1};
}

void mg_remove_net_residual(mg_queue *queue, const mg_system *system, real *r) {
  subtract_means(queue, system, r, MG_OF_RESIDUAL);
}

void mg_remove_means(mg_queue *queue, const mg_system *system, real *u) {
  subtract_means(queue, system, u, MG_OF_SOLUTION);
}

real mg_removed_source(const mg_system *system, const real *scalars) {
  if (system->survey.box_floats)
    return fabs(mg_removal_for(MG_OF_SOURCE, mg_mean_over_box(scalars, system->model.domain.volume))
                    .constant);
  return system->survey.all_regions > 0 ? scalars[MG_SLOT_NET_SOURCE] : 0;
}

real mg_removed_total(const mg_system *system, const real *scalars) {
  return scalars[system->survey.box_floats ? MG_SLOT_MASS : MG_SLOT_REMOVED_SOURCE];
}
