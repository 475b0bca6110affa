/* The sizes of a point's control volume, as shares of the mean cell's. On an even grid they are 1,
 * or a half for nodes on a face. On any other they are products of one factor from each axis's
 * metric. */
#ifndef MG_KERNELS_SHARES_H
#define MG_KERNELS_SHARES_H

#include "kernels/model.h"

MG_INLINE bool mg_on_face(const mg_domain *domain, int face, mg_point p) {
  const int axis = face / 2;
  return domain->face[face] != MG_GPU_PERIODIC &&
         p.at[axis] + domain->first[axis] == (face % 2 ? domain->n[axis] - 1 : 0);
}

/* An axis's tables. Face i lies before point i, and both count from the first point of the whole
 * box. */
typedef enum {
  MG_VOLUMES,
  MG_AREAS,        /* by face */
  MG_CONDUCTANCES, /* by face: its area over the distance that it bridges */
  MG_AREAS_BESIDE, /* what a radius gives the areas of the faces across an angle */
  MG_LINKS_BESIDE, /* and their conductances */
  MG_BEFORE_FACE,  /* by face: how far the point before it is, in mean half cells */
  MG_AFTER_FACE,   /* and the point after it */
  MG_INSIDE, /* the share of a point's volume that lies in the caller's box, and in no margin */
  MG_METRIC_TABLES
} mg_metric_table;

MG_INLINE mg_index mg_metric_size(const mg_domain *domain, int axis) {
  return MG_METRIC_TABLES * (domain->n[axis] + 1);
}

MG_INLINE const double *mg_table_of(const mg_domain *domain, int axis, mg_metric_table table) {
  return domain->metric[axis] + (int)table * (domain->n[axis] + 1);
}

/* An axis that the problem lacks has one point and Neumann faces. */
MG_INLINE real mg_axis_share(const mg_domain *domain, int axis, mg_metric_table table, mg_point p) {
  if (domain->metric[MG_X])
    return (real)mg_table_of(domain, axis, table)[p.at[axis] + domain->first[axis]];
  const bool halved = !domain->cell_centred && domain->n[axis] > 1 &&
                      (mg_on_face(domain, 2 * axis, p) || mg_on_face(domain, 2 * axis + 1, p));
  return halved ? (real)0.5 : 1;
}

MG_INLINE real mg_volume_share(const mg_domain *domain, mg_point p) {
  return mg_axis_share(domain, MG_X, MG_VOLUMES, p) *
         (mg_axis_share(domain, MG_Y, MG_VOLUMES, p) * mg_axis_share(domain, MG_Z, MG_VOLUMES, p));
}

MG_INLINE mg_index mg_face_number(const mg_domain *domain, int face, mg_point p) {
  return p.at[face / 2] + domain->first[face / 2] + face % 2;
}

MG_INLINE real mg_share_beside(const mg_domain *domain, int axis, mg_metric_table table,
                               mg_point p) {
  return mg_axis_share(domain, (axis + 1) % MG_AXES, table, p) *
         mg_axis_share(domain, (axis + 2) % MG_AXES, table, p);
}

/* Faces across a straight axis take the other axes' volumes. */
MG_INLINE mg_metric_table mg_table_beside(const mg_domain *domain, int axis,
                                          mg_metric_table table) {
  return axis == domain->angle ? table : MG_VOLUMES;
}

/* Of a point's volume, and of its faces across an axis. */
MG_INLINE real mg_inside_share(const mg_domain *domain, mg_point p) {
  return domain->is_open ? mg_axis_share(domain, MG_X, MG_INSIDE, p) *
                               mg_share_beside(domain, MG_X, MG_INSIDE, p)
                         : 1;
}

MG_INLINE real mg_inside_share_across(const mg_domain *domain, int axis, mg_point p) {
  return domain->is_open ? mg_share_beside(domain, axis, MG_INSIDE, p) : 1;
}

/* Whether a point of the caller's box lies in its outer layer on an open face. */
MG_INLINE bool mg_on_open_face(const mg_domain *domain, int face, mg_point p) {
  if (domain->margin[face] == 0 || mg_on_face(domain, face, p))
    return false;
  p.at[face / 2] += face % 2 ? 1 : -1;
  return mg_axis_share(domain, face / 2, MG_INSIDE, p) == 0;
}

/* Of one face of a point's volume. */
MG_INLINE real mg_area_share(const mg_domain *domain, int face, mg_point p) {
  const real beside =
      mg_share_beside(domain, face / 2, mg_table_beside(domain, face / 2, MG_AREAS_BESIDE), p);
  return domain->metric[MG_X]
             ? beside *
                   (real)mg_table_of(domain, face / 2, MG_AREAS)[mg_face_number(domain, face, p)]
             : beside;
}

/* Through it to the next point, or to the box's face. */
MG_INLINE real mg_conductance_share(const mg_domain *domain, int face, mg_point p) {
  const real beside =
      mg_share_beside(domain, face / 2, mg_table_beside(domain, face / 2, MG_LINKS_BESIDE), p);
  if (domain->metric[MG_X])
    return beside *
           (real)mg_table_of(domain, face / 2, MG_CONDUCTANCES)[mg_face_number(domain, face, p)];
  return mg_on_face(domain, face, p) ? 2 * beside : beside;
}

/* The way from the point before a face to the face, and on to the point after it. */
typedef struct {
  real before, after;
} mg_way;

MG_INLINE mg_way mg_way_across(const mg_domain *domain, int face, mg_point p) {
  mg_way way = {1, 1};
  if (domain->metric[MG_X]) {
    way.before =
        (real)mg_table_of(domain, face / 2, MG_BEFORE_FACE)[mg_face_number(domain, face, p)];
    way.after = (real)mg_table_of(domain, face / 2, MG_AFTER_FACE)[mg_face_number(domain, face, p)];
  }
  return way;
}

/* Undoes the volume's share in an unknown's residual, which gives that of the equation. */
MG_INLINE real mg_pointwise(const mg_domain *domain, mg_point p, real residual) {
  return domain->uneven_volumes ? residual / mg_volume_share(domain, p) : residual;
}

#endif
