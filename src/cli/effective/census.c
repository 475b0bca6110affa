#include "effective/census.h"

#include "common.h"
#include "ranks/ranks.h"

#include <stdlib.h>
#include <string.h>

static double value_in_row(const array *scan, const grid *own, int64_t row, int64_t x) {
  const double stored = stored_value(scan, own->offset[0] + x, own->offset[1] + row % own->n[1],
                                     own->offset[2] + row / own->n[1]);
  return is_no_data(scan, stored) ? scan->stand_in : stored;
}

/* Of the first that is no less. */
static int place_among(const double *values, int count, double value) {
  int first = 0;
  while (count > 0) {
    const int half = count / 2;
    first += values[first + half] < value ? count - half : 0;
    count = half;
  }
  return first;
}

static bool has_at(const phase_table *table, int place, double value) {
  return place < table->count && table->value[place] == value;
}

/* Returns false if it is full. */
static bool include(phase_table *table, double value) {
  const int place = place_among(table->value, table->count, value);
  if (has_at(table, place, value))
    return true;
  if (table->count == MOST_LABELS)
    return false;
  memmove(table->value + place + 1, table->value + place,
          (size_t)(table->count++ - place) * sizeof value);
  table->value[place] = value + 0;
  return true;
}

/* The ranks find the least value that any of them has left, again and again. */
static phase_table joined_over_ranks(const phase_table *own, bool is_whole) {
  phase_table all = {0};
  for (int next = 0;;) {
    double least[] = {next < own->count ? -own->value[next] : -INFINITY, next < own->count,
                      !is_whole};
    largest_on_any_rank(least, 3);
    if (least[2] != 0 || (least[1] != 0 && !include(&all, -least[0])))
      return (phase_table){0};
    if (least[1] == 0)
      return all;
    next += has_at(own, next, -least[0]);
  }
}

phase_table list_values(const char *name, const array *scan, const grid *g) {
  const grid own = grid_own(*g);
  phase_table table = {0};
  bool is_whole = true;
  double latest = NAN;
  for (int64_t row = 0; row < own.n[1] * own.n[2] && (is_whole || scan->type.kind == 'f'); row++)
    for (int64_t x = 0; x < own.n[0]; x++) {
      const double value = value_in_row(scan, &own, row, x);
      if (isnan(value))
        fail(EXIT_BAD_INPUT,
             "%s holds NaN; say which value stands there by adding :nodata=VALUE to its name",
             name);
      is_whole = is_whole && (value == latest || include(&table, value));
      latest = value;
    }
  return joined_over_ranks(&table, is_whole);
}

/* Floats and scaled numbers are typed with fewer digits than they have. */
static bool is_same_value(const array *scan, double stored, double typed) {
  const bool is_rounded =
      scan->type.slope != 0 || (scan->type.kind == 'f' && scan->type.bytes < sizeof(double));
  const double digits = scan->type.bytes == 2 && scan->type.slope == 0 ? 5e-4 : 1e-6;
  return stored == typed || (is_rounded && fabs(stored - typed) <=
                                               digits * (fabs(typed) + fabs(scan->type.intercept)));
}

static int label_of_typed(const array *scan, const phase_table *typed, double value) {
  int label = 0;
  while (label < typed->count && !is_same_value(scan, value, typed->value[label]))
    label++;
  return label;
}

labelling *label_cells(const array *scan, const grid *g, phase_table *table, bool is_typed) {
  const grid own = grid_own(*g);
  labelling *labels = allocate(sizeof *labels + (size_t)grid_points(&own));
  double cells[MOST_LABELS] = {0};
#pragma omp parallel for reduction(+ : cells[:MOST_LABELS]) if (grid_points(&own) > 1 << 16)
  for (int64_t row = 0; row < own.n[1] * own.n[2]; row++) {
    double latest = NAN;
    for (int64_t x = 0, label = 0; x < own.n[0]; x++) {
      const double value = value_in_row(scan, &own, row, x);
      if (value != latest)
        label = is_typed ? label_of_typed(scan, table, value)
                         : place_among(table->value, table->count, value);
      latest = value;
      labels->of_point[row * own.n[0] + x] = (uint8_t)label;
      cells[label]++;
    }
  }
  meet_other_ranks();
  take_sums(cells, MOST_LABELS);
  labels->count = table->count + is_typed;
  for (int i = 0; i < MOST_LABELS; i++) {
    table->share[i] = cells[i] / (double)grid_points(g);
    labels->value[i] = i < table->count ? table->k[i] : 0;
  }
  return labels;
}
