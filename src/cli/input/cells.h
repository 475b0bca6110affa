/* The cells of a table's line, and the numbers in them. */
#ifndef MG_CLI_CELLS_H
#define MG_CLI_CELLS_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
  const char *start, *end;
} span;

static inline int span_length(span s) {
  return s.end - s.start < 1 << 20 ? (int)(s.end - s.start) : 1 << 20;
}
bool span_has(span s, char c);

/* Takes the next cell off a line, without its quotes and outer spaces. A delimiter of ' ' stands
 * for any run of spaces and tabs. Returns false at the line's end, where line->start is NULL. */
bool next_cell(span *line, char delimiter, span *cell);

typedef struct {
  double value;
  long repeats;      /* Fortran writes 3*0.5 for three cells */
  char decimal_mark; /* '.', ',' or 0 */
  bool has_exponent;
  char group_mark;       /* what sets off its thousands beyond doubt, as in 1,234.5; or 0 */
  bool may_be_thousands; /* like 1,234, which is read as a decimal */
  double as_thousands;
} number;

/* Takes decimal points and commas, exponents with E, D, Q or only a sign, NaN and Inf. */
bool parse_number(span cell, number *out);

/* Whether a cell is a remark, and neither a damaged number nor a sign for a missing one. */
bool is_remark(span cell);

#endif
