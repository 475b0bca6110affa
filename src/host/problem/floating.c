#include "host/problem/floating.h"

#include "host/runtime/lattice.h"
#include "host/runtime/vectors.h"
#include "kernels/means.h"

static bool is_source(mg_mean_args args) {
  return args.kind == MG_OF_SOURCE || args.kind == MG_OF_SOURCE_IN_MARGINS;
}

/* Under aggregation: see kernels/region_tree.h. */
static void find_means_of_groups(mg_queue *queue, const mg_system *system, mg_mean_args args) {
  const mg_operator *op = system->model.level;
  mg_push(queue, MG_TOTAL_BLOCKS, 0, mg_all_boxes(&op->fine.blocks))->mean = args;
  if (is_source(args))
    mg_push_level(queue, MG_NET_SOURCE, 1, false)->fold =
        (mg_fold){MG_FOLD_SUM, MG_SLOT_REMOVED_SOURCE, 1};
  int level = 1;
  for (; op[level].aggregates.parent; level++)
    mg_push_coarse(queue, MG_GATHER_TOTALS, level, false);
  for (; level > 0; level--)
    mg_push_level(queue, MG_SPREAD_TOTALS, level, false)->mean.kind = args.kind;
  if (is_source(args))
    mg_push_level(queue, MG_NET_SOURCE, 1, false)->fold =
        (mg_fold){MG_FOLD_MAX, MG_SLOT_NET_SOURCE, 1};
}

static void find_means_of_runs(mg_queue *queue, const mg_survey *survey, mg_mean_args args) {
  const mg_lattice runs = mg_flat(survey->runs);
  mg_push(queue, MG_RUN_SUM, 0, runs)->mean = args;
  for (mg_index stride = 1; stride < survey->runs; stride *= MG_RUNS_JOINED)
    mg_push(queue, MG_JOIN_RUNS, 0, runs)->run_stride = stride;
  mg_push(queue, MG_REGION_MEAN, 0, mg_flat(survey->regions));
  if (!is_source(args))
    return;
  mg_push(queue, MG_NET_SOURCE, 0, runs)->fold = (mg_fold){MG_FOLD_MAX, MG_SLOT_NET_SOURCE, 1};
  mg_push(queue, MG_NET_SOURCE, 0, runs)->fold = (mg_fold){MG_FOLD_SUM, MG_SLOT_REMOVED_SOURCE, 1};
}

static void subtract_means(mg_queue *queue, const mg_system *system, mg_vector values,
                           mg_mean_kind kind) {
  const mg_survey *survey = &system->survey;
  const mg_operator *op = system->model.level;
  const mg_mean_args args = {values.values, kind, system->model.domain.volume, values.single};
  if (survey->box_floats) {
    mg_reduce(queue, MG_TOTAL, (mg_fold){MG_FOLD_SUM, MG_SLOT_MASS, 1})->mean = args;
    if (kind != MG_OF_SOLUTION)
      mg_reduce(queue, MG_TOTAL, (mg_fold){MG_FOLD_SIZES, MG_SLOT_GROSS_MASS, 1})->mean = args;
    mg_push(queue, MG_SUBTRACT_MEAN, 0, mg_unknowns(&op->grid))->mean = args;
  } else if (survey->all_regions > 0 && op->kind == MG_BLOCK_LEVEL) {
    find_means_of_groups(queue, system, args);
    mg_push(queue, MG_SUBTRACT_FROM_BLOCKS, 0, mg_all_boxes(&op->fine.blocks))->mean = args;
  } else if (survey->all_regions > 0) {
    find_means_of_runs(queue, survey, args);
    mg_push(queue, MG_RUN_SUBTRACT, 0, mg_flat(survey->runs))->mean = args;
  }
}

void mg_measure_regions(mg_queue *queue, const mg_system *system) {
  if (system->survey.all_regions > 0)
    find_means_of_groups(queue, system, (mg_mean_args){.kind = MG_OF_VOLUME});
}

void mg_remove_net_source(mg_queue *queue, const mg_system *system, real *b, bool is_in_margins) {
  subtract_means(queue, system, mg_doubles(b),
                 is_in_margins ? MG_OF_SOURCE_IN_MARGINS : MG_OF_SOURCE);
}

void mg_remove_net_residual(mg_queue *queue, const mg_system *system, mg_vector r) {
  subtract_means(queue, system, r, MG_OF_RESIDUAL);
}

void mg_remove_means(mg_queue *queue, const mg_system *system, real *u) {
  subtract_means(queue, system, mg_doubles(u), MG_OF_SOLUTION);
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
