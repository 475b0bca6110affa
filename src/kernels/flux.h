/* What flows through the faces and out of fixed points, in the scaled equations' units. The
 * solution must hold its prescribed values. The balance is that of the caller's box, without the
 * margins. */
#ifndef MG_KERNELS_FLUX_H
#define MG_KERNELS_FLUX_H

#include "kernels/source.h"

MG_INLINE real mg_flow_to_neighbour(const mg_model *model, const mg_data_args *data, mg_point p,
                                    int face) {
  const mg_domain *domain = &model->domain;
  const real rise = mg_rise_towards(model, data->rise, face, p);
  mg_point q = p;
  /* On a periodic axis of one point, that is its own neighbour. */
  if (!mg_step(model, face / 2, face % 2 ? 1 : -1, &q) && rise == 0)
    return 0;
  const mg_index i = mg_offset(&model->level[0].grid, p), j = mg_offset(&model->level[0].grid, q);
  real here = data->u[i], there = data->u[j];
  if (mg_is_cut(domain, i, j) && domain->surface[i] > 0)
    there = mg_value_at_wall(model, data, face, p, q);
  else if (mg_is_cut(domain, i, j))
    here = mg_value_at_wall(model, data, face ^ 1, q, p);
  return mg_link(model, face, p, q) * (here - there - rise);
}

MG_INLINE real mg_flow_inside(const mg_model *model, const mg_data_args *data, mg_point p,
                              int face) {
  return mg_flow_to_neighbour(model, data, p, face) *
         mg_inside_share_across(&model->domain, face / 2, p);
}

MG_INLINE real mg_flow_through_face(const mg_model *model, const mg_data_args *data, mg_point p,
                                    int face) {
  return (mg_face_gain(model, data, face, p) -
          mg_face_inflow(model, face, p).loss * data->u[mg_offset(&model->level[0].grid, p)]) *
         mg_inside_share_across(&model->domain, face / 2, p);
}

/* What the shift takes out. */
MG_INLINE real mg_sink_at(const mg_model *model, const mg_data_args *data, mg_point p) {
  return mg_part_inside(mg_scaled_by_volume(model, model->domain.shift, p),
                        mg_inside_share(&model->domain, p)) *
         data->u[mg_offset(&model->level[0].grid, p)];
}

/* Whether a Dirichlet node is well away from the other faces and from fixed points. What flows
 * along the face to or from such a node cancels in the face's sum, so it is left out. */
MG_INLINE bool mg_is_amid_face(const mg_model *model, int normal, mg_point p) {
  const mg_grid *grid = &model->level[0].grid;
  bool amid = !model->domain.fixed && !model->domain.is_open;
  for (int axis = 0; axis < MG_AXES; axis++)
    amid = amid && (axis == normal || !mg_has_axis(grid->dim, axis) ||
                    (p.at[axis] > 0 && p.at[axis] < grid->n[axis] - 1));
  return amid;
}

MG_INLINE real mg_flow_along_face(const mg_model *model, const mg_data_args *data, mg_point p,
                                  int face) {
  mg_point q = p;
  q.at[face / 2] += face % 2 ? 1 : -1;
  return mg_is_amid_face(model, (int)data->face / 2, q) ? 0 : mg_flow_inside(model, data, p, face);
}

/* The inflow that balances the control volume of a Dirichlet node, which is second-order accurate
 * and conserves exactly. Where Dirichlet and open faces meet, each takes the flow along its own
 * normal and an equal part of the rest. */
MG_INLINE real mg_balancing_flux(const mg_model *model, const mg_data_args *data, mg_point p) {
  const mg_grid *grid = &model->level[0].grid;
  const mg_domain *domain = &model->domain;
  real own = 0, rest = mg_sink_at(model, data, p) - mg_volume_source(model, data, p);
  if (mg_is_amid_face(model, (int)data->face / 2, p))
    return mg_flow_to_neighbour(model, data, p, (int)data->face ^ 1) + rest;
  int sharers = 0;
  for (int face = 0; face < MG_FACES; face++) {
    const int axis = face / 2;
    if (!mg_has_axis(grid->dim, axis))
      continue;
    const bool is_open = mg_on_open_face(domain, face, p),
               on_face = is_open || mg_on_face(domain, face, p);
    if (p.at[axis] >= 0 && p.at[axis] < grid->n[axis] && !is_open &&
        !mg_on_open_face(domain, face ^ 1, p))
      rest += on_face ? -mg_flow_through_face(model, data, p, face)
                      : mg_flow_along_face(model, data, p, face);
    else if (on_face)
      sharers++;
    else if (axis == data->face / 2)
      own = mg_flow_inside(model, data, p, face);
  }
  return own + rest / sharers;
}

/* A Robin face may hold a node so near its value that g - a u has no digits left. The rest of the
 * node's balance then gives the flux. Each is weighted so that the error in the node's own u
 * cancels. */
MG_INLINE real mg_robin_node_flux(const mg_model *model, const mg_data_args *data, mg_point p) {
  const mg_domain *domain = &model->domain;
  const real shift = mg_scaled_by_volume(model, domain->shift, p);
  real outflow =
      shift * data->u[mg_offset(&model->level[0].grid, p)] - mg_volume_source(model, data, p);
  real others = shift;
  for (int face = 0; face < MG_FACES; face++) {
    mg_point q = p;
    if (face == data->face || !mg_has_axis(model->level[0].grid.dim, face / 2))
      continue;
    if (mg_step(model, face / 2, face % 2 ? 1 : -1, &q)) {
      outflow += mg_flow_to_neighbour(model, data, p, face);
      others += mg_link(model, face, p, q);
    } else {
      outflow -= mg_flow_through_face(model, data, p, face);
      others += mg_face_inflow(model, face, p).loss;
    }
  }
  const real own = mg_face_inflow(model, (int)data->face, p).loss;
  const real direct = mg_flow_through_face(model, data, p, (int)data->face);
  if (data->sensitivity)
    return (own < others ? own : others) * fabs(data->u[mg_offset(&model->level[0].grid, p)]);
  return own > others / 2 ? own / (own + others) * outflow + others / (own + others) * direct
                          : direct;
}

/* The conductance to a neighbour times the size of its u. */
MG_INLINE real mg_pull_size(const mg_model *model, const real *u, mg_point p, int face) {
  mg_point q = p;
  if (!mg_step(model, face / 2, face % 2 ? 1 : -1, &q))
    return 0;
  return mg_link(model, face, p, q) * fabs(u[mg_offset(&model->level[0].grid, q)]);
}

/* What a point gives to the margins: across its open face, and from the part of a node's volume
 * that lies outside. A fixed point's flux counts whole, so it has such a part too. */
MG_INLINE real mg_flow_to_margins(const mg_model *model, const mg_data_args *data, mg_point p) {
  const mg_domain *domain = &model->domain;
  const bool is_fixed = mg_is_fixed(model, p);
  const real u = data->u[mg_offset(&model->level[0].grid, p)];
  real rest = is_fixed ? 0
                       : mg_scaled_by_volume(model, domain->shift, p) * u -
                             mg_sink_at(model, data, p) - mg_margin_source(model, data, p);
  int sharers = 0;
  for (int face = 0; face < MG_FACES; face++) {
    mg_point q = p;
    sharers += mg_on_open_face(domain, face, p);
    if (mg_step(model, face / 2, face % 2 ? 1 : -1, &q))
      rest += is_fixed && mg_is_fixed(model, q) ? 0
                                                : mg_flow_to_neighbour(model, data, p, face) -
                                                      mg_flow_inside(model, data, p, face);
    else if (!is_fixed && mg_has_axis(model->level[0].grid.dim, face / 2))
      rest -= mg_face_source(model, data, face, p) - mg_face_inflow(model, face, p).loss * u -
              mg_flow_through_face(model, data, p, face);
  }
  return mg_flow_inside(model, data, p, (int)data->face) + rest / sharers;
}

MG_INLINE real mg_open_face_flux(const mg_model *model, const mg_data_args *data, mg_point p) {
  if (data->sensitivity)
    return mg_pull_size(model, data->u, p, (int)data->face);
  return mg_is_prescribed(model, p) && !mg_is_fixed(model, p) ? mg_balancing_flux(model, data, p)
                                                              : -mg_flow_to_margins(model, data, p);
}

MG_INLINE real mg_face_flux_point(const mg_model *model, const mg_data_args *data, mg_point p) {
  const mg_domain *domain = &model->domain;
  const int face = (int)data->face;
  if (domain->face[face] == MG_GPU_PERIODIC)
    return data->sensitivity ? mg_pull_size(model, data->u, p, face)
                             : -mg_flow_inside(model, data, p, face);
  if (domain->margin[face] > 0)
    return mg_open_face_flux(model, data, p);
  if (mg_is_fixed(model, p))
    return 0;
  if (domain->face[face] == MG_GPU_DIRICHLET && !domain->cell_centred)
    return data->sensitivity ? mg_pull_size(model, data->u, p, face ^ 1)
                             : mg_balancing_flux(model, data, p);
  if (domain->robin_a[face] > 0 && !domain->cell_centred && !mg_is_prescribed(model, p) &&
      mg_inside_share(domain, p) == 1)
    return mg_robin_node_flux(model, data, p);
  return data->sensitivity ? mg_face_inflow(model, face, p).loss *
                                 fabs(data->u[mg_offset(&model->level[0].grid, p)])
                           : mg_flow_through_face(model, data, p, face);
}

/* -k du/dx on the face after p along the axis in data->face. Cells begin with a p before the first.
 */
MG_INLINE void mg_flux_density_point(const mg_model *model, const mg_data_args *data, mg_point p) {
  const mg_domain *domain = &model->domain;
  const int axis = (int)data->face;
  const bool is_before = domain->cell_centred && p.at[axis] < 0;
  real *density =
      data->densities +
      mg_offset_on_faces(domain, axis, p.at[axis] + domain->first[axis] + domain->cell_centred, p);
  const int face = 2 * axis + !is_before;
  p.at[axis] += is_before;
  const real outflow = !mg_on_face(domain, face, p) ? mg_flow_inside(model, data, p, face)
                       : mg_is_fixed(model, p)      ? 0
                                                    : -mg_flow_through_face(model, data, p, face);
  const real area = domain->face_scale[axis] * mg_area_share(domain, face, p) *
                    mg_inside_share_across(domain, axis, p);
  *density = area > 0 ? mg_without_negative_zero((is_before ? -outflow : outflow) / area) : 0;
}

/* What f brings in. A point that is cut off takes in nothing, and gives back its faces' inflow. */
MG_INLINE real mg_source_flux_point(const mg_model *model, const mg_data_args *data, mg_point p) {
  if (mg_is_fixed(model, p))
    return 0;
  return mg_is_lone(model, p) ? 0 - mg_with_inflows(model, data, p, 0)
                              : mg_volume_source(model, data, p);
}

MG_INLINE real mg_sink_flux_point(const mg_model *model, const mg_data_args *data, mg_point p) {
  return mg_is_fixed(model, p) ? 0 : mg_sink_at(model, data, p);
}

/* What a fixed point gives to the points around it, if it is of the conductor that is asked for, or
 * else if that has the sign in data->face. */
MG_INLINE real mg_fixed_flux_point(const mg_model *model, const mg_data_args *data, mg_point p) {
  if (!mg_is_fixed(model, p) ||
      (data->conductor &&
       model->domain.fixed[mg_offset(&model->level[0].grid, p)] != data->conductor))
    return 0;
  real flow = 0;
  for (int face = 0; face < MG_FACES; face++) {
    mg_point q = p;
    if (mg_step(model, face / 2, face % 2 ? 1 : -1, &q) && !mg_is_fixed(model, q))
      flow += data->sensitivity ? mg_pull_size(model, data->u, p, face)
                                : mg_flow_to_neighbour(model, data, p, face);
  }
  if (data->conductor)
    return flow;
  flow *= (real)data->face;
  return flow > 0 ? flow : 0;
}

#endif
