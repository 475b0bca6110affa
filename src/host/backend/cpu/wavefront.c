/* Runs maps and reductions. Consecutive tasks on one level form a wavefront, each a layer behind
 * the one before, so that a layer is fetched from memory once for all of them. Each thread takes a
 * band of layers, less a wedge at either end; the wedges are filled in afterwards. */
#include "host/backend/cpu/backend.h"
#include "host/backend/reference/backend.h"

#include <omp.h>

enum { MAX_STAGES = 24 };

typedef struct {
  const mg_task *task;
  mg_index lag;
  real *partials; /* NULL for a map */
} stage;

static void run_segment(const mg_cpu_backend *cpu, const stage *s, mg_segment segment,
                        mg_index index) {
  if (s->partials)
    s->partials[index] = cpu->kernels.of[s->task->single]->reduce(mg_model_for(&cpu->base, s->task),
                                                                  s->task, segment);
  else
    cpu->kernels.of[s->task->single]->map(mg_model_for(&cpu->base, s->task), s->task, segment);
}

/* Segments first to end, without a division for each. */
static void run_segments(const mg_cpu_backend *cpu, const stage *s, mg_index first, mg_index end) {
  const mg_lattice *points = &s->task->points;
  if (first >= end)
    return;
  const mg_index parts = mg_segments_per_row(points);
  mg_point row = mg_lattice_row(points, first / parts);
  for (mg_index index = first, part = first % parts; index < end; index++) {
    run_segment(cpu, s, mg_row_segment(points, row, part), index);
    if (++part < parts)
      continue;
    part = 0;
    const mg_index y = row.at[MG_Y] + points->step[MG_Y];
    row = y < points->end[MG_Y]
              ? mg_row_start(points, y, row.at[MG_Z])
              : mg_row_start(points, points->first[MG_Y], row.at[MG_Z] + points->step[MG_Z]);
  }
}

static void run_alone(const mg_cpu_backend *cpu, const stage *s) {
  const mg_index segments = mg_segment_count(&s->task->points);
  if (mg_lattice_size(&s->task->points) < MG_CPU_PARALLEL_POINTS) {
    run_segments(cpu, s, 0, segments);
    return;
  }
#pragma omp parallel num_threads(cpu->base.threads)
  {
    const mg_index thread = omp_get_thread_num(), threads = omp_get_num_threads();
    run_segments(cpu, s, segments * thread / threads, segments * (thread + 1) / threads);
  }
}

/* The stage's work at layer z of the level. A restriction's coarse layer counts at its centre. */
static void run_layer(const mg_cpu_backend *cpu, const stage *s, mg_index z) {
  const mg_lattice *points = &s->task->points;
  if (s->task->kernel == MG_RESTRICT && cpu->base.model->level[s->task->level].halved[MG_Z]) {
    if (z % 2 == 0)
      return;
    z /= 2;
  }
  const mg_index distance = z - points->first[MG_Z];
  if (distance < 0 || z >= points->end[MG_Z] || (points->step[MG_Z] == 2 && distance % 2))
    return;
  const mg_index layer = points->step[MG_Z] == 2 ? distance / 2 : distance;
  const mg_index segments = mg_segments_per_row(points) * mg_lattice_count(points, MG_Y);
  run_segments(cpu, s, layer * segments, (layer + 1) * segments);
}

static void run_bands(const mg_cpu_backend *cpu, const stage *stages, int count, mg_index layers) {
#pragma omp parallel num_threads(cpu->base.threads)
  {
    const mg_index thread = omp_get_thread_num(), threads = omp_get_num_threads();
    const mg_index first = layers * thread / threads, end = layers * (thread + 1) / threads;
    for (mg_index lead = first; lead < end; lead++)
      for (const stage *s = stages; s < stages + count; s++)
        if (lead - s->lag >= first + s->lag)
          run_layer(cpu, s, lead - s->lag);
#pragma omp barrier
    /* The first thread's wedge is the two ends of the axis, which meet if it is periodic. */
    for (const stage *s = stages; s < stages + count; s++)
      for (mg_index z = first - s->lag; z < first + s->lag; z++)
        run_layer(cpu, s, z < 0 ? z + layers : z);
  }
}

/* These reach no further than one layer, and only through the level's own vectors. */
static bool can_join(const mg_task *task, int reductions) {
  switch (task->kernel) {
  case MG_AXPY:
    return reductions == 0 || task->axpy.quotient.numerator == MG_NO_SLOT;
  case MG_WIDEN:
    return reductions == 0 || task->convert.of_base.numerator == MG_NO_SLOT;
  case MG_DIFFERENCE:
    return reductions < MG_CONCURRENT_REDUCTIONS && !task->pair.flat &&
           task->points.step[MG_Z] == 1;
  case MG_RESIDUAL_NORM:
  case MG_NARROW_RESIDUAL:
  case MG_DOT:
  case MG_MIXED_DOT:
  case MG_ENERGY:
    return reductions < MG_CONCURRENT_REDUCTIONS;
  case MG_NARROW:
    return task->level == 0; /* elsewhere it fills flat arrays */
  case MG_ASSIGN:
  case MG_RELAX:
  case MG_JACOBI:
  case MG_RESIDUAL:
  case MG_RESTRICT:
  case MG_PROLONG:
  case MG_SPREAD:
    return true;
  default:
    return false;
  }
}

/* Two colours on the same alternate layers do not reach each other's other layers. */
static bool needs_lag(const mg_task *before, const mg_task *task) {
  return !(before->kernel == MG_RELAX && task->kernel == MG_RELAX && task->points.step[MG_Z] == 2 &&
           before->points.first[MG_Z] == task->points.first[MG_Z]);
}

int mg_cpu_run_wavefront(const mg_cpu_backend *cpu, const mg_task *tasks, int count) {
  const mg_model *model = cpu->base.model;
  const mg_grid *grid = &model->level[tasks->level].grid;
  const mg_index layers = grid->n[MG_Z];
  const bool is_worthwhile = can_join(tasks, 0) && mg_grid_points(grid) >= MG_CPU_PARALLEL_POINTS &&
                             !(grid->periodic[MG_Z] && layers % 2);
  stage stages[MAX_STAGES];
  int joined = 0, reductions = 0;
  real *partials = model->partials;
  for (mg_index lag = 0; joined < count && joined < MAX_STAGES; joined++) {
    const mg_task *task = &tasks[joined];
    lag += joined > 0 && needs_lag(task - 1, task);
    if (joined > 0 && !(is_worthwhile && task->level == tasks->level &&
                        can_join(task, reductions) && 2 * lag + 2 <= layers / cpu->base.threads))
      break;
    stages[joined] = (stage){task, lag, NULL};
    if (mg_is_reduction(task->kernel)) {
      stages[joined].partials = partials;
      partials += mg_segment_count(&task->points);
      reductions++;
    }
  }
  if (joined == 1)
    run_alone(cpu, stages);
  else
    run_bands(cpu, stages, joined, layers);
  for (const stage *s = stages; s < stages + joined; s++)
    if (s->partials)
      mg_finish_reduction(model, s->task->fold, s->partials, mg_segment_count(&s->task->points));
  return joined;
}
