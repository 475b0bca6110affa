/* What set-up learns of an array of coefficients, wherever that lies. The segments of a lattice are
 * dealt out to bands, and a band's points to lanes, so sums have one order on every back end. */
#ifndef MG_KERNELS_SCAN_H
#define MG_KERNELS_SCAN_H

#include "kernels/domain.h"
#include "kernels/fold.h"

enum { MG_MOST_BANDS = 1024 };

typedef enum {
  MG_SCAN_VALUES,
  MG_SCAN_MARKS,  /* as 0 and 1 */
  MG_SCAN_LABELS, /* the k of each mark */
                  /* These take a point and the next along an axis. */
  MG_SCAN_LINKS,
  MG_SCAN_JUMPS, /* 1 where k jumps, else 0 */
  MG_SCAN_TURNS  /* 1 where the axes' strengths are far from their usual ratios, else 0 */
} mg_scan_kind;

/* Ratios from which a coarser grid misrepresents k. Grading adds up along an axis, so the second is
 * less. */
#define MG_LEAST_JUMP 32
#define MG_LEAST_TURN 10

typedef struct {
  mg_scan_kind kind;
  const uint8_t *marks;
  const real *values;
  mg_grid grid;
  mg_lattice points;
  int axis;
  real usual[MG_AXES]; /* link along each axis, or 0 */
  mg_domain domain;
} mg_scan;

/* A value that is not finite counts as -1, so `least` tells whether all are valid coefficients. */
typedef struct {
  real least, least_positive, most, sum, positives;
} mg_summary;

MG_INLINE mg_summary mg_empty_summary(void) {
  const mg_summary empty = {INFINITY, INFINITY, 0, 0, 0};
  return empty;
}

MG_INLINE mg_summary mg_join_summaries(mg_summary a, mg_summary b) {
  const mg_summary joined = {
      a.least < b.least ? a.least : b.least,
      a.least_positive < b.least_positive ? a.least_positive : b.least_positive,
      a.most > b.most ? a.most : b.most, a.sum + b.sum, a.positives + b.positives};
  return joined;
}

MG_INLINE mg_summary mg_summary_of(real value) {
  const mg_summary summary = {mg_is_finite(value) ? value : -1, value > 0 ? value : INFINITY, value,
                              value, value > 0 ? 1.0 : 0.0};
  return summary;
}

/* The k that a point has towards one of its faces. */
MG_INLINE real mg_scanned_k(const mg_scan *scan, int face, mg_point p) {
  const mg_domain *domain = &scan->domain;
  return domain->face_k[face / 2] ? mg_face_k(domain, face, p)
                                  : mg_k_at(domain, face / 2, mg_offset(&scan->grid, p));
}

MG_INLINE real mg_turn_at(const mg_scan *scan, mg_point p) {
  real least = INFINITY, most = 0;
  for (int axis = 0; axis < MG_AXES; axis++) {
    if (scan->usual[axis] == 0)
      continue;
    const real before = mg_scanned_k(scan, 2 * axis, p),
               after = mg_scanned_k(scan, 2 * axis + 1, p);
    const real strength = (before > after ? before : after) * scan->domain.link_scale[axis] *
                          mg_conductance_share(&scan->domain, 2 * axis + 1, p) / scan->usual[axis];
    least = strength < least ? strength : least;
    most = strength > most ? strength : most;
  }
  return most > MG_LEAST_TURN * least;
}

MG_INLINE real mg_scanned_value(const mg_scan *scan, mg_point p) {
  if (scan->kind == MG_SCAN_VALUES || scan->kind == MG_SCAN_MARKS)
    return scan->kind == MG_SCAN_MARKS ? scan->marks[mg_offset(&scan->grid, p)] != 0
                                       : scan->values[mg_offset(&scan->grid, p)];
  if (scan->kind == MG_SCAN_LABELS)
    return scan->domain.k_of_label[scan->marks[mg_offset(&scan->grid, p)]];
  if (scan->kind == MG_SCAN_TURNS)
    return mg_turn_at(scan, p);
  const int face = 2 * scan->axis + 1;
  const bool is_on_faces = scan->domain.face_k[scan->axis];
  const mg_point next =
      mg_point_at(p.at[MG_X] + (scan->axis == MG_X), p.at[MG_Y] + (scan->axis == MG_Y),
                  p.at[MG_Z] + (scan->axis == MG_Z));
  const real here = mg_scanned_k(scan, face, p), there = mg_scanned_k(scan, face, next);
  if (scan->kind == MG_SCAN_JUMPS)
    return here > MG_LEAST_JUMP * there || there > MG_LEAST_JUMP * here;
  return (is_on_faces ? here : mg_in_series(here, there, mg_way_across(&scan->domain, face, p))) *
         scan->domain.link_scale[scan->axis] * mg_conductance_share(&scan->domain, face, p);
}

MG_INLINE mg_index mg_scan_bands(const mg_scan *scan) {
  return mg_min(MG_MOST_BANDS, mg_segment_count(&scan->points));
}

MG_INLINE mg_index mg_band_start(const mg_scan *scan, mg_index band) {
  return mg_segment_count(&scan->points) * band / mg_scan_bands(scan);
}

#endif
