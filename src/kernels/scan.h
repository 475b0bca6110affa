/* What set-up learns of an array of coefficients, wherever that lies. The segments of a lattice are
 * dealt out to bands, and a band's points to lanes, so sums have one order on every back end. */
#ifndef MG_KERNELS_SCAN_H
#define MG_KERNELS_SCAN_H

#include "kernels/domain.h"
#include "kernels/fold.h"

enum { MG_MOST_BANDS = 1024 };

typedef enum {
  MG_SCAN_VALUES,
  MG_SCAN_MARKS, /* as 0 and 1 */
  MG_SCAN_LINKS, /* the harmonic mean of the value and the other, times the scale */
  MG_SCAN_JUMPS  /* 1 where the value and the other times the scale are far apart, else 0 */
} mg_scan_kind;

#define MG_LEAST_JUMP 32

typedef struct {
  mg_scan_kind kind;
  const uint8_t *marks;
  mg_field values, other;
  real scale;
  mg_grid grid;
  mg_lattice points;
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

/* `kind` repeats scan->kind, so that a caller can make it a constant. */
MG_INLINE real mg_scanned_value(const mg_scan *scan, mg_scan_kind kind, mg_index i) {
  if (kind == MG_SCAN_MARKS)
    return scan->marks[i] != 0;
  const real value = mg_field_at(scan->values, i);
  if (kind == MG_SCAN_VALUES)
    return value;
  const real other = mg_field_at(scan->other, i);
  if (kind == MG_SCAN_LINKS)
    return mg_harmonic_mean(value, other) * scan->scale;
  const bool falls = value > MG_LEAST_JUMP * (scan->scale * other),
             rises = scan->scale * other > MG_LEAST_JUMP * value;
  return (falls | rises) ? 1.0 : 0.0;
}

MG_INLINE mg_index mg_scan_bands(const mg_scan *scan) {
  return mg_min(MG_MOST_BANDS, mg_segment_count(&scan->points));
}

MG_INLINE mg_index mg_band_start(const mg_scan *scan, mg_index band) {
  return mg_segment_count(&scan->points) * band / mg_scan_bands(scan);
}

#endif
