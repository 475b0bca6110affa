/* Runs maps and reductions. Consecutive tasks on one level form a wavefront, each a layer behind
 * the one before, so that a layer is fetched from memory once for all of them. Each thread takes a
 * band of layers, less a wedge at either end; the wedges are filled in afterwards. Layers too large
 * for the cache are taken in strips of rows, each stage a row behind the one before. */
#include "host/backend/cpu/backend.h"
#include "host/backend/reference/backend.h"
#include "host/backend/traits.h"

enum {
  MAX_STAGES = 24,
  LEAST_STRIP_ROWS = 16,
  STRIP_BYTES = 700000,

  LEAST_WAVEFRONT_POINTS = 1 << 15
};

typedef struct {
  const mg_task *task;
  bool takes_two; /* the next task is the other colour of the same rows */
  mg_index lag, row_lag;
  real *partials; /* NULL for a map */
} stage;

typedef struct {
  const mg_cpu_backend *cpu;
  stage stages[MAX_STAGES];
  int count, team;
  mg_index layers, rows, strip_rows;
} wavefront;

/* Segments first to end, without a division for each. */
static void run_segments(const mg_cpu_backend *cpu, const stage *s, mg_index first, mg_index end) {
  const mg_task *task = s->task;
  const mg_lattice *points = &task->points;
  if (first >= end)
    return;
  const mg_simd_kernels *kernels = cpu->kernels.of[task->single];
  const mg_model *model = mg_model_for(&cpu->base, task);
  const mg_index parts = mg_segments_per_row(points);
  const mg_index first_row = parts == 1 ? first : first / parts;
  mg_point row = mg_lattice_row(points, first_row);
  for (mg_index index = first, part = first - first_row * parts; index < end; index++) {
    const mg_segment segment = mg_row_segment(points, row, part);
    if (s->partials)
      s->partials[index] = kernels->reduce(model, task, segment);
    else
      (s->takes_two ? kernels->relax_both_colours : kernels->map)(model, task, segment);
    if (++part < parts)
      continue;
    part = 0;
    const mg_index y = row.at[MG_Y] + points->step[MG_Y];
    row = y < points->end[MG_Y]
              ? mg_row_start(points, y, row.at[MG_Z])
              : mg_row_start(points, points->first[MG_Y], row.at[MG_Z] + points->step[MG_Z]);
  }
}

static void run_share(const void *work, int64_t part, int thread) {
  (void)thread;
  const wavefront *w = work;
  const mg_index segments = mg_segment_count(&w->stages->task->points);
  run_segments(w->cpu, w->stages, segments * part / w->team, segments * (part + 1) / w->team);
}

/* How many of the stage's rows or layers lie below coordinate i of the level. A restriction's
 * coarse ones count at their centres, and Dirichlet nodes go with the unknowns beside them. */
static mg_index count_below(const wavefront *w, const stage *s, int axis, mg_index i) {
  const mg_lattice *points = &s->task->points;
  const mg_operator *op = &w->cpu->base.model->level[s->task->level];
  if (i <= 0 || i >= op->grid.n[axis])
    return i <= 0 ? 0 : mg_lattice_count(points, axis);
  if (s->task->kernel == MG_RESTRICT && op->halved[axis])
    i >>= 1;
  const mg_index distance = mg_max(0, mg_min(i, points->end[axis]) - points->first[axis]);
  return points->step[axis] == 2 ? (distance + 1) >> 1 : distance;
}

/* The stage's work at layer z of the level, in some of its rows. */
static void run_layer(const wavefront *w, const stage *s, mg_index z, mg_index first_row,
                      mg_index end_row) {
  const mg_index parts = mg_segments_per_row(&s->task->points),
                 rows = count_below(w, s, MG_Y, w->rows), end = count_below(w, s, MG_Z, z + 1);
  for (mg_index layer = count_below(w, s, MG_Z, z); layer < end; layer++)
    run_segments(w->cpu, s, (layer * rows + count_below(w, s, MG_Y, first_row)) * parts,
                 (layer * rows + count_below(w, s, MG_Y, end_row)) * parts);
}

static void run_band(const void *work, int64_t part, int thread) {
  (void)thread;
  const wavefront *w = work;
  const stage *last = &w->stages[w->count - 1];
  const mg_index first = w->layers * part / w->team, end = w->layers * (part + 1) / w->team;
  for (mg_index y = 0; y < w->rows + last->row_lag; y += w->strip_rows)
    for (mg_index lead = first; lead < end; lead++)
      for (const stage *s = w->stages; s <= last; s++)
        if (lead - s->lag >= first + s->lag)
          run_layer(w, s, lead - s->lag, y - s->row_lag, y + w->strip_rows - s->row_lag);
}

/* The first wedge is the two ends of the axis, which meet if it is periodic. */
static void run_wedge(const void *work, int64_t part, int thread) {
  (void)thread;
  const wavefront *w = work;
  const mg_index middle = w->layers * part / w->team;
  for (const stage *s = w->stages; s < w->stages + w->count; s++)
    for (mg_index z = middle - s->lag; z < middle + s->lag; z++)
      run_layer(w, s, z < 0 ? z + w->layers : z, 0, w->rows);
}

/* These reach no further than one layer, and only through the level's own vectors. */
static bool can_join(const mg_task *task, int reductions) {
  switch (task->kernel) {
  case MG_AXPY:
    return reductions == 0 || task->axpy.quotient.numerator == MG_NO_SLOT;
  case MG_WIDEN: /* a coarse level's floats lie in an array of doubles, in other layers' places */
    return task->level == 0 &&
           (reductions == 0 || (task->convert.of_base.numerator == MG_NO_SLOT &&
                                task->convert.of_narrow.numerator == MG_NO_SLOT));
  case MG_DIFFERENCE:
    return reductions < MG_CONCURRENT_REDUCTIONS && task->points.step[MG_Z] == 1;
  case MG_RESIDUAL_NORM:
  case MG_NARROW_RESIDUAL:
  case MG_DOT:
  case MG_MIXED_DOT:
  case MG_ENERGY:
  case MG_BLOCK_ENERGY:
  case MG_SOURCE_FLUX:
    return reductions < MG_CONCURRENT_REDUCTIONS;
  case MG_NARROW:
    return task->level == 0; /* elsewhere it fills flat arrays */
  case MG_ASSIGN:
  case MG_RELAX:
  case MG_JACOBI:
  case MG_RESIDUAL:
  case MG_RESTRICT:
  case MG_PROLONG:
    return true;
  default:
    return false;
  }
}

static bool looks_around(const mg_task *task) {
  return mg_traits_of(task->kernel).reads_near > 0;
}

/* Two colours on the same alternate rows or layers do not reach each other's other ones. */
static bool needs_lag(const mg_task *before, const mg_task *task, int axis) {
  if (before->kernel == MG_RELAX && task->kernel == MG_RELAX)
    return task->points.step[axis] != 2 || before->points.first[axis] != task->points.first[axis];
  return looks_around(before) || looks_around(task);
}

static bool are_colours_of_one_row(const mg_grid *grid, const mg_task *task, const mg_task *next) {
  const mg_lattice *a = &task->points, *b = &next->points;
  bool alike = task->kernel == MG_RELAX && next->kernel == MG_RELAX && task->level == next->level &&
               a->colour == MG_BOTH_COLOURS && b->colour == MG_BOTH_COLOURS &&
               a->first[MG_X] + b->first[MG_X] == 1 && a->end[MG_X] == grid->n[MG_X] &&
               a->end[MG_X] <= 2 * MG_SEGMENT_POINTS;
  for (int axis = MG_Y; axis < MG_AXES; axis++)
    alike = alike && a->first[axis] == b->first[axis] && a->end[axis] == b->end[axis];
  return alike;
}

static mg_index choose_strip(const wavefront *w, const mg_operator *op) {
  const stage *last = &w->stages[w->count - 1];
  const mg_index arrays = op->stencil.count + 4,
                 bytes = last->task->single ? sizeof(float) : sizeof(double);
  const mg_index rows =
      mg_max(LEAST_STRIP_ROWS, STRIP_BYTES / ((last->lag + 2) * arrays * bytes * op->grid.n[MG_X]));
  return op->grid.periodic[MG_Y] || rows >= w->rows ? w->rows + last->row_lag : rows;
}

int mg_cpu_run_wavefront(const mg_cpu_backend *cpu, const mg_task *tasks, int count) {
  const mg_model *model = cpu->base.model;
  const mg_operator *op = &model->level[tasks->level];
  const mg_grid *grid = &op->grid;
  wavefront w;
  w.cpu = cpu;
  w.layers = grid->n[MG_Z];
  w.rows = grid->n[MG_Y];
  w.team = mg_team_size(cpu->base.threads, mg_grid_points(grid));
  const bool is_worthwhile = can_join(tasks, 0) &&
                             mg_grid_points(grid) >= (w.team > 1 ? 0 : LEAST_WAVEFRONT_POINTS) &&
                             !(grid->periodic[MG_Z] && w.layers % 2);
  int taken = 0, reductions = 0;
  real *partials = model->partials;
  for (w.count = 0; taken < count && w.count < MAX_STAGES; w.count++) {
    const mg_task *task = &tasks[taken];
    stage s = {task, taken + 1 < count && are_colours_of_one_row(grid, task, task + 1), 0, 0, NULL};
    if (taken > 0) {
      const stage *before = &w.stages[w.count - 1];
      s.lag = before->lag + needs_lag(before->task, task, MG_Z);
      s.row_lag = before->row_lag + (w.rows > 1 && needs_lag(before->task, task, MG_Y));
      if (!is_worthwhile || task->level != tasks->level || !can_join(task, reductions) ||
          2 * s.lag + 2 > w.layers / w.team)
        break;
    }
    if (mg_is_reduction(task->kernel)) {
      s.partials = partials;
      partials += mg_segment_count(&task->points);
      reductions++;
    }
    w.stages[w.count] = s;
    taken += 1 + s.takes_two;
  }
  if (w.count <= 1) {
    w.team = mg_team_size(cpu->base.threads, mg_lattice_size(&tasks->points));
    mg_run_parts(w.team, w.team, run_share, &w);
  } else {
    w.strip_rows = choose_strip(&w, op);
    mg_run_parts(w.team, w.team, run_band, &w);
    mg_run_parts(w.stages[w.count - 1].lag > 0 ? w.team : 1, w.team, run_wedge, &w);
  }
  for (const stage *s = w.stages; s < w.stages + w.count; s++)
    if (s->partials)
      mg_finish_reduction(model, s->task, s->partials, mg_segment_count(&s->task->points));
  return taken;
}
