#include "host/problem/scan.h"

#include "host/backend/ranks/ranks.h"
#include "host/base/error.h"
#include "host/base/team.h"
#include "host/problem/layouts.h"
#include "host/runtime/lattice.h"

/* The lanes' members lie apart, so that the loop over them is vectorised. */
typedef struct {
  real least[MG_SEGMENT_LANES], least_positive[MG_SEGMENT_LANES], most[MG_SEGMENT_LANES],
      sum[MG_SEGMENT_LANES], positives[MG_SEGMENT_LANES];
} lanes;

static inline mg_summary lane_of(const lanes *all, mg_index lane) {
  return (mg_summary){all->least[lane], all->least_positive[lane], all->most[lane], all->sum[lane],
                      all->positives[lane]};
}

static inline void set_lane(lanes *all, mg_index lane, mg_summary summary) {
  all->least[lane] = summary.least;
  all->least_positive[lane] = summary.least_positive;
  all->positives[lane] = summary.positives;
  all->most[lane] = summary.most;
  all->sum[lane] = summary.sum;
}

static bool has_plain_links(const mg_scan *scan) {
  return !scan->domain.is_general && !scan->domain.uneven_volumes &&
         scan->domain.k[scan->axis].values;
}

/* As mg_scanned_value, in a loop that is vectorised. */
static void find_plain_links(const mg_scan *scan, mg_segment segment, real *restrict links) {
  const real *here = scan->domain.k[scan->axis].values + mg_offset(&scan->grid, segment.start),
             *there = here + scan->grid.stride[scan->axis],
             scale = scan->domain.link_scale[scan->axis];
  const mg_way way = mg_way_across(&scan->domain, 2 * scan->axis + 1, segment.start);
  for (mg_index i = 0; i < segment.count; i++)
    links[i] = mg_in_series(here[i], there[i], way) * scale;
}

/* Returns the values, for which it may use `room`. */
static const real *read_values(const mg_scan *scan, mg_segment segment, real *restrict room) {
  const mg_index offset = mg_offset(&scan->grid, segment.start);
  if (scan->kind == MG_SCAN_VALUES)
    return scan->values + offset;
  if (scan->kind == MG_SCAN_MARKS)
    for (mg_index i = 0; i < segment.count; i++)
      room[i] = scan->marks[offset + i] != 0;
  else if (scan->kind == MG_SCAN_LABELS)
    for (mg_index i = 0; i < segment.count; i++)
      room[i] = scan->domain.k_of_label[scan->marks[offset + i]];
  else if (scan->kind == MG_SCAN_LINKS && has_plain_links(scan))
    find_plain_links(scan, segment, room);
  else
    for (mg_index i = 0; i < segment.count; i++)
      room[i] = mg_scanned_value(scan, mg_segment_point(&segment, i));
  return room;
}

static mg_summary scan_band(const mg_scan *scan, mg_index band) {
  lanes all;
  for (int lane = 0; lane < MG_SEGMENT_LANES; lane++)
    set_lane(&all, lane, mg_empty_summary());
  for (mg_index s = mg_band_start(scan, band), end = mg_band_start(scan, band + 1); s < end; s++) {
    const mg_segment segment = mg_lattice_segment(&scan->points, s);
    real room[MG_SEGMENT_POINTS];
    const real *values = read_values(scan, segment, room);
    for (mg_index i = 0; i < segment.count; i += MG_SEGMENT_LANES)
      for (mg_index lane = 0, count = mg_min(MG_SEGMENT_LANES, segment.count - i); lane < count;
           lane++)
        set_lane(&all, lane,
                 mg_join_summaries(lane_of(&all, lane), mg_summary_of(values[i + lane])));
  }
  for (int half = MG_SEGMENT_LANES / 2; half > 0; half /= 2)
    for (int lane = 0; lane < half; lane++)
      set_lane(&all, lane, mg_join_summaries(lane_of(&all, lane), lane_of(&all, lane + half)));
  return lane_of(&all, 0);
}

mg_summary mg_summarise(mg_scanner scanner, const mg_scan *scan) {
  mg_backend *backend = scanner.queue->backend;
  const mg_index count = mg_scan_bands(scan);
  mg_summary bands[MG_MOST_BANDS], total = mg_empty_summary();
  if (scanner.memory == MG_GPU_DEVICE && count > 0) {
    backend->ops->scan(backend, scan, bands);
  } else {
#pragma omp parallel for num_threads(mg_team_size(backend->threads, mg_lattice_size(&scan->points)))
    for (mg_index band = 0; band < count; band++)
      bands[band] = scan_band(scan, band);
  }
  for (mg_index band = 0; band < count && !backend->error.code; band++)
    total = mg_join_summaries(total, bands[band]);
  return total;
}

mg_summary mg_join_over_ranks(mg_backend *backend, mg_summary own) {
  double extremes[] = {-own.least, -own.least_positive, own.most},
         sums[] = {own.sum, own.positives};
  mg_combine(backend, MG_LARGEST, extremes, 3);
  mg_combine(backend, MG_SUM, sums, 2);
  return (mg_summary){-extremes[0], -extremes[1], extremes[2], sums[0], sums[1]};
}

mg_lattice mg_whole_box(const mg_system *system) {
  mg_lattice box = mg_all_points(&system->model.domain);
  for (int axis = 0; axis < MG_AXES; axis++)
    box.end[axis] = box.first[axis] + system->partition.points[axis];
  return box;
}

mg_lattice mg_without_margins(const mg_system *system, mg_lattice whole) {
  const mg_lattice box = mg_whole_box(system);
  for (int axis = 0; axis < MG_AXES; axis++) {
    const mg_index *margin = system->model.domain.margin + 2 * axis;
    whole.first[axis] = mg_max(whole.first[axis], box.first[axis] + margin[0]);
    whole.end[axis] = mg_min(whole.end[axis], box.end[axis] - margin[1]);
  }
  return whole;
}

mg_lattice mg_callers_box(const mg_system *system) {
  return mg_without_margins(system, mg_whole_box(system));
}

mg_lattice mg_callers_window(const mg_system *system) {
  const mg_domain *domain = &system->model.domain;
  const mg_tiling *tiling = system->partition.tiling;
  mg_lattice window = mg_all_points(domain);
  for (int axis = 0; axis < MG_AXES; axis++) {
    if (!tiling || tiling->place[axis] == 0)
      window.first[axis] += domain->margin[2 * axis];
    if (!tiling || tiling->place[axis] + 1 == tiling->count[axis])
      window.end[axis] -= domain->margin[2 * axis + 1];
  }
  return window;
}

mg_summary mg_summarise_whole(mg_scanner scanner, const mg_system *system, mg_scan scan) {
  scan.grid = *mg_finest_grid(system);
  scan.domain = system->model.domain;
  scan.points = mg_own_part_of_whole(&system->partition, scan.points);
  return mg_join_over_ranks(scanner.queue->backend, mg_summarise(scanner, &scan));
}

mg_index mg_find_invalid(mg_scanner scanner, const real *values, mg_index count, real least,
                         real *found) {
  enum { CHUNK = 4096 };
  for (mg_index first = 0; first < count; first += CHUNK) {
    real copy[CHUNK];
    const real *chunk = values + first;
    const mg_index length = mg_min(CHUNK, count - first);
    if (scanner.memory == MG_GPU_DEVICE) {
      mg_copy(scanner.queue, copy, chunk, (size_t)length * sizeof(real));
      mg_wait(scanner.queue);
      chunk = copy;
    }
    for (mg_index i = 0; i < length && !scanner.queue->backend->error.code; i++)
      if (!isfinite(chunk[i]) || chunk[i] < least) {
        *found = chunk[i];
        return first + i;
      }
  }
  return count;
}

mg_gpu_code mg_refuse_value(const mg_system *system, const char *name, int without_axis,
                            mg_index index, real value, mg_gpu_error *error) {
  const mg_partition *partition = &system->partition;
  mg_shape shape = {0};
  for (int axis = 0; axis < MG_AXES; axis++) {
    shape.has_axis[axis] = mg_has_axis(partition->finest.dim, axis) && axis != without_axis;
    shape.n[axis] = shape.has_axis[axis] ? system->model.domain.n[axis] : 1;
    const mg_index *margin = system->model.domain.margin + 2 * axis;
    shape.given[axis] = (mg_span){margin[0], partition->points[axis] - margin[1]};
    if (partition->tiling)
      shape.window[axis] = mg_own_stretch(partition, (mg_spread){0}, axis).window;
  }
  return mg_refuse_in_shape(name, shape, index, value, error);
}
