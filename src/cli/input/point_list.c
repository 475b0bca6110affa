#include "input/point_list.h"

#include "common.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

enum { MOST_COLUMNS = 12 }; /* of coordinates and values */

static bool is_coordinate(span word) {
  static const char *const names[] = {"x",        "y",       "z",        "r",    "i",   "j",
                                      "row",      "col",     "column",   "lon",  "lat", "longitude",
                                      "latitude", "easting", "northing", "depth"};
  for (size_t i = 0; i < COUNT_OF(names); i++)
    if (strlen(names[i]) == (size_t)span_length(word) &&
        strncasecmp(word.start, names[i], strlen(names[i])) == 0)
      return true;
  return false;
}

/* Passes over a unit, in brackets or after an underscore or a slash. */
static span next_name(const char **at, const char *end) {
  for (bool in_unit = false; *at < end && (in_unit || !isalpha((unsigned char)**at)); ++*at)
    in_unit = strchr("([_/", **at) || (in_unit && !strchr(")],; \t", **at));
  span word = {*at, *at};
  while (word.end < end && isalnum((unsigned char)*word.end))
    word.end++;
  *at = word.end;
  return word;
}

bool names_coordinates(span headings, int64_t columns) {
  for (const char *at = headings.start;
       at < headings.end && columns > 1 && columns <= MOST_COLUMNS;) {
    const char *end = at + strcspn(at, "\n");
    const span first = next_name(&at, end), second = next_name(&at, end);
    int64_t names = 2;
    while (span_length(next_name(&at, end)) > 0)
      names++;
    const bool differ = span_length(first) != span_length(second) ||
                        strncmp(first.start, second.start, (size_t)span_length(first)) != 0;
    if (names == columns && differ && is_coordinate(first) &&
        (columns == 2 ? span_length(second) > 0 : is_coordinate(second)))
      return true;
    at = end + 1;
  }
  return false;
}

/* Finds how many rows each of a column's values lasts, and after how many rows they repeat. */
static bool counts_through(const double *column, int64_t rows, int64_t stride, int64_t *run,
                           int64_t *period) {
  for (*run = 1; *run < rows && column[*run * stride] == column[0];)
    ++*run;
  if (*run == rows)
    return false;
  const bool rises = column[*run * stride] > column[0];
  for (*period = *run; *period < rows && column[*period * stride] != column[0]; *period += *run)
    if ((column[*period * stride] > column[(*period - *run) * stride]) != rises)
      return false;
  for (int64_t row = 0; row < rows; row++)
    if (column[row * stride] != column[row % *period / *run * *run * stride])
      return false;
  return rows % *period == 0;
}

bool holds_coordinates(const double *values, int64_t rows, int64_t columns) {
  enum { LEAST_POINTS = 6 };
  int64_t places = 1;
  int axes = 0;
  for (int column = 0;
       column < 3 && column + 1 < columns && columns <= MOST_COLUMNS && places < rows; column++) {
    int64_t run, period;
    if (counts_through(values + column, rows, columns, &run, &period)) {
      places *= period / run;
      axes++;
    }
  }
  return axes > 1 && places == rows && rows >= LEAST_POINTS;
}
