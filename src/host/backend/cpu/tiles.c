/* Cuts a fused pass into tiles for the threads. */
#include "host/backend/cpu/backend.h"
#include "host/backend/reference/backend.h"

#include <string.h>

/* Chosen so that a tile's ring stays in a second-level cache of 1 MiB. Widths include the halo. */
enum { WIDTH_3D = 384, RING_BYTES = 800000, TABLE_LINES = 10 };
/* A level up to this size is kept whole, and does not march. */
enum { RESIDENT_BYTES = 700000 };
enum { LEAST_ROWS = 8, LEAST_LAYERS = 16 };

int mg_cpu_pass_depth(const mg_backend *backend, const mg_operator *op, bool single) {
  (void)single;
  (void)backend;
  static const int by_dimension[MG_LEVEL_KINDS][MG_AXES] = {
      [MG_SEPARABLE_LEVEL] = {0, MG_MOST_HALF_SWEEPS, 4}};
  return by_dimension[op->kind][op->grid.dim - 1];
}

/* An even size that cuts n into equal parts of at most `most`. */
static mg_index even_part(mg_index n, mg_index most) {
  return (mg_ceil_div(n, mg_ceil_div(n, most)) + 1) / 2 * 2;
}

static void choose_columns(const mg_grid *grid, const mg_task *task, mg_index size[MG_AXES]) {
  const mg_index real_bytes = task->single ? sizeof(float) : sizeof(double),
                 lanes = MG_WIDEST_VECTOR_BYTES / real_bytes, block = MG_BLOCK_BYTES / real_bytes;
  const mg_index margin = (mg_pass_halo(task) + 1) / 2 * 4;
  const mg_index lines = mg_lay_out_ring(task, true).row, room = RING_BYTES / real_bytes;
  const mg_index width = grid->dim == 3 ? WIDTH_3D : 2 * room / (lines + TABLE_LINES);
  size[MG_X] = even_part(grid->n[MG_X], width - margin);
  const bool has_halo = size[MG_X] < grid->n[MG_X] || grid->periodic[MG_X];
  const mg_index blocks = mg_ceil_div(size[MG_X] + (has_halo ? margin : 0), block);
  const mg_index line = blocks * block / 2 + lanes;
  const mg_index rows = room / (lines * line);
  size[MG_Y] = even_part(grid->n[MG_Y], mg_max(LEAST_ROWS, rows - margin));
}

/* Only the cuts along z depend on the threads, and the norm is summed by layers, so it does not. */
static mg_index choose_layers(const mg_grid *grid, mg_index columns, int threads) {
  mg_index cuts = 1;
  while (columns * cuts % threads != 0 && columns * cuts < 8 * threads &&
         grid->n[MG_Z] / cuts > 2 * LEAST_LAYERS)
    cuts++;
  return even_part(grid->n[MG_Z], mg_ceil_div(grid->n[MG_Z], cuts));
}

/* As simd/resident.h lays it out, for the widest vectors. */
static bool fits_whole(const mg_grid *grid, const mg_task *task) {
  const mg_index real_bytes = task->single ? sizeof(float) : sizeof(double);
  mg_index side[MG_AXES];
  for (int axis = 0; axis < MG_AXES; axis++)
    side[axis] = grid->n[axis] + (mg_has_axis(grid->dim, axis)
                                      ? 2 + grid->periodic[axis] * 2 * (mg_pass_halo(task) + 1)
                                      : 0);
  return (2 * side[MG_X] * real_bytes + 8 * MG_WIDEST_VECTOR_BYTES) * (side[MG_Y] + 1) *
             (side[MG_Z] + 2) / (grid->dim == 2 ? 2 : 1) <=
         RESIDENT_BYTES;
}

typedef struct {
  const mg_cpu_backend *cpu;
  const mg_task *task;
  bool is_resident;
  mg_index size[MG_AXES], count[MG_AXES];
} tiling;

static void run_tile(const void *work, int64_t index, int thread) {
  const tiling *cut = work;
  const mg_cpu_backend *cpu = cut->cpu;
  const mg_task *task = cut->task;
  const mg_model *model = mg_model_for(&cpu->base, task);
  const mg_index *n = model->level[task->level].grid.n,
                 columns = cut->count[MG_X] * cut->count[MG_Y];
  const mg_index at[MG_AXES] = {index % cut->count[MG_X], index % columns / cut->count[MG_X],
                                index / columns};
  mg_tile tile = {.partials = model->partials + index % columns * n[MG_Z],
                  .is_resident = cut->is_resident};
  for (int axis = 0; axis < MG_AXES; axis++) {
    tile.first[axis] = at[axis] * cut->size[axis];
    tile.end[axis] = mg_min(n[axis], tile.first[axis] + cut->size[axis]);
  }
  cpu->kernels.of[task->single]->pass(model, task, &tile,
                                      cpu->scratch + (size_t)thread * MG_CPU_SCRATCH_BYTES);
}

static void run_tiles(const mg_cpu_backend *cpu, const mg_task *task, bool is_resident) {
  const mg_model *model = cpu->base.model;
  const mg_grid *grid = &model->level[task->level].grid;
  const int team = mg_team_size(cpu->base.threads, mg_grid_points(grid));
  tiling cut = {cpu, task, is_resident, {grid->n[MG_X], grid->n[MG_Y], grid->n[MG_Z]}, {1, 1, 1}};
  if (!is_resident)
    choose_columns(grid, task, cut.size);
  for (int axis = 0; axis < MG_Z; axis++)
    cut.count[axis] = mg_ceil_div(grid->n[axis], cut.size[axis]);
  const mg_index columns = cut.count[MG_X] * cut.count[MG_Y];
  cut.size[MG_Z] = choose_layers(grid, columns, team);
  cut.count[MG_Z] = mg_ceil_div(grid->n[MG_Z], cut.size[MG_Z]);
  const mg_index partials = task->fold.kind == MG_FOLD_NONE ? 0 : columns * grid->n[MG_Z];
  memset(model->partials, 0, (size_t)partials * sizeof(real));
  mg_run_parts(team, columns * cut.count[MG_Z], run_tile, &cut);
  for (mg_index first = 0; first < partials; first += grid->n[MG_Z])
    for (mg_index z = 0; z < grid->n[MG_Z]; z++)
      if (z < task->points.first[MG_Z] || z >= task->points.end[MG_Z])
        model->partials[first + z] = 0;
  if (partials > 0)
    mg_finish_reduction(model, task, model->partials, partials);
}

void mg_cpu_run_pass(const mg_cpu_backend *cpu, const mg_task *task) {
  const bool is_resident =
      !cpu->base.as_if_large && fits_whole(&cpu->base.model->level[task->level].grid, task);
  const mg_task padded = is_resident ? *task : mg_with_a_sweep(task);
  run_tiles(cpu, &padded, is_resident);
}
