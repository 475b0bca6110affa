/* Completes over all ranks what each has summed by itself. */
#include "host/backend/ranks/state.h"
#include "host/backend/reference/tasks.h"

static void fetch(mg_ranks *ranks, void *to, const void *from, size_t bytes) {
  mg_run_waiting(ranks);
  if (bytes > 0)
    ranks->inner->ops->copy(ranks->inner, to, from, bytes);
  ranks->inner->ops->wait(ranks->inner);
}

static void store(mg_ranks *ranks, void *to, const void *from, size_t bytes) {
  if (bytes > 0)
    ranks->inner->ops->copy(ranks->inner, to, from, bytes);
}

static void set_slot(mg_ranks *ranks, mg_index slot, double value) {
  ranks->scalars[slot] = value;
  store(ranks, ranks->base.model->scalars + slot, ranks->scalars + slot, sizeof value);
}

void mg_join_slot(mg_ranks *ranks, mg_fold fold) {
  mg_run_waiting(ranks);
  /* A maximum of MPI's might drop a NaN. */
  const double own = ranks->inner->ops->read_scalars(ranks->inner)[fold.slot];
  double joined[2] = {isnan(own) ? 0 : own, isnan(own) || ranks->fault.code};
  mg_combine_now(ranks, fold.kind == MG_FOLD_MAX ? MG_LARGEST : MG_SUM, joined, 2);
  set_slot(ranks, fold.slot, joined[1] == 0 ? joined[0] : NAN);
}

/* With slabs each layer's total comes from one rank, so the sum has one process's bytes. */
static void join_layers(mg_ranks *ranks, const mg_task *task, mg_index whole_first) {
  const mg_partition *partition = ranks->partition;
  const mg_index layers = partition->points[MG_Z],
                 own_layers = mg_lattice_count(&task->points, MG_Z),
                 segments = mg_segment_count(&task->points);
  const mg_stretch own = mg_own_stretch(partition, (mg_spread){0}, MG_Z);
  const mg_index first =
      task->points.first[MG_Z] + mg_shift_at(own.window, own.held.first) - whole_first;
  double *totals = ranks->workspace.memory, *partials = totals + layers;
  fetch(ranks, partials, ranks->base.model->partials, (size_t)segments * sizeof *partials);
  memset(totals, 0, (size_t)layers * sizeof *totals);
  for (mg_index layer = 0; layer < own_layers && segments > 0; layer++)
    totals[first + layer] =
        mg_sum_in_turn(partials + layer * (segments / own_layers), segments / own_layers);
  if (ranks->inner->error.code || ranks->fault.code)
    totals[0] = NAN;
  mg_combine_now(ranks, MG_SUM, totals, layers);
  set_slot(ranks, task->fold.slot, mg_fold_partials(MG_FOLD_SUM, totals, layers, 1));
}

void mg_reduce_together(mg_ranks *ranks, mg_task task, bool is_clipped) {
  const bool is_sum = task.fold.kind == MG_FOLD_SUM || task.fold.kind == MG_FOLD_SIZES;
  const bool goes_by_layers = is_clipped && is_sum && mg_lattice_count(&task.points, MG_Z) > 1;
  const mg_index whole_first = task.points.first[MG_Z];
  if (is_clipped)
    task.points = mg_own_part(ranks->partition, (int)task.level, task.points);
  mg_pass_on(ranks, task);
  if (goes_by_layers)
    join_layers(ranks, &task, whole_first);
  else
    mg_join_slot(ranks, task.fold);
}

void mg_sum_vector(mg_ranks *ranks, void *values, mg_index count, bool single) {
  double *wide = ranks->workspace.memory;
  float *narrow = (float *)(wide + count);
  void *copy = single ? (void *)narrow : wide;
  const size_t bytes = (size_t)count * (single ? sizeof *narrow : sizeof *wide);
  fetch(ranks, copy, values, bytes);
  for (mg_index i = 0; single && i < count; i++)
    wide[i] = narrow[i];
  mg_combine_now(ranks, MG_SUM, wide, count);
  for (mg_index i = 0; single && i < count; i++)
    narrow[i] = (float)wide[i];
  store(ranks, values, copy, bytes);
}

/* Each part of a region has been divided by the whole region's volume. */
void mg_join_region_means(mg_ranks *ranks) {
  const mg_index shared = ranks->partition->shared_regions, *number = ranks->shared_region.memory;
  const size_t bytes = (size_t)ranks->regions * sizeof(mg_totals);
  mg_totals *totals = ranks->workspace.memory, *means = totals + shared;
  if (shared == 0)
    return;
  fetch(ranks, means, ranks->base.model->regions.mean, bytes);
  memset(totals, 0, (size_t)shared * sizeof *totals);
  for (mg_index region = 0; region < ranks->regions; region++)
    if (number[region] != MG_OUTSIDE) {
      totals[number[region]].net += means[region].net;
      totals[number[region]].gross += means[region].gross;
    }
  mg_combine_now(ranks, MG_SUM, &totals->net, 2 * shared);
  for (mg_index region = 0; region < ranks->regions; region++)
    if (number[region] != MG_OUTSIDE)
      means[region] = totals[number[region]];
  store(ranks, ranks->base.model->regions.mean, means, bytes);
}
