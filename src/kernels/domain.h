/* The finite-volume discretisation: the links between points, and their anchors.
 * Points have the finest grid's coordinates, with Dirichlet nodes at -1 and n. */
#ifndef MG_KERNELS_DOMAIN_H
#define MG_KERNELS_DOMAIN_H

#include "kernels/level.h"
#include "kernels/shares.h"
#include "kernels/task.h"

/* The index of a point in an array with the shape of a face. */
MG_INLINE mg_index mg_face_offset(const mg_domain *domain, int face, mg_point p) {
  const int fast = face / 2 == MG_X ? MG_Y : MG_X, slow = face / 2 == MG_Z ? MG_Y : MG_Z;
  return (p.at[slow] + domain->first[slow]) * domain->n[fast] + p.at[fast] + domain->first[fast];
}

MG_INLINE real mg_k_at(const mg_domain *domain, int axis, mg_index i) {
  return domain->labels ? (real)domain->k_of_label[domain->labels[i]]
                        : mg_field_at(domain->k[axis], i);
}

MG_INLINE bool mg_k_varies(const mg_domain *domain, int axis) {
  return domain->labels || domain->k[axis].values || domain->face_k[axis];
}

/* A harmonic mean with these weights, in a form that cannot overflow. */
MG_INLINE real mg_weighted_harmonic_mean(real a, real b, real share_of_a, real share_of_b) {
  const real small = a < b ? a : b, large = a < b ? b : a,
             mean = small * (large / (share_of_a * b + share_of_b * a));
  return a == b ? a : small > 0 ? mean : 0;
}

/* The k of two stretches in series. */
MG_INLINE real mg_in_series(real before, real after, mg_way way) {
  if (way.before == way.after)
    return mg_weighted_harmonic_mean(before, after, (real)0.5, (real)0.5);
  return mg_weighted_harmonic_mean(before, after, way.before / (way.before + way.after),
                                   way.after / (way.before + way.after));
}

/* Moves p to its neighbour, which may be a Dirichlet node, and says whether there is one. */
MG_INLINE bool mg_step(const mg_model *model, int axis, int side, mg_point *p) {
  const mg_domain *domain = &model->domain;
  if (domain->n[axis] == 1 || mg_on_face(domain, 2 * axis + (side > 0), *p))
    return false;
  p->at[axis] += side;
  if (domain->face[2 * axis] == MG_GPU_PERIODIC)
    p->at[axis] = mg_wrap(&model->level[0].grid, axis, p->at[axis]);
  return true;
}

/* An array on the faces across an axis has this many along it. Nodes have none on the box's own. */
MG_INLINE mg_index mg_faces_along(const mg_domain *domain, int axis) {
  return domain->n[axis] + (domain->cell_centred                        ? 1
                            : domain->face[2 * axis] == MG_GPU_PERIODIC ? 0
                                                                        : -1);
}

/* The index in such an array of entry i along the axis, on the line of p. */
MG_INLINE mg_index mg_offset_on_faces(const mg_domain *domain, int axis, mg_index i, mg_point p) {
  mg_index offset = 0;
  MG_UNROLLED
  for (int a = MG_Z; a >= MG_X; a--)
    offset = a == axis ? offset * mg_faces_along(domain, a) + i
                       : offset * domain->n[a] + p.at[a] + domain->first[a];
  return offset;
}

/* A periodic row of cells has its seam twice. A node's face on the box takes the k of the link
 * inside. */
MG_INLINE real mg_face_k(const mg_domain *domain, int face, mg_point p) {
  const int axis = face / 2;
  const mg_index i = mg_face_number(domain, face, p), last = mg_faces_along(domain, axis) - 1;
  const bool wraps = domain->face[face] == MG_GPU_PERIODIC;
  const real *k = domain->face_k[axis];
  if (!domain->cell_centred)
    return k[mg_offset_on_faces(domain, axis, i > 0 ? mg_min(i - 1, last) : wraps ? last : 0, p)];
  return wraps && (i == 0 || i == last) ? mg_in_series(k[mg_offset_on_faces(domain, axis, last, p)],
                                                       k[mg_offset_on_faces(domain, axis, 0, p)],
                                                       mg_way_across(domain, face, p))
                                        : k[mg_offset_on_faces(domain, axis, i, p)];
}

/* Whether a curved wall lies between two points, by their array indices. */
MG_INLINE bool mg_is_cut(const mg_domain *domain, mg_index i, mg_index j) {
  return domain->surface && (domain->surface[i] > 0) != (domain->surface[j] > 0);
}

/* A wall that is nearer to a point than this share of a link is moved out to there. */
#define MG_LEAST_CROSSING 1e-7

/* Its share of the way from the free point to the fixed one. */
MG_INLINE real mg_crossing(const mg_domain *domain, mg_index loose, mg_index held) {
  const real share = 1 / (1 - domain->surface[held] / domain->surface[loose]);
  return share > MG_LEAST_CROSSING ? share : MG_LEAST_CROSSING;
}

/* The coupling between a point and its neighbour q beyond a face. One that is cut ends at the wall,
 * and has the k of its free end. */
MG_INLINE real mg_link(const mg_model *model, int face, mg_point p, mg_point q) {
  const mg_domain *domain = &model->domain;
  const int axis = face / 2;
  const mg_index i = mg_offset(&model->level[0].grid, p), j = mg_offset(&model->level[0].grid, q);
  const bool is_cut = mg_is_cut(domain, i, j);
  const mg_index loose = is_cut && domain->surface[j] > 0 ? j : i;
  const real k = domain->face_k[axis] ? mg_face_k(domain, face, p)
                 : is_cut             ? mg_k_at(domain, axis, loose)
                                      : mg_in_series(mg_k_at(domain, axis, face % 2 ? i : j),
                                                     mg_k_at(domain, axis, face % 2 ? j : i),
                                                     mg_way_across(domain, face, p));
  const real link = k * domain->link_scale[axis] * mg_conductance_share(domain, face, p);
  return is_cut ? link / mg_crossing(domain, loose, i + j - loose) : link;
}

MG_INLINE bool mg_is_fixed(const mg_model *model, mg_point p) {
  return model->domain.fixed && model->domain.fixed[mg_offset(&model->level[0].grid, p)];
}

/* The face whose value a Dirichlet node holds (z beats y beats x), or MG_OUTSIDE. */
MG_INLINE int mg_dirichlet_face(const mg_grid *grid, mg_point p) {
  for (int axis = MG_Z; axis >= MG_X; axis--)
    if (p.at[axis] < 0 || p.at[axis] >= grid->n[axis])
      return 2 * axis + (p.at[axis] >= 0);
  return MG_OUTSIDE;
}

MG_INLINE bool mg_is_prescribed(const mg_model *model, mg_point p) {
  return mg_dirichlet_face(&model->level[0].grid, p) != MG_OUTSIDE || mg_is_fixed(model, p);
}

/* What flows in through a face at a point is gain * g - loss * u. Dirichlet nodes are points of
 * their own, so their faces give nothing here. */
typedef struct {
  real gain, loss;
} mg_inflow;

/* From the face's area, and its conductance to the cell's centre. */
MG_INLINE mg_inflow mg_law_of(const mg_domain *domain, int face, real a, real area,
                              real conductance) {
  mg_inflow inflow = {0, 0};
  if (conductance == 0 || domain->face[face] == MG_GPU_PERIODIC)
    return inflow;
  if (domain->face[face] == MG_GPU_DIRICHLET) {
    inflow.gain = inflow.loss = domain->cell_centred ? conductance : 0;
    return inflow;
  }
  inflow.gain = domain->cell_centred ? area / (1 + a * area / conductance) : area;
  inflow.loss = a * inflow.gain;
  return inflow;
}

/* For a whole cell of an even grid. */
MG_INLINE mg_inflow mg_face_law(const mg_domain *domain, int face, real k) {
  return mg_law_of(domain, face, domain->robin_a[face], domain->face_scale[face / 2],
                   2 * (k * domain->link_scale[face / 2]));
}

MG_INLINE real mg_robin_a(const mg_domain *domain, int face, mg_point p) {
  return domain->robin_values[face] ? domain->robin_values[face][mg_face_offset(domain, face, p)]
                                    : domain->robin_a[face];
}

/* Whether a face ties the points beside it to a value, wherever k lets it. */
MG_INLINE bool mg_face_anchors(const mg_domain *domain, int face) {
  return domain->face[face] == MG_GPU_DIRICHLET || domain->robin_a[face] > 0;
}

MG_INLINE mg_inflow mg_face_inflow(const mg_model *model, int face, mg_point p) {
  const mg_domain *domain = &model->domain;
  const int axis = face / 2;
  const real k = domain->face_k[axis] ? mg_face_k(domain, face, p)
                                      : mg_k_at(domain, axis, mg_offset(&model->level[0].grid, p));
  return mg_law_of(domain, face, mg_robin_a(domain, face, p),
                   domain->face_scale[axis] * mg_area_share(domain, face, p),
                   k * domain->link_scale[axis] * mg_conductance_share(domain, face, p));
}

MG_INLINE real mg_scaled_by_volume(const mg_model *model, mg_field field, mg_point p) {
  return model->domain.source_scale * mg_field_at(field, mg_offset(&model->level[0].grid, p)) *
         mg_volume_share(&model->domain, p);
}

MG_INLINE mg_equation mg_equation_with(const mg_model *model, mg_field shift, mg_point p) {
  mg_equation equation = {{0, 0, 0, 0, 0, 0}, mg_scaled_by_volume(model, shift, p)};
  for (int face = 0; face < MG_FACES; face++) {
    mg_point q = p;
    if (!mg_has_axis(model->level[0].grid.dim, face / 2))
      continue;
    if (!mg_step(model, face / 2, face % 2 ? 1 : -1, &q))
      equation.anchor += mg_face_inflow(model, face, p).loss;
    else if (mg_is_prescribed(model, q))
      equation.anchor += mg_link(model, face, p, q);
    else
      equation.link[face] = mg_link(model, face, p, q);
  }
  return equation;
}

MG_INLINE mg_equation mg_equation_at(const mg_model *model, mg_point p) {
  return mg_equation_with(model, model->domain.shift, p);
}

MG_INLINE void mg_assemble_point(const mg_model *model, mg_point p) {
  const mg_stencil *stencil = &model->level[0].stencil;
  const mg_index i = mg_offset(&model->level[0].grid, p);
  mg_equation equation = {{0, 0, 0, 0, 0, 0}, 0};
  if (!mg_is_fixed(model, p))
    equation = mg_equation_at(model, p);
  real total = 0;
  for (int axis = 0, s = 0; axis < MG_AXES; axis++) {
    total = total + equation.link[2 * axis + 1] + equation.link[2 * axis];
    if (model->level[0].grid.n[axis] > 1)
      stencil->coupling[s++][i] = equation.link[2 * axis + 1];
  }
  stencil->anchor[i] = equation.anchor;
  stencil->diagonal[i] = total + equation.anchor;
}

#endif
