/* Matrix-free levels for constant coefficients, at any size and with any faces. */
#include "host/hierarchy/coarsen.h"
#include "host/hierarchy/grid_pass.h"
#include "host/hierarchy/level_types.h"
#include "kernels/domain.h"
#include "kernels/transfer.h"

static const mg_axis_row regular_row = {1, 1, 2, 1, MG_REGULAR_WEIGHT, MG_REGULAR_WEIGHT};

static bool is_regular(const mg_axis_row *row) {
  return row->lo == 1 && row->hi == 1 && row->diagonal == 2 && row->mass == 1;
}

/* The coordinate that stands for a class, or MG_OUTSIDE if the axis is too short to have one. */
static mg_index member_of(int which, const mg_grid *grid, int axis) {
  const mg_index i = which == MG_FIRST  ? 0
                     : which == MG_LAST ? grid->n[axis] - 1
                                        : mg_beside_end(grid, axis);
  return i >= 0 && i < grid->n[axis] && mg_class_of(grid, axis, i) == which ? i : MG_OUTSIDE;
}

static void finish_axis(mg_operator *op, int axis) {
  mg_separable *s = &op->separable;
  const mg_index n = op->grid.n[axis];
  s->regular_first[axis] = 0;
  s->regular_end[axis] = n;
  for (int which = 0; which < MG_CLASSES; which++) {
    mg_axis_row *row = &s->row[axis][which];
    const mg_index i = member_of(which, &op->grid, axis);
    if (i == MG_OUTSIDE || !mg_has_axis(op->grid.dim, axis)) {
      *row = regular_row;
      continue;
    }
    if (op->grid.periodic[axis]) {
      if (n == 1)
        row->lo = row->hi = 0;
      row->diagonal = row->lo + row->hi;
    } else {
      row->lo = i == 0 ? 1 : row->lo;
      row->hi = i == n - 1 ? 1 : row->hi;
    }
    row->from_lo = row->diagonal > 0 ? row->lo / row->diagonal : 0;
    row->from_hi = row->diagonal > 0 ? row->hi / row->diagonal : 0;
    if (!is_regular(row) && i <= op->grid.periodic[axis])
      s->regular_first[axis] = i + 1;
    else if (!is_regular(row))
      s->regular_end[axis] = mg_min(s->regular_end[axis], i);
  }
}

static void finish_operator(mg_operator *op) {
  mg_separable *s = &op->separable;
  for (int axis = 0; axis < MG_AXES; axis++)
    finish_axis(op, axis);
  for (int z = 0; z < MG_CLASSES; z++)
    for (int y = 0; y < MG_CLASSES; y++)
      for (int x = 0; x < MG_CLASSES; x++) {
        const mg_classes c = {x, y, z};
        const mg_axis_row *rows[] = {&s->row[MG_X][x], &s->row[MG_Y][y], &s->row[MG_Z][z]};
        real diagonal = s->shift * rows[MG_X]->mass * rows[MG_Y]->mass * rows[MG_Z]->mass;
        for (int axis = 0; axis < MG_AXES; axis++)
          diagonal += mg_axis_factor(s, axis, c) * rows[axis]->diagonal;
        s->diagonal[z][y][x] = diagonal;
        s->inverse_diagonal[z][y][x] = diagonal > 0 ? 1 / diagonal : 0;
      }
}

/* What one side of an unknown adds to its diagonal, in units of the axis's coupling. */
static real side_diagonal(const mg_domain *domain, int face, mg_point p) {
  if (!mg_on_face(domain, face, p))
    return 1;
  if (domain->face[face] == MG_GPU_DIRICHLET)
    return 2;
  const real k = domain->k[face / 2].constant;
  return mg_face_law(domain, face, k).loss / (k * domain->link_scale[face / 2]);
}

static void describe_finest(mg_model *model) {
  const mg_domain *domain = &model->domain;
  mg_operator *op = model->level;
  mg_separable *s = &op->separable;
  op->kind = MG_SEPARABLE_LEVEL;
  s->shift = domain->shift.constant * domain->source_scale;
  for (int axis = 0; axis < MG_AXES; axis++) {
    const real ratio = domain->h[MG_X] / domain->h[axis];
    s->weight[axis] = domain->k[axis].constant / domain->k[MG_X].constant * ratio * ratio;
    if (!mg_has_axis(op->grid.dim, axis)) {
      s->weight[axis] = 0;
      continue;
    }
    for (int which = 0; which < MG_CLASSES; which++) {
      mg_point p = {{0}};
      p.at[axis] = member_of(which, &op->grid, axis);
      s->row[axis][which] = regular_row;
      s->row[axis][which].diagonal =
          side_diagonal(domain, 2 * axis, p) + side_diagonal(domain, 2 * axis + 1, p);
      s->row[axis][which].mass = mg_axis_share(domain, axis, MG_VOLUMES, p);
    }
  }
  finish_operator(op);
}

/* Eliminates the points between, and rescales so that a regular row stays regular. */
static mg_axis_row halved_row(const mg_operator *op, int axis, mg_index coarse) {
  const mg_relatives children = mg_children(op, axis, coarse);
  mg_axis_row row = *mg_row_of(op, axis, children.at[1]);
  if (children.at[0] != MG_OUTSIDE) {
    const mg_axis_row *below = mg_row_of(op, axis, children.at[0]);
    row.diagonal -= row.lo * below->from_hi;
    row.mass += below->mass * below->from_hi;
    row.lo *= below->from_lo;
  }
  if (children.at[2] != MG_OUTSIDE) {
    const mg_axis_row *above = mg_row_of(op, axis, children.at[2]);
    row.diagonal -= row.hi * above->from_lo;
    row.mass += above->mass * above->from_lo;
    row.hi *= above->from_hi;
  }
  return (mg_axis_row){2 * row.lo, 2 * row.hi, 2 * row.diagonal, row.mass / 2, 0, 0};
}

/* Rediscretises. Along a halved axis the 1D operator is the Galerkin one and the masses are lumped,
 * which is the finite-volume scheme on the points that were kept. */
static void describe_next(mg_operator *op) {
  mg_separable *coarse = &op[1].separable;
  *coarse = op->separable;
  real volume = 1;
  for (int axis = 0; axis < MG_AXES; axis++) {
    if (!op->halved[axis])
      continue;
    volume *= 2;
    coarse->weight[axis] /= 4;
    for (int which = 0; which < MG_CLASSES; which++) {
      const mg_index i = member_of(which, &op[1].grid, axis);
      if (i != MG_OUTSIDE)
        coarse->row[axis][which] = halved_row(op, axis, i);
    }
  }
  const real unit = coarse->weight[MG_X];
  for (int axis = 0; axis < MG_AXES; axis++)
    coarse->weight[axis] /= unit;
  coarse->shift /= unit;
  op->restriction_scale = 1 / (volume * unit);
  finish_operator(&op[1]);
}

static mg_gpu_code lay_out(const mg_builder *builder) {
  mg_hierarchy *draft = builder->draft;
  /* In 2D the band is narrow enough for the LU to take over a level earlier. */
  const mg_index coarsest = mg_whole_grid(&draft->system)->dim == 2 &&
                                    mg_grid_points(mg_whole_grid(&draft->system)) > 2048
                                ? 256
                                : 64;
  return mg_halve_grids(builder->options, draft, coarsest, describe_finest, describe_next,
                        builder->error);
}

static void carve_nothing(mg_carver *from, mg_hierarchy *hierarchy, int level) {
  (void)from;
  (void)hierarchy;
  (void)level;
}

static void build(mg_queue *queue, const mg_hierarchy *hierarchy, const mg_hierarchy *draft,
                  const mg_workspace *workspace) {
  (void)draft;
  (void)workspace;
  mg_wait(queue);
  if (mg_uses_levels(&hierarchy->plan))
    mg_lu_factor(hierarchy->lu, mg_operator_of(hierarchy, hierarchy->levels - 1), NULL);
}

const mg_level_type mg_separable_levels = {.lay_out = lay_out,
                                           .carve = carve_nothing,
                                           .build = build,
                                           .queue_pass = mg_queue_grid_pass,
                                           .least_error = mg_matrix_free_error,
                                           .is_safe_in_float = mg_grids_are_safe_in_float,
                                           .measures_in_passes = true};
