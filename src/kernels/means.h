/* Volume-weighted means over floating regions: the whole box, or regions made of runs. */
#ifndef MG_KERNELS_MEANS_H
#define MG_KERNELS_MEANS_H

#include "kernels/domain.h"

MG_INLINE real mg_unknown_volume(const mg_domain *domain, mg_point p) {
  return domain->uneven_volumes ? mg_volume_share(domain, p) : 1;
}

MG_INLINE real mg_total_point(const mg_model *model, const mg_mean_args *args, mg_point p) {
  const real value = args->values[mg_offset(&model->level[0].grid, p)];
  return args->is_source ? value : value * mg_unknown_volume(&model->domain, p);
}

MG_INLINE void mg_subtract_point(const mg_model *model, const mg_mean_args *args, mg_point p,
                                 real mean) {
  args->values[mg_offset(&model->level[0].grid, p)] -=
      args->is_source ? mean * mg_unknown_volume(&model->domain, p) : mean;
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
  real sum = 0;
  for (mg_index i = 0; i < segment.count; i++)
    sum += mg_total_point(model, args, mg_segment_point(&segment, i));
  model->regions.run_sum[run] = sum;
}

MG_INLINE void mg_average_region(const mg_regions *regions, mg_index region) {
  real sum = 0;
  for (mg_index run = regions->first_run[region]; run < regions->first_run[region + 1]; run++)
    sum += regions->run_sum[run];
  regions->mean[region] = sum / regions->volume[region];
}

MG_INLINE void mg_subtract_from_run(const mg_model *model, const mg_mean_args *args, mg_index run) {
  const mg_segment segment = mg_run_segment(model, model->regions.runs[run]);
  const real mean = model->regions.mean[model->regions.runs[run].region];
  for (mg_index i = 0; i < segment.count; i++)
    mg_subtract_point(model, args, mg_segment_point(&segment, i), mean);
}

#endif
