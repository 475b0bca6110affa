/* A solve's data along a row: the vector forms of the sources in domain.h and the totals in flux.h.
 */
#include "host/backend/cpu/simd/rows.h"
#include "kernels/flux.h"

#include <string.h>

/* As mg_scaled_by_volume, for whole cells. */
static void scale_field(const mg_model *model, mg_field field, mg_index offset, mg_index count,
                        real *restrict out) {
  const real scale = model->domain.source_scale;
  if (field.values)
    FOR_STREAMS(i, 0, count, stream(field.values + offset + i),
                out[i] = scale * field.values[offset + i]);
  for (mg_index i = 0; !field.values && i < count; i++)
    out[i] = scale * field.constant;
}

/* As mg_volume_source with a datum, for whole cells. */
static void scale_source(const mg_model *model, const mg_data_args *data, mg_index offset,
                         mg_index count, real *restrict out) {
  const real scale = model->domain.source_scale, datum = data->datum;
  const mg_field f = data->f, shift = model->domain.shift;
  for (mg_index i = 0; i < count; i++)
    out[i] = scale * (mg_field_at(f, offset + i) - mg_field_at(shift, offset + i) * datum);
}

static void keep_part_inside(const mg_domain *domain, mg_segment segment, real *restrict values) {
  const double *along =
      mg_table_of(domain, MG_X, MG_INSIDE) + segment.start.at[MG_X] + domain->first[MG_X];
  const real beside = mg_inside_share_across(domain, MG_X, segment.start);
  for (mg_index i = 0; i < segment.count; i++)
    values[i] = mg_part_inside(values[i], along[i] * beside);
}

static void clear_fixed(const mg_model *model, mg_index offset, mg_index count,
                        real *restrict values) {
  const uint8_t *fixed = model->domain.fixed;
  for (mg_index i = 0; fixed && i < count; i++)
    values[i] = fixed[offset + i] ? 0 : values[i];
}

void mg_mark_edges_of_fixed(const mg_model *model, mg_index offset, mg_index count,
                            uint8_t *restrict marks) {
  const mg_grid *grid = &model->level[0].grid;
  const uint8_t *fixed = model->domain.fixed + offset;
  memset(marks, 0, (size_t)count);
  for (int axis = 0; axis < MG_AXES; axis++) {
    const uint8_t *behind = fixed - grid->stride[axis], *ahead = fixed + grid->stride[axis];
    for (mg_index i = 0, end = mg_has_axis(grid->dim, axis) ? count : 0; i < end; i++)
      marks[i] |= (!behind[i] != !fixed[i]) | (!ahead[i] != !fixed[i]);
  }
}

static real term_at(const mg_model *model, const mg_task *task, mg_point p) {
  switch (task->kernel) {
  case MG_SOURCE_FLUX:
    return mg_source_flux_point(model, &task->data, p);
  case MG_SINK_FLUX:
    return mg_sink_flux_point(model, &task->data, p);
  case MG_LONE_SOURCE:
    return mg_lone_source_point(model, &task->data, p);
  case MG_TIE:
    return mg_tie_point(model, &task->data, p);
  case MG_FIXED_FLUX:
    return mg_fixed_flux_point(model, &task->data, p);
  default:
    return mg_has_equation(model->level, p) ? mg_source_at(model, &task->data, p) : 0;
  }
}

/* Away from the faces only f, the shift and the edges of fixed regions count. */
static void inner_terms(const mg_model *model, const mg_task *task, mg_segment inner, real *terms) {
  const mg_operator *op = model->level;
  const mg_index offset = mg_offset(&op->grid, inner.start);
  const mg_data_args *data = &task->data;
  const bool is_of_fixed_points = task->kernel == MG_FIXED_FLUX || task->kernel == MG_TIE;
  if (is_of_fixed_points)
    memset(terms, 0, (size_t)inner.count * sizeof *terms);
  else if (task->kernel != MG_SINK_FLUX && data->datum != 0)
    scale_source(model, data, offset, inner.count, terms);
  else
    scale_field(model, task->kernel == MG_SINK_FLUX ? model->domain.shift : data->f, offset,
                inner.count, terms);
  if (model->domain.metric[MG_X] && !is_of_fixed_points)
    mg_weigh_row(&model->domain, inner, terms, false, terms);
  if (model->domain.is_open && !is_of_fixed_points)
    keep_part_inside(&model->domain, inner, terms);
  if (task->kernel == MG_SINK_FLUX) {
    for (mg_index i = 0; i < inner.count; i++)
      terms[i] *= data->u[offset + i];
  } else if (task->kernel == MG_LONE_SOURCE) {
    real with_equation[MG_SEGMENT_POINTS];
    memcpy(with_equation, terms, (size_t)inner.count * sizeof *terms);
    rows_of(op)->keep_equations(op, inner, with_equation);
    for (mg_index i = 0; i < inner.count; i++)
      terms[i] = with_equation[i] != 0 || !mg_is_finite(terms[i]) ? 0 : terms[i];
  } else {
    rows_of(op)->keep_equations(op, inner, terms);
  }
  clear_fixed(model, offset, inner.count, terms);
  if (!model->domain.fixed || !(is_of_fixed_points || task->kernel == MG_SOURCE))
    return;
  uint8_t touches[MG_SEGMENT_POINTS];
  mg_mark_edges_of_fixed(model, offset, inner.count, touches);
  for (mg_index i = 0; i < inner.count; i++)
    if (touches[i])
      terms[i] = term_at(model, task, mg_segment_point(&inner, i));
}

/* As mg_source_flux_point on a separable level, which has no fixed or lone points. Only the ends of
 * a row differ from the rest in their volumes. */
static void plain_sources(const mg_model *model, const mg_data_args *data, mg_segment segment,
                          real *terms) {
  const mg_index last = segment.count - 1;
  scale_field(model, data->f, mg_offset(&model->level[0].grid, segment.start), segment.count,
              terms);
  const real share = mg_volume_share(&model->domain, mg_segment_point(&segment, last / 2));
  for (mg_index i = 0; share != 1 && i < last; i++)
    terms[i] *= share;
  terms[0] = mg_volume_source(model, data, segment.start);
  terms[last] = mg_volume_source(model, data, mg_segment_point(&segment, last));
}

/* As mg_balancing_flux amid a face of a separable level, where a node has half a cell. */
static real plain_balancing_flux(const mg_model *model, const mg_data_args *data, mg_point p) {
  const mg_domain *domain = &model->domain;
  const mg_grid *grid = &model->level[0].grid;
  const mg_index axis = data->face / 2, i = mg_offset(grid, p),
                 inward = data->face % 2 ? -grid->stride[axis] : grid->stride[axis];
  const real shift = domain->shift.constant, f = mg_field_at(data->f, i);
  const real sink = domain->source_scale * shift * 0.5 * data->u[i],
             source = domain->source_scale * (data->datum == 0 ? f : f - shift * data->datum) * 0.5;
  return domain->k[axis].constant * domain->link_scale[axis] * (data->u[i] - data->u[i + inward]) +
         (sink - source);
}

void mg_face_flux_row(const mg_model *model, const mg_data_args *data, mg_segment segment,
                      real *terms) {
  const bool is_plain = model->level[0].kind == MG_SEPARABLE_LEVEL && !model->domain.cell_centred &&
                        model->domain.face[data->face] == MG_GPU_DIRICHLET && !data->sensitivity;
  for (mg_index i = 0; i < segment.count; i++) {
    const mg_point p = mg_segment_point(&segment, i);
    terms[i] = is_plain && mg_is_amid_face(model, (int)data->face / 2, p)
                   ? plain_balancing_flux(model, data, p)
                   : mg_face_flux_point(model, data, p);
  }
}

void mg_data_row(const mg_model *model, const mg_task *task, mg_segment segment, real *terms) {
  if (task->kernel == MG_SOURCE_FLUX && model->level[0].kind == MG_SEPARABLE_LEVEL &&
      task->data.datum == 0 && segment.count > 0) {
    plain_sources(model, &task->data, segment, terms);
    return;
  }
  const mg_span inner =
      (task->data.f_form == MG_F_WEIGHTED && model->domain.metric[MG_X]) ||
              (task->kernel == MG_SOURCE && mg_margins_have_source(&model->domain, &task->data))
          ? (mg_span){0, 0}
          : mg_inner_span(&model->level[0].grid, segment);
  for (mg_index i = 0; i < inner.first; i++)
    terms[i] = term_at(model, task, mg_segment_point(&segment, i));
  if (inner.first < inner.end)
    inner_terms(model, task,
                (mg_segment){mg_segment_point(&segment, inner.first), inner.end - inner.first, 1},
                terms + inner.first);
  for (mg_index i = inner.end; i < segment.count; i++)
    terms[i] = term_at(model, task, mg_segment_point(&segment, i));
}
