#include "host/hierarchy/links.h"

#include "host/base/machine.h"
#include "host/runtime/lattice.h"
#include "kernels/domain.h"

#include <string.h>

/* As mg_assemble_point, with a short way for points amid unknowns. */
static void link_segment(const mg_model *model, mg_segment segment, real *const forward[MG_AXES],
                         real *anchor) {
  const mg_domain *domain = &model->domain;
  const mg_grid *grid = &model->level[0].grid;
  const mg_index offset = mg_offset(grid, segment.start);
  const mg_span inner =
      domain->fixed || domain->is_general ? (mg_span){0, 0} : mg_inner_span(grid, segment);
  for (mg_index j = 0, i = offset; j < segment.count; j++, i++) {
    const mg_point p = mg_segment_point(&segment, j);
    if (j >= inner.first && j < inner.end) {
      anchor[i] = domain->source_scale * mg_field_at(domain->shift, i);
      for (int axis = 0; axis < MG_AXES; axis++)
        if (forward[axis])
          forward[axis][i] =
              mg_harmonic_mean(mg_field_at(domain->k[axis], i),
                               mg_field_at(domain->k[axis], i + grid->stride[axis])) *
              domain->link_scale[axis];
    } else if (!mg_is_fixed(model, p)) {
      const mg_equation equation = mg_equation_at(model, p);
      anchor[i] = equation.anchor;
      for (int axis = 0; axis < MG_AXES; axis++)
        if (forward[axis])
          forward[axis][i] = equation.link[2 * axis + 1];
    }
  }
}

static real *take_zeros(mg_scratch *scratch, mg_index count, int threads, mg_gpu_error *error) {
  real *values = mg_take_scratch(scratch, count, sizeof(real), error);
  if (values)
    mg_host_copy(values, NULL, (size_t)count * sizeof(real), threads);
  return values;
}

static const uint8_t *mark_foreign(const mg_system *system, mg_scratch *scratch,
                                   mg_gpu_error *error) {
  const mg_index points = mg_domain_points(&system->model.domain);
  const mg_lattice own = mg_own_part(&system->partition, 0, mg_unknowns(mg_finest_grid(system)));
  uint8_t *foreign = system->partition.tiling ? mg_take_scratch(scratch, points, 1, error) : NULL;
  if (!foreign)
    return NULL;
  memset(foreign, 1, (size_t)points);
  for (mg_index row = 0; row < mg_lattice_rows(&own); row++)
    memset(foreign + mg_offset(mg_finest_grid(system), mg_lattice_row(&own, row)), 0,
           (size_t)mg_lattice_count(&own, MG_X));
  return foreign;
}

mg_gpu_code mg_find_links(const mg_system *system, int threads, mg_scratch *scratch,
                          mg_links *links, mg_gpu_error *error) {
  const mg_grid *grid = mg_finest_grid(system);
  const mg_index points = mg_domain_points(&system->model.domain);
  real *anchor = take_zeros(scratch, points, threads, error), *forward[MG_AXES];
  for (int axis = 0; axis < MG_AXES; axis++)
    forward[axis] = grid->n[axis] > 1 ? take_zeros(scratch, points, threads, error) : NULL;
  if (error->code)
    return error->code;
  const mg_lattice box = mg_unknowns(grid);
  const mg_index segments = mg_segment_count(&box);
#pragma omp parallel for num_threads(threads)
  for (mg_index s = 0; s < segments; s++)
    link_segment(&system->model, mg_lattice_segment(&box, s), forward, anchor);
  *links = (mg_links){.nodes = points,
                      .anchor = anchor,
                      .grid = grid,
                      .forward = {forward[0], forward[1], forward[2]},
                      .is_shared = system->partition.tiling,
                      .foreign = mark_foreign(system, scratch, error)};
  return error->code;
}

void mg_return_links(mg_scratch *scratch, const mg_links *links) {
  const void *arrays[] = {links->anchor,         links->forward[0],    links->forward[1],
                          links->forward[2],     links->network.first, links->network.neighbour,
                          links->network.weight, links->foreign};
  for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
    mg_return_scratch(scratch, arrays[i]);
}
