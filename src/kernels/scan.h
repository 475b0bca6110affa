/* What set-up learns of an array of coefficients, wherever that lies. The segments of a lattice are
 * dealt out to bands, and a band's points to lanes, so sums have one order on every back end. */
#ifndef MG_KERNELS_SCAN_H
#define MG_KERNELS_SCAN_H

#include "kernels/domain.h"
#include "kernels/fold.h"

enum { MG_MOST_BANDS = 1024 };

/* Scans marks as 0 and 1, or else values, or with a distance the conductivity between each point
 * and the one that far on, times the scale. */
typedef struct {
  const uint8_t *marks;
  const real *values;
  mg_index distance;
  real scale;
  mg_grid grid;
  mg_lattice points;
} mg_scan;

/* A value that is not finite counts as -1, so `least` tells whether all are valid coefficients. */
typedef struct {
  real least, most, sum;
} mg_summary;

MG_INLINE mg_summary mg_empty_summary(void) {
  const mg_summary empty = {INFINITY, 0, 0};
  return empty;
}

MG_INLINE mg_summary mg_join_summaries(mg_summary a, mg_summary b) {
  const mg_summary joined = {a.least < b.least ? a.least : b.least,
                             a.most > b.most ? a.most : b.most, a.sum + b.sum};
  return joined;
}

MG_INLINE mg_summary mg_summary_of(real value) {
  const mg_summary summary = {mg_is_finite(value) ? value : -1, value, value};
  return summary;
}

MG_INLINE real mg_scanned_value(const mg_scan *scan, mg_index i) {
  if (scan->marks)
    return scan->marks[i] != 0;
  return scan->distance
             ? mg_harmonic_mean(scan->values[i], scan->values[i + scan->distance]) * scan->scale
             : scan->values[i];
}

MG_INLINE mg_index mg_scan_bands(const mg_scan *scan) {
  return mg_min(MG_MOST_BANDS, mg_segment_count(&scan->points));
}

MG_INLINE mg_index mg_band_start(const mg_scan *scan, mg_index band) {
  return mg_segment_count(&scan->points) * band / mg_scan_bands(scan);
}

#endif
