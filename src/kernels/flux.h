/* What flows through the faces and out of fixed points, in the scaled equations' units. The
 * solution must hold its prescribed values. */
#ifndef MG_KERNELS_FLUX_H
#define MG_KERNELS_FLUX_H

#include "kernels/domain.h"

MG_INLINE real mg_flow_to_neighbour(const mg_model *model, const real *u, mg_point p, int face) {
  const mg_grid *grid = &model->level[0].grid;
  mg_point q = p;
  if (!mg_step(model, face / 2, face % 2 ? 1 : -1, &q))
    return 0;
  return mg_link(model, face / 2, p, q) * (u[mg_offset(grid, p)] - u[mg_offset(grid, q)]);
}

MG_INLINE real mg_flow_through_face(const mg_model *model, const mg_data_args *data, mg_point p,
                                    int face) {
  const mg_inflow inflow = mg_face_inflow(model, face, p);
  return inflow.gain * mg_face_value(&model->domain, data, face, p) -
         inflow.loss * data->u[mg_offset(&model->level[0].grid, p)];
}

/* Whether a Dirichlet node is well away from the other faces and from fixed points. What flows
 * along the face to or from such a node cancels in the face's sum, so it is left out. */
MG_INLINE bool mg_is_amid_face(const mg_model *model, int normal, mg_point p) {
  const mg_grid *grid = &model->level[0].grid;
  bool amid = !model->domain.fixed;
  for (int axis = 0; axis < MG_AXES; axis++)
    amid = amid && (axis == normal || !mg_has_axis(grid->dim, axis) ||
                    (p.at[axis] > 0 && p.at[axis] < grid->n[axis] - 1));
  return amid;
}

MG_INLINE real mg_flow_along_face(const mg_model *model, const mg_data_args *data, mg_point p,
                                  int face) {
  mg_point q = p;
  q.at[face / 2] += face % 2 ? 1 : -1;
  return mg_is_amid_face(model, (int)data->face / 2, q)
             ? 0
             : mg_flow_to_neighbour(model, data->u, p, face);
}

/* The inflow that balances a Dirichlet node's control volume, which is second-order accurate and
 * conserves exactly. Where Dirichlet faces meet, each takes the flow along its own normal and an
 * equal part of the rest. */
MG_INLINE real mg_dirichlet_node_flux(const mg_model *model, const mg_data_args *data, mg_point p) {
  const mg_grid *grid = &model->level[0].grid;
  real own = 0;
  real rest = mg_scaled_by_volume(model, model->domain.shift, p) * data->u[mg_offset(grid, p)] -
              mg_scaled_by_volume(model, data->f, p);
  if (mg_is_amid_face(model, (int)data->face / 2, p))
    return mg_flow_to_neighbour(model, data->u, p, (int)data->face ^ 1) + rest;
  int sharers = 0;
  for (int face = 0; face < MG_FACES; face++) {
    const int axis = face / 2;
    if (!mg_has_axis(grid->dim, axis))
      continue;
    const bool on_face = mg_on_face(&model->domain, face, p);
    if (p.at[axis] >= 0 && p.at[axis] < grid->n[axis])
      rest += on_face ? -mg_flow_through_face(model, data, p, face)
                      : mg_flow_along_face(model, data, p, face);
    else if (on_face)
      sharers++;
    else if (axis == data->face / 2)
      own = mg_flow_to_neighbour(model, data->u, p, face);
  }
  return own + rest / sharers;
}

MG_INLINE real mg_face_flux_point(const mg_model *model, const mg_data_args *data, mg_point p) {
  const mg_domain *domain = &model->domain;
  const int face = (int)data->face;
  if (domain->face[face] == MG_GPU_PERIODIC)
    return -mg_flow_to_neighbour(model, data->u, p, face);
  if (mg_is_fixed(model, p))
    return 0;
  if (domain->face[face] == MG_GPU_DIRICHLET && !domain->cell_centred)
    return mg_dirichlet_node_flux(model, data, p);
  return mg_flow_through_face(model, data, p, face);
}

/* What a fixed point gives to the points around it, if it has the sign in data->face. */
MG_INLINE real mg_fixed_flux_point(const mg_model *model, const mg_data_args *data, mg_point p) {
  if (!mg_is_fixed(model, p))
    return 0;
  real flow = 0;
  for (int face = 0; face < MG_FACES; face++) {
    mg_point q = p;
    if (mg_step(model, face / 2, face % 2 ? 1 : -1, &q) && !mg_is_fixed(model, q))
      flow += mg_flow_to_neighbour(model, data->u, p, face);
  }
  flow *= (real)data->face;
  return flow > 0 ? flow : 0;
}

#endif
