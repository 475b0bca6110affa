#include "host/problem/floating.h"

#include "host/runtime/lattice.h"
#include "host/runtime/vectors.h"

static void subtract_means(mg_queue *queue, const mg_system *system, real *values, bool is_source) {
  const mg_survey *survey = &system->survey;
  const mg_mean_args args = {values, is_source, system->model.domain.volume};
  if (survey->box_floats) {
    mg_reduce(queue, MG_TOTAL, (mg_fold){MG_FOLD_SUM, MG_SLOT_MASS, 1})->mean = args;
    mg_push(queue, MG_SUBTRACT_MEAN, 0, mg_unknowns(mg_finest_grid(system)))->mean = args;
  } else if (survey->all_regions > 0) {
    mg_push(queue, MG_RUN_SUM, 0, mg_flat(survey->runs))->mean = args;
    mg_push(queue, MG_REGION_MEAN, 0, mg_flat(survey->regions));
    mg_push(queue, MG_RUN_SUBTRACT, 0, mg_flat(survey->runs))->mean = args;
  }
}

void mg_remove_net_source(mg_queue *queue, const mg_system *system, real *b) {
  subtract_means(queue, system, b, true);
  if (system->survey.all_regions > 0) {
    mg_task *task = mg_push(queue, MG_DIFFERENCE, 0, mg_flat(system->survey.regions));
    task->fold = (mg_fold){MG_FOLD_MAX, MG_SLOT_NET_SOURCE, 1};
    task->pair = (mg_pair_args){system->model.regions.mean, NULL, true};
    task = mg_push(queue, MG_DIFFERENCE, 0, mg_flat(system->survey.runs));
    task->fold = (mg_fold){MG_FOLD_SUM, MG_SLOT_REMOVED_SOURCE, 1};
    task->pair = (mg_pair_args){system->model.regions.run_sum, NULL, true};
  }
}

void mg_remove_means(mg_queue *queue, const mg_system *system, real *u) {
  subtract_means(queue, system, u, false);
}

real mg_removed_source(const mg_system *system, const real *scalars) {
  if (system->survey.box_floats)
    return fabs(scalars[MG_SLOT_MASS]) / system->model.domain.volume;
  return system->survey.all_regions > 0 ? scalars[MG_SLOT_NET_SOURCE] : 0;
}

real mg_removed_total(const mg_system *system, const real *scalars) {
  return scalars[system->survey.box_floats ? MG_SLOT_MASS : MG_SLOT_REMOVED_SOURCE];
}
