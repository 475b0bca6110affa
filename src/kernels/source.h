/* How a solve's data enter the equations: f, the values on faces and walls, and a mean gradient. */
#ifndef MG_KERNELS_SOURCE_H
#define MG_KERNELS_SOURCE_H

#include "kernels/domain.h"

MG_INLINE real mg_face_value(const mg_domain *domain, const mg_data_args *data, int face,
                             mg_point p) {
  const real of_datum = domain->face[face] == MG_GPU_DIRICHLET ? 1 : mg_robin_a(domain, face, p);
  return mg_field_at(data->face_value[face], mg_face_offset(domain, face, p)) -
         of_datum * data->datum;
}

/* Its number, or 0. */
MG_INLINE int mg_conductor_at(const mg_model *model, mg_point p) {
  const int mark =
      model->domain.conductors ? model->domain.fixed[mg_offset(&model->level[0].grid, p)] : 0;
  return mark == MG_PLAIN_FIXED ? 0 : mark;
}

MG_INLINE real mg_prescribed_value(const mg_model *model, const mg_data_args *data, mg_point p) {
  const mg_grid *grid = &model->level[0].grid;
  const int face = mg_dirichlet_face(grid, p);
  if (data->potentials && mg_conductor_at(model, p))
    return data->potentials[mg_conductor_at(model, p)] - data->datum;
  return face == MG_OUTSIDE || data->prescribe_fixed_value || mg_is_fixed(model, p)
             ? mg_field_at(data->fixed_value, mg_offset(grid, p)) - data->datum
             : mg_face_value(&model->domain, data, face, p);
}

/* What to add to the neighbour's u beyond a face, if the way there crosses a periodic seam. */
MG_INLINE real mg_rise_towards(const mg_model *model, const double *rise, int face, mg_point p) {
  const int axis = face / 2;
  const bool is_at_end = p.at[axis] == (face % 2 ? model->level[0].grid.n[axis] - 1 : 0);
  return !is_at_end || rise[axis] == 0 ? 0 : face % 2 ? rise[axis] : -rise[axis];
}

MG_INLINE real mg_link_length(const mg_domain *domain, int face, mg_point p) {
  const mg_way way = mg_way_across(domain, face, p);
  return way.before + way.after;
}

/* The fixed value's slope from p to its neighbour beyond a face, to which p moves. Not finite
 * unless that lies on the given side of the wall. */
MG_INLINE real mg_next_slope(const mg_model *model, const mg_data_args *data, int face,
                             bool is_inside, mg_point *p) {
  const mg_grid *grid = &model->level[0].grid;
  const mg_point from = *p;
  if (!mg_step(model, face / 2, face % 2 ? 1 : -1, p) ||
      (model->domain.surface[mg_offset(grid, *p)] > 0) == is_inside)
    return NAN;
  return (mg_field_at(data->fixed_value, mg_offset(grid, *p)) -
          mg_field_at(data->fixed_value, mg_offset(grid, from)) +
          mg_rise_towards(model, data->rise, face, from)) /
         mg_link_length(&model->domain, face, from);
}

/* `slope`, if it could follow two others on a smooth curve, and otherwise the nearer of those. */
MG_INLINE real mg_limited(real slope, real next, real next_but_one) {
  return mg_abs(slope - next) <= 2 * mg_abs(next - next_but_one) ? slope : next;
}

/* The value at the far end of the link from a free point to a prescribed one beyond a face. At a
 * wall it is interpolated, unless the slopes beside that link show that the value jumps there. */
MG_INLINE real mg_value_at_wall(const mg_model *model, const mg_data_args *data, int face,
                                mg_point loose, mg_point held) {
  const mg_index i = mg_offset(&model->level[0].grid, loose),
                 j = mg_offset(&model->level[0].grid, held);
  const real value = mg_prescribed_value(model, data, held);
  if (!mg_is_cut(&model->domain, i, j) || !data->fixed_value.values || mg_conductor_at(model, held))
    return value;
  mg_point in = loose, out = loose;
  const real across = mg_next_slope(model, data, face, true, &in);
  const real inner = mg_next_slope(model, data, face, true, &in),
             innermost = mg_next_slope(model, data, face, true, &in);
  const real outer = -mg_next_slope(model, data, face ^ 1, false, &out),
             outermost = -mg_next_slope(model, data, face ^ 1, false, &out);
  const bool is_thick = mg_is_finite(inner - innermost);
  real slope = is_thick ? mg_limited(across, inner, innermost) : mg_is_finite(outer) ? outer : 0;
  /* A thin body has no slopes of its own, and those of a thick one may hold a jump. */
  if ((!is_thick || slope == across) && mg_is_finite(outer - outermost))
    slope = mg_limited(across, outer, outermost);
  return value - (1 - mg_crossing(&model->domain, i, j)) *
                     mg_link_length(&model->domain, face, loose) * slope;
}

/* A value that stands in a margin only as a copy of the outer layer's may be anything. */
MG_INLINE real mg_part_inside(real value, real share) {
  return share > 0 ? value * share : 0;
}

/* f, less what the shift takes out of a u that equals the datum, within the caller's box. */
MG_INLINE real mg_volume_source(const mg_model *model, const mg_data_args *data, mg_point p) {
  const mg_domain *domain = &model->domain;
  const mg_index i = mg_offset(&model->level[0].grid, p);
  const real f = mg_field_at(data->f, i);
  return mg_part_inside(
      domain->source_scale *
          (data->datum == 0 ? f : f - mg_field_at(domain->shift, i) * data->datum) *
          mg_volume_share(domain, p),
      mg_inside_share(domain, p));
}

/* In the margins the shift draws u to the far value. */
MG_INLINE bool mg_margins_have_source(const mg_domain *domain, const mg_data_args *data) {
  return domain->is_open && (data->f_form == MG_F_IN_MARGINS ||
                             (data->far_value != data->datum &&
                              (domain->shift.values || domain->shift.constant != 0)));
}

MG_INLINE real mg_margin_source(const mg_model *model, const mg_data_args *data, mg_point p) {
  const real outside = 1 - mg_inside_share(&model->domain, p);
  const real pull = mg_scaled_by_volume(model, model->domain.shift, p) * outside *
                    (data->far_value - data->datum);
  return data->f_form == MG_F_IN_MARGINS ? pull + mg_scaled_by_volume(model, data->f, p) * outside
                                         : pull;
}

/* The face's value counts only where something can flow. */
MG_INLINE real mg_face_gain(const mg_model *model, const mg_data_args *data, int face, mg_point p) {
  const real gain = mg_face_inflow(model, face, p).gain;
  return gain > 0 ? gain * mg_face_value(&model->domain, data, face, p) : 0;
}

/* A face that holds a value goes on beside the margins. A given inflow is a source, and ends. */
MG_INLINE real mg_face_source(const mg_model *model, const mg_data_args *data, int face,
                              mg_point p) {
  const real gain = mg_face_gain(model, data, face, p);
  return model->domain.is_open && mg_face_inflow(model, face, p).loss == 0
             ? mg_part_inside(gain, mg_inside_share_across(&model->domain, face / 2, p))
             : gain;
}

/* Adds the faces' inflow and the pull of prescribed neighbours. */
MG_INLINE real mg_with_inflows(const mg_model *model, const mg_data_args *data, mg_point p,
                               real source) {
  for (int face = 0; face < MG_FACES; face++) {
    mg_point q = p;
    if (!mg_has_axis(model->level[0].grid.dim, face / 2))
      continue;
    if (!mg_step(model, face / 2, face % 2 ? 1 : -1, &q))
      source += mg_face_source(model, data, face, p);
    else if (mg_is_prescribed(model, q))
      source += mg_link(model, face, p, q) * (mg_value_at_wall(model, data, face, p, q) +
                                              mg_rise_towards(model, data->rise, face, p));
  }
  return source;
}

MG_INLINE real mg_source_at(const mg_model *model, const mg_data_args *data, mg_point p) {
  const mg_domain *domain = &model->domain;
  real f = mg_volume_source(model, data, p);
  if (data->f_form == MG_F_WEIGHTED && f != 0)
    f /= mg_volume_share(domain, p) * mg_inside_share(domain, p);
  if (mg_margins_have_source(domain, data))
    f += mg_margin_source(model, data, p);
  return mg_with_inflows(model, data, p, f);
}

MG_INLINE void mg_source_point(const mg_model *model, const mg_data_args *data, mg_point p) {
  data->u[mg_offset(&model->level[0].grid, p)] =
      mg_has_equation(model->level, p) ? mg_source_at(model, data, p) : 0;
}

/* Whether a point is a floating region by itself. */
MG_INLINE bool mg_is_lone(const mg_model *model, mg_point p) {
  return !mg_is_prescribed(model, p) && !mg_has_equation(model->level, p);
}

/* A source that is not finite there marks it as lying outside the domain. */
MG_INLINE real mg_lone_source_point(const mg_model *model, const mg_data_args *data, mg_point p) {
  const real source = mg_is_lone(model, p) ? mg_source_at(model, data, p) : 0;
  return mg_is_finite(source) ? source : 0;
}

/* The conductance from a prescribed point to the unknown beyond a face, as if no wall shortened it.
 */
MG_INLINE real mg_tie_to_unknown(const mg_model *model, int face, mg_point p) {
  mg_point q = p;
  if (!mg_step(model, face / 2, face % 2 ? 1 : -1, &q) || mg_is_prescribed(model, q))
    return 0;
  const mg_index i = mg_offset(&model->level[0].grid, p), j = mg_offset(&model->level[0].grid, q);
  return mg_link(model, face, p, q) *
         (mg_is_cut(&model->domain, i, j) ? mg_crossing(&model->domain, j, i) : 1);
}

/* How strongly a point of a Dirichlet face, or with MG_FACES a fixed point, holds the unknowns.
 * Given a least tie, it is instead the value there, if the tie is no weaker. */
MG_INLINE real mg_tie_point(const mg_model *model, const mg_data_args *data, mg_point p) {
  const int face = (int)data->face;
  const bool is_fixed = mg_is_fixed(model, p),
             is_cell_face = !is_fixed && model->domain.cell_centred;
  if (is_fixed != (face == MG_FACES))
    return 0;
  real tie = is_cell_face ? mg_face_inflow(model, face, p).loss : 0;
  for (int towards = 0; towards < MG_FACES && !is_cell_face; towards++)
    tie += is_fixed || towards == (face ^ 1) ? mg_tie_to_unknown(model, towards, p) : 0;
  if (data->least_tie == 0 || tie < data->least_tie)
    return data->least_tie == 0 ? tie : 0;
  return is_cell_face ? mg_face_value(&model->domain, data, face, p)
                      : mg_prescribed_value(model, data, p);
}

MG_INLINE bool mg_is_used(const mg_model *model, mg_index array, mg_point p) {
  if (array == MG_EXACT_ARRAY || mg_is_fixed(model, p))
    return array == MG_EXACT_ARRAY || (array == MG_FIXED_VALUE_ARRAY && !mg_conductor_at(model, p));
  if (array < MG_FACES)
    return mg_dirichlet_face(&model->level[0].grid, p) == array ||
           mg_face_inflow(model, (int)array, p).gain > 0;
  return array != MG_FIXED_VALUE_ARRAY && !mg_is_lone(model, p) &&
         (array == MG_F_ARRAY ? mg_inside_share(&model->domain, p) > 0
                              : !mg_is_prescribed(model, p));
}

MG_INLINE void mg_check_point(const mg_model *model, const mg_check_args *args, mg_point p) {
  const mg_index i = args->array < MG_FACES ? mg_face_offset(&model->domain, (int)args->array, p)
                                            : mg_offset(&model->level[0].grid, p);
  const real value = args->values[i];
  const bool is_refused = !mg_is_finite(value) && mg_is_used(model, args->array, p);
  if (is_refused)
    model->scalars[MG_SLOT_NOT_FINITE] = 1;
  if (args->refused)
    args->refused[i] = is_refused ? value : 0;
}

MG_INLINE void mg_prescribe_point(const mg_model *model, const mg_data_args *data, mg_point p) {
  if (mg_is_prescribed(model, p))
    data->u[mg_offset(&model->level[0].grid, p)] = mg_prescribed_value(model, data, p);
}

#endif
