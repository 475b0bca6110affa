/* Cuts the passes over blocks into tiles for the threads. */
#include "host/backend/cpu/backend.h"
#include "host/backend/reference/backend.h"

/* Few rows repeat too much of their halo, and many leave the cache. */
enum { RING_BYTES = 1200000, LEAST_ROWS = 24, LEAST_LAYERS = 16, TILES_EACH = 4 };

typedef struct {
  const mg_cpu_backend *cpu;
  const mg_task *task;
  mg_index size[MG_AXES], count[MG_AXES];
} tiling;

/* Whole blocks, which cut n into parts of about equal size. */
static mg_index part_of(mg_index n, mg_index most) {
  return mg_ceil_div(mg_ceil_div(n, mg_ceil_div(n, most)), MG_LONGEST_BLOCK) * MG_LONGEST_BLOCK;
}

static void run_tile(const void *work, int64_t index, int thread) {
  const tiling *cut = work;
  const mg_task *task = cut->task;
  const mg_model *model = mg_model_for(&cut->cpu->base, task);
  mg_tile tile = {.partials = model->partials};
  for (int axis = 0; axis < MG_AXES; index /= cut->count[axis++]) {
    tile.first[axis] = task->points.first[axis] + index % cut->count[axis] * cut->size[axis];
    tile.end[axis] = mg_min(tile.first[axis] + cut->size[axis], task->points.end[axis]);
  }
  cut->cpu->kernels.of[task->single]->sweep(
      model, task, &tile, cut->cpu->scratch + (size_t)thread * MG_CPU_SCRATCH_BYTES);
}

/* A tile is one segment wide, so that sums keep their order. */
static void run_tiles(const mg_cpu_backend *cpu, const mg_task *task) {
  const mg_lattice *points = &task->points;
  const size_t real_bytes = task->single ? sizeof(float) : sizeof(double);
  const mg_index width = mg_min(MG_SEGMENT_POINTS, mg_lattice_count(points, MG_X)) + 4,
                 row_bytes =
                     MG_SWEEP_PLANES * mg_sweep_line(width, real_bytes) * (mg_index)real_bytes,
                 most = ((MG_CPU_SCRATCH_BYTES - 2 * MG_WIDEST_VECTOR_BYTES) / row_bytes -
                         MG_SWEEP_HALO_ROWS) /
                        MG_LONGEST_BLOCK * MG_LONGEST_BLOCK,
                 rows =
                     mg_min(most, mg_max(LEAST_ROWS, RING_BYTES / row_bytes - MG_SWEEP_HALO_ROWS));
  const int team = mg_team_size(cpu->base.threads, mg_lattice_size(points));
  tiling cut = {cpu, task, {MG_SEGMENT_POINTS, part_of(mg_lattice_count(points, MG_Y), rows)}, {0}};
  const mg_index columns = mg_segments_per_row(points) *
                           mg_ceil_div(mg_lattice_count(points, MG_Y), cut.size[MG_Y]),
                 layers = mg_lattice_count(points, MG_Z);
  const mg_index cuts = team > 1 ? mg_ceil_div(TILES_EACH * team, columns) : 1;
  cut.size[MG_Z] = part_of(layers, mg_max(LEAST_LAYERS, mg_ceil_div(layers, cuts)));
  for (int axis = 0; axis < MG_AXES; axis++)
    cut.count[axis] = mg_ceil_div(mg_lattice_count(points, axis), cut.size[axis]);
  mg_run_parts(team, columns * cut.count[MG_Z], run_tile, &cut);
}

void mg_cpu_run_sweep(const mg_cpu_backend *cpu, const mg_task *task) {
  const mg_model *model = mg_model_for(&cpu->base, task);
  if (mg_lattice_size(&task->points) > 0)
    run_tiles(cpu, task);
  if (task->fold.kind != MG_FOLD_NONE)
    mg_finish_reduction(model, task, model->partials, mg_segment_count(&task->points));
}
