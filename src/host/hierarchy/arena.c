#include "host/hierarchy/arena.h"

#include "kernels/operator.h"

/* Without a base it only measures. */
typedef struct {
  char *base;
  size_t used;
} carver;

static void *take_bytes(carver *from, mg_index count, size_t size) {
  /* The gap keeps arrays of 2^k bytes from sharing their cache sets. */
  enum { ALIGNMENT = 256, GAP = 3 * ALIGNMENT };
  void *start = from->base ? from->base + from->used : NULL;
  from->used += ((size_t)count * size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT + GAP;
  return start;
}

static real *take(carver *from, mg_index count) {
  return take_bytes(from, count, sizeof(real));
}

static void carve_coefficients(carver *from, mg_domain *domain) {
  const mg_index points = mg_domain_points(domain);
  const mg_domain given = *domain;
  for (int axis = 0; axis < MG_AXES; axis++) {
    int same = 0;
    while (given.k[same].values != given.k[axis].values)
      same++;
    if (given.k[axis].values)
      domain->k[axis].values = same < axis ? domain->k[same].values : take(from, points);
  }
  if (given.shift.values)
    domain->shift.values = take(from, points);
  if (given.fixed)
    domain->fixed = take_bytes(from, points, 1);
}

static void carve_regions(carver *from, const mg_setup *setup, mg_regions *regions) {
  /* Room to spare, so that an update with other pores seldom needs more. */
  const mg_index least = setup->survey.constant ? 0 : mg_domain_points(&setup->model.domain) / 16;
  const mg_index runs = mg_max(least, setup->survey.runs),
                 count = mg_max(least, setup->survey.regions);
  regions->runs = take_bytes(from, runs, sizeof(mg_run));
  regions->run_sum = take(from, runs);
  regions->first_run = take_bytes(from, count + 1, sizeof(mg_index));
  regions->volume = take(from, count);
  regions->mean = take(from, count);
}

static void carve_stencil(carver *from, mg_operator *op, mg_index points, bool has_coarser) {
  op->stencil.diagonal = take(from, points);
  for (int s = 0; s < op->stencil.count; s++)
    op->stencil.coupling[s] = take(from, points);
  const int halved = op->halved[MG_X] | op->halved[MG_Y] << 1 | op->halved[MG_Z] << 2;
  for (int direction = 0; has_coarser && direction < MG_DIRECTIONS; direction++)
    if (direction != MG_CENTRE && mg_project(direction, halved) == direction)
      op->stencil.interpolation[direction] = take(from, mg_grid_points(&op[1].grid));
}

static void carve(carver *from, mg_setup *setup, bool on_host, mg_domain *domain,
                  mg_arrays *arrays) {
  mg_model *model = &setup->model;
  const mg_index points = mg_domain_points(domain), nx = domain->n[MG_X];
  const bool cg = mg_uses_cg(&setup->plan);
  *arrays = (mg_arrays){0};
  model->scalars = take(from, MG_SLOTS);
  /* One for each segment of a row, or each tile of a pass. */
  model->partials =
      take(from, MG_CONCURRENT_REDUCTIONS * (points / nx * (nx / 128 + 1) + nx / 16 + 1));
  arrays->b = take(from, points);
  arrays->direction = cg ? take(from, points) : NULL;
  if (!on_host) {
    arrays->solution = take(from, points);
    arrays->fixed_value = domain->fixed ? take(from, points) : NULL;
    for (int face = 0; face < MG_FACES; face++)
      if (mg_has_axis(model->level[0].grid.dim, face / 2))
        arrays->face_value[face] = take(from, mg_face_points(domain, face));
  }
  for (int level = 0; level < setup->levels; level++) {
    mg_operator *op = &model->level[level];
    mg_level_arrays *vectors = &arrays->level[level];
    const mg_index count = level == 0 ? points : mg_grid_points(&op->grid);
    if (level > 0 || cg) {
      vectors->u = take(from, count);
      vectors->f = take(from, count);
    }
    vectors->spare = take(from, count);
    vectors->fas_start = level > 0 && setup->plan.fas ? take(from, count) : NULL;
    if (op->stored)
      carve_stencil(from, op, count, level + 1 < setup->levels);
  }
  carve_coefficients(from, domain);
  carve_regions(from, setup, &model->regions);
}

size_t mg_arena_bytes(const mg_gpu_solver *solver, mg_setup *setup) {
  carver measure = {NULL, 0};
  mg_domain domain = setup->model.domain;
  mg_arrays arrays;
  carve(&measure, setup, solver->backend->on_host, &domain, &arrays);
  return measure.used;
}

size_t mg_worst_arena_bytes(const mg_setup *setup) {
  /* Doubles per point when every coefficient is a field and each level halves one axis. */
  static const size_t doubles[] = {30, 38, 50};
  const size_t points = (size_t)mg_domain_points(&setup->model.domain);
  return points * doubles[setup->model.level[0].grid.dim - 1] * sizeof(real) + (2 << 20);
}

void mg_carve_arena(mg_gpu_solver *solver) {
  carver from = {solver->arena, 0};
  carve(&from, &solver->setup, solver->backend->on_host, &solver->setup.model.domain,
        &solver->arrays);
}
