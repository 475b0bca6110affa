/* The equations of kernels/domain.h along a row, from k itself, and the kernels that need them. */
#include "host/backend/cpu/simd/rows.h"
#include "kernels/block_assembly.h"
#include "kernels/exact_residual.h"

typedef struct {
  real link[MG_FACES][MG_SEGMENT_POINTS], anchor[MG_SEGMENT_POINTS];
} equations;

/* Returns the values, for which it may use `room`. */
static const real *k_along(const mg_domain *domain, int axis, mg_index offset, mg_index count,
                           real *restrict room) {
  if (domain->labels)
    for (mg_index i = 0; i < count; i++)
      room[i] = domain->k_of_label[domain->labels[offset + i]];
  else if (domain->k[axis].values)
    return domain->k[axis].values + offset;
  else
    for (mg_index i = 0; i < count; i++)
      room[i] = domain->k[axis].constant;
  return room;
}

static void find_conductivities(const mg_model *model, int face, mg_segment row, real *restrict k) {
  const mg_domain *domain = &model->domain;
  const mg_grid *grid = &model->level[0].grid;
  const int axis = face / 2;
  const mg_index number = mg_face_number(domain, face, row.start),
                 first = mg_offset(grid, row.start) - (face % 2 ? 0 : grid->stride[axis]);
  if (domain->face_k[axis]) {
    const real *given = domain->face_k[axis] +
                        mg_offset_on_faces(domain, axis, number - !domain->cell_centred, row.start);
    __builtin_memcpy(k, given, (size_t)row.count * sizeof(real));
    return;
  }
  if (!mg_k_varies(domain, axis)) {
    k_along(domain, axis, 0, row.count, k);
    return;
  }
  real rooms[2][MG_SEGMENT_POINTS + 1];
  const real *before = k_along(domain, axis, first, row.count, rooms[0]),
             *after = k_along(domain, axis, first + grid->stride[axis], row.count, rooms[1]);
  if (axis == MG_X && domain->metric[MG_X]) {
    const double *way_before = mg_table_of(domain, MG_X, MG_BEFORE_FACE) + number,
                 *way_after = mg_table_of(domain, MG_X, MG_AFTER_FACE) + number;
    for (mg_index i = 0; i < row.count; i++)
      k[i] = mg_weighted_harmonic_mean(before[i], after[i],
                                       way_before[i] / (way_before[i] + way_after[i]),
                                       way_after[i] / (way_before[i] + way_after[i]));
    return;
  }
  const mg_way way = mg_way_across(domain, face, row.start);
  const real share_before = way.before / (way.before + way.after),
             share_after = way.after / (way.before + way.after);
  for (mg_index i = 0; i < row.count; i++)
    k[i] = mg_weighted_harmonic_mean(before[i], after[i], share_before, share_after);
}

/* As mg_link, where no wall cuts it. Without a metric, inner points have whole shares. */
static void find_links(const mg_model *model, int face, mg_segment row, real *restrict links) {
  const mg_domain *domain = &model->domain;
  const int axis = face / 2;
  const real scale = domain->link_scale[axis];
  find_conductivities(model, face, row, links);
  if (!domain->metric[MG_X]) {
    for (mg_index i = 0; i < row.count; i++)
      links[i] *= scale;
    return;
  }
  const double *conductance =
      mg_table_of(domain, axis, MG_CONDUCTANCES) + mg_face_number(domain, face, row.start);
  const double *along =
      axis == MG_X ? conductance
                   : mg_table_of(domain, MG_X, mg_table_beside(domain, axis, MG_LINKS_BESIDE)) +
                         row.start.at[MG_X] + domain->first[MG_X];
  const real beside = axis == MG_X
                          ? mg_share_beside(domain, MG_X, MG_VOLUMES, row.start)
                          : mg_axis_share(domain, MG_Y + MG_Z - axis, MG_VOLUMES, row.start),
             across = axis == MG_X ? 1 : *conductance;
  for (mg_index i = 0; i < row.count; i++)
    links[i] = links[i] * scale * (along[i] * beside * across);
}

static void set_equation(equations *all, mg_index i, mg_equation equation) {
  for (int face = 0; face < MG_FACES; face++)
    all->link[face][i] = equation.link[face];
  all->anchor[i] = equation.anchor;
}

static void mend_near_fixed(const mg_model *model, mg_field shift, mg_segment row, equations *all) {
  const mg_index offset = mg_offset(&model->level[0].grid, row.start);
  uint8_t touches[MG_SEGMENT_POINTS];
  mg_mark_edges_of_fixed(model, offset, row.count, touches);
  for (mg_index i = 0; i < row.count; i++)
    if (model->domain.fixed[offset + i])
      set_equation(all, i, (mg_equation){{0}, 0});
    else if (touches[i])
      set_equation(all, i, mg_equation_with(model, shift, mg_segment_point(&row, i)));
}

/* As mg_equation_with at inner points, and zeros at fixed ones. */
static void find_equations(const mg_model *model, mg_field shift, mg_segment row, equations *all) {
  const mg_domain *domain = &model->domain;
  const mg_index offset = mg_offset(&model->level[0].grid, row.start);
  for (mg_index i = 0; i < row.count; i++)
    all->anchor[i] = domain->source_scale * mg_field_at(shift, offset + i);
  if (shift.values || shift.constant != 0)
    mg_weigh_row(domain, row, all->anchor, false, all->anchor);
  find_links(model, 0, (mg_segment){row.start, row.count + 1, 1}, all->link[0]);
  __builtin_memcpy(all->link[1], all->link[0] + 1, (size_t)row.count * sizeof(real));
  for (int face = 2; face < MG_FACES; face++)
    if (mg_has_axis(model->level[0].grid.dim, face / 2))
      find_links(model, face, row, all->link[face]);
  if (domain->fixed)
    mend_near_fixed(model, shift, row, all);
}

/* It leaves room for the link after its last point. */
static mg_segment inner_part(const mg_model *model, mg_segment segment, mg_span *inner) {
  *inner = mg_inner_span(&model->level[0].grid, segment);
  inner->end = mg_min(inner->end, inner->first + MG_SEGMENT_POINTS - 1);
  return (mg_segment){mg_segment_point(&segment, inner->first), inner->end - inner->first, 1};
}

#define FOR_ENDS(i, inner, count)                                                                  \
  for (mg_index i = (inner).first ? 0 : (inner).end; (i) < (count);                                \
       (i) = (i) + 1 == (inner).first ? (inner).end : (i) + 1)

static void store_row(bool single, void *array, mg_index offset, const real *values, mg_index count,
                      real factor) {
  if (single)
    for (mg_index i = 0; i < count; i++)
      ((float *)array)[offset + i] = (float)(factor * values[i]);
  else
    for (mg_index i = 0; i < count; i++)
      ((double *)array)[offset + i] = factor * values[i];
}

void mg_assemble_row(const mg_model *model, mg_segment segment) {
  const mg_operator *op = model->level;
  mg_span inner;
  const mg_segment row = inner_part(model, segment, &inner);
  FOR_ENDS (i, inner, segment.count)
    mg_assemble_point(model, mg_segment_point(&segment, i));
  if (row.count == 0)
    return;
  equations all;
  find_equations(model, model->domain.shift, row, &all);
  const mg_index offset = mg_offset(&op->grid, row.start);
  real total[MG_SEGMENT_POINTS] = {0};
  for (int axis = 0, s = 0; axis < MG_AXES; axis++) {
    if (!mg_has_axis(op->grid.dim, axis))
      continue;
    for (mg_index i = 0; i < row.count; i++)
      total[i] = total[i] + all.link[2 * axis + 1][i] + all.link[2 * axis][i];
    store_row(false, op->stencil.coupling[s++], offset, all.link[2 * axis + 1], row.count, 1);
  }
  store_row(false, op->stencil.anchor, offset, all.anchor, row.count, 1);
  for (mg_index i = 0; i < row.count; i++)
    op->stencil.diagonal[offset + i] = total[i] + all.anchor[i];
}

static void assemble_resistances(const mg_model *model, bool single, mg_segment segment) {
  const mg_index offset = mg_offset(&model->level[0].grid, segment.start);
  real room[MG_SEGMENT_POINTS];
  const real *k = k_along(&model->domain, MG_X, offset, segment.count, room);
  FOR_STREAMS(i, 0, segment.count, stream(k + i), room[i] = mg_resistance_of(&model->domain, k[i]));
  store_row(single, model->level[0].fine.resistance, offset, room, segment.count, 1);
}

void mg_assemble_block_row(const mg_model *model, bool single, mg_segment segment) {
  const mg_block_level *fine = &model->level[0].fine;
  if (fine->resistance) {
    assemble_resistances(model, single, segment);
    return;
  }
  mg_span inner;
  const mg_segment row = inner_part(model, segment, &inner);
  FOR_ENDS (i, inner, segment.count)
    mg_assemble_block_point(model, single, mg_segment_point(&segment, i));
  if (row.count == 0)
    return;
  equations all;
  find_equations(model, (mg_field){NULL, 0}, row, &all);
  const mg_index offset = mg_offset(&model->level[0].grid, row.start);
  for (int axis = 0; axis < MG_AXES; axis++)
    if (fine->link[axis])
      store_row(single, fine->link[axis], offset, all.link[2 * axis + 1], row.count, 1);
  store_row(single, fine->anchor, offset, all.anchor, row.count, 1);
}

/* As mg_add_exactly. */
ALWAYS_INLINE void add_exactly(real *rounded, real *lost, real term) {
  mg_long_sum sum = {*rounded, *lost};
  mg_add_exactly(&sum, term);
  *rounded = sum.rounded;
  *lost = sum.lost;
}

static void inner_residual(const mg_model *model, const mg_residual_args *args, mg_segment row,
                           real *restrict r) {
  const mg_grid *grid = &model->level[0].grid;
  const mg_index offset = mg_offset(grid, row.start);
  const real *f = args->f.values + offset, *u = args->u + offset, scale = args->f.scale;
  equations all;
  real lost[MG_SEGMENT_POINTS];
  find_equations(model, model->domain.shift, row, &all);
  FOR_STREAMS(
      i, 0, row.count, (stream(f + i), stream(u + grid->stride[MG_Z] + i)),
      (r[i] = scale * f[i], lost[i] = 0, add_exactly(r + i, lost + i, -(all.anchor[i] * u[i]))));
  for (int axis = 0; axis < MG_AXES; axis++) {
    const real *behind = u - grid->stride[axis], *ahead = u + grid->stride[axis];
    for (mg_index i = 0, count = mg_has_axis(grid->dim, axis) ? row.count : 0; i < count; i++) {
      add_exactly(r + i, lost + i, all.link[2 * axis][i] * (behind[i] - u[i]));
      add_exactly(r + i, lost + i, all.link[2 * axis + 1][i] * (ahead[i] - u[i]));
    }
  }
  for (mg_index i = 0; i < row.count; i++)
    r[i] = mg_without_negative_zero(r[i] + lost[i]);
}

void mg_exact_residual_row(const mg_model *model, const mg_exact_residual_args *args,
                           mg_segment segment, real *r) {
  const mg_operator *op = model->level;
  mg_span inner;
  const mg_segment row = inner_part(model, segment, &inner);
  FOR_ENDS (i, inner, segment.count)
    r[i] = mg_exact_residual_at(model, args, mg_segment_point(&segment, i));
  const real *f = args->residual.f.values + mg_offset(&op->grid, row.start),
             scale = args->residual.f.scale;
  if (!args->residual.u)
    FOR_STREAMS(i, 0, row.count, stream(f + i),
                r[inner.first + i] = mg_without_negative_zero(scale * f[i]));
  else if (row.count > 0)
    inner_residual(model, &args->residual, row, r + inner.first);
  rows_of(op)->keep_equations(op, row, r + inner.first);
  if (args->residual.r)
    store_row(args->single, args->residual.r, mg_offset(&op->grid, segment.start), r, segment.count,
              args->factor);
}

void mg_exact_rounding_row(const mg_model *model, const mg_residual_args *args, mg_segment segment,
                           real *scales) {
  const mg_grid *grid = &model->level[0].grid;
  mg_span inner;
  const mg_segment row = inner_part(model, segment, &inner);
  FOR_ENDS (i, inner, segment.count)
    scales[i] = mg_exact_rounding_scale(model, args, mg_segment_point(&segment, i));
  if (row.count == 0)
    return;
  const mg_index offset = mg_offset(grid, row.start);
  const real *u = args->u + offset;
  real *restrict sum = scales + inner.first;
  equations all;
  find_equations(model, model->domain.shift, row, &all);
  for (mg_index i = 0; i < row.count; i++)
    sum[i] = fabs(mg_rhs_at(args->f, offset + i)) + all.anchor[i] * fabs(u[i]);
  for (int face = 0; face < MG_FACES; face++) {
    const real *beside = u + (face % 2 ? 1 : -1) * grid->stride[face / 2];
    for (mg_index i = 0, count = mg_has_axis(grid->dim, face / 2) ? row.count : 0; i < count; i++)
      sum[i] += all.link[face][i] * (fabs(u[i]) + fabs(beside[i]));
  }
  rows_of(model->level)->keep_equations(model->level, row, sum);
}
