/* The share of a whole cell that a point's control volume has: nodes on a face have half. */
#ifndef MG_KERNELS_SHARES_H
#define MG_KERNELS_SHARES_H

#include "kernels/model.h"

MG_INLINE bool mg_on_face(const mg_domain *domain, int face, mg_point p) {
  const int axis = face / 2;
  return domain->face[face] != MG_GPU_PERIODIC &&
         p.at[axis] + domain->first[axis] == (face % 2 ? domain->n[axis] - 1 : 0);
}

/* An axis that the problem lacks has one point and Neumann faces. */
MG_INLINE real mg_axis_share(const mg_domain *domain, int axis, mg_point p) {
  const bool halved = !domain->cell_centred && domain->n[axis] > 1 &&
                      (mg_on_face(domain, 2 * axis, p) || mg_on_face(domain, 2 * axis + 1, p));
  return halved ? (real)0.5 : 1;
}

MG_INLINE real mg_volume_share(const mg_domain *domain, mg_point p) {
  return mg_axis_share(domain, MG_X, p) * mg_axis_share(domain, MG_Y, p) *
         mg_axis_share(domain, MG_Z, p);
}

MG_INLINE real mg_area_share(const mg_domain *domain, int axis, mg_point p) {
  return mg_axis_share(domain, (axis + 1) % MG_AXES, p) *
         mg_axis_share(domain, (axis + 2) % MG_AXES, p);
}

/* Undoes the volume's share in an unknown's residual, which gives that of the equation. */
MG_INLINE real mg_pointwise(const mg_domain *domain, mg_point p, real residual) {
  return domain->half_volumes ? residual / mg_volume_share(domain, p) : residual;
}

#endif
