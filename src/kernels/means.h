/* Volume-weighted means over floating regions: the whole box, or regions made of runs. */
#ifndef MG_KERNELS_MEANS_H
#define MG_KERNELS_MEANS_H

#include "kernels/domain.h"

/* Margins do not count, but aggregation takes a volume of exactly 0 for an anchor. */
MG_INLINE real mg_unknown_volume(const mg_domain *domain, mg_point p) {
  return domain->uneven_volumes
             ? mg_volume_share(domain, p) * (mg_inside_share(domain, p) + (real)1e-100)
             : 1;
}

MG_INLINE real mg_mean_operand(const mg_mean_args *args, mg_index i) {
  return mg_load_as(args->single, args->values, i);
}

MG_INLINE real mg_total_point(const mg_model *model, const mg_mean_args *args, mg_point p) {
  const real value = mg_mean_operand(args, mg_offset(&model->level[0].grid, p));
  return args->kind != MG_OF_SOLUTION ? value : value * mg_unknown_volume(&model->domain, p);
}

/* A net source below this share of the gross one is the rounding of its data, even of floats. */
#define MG_NEGLIGIBLE_NET_SOURCE 1e-6

MG_INLINE bool mg_is_balanced(mg_totals source) {
  return mg_abs(source.net) <= MG_NEGLIGIBLE_NET_SOURCE * source.gross;
}

/* What each point loses: a constant for each volume, and a share of its own size. */
typedef struct {
  real constant, share;
} mg_removal;

/* Rounding is taken from where the source is. Spread evenly, it would drive cells of tiny k. */
MG_INLINE mg_removal mg_removal_for(mg_index kind, mg_totals mean) {
  const bool is_rounding = kind == MG_OF_RESIDUAL || (kind == MG_OF_SOURCE && mg_is_balanced(mean));
  const mg_removal removal = {is_rounding ? 0 : mean.net,
                              is_rounding && mean.gross > 0 ? mean.net / mean.gross : 0};
  return removal;
}

MG_INLINE mg_totals mg_mean_over_box(const double *scalars, double volume) {
  const mg_totals mean = {scalars[MG_SLOT_MASS] / volume, scalars[MG_SLOT_GROSS_MASS] / volume};
  return mean;
}

MG_INLINE void mg_subtract_point(const mg_model *model, const mg_mean_args *args, mg_point p,
                                 mg_removal removal) {
  const mg_index i = mg_offset(&model->level[0].grid, p);
  const real value = mg_mean_operand(args, i);
  const real volume = args->kind == MG_OF_SOLUTION ? 1 : mg_unknown_volume(&model->domain, p);
  mg_store_as(args->single, args->values, i,
              value - (removal.constant * volume + removal.share * mg_abs(value)));
}

MG_INLINE mg_segment mg_run_segment(const mg_model *model, mg_run run) {
  const mg_domain *domain = &model->domain;
  const mg_index row = run.offset / domain->n[MG_X];
  const mg_segment segment = {mg_point_at(run.offset % domain->n[MG_X] - domain->first[MG_X],
                                          row % domain->n[MG_Y] - domain->first[MG_Y],
                                          row / domain->n[MG_Y] - domain->first[MG_Z]),
                              run.length, 1};
  return segment;
}

MG_INLINE void mg_sum_run(const mg_model *model, const mg_mean_args *args, mg_index run) {
  const mg_segment segment = mg_run_segment(model, model->regions.runs[run]);
  mg_totals sum = {0, 0};
  for (mg_index i = 0; i < segment.count; i++) {
    const real term = mg_total_point(model, args, mg_segment_point(&segment, i));
    sum.net += term;
    sum.gross += mg_abs(term);
  }
  model->regions.run_sum[run] = sum;
}

enum { MG_RUNS_JOINED = 32 };

/* One round of a tree over each region's runs: sums that are `stride` apart move to the first. */
MG_INLINE void mg_join_runs(const mg_regions *regions, mg_index stride, mg_index run) {
  const mg_index *first = regions->first_run + regions->runs[run].region,
                 end = mg_min(first[1], run + stride * MG_RUNS_JOINED);
  if ((run - first[0]) & (stride * MG_RUNS_JOINED - 1))
    return;
  const mg_totals nothing = {0, 0};
  mg_totals sum = regions->run_sum[run];
  for (mg_index other = run + stride; other < end; other += stride) {
    sum.net += regions->run_sum[other].net;
    sum.gross += regions->run_sum[other].gross;
    regions->run_sum[other] = nothing;
  }
  regions->run_sum[run] = sum;
}

MG_INLINE void mg_average_region(const mg_regions *regions, mg_index region) {
  const mg_totals sum = regions->run_sum[regions->first_run[region]];
  regions->mean[region].net = sum.net / regions->volume[region];
  regions->mean[region].gross = sum.gross / regions->volume[region];
}

MG_INLINE void mg_subtract_from_run(const mg_model *model, const mg_mean_args *args, mg_index run) {
  const mg_segment segment = mg_run_segment(model, model->regions.runs[run]);
  const mg_removal removal =
      mg_removal_for(args->kind, model->regions.mean[model->regions.runs[run].region]);
  for (mg_index i = 0; i < segment.count; i++)
    mg_subtract_point(model, args, mg_segment_point(&segment, i), removal);
}

/* For a sum, a run's part of all that was lost. For a maximum, the constant that it has lost. */
MG_INLINE real mg_net_source_of_run(const mg_regions *regions, mg_index fold, mg_index run) {
  return fold == MG_FOLD_SUM
             ? regions->run_sum[run].net
             : mg_removal_for(MG_OF_SOURCE, regions->mean[regions->runs[run].region]).constant;
}

#endif
