/* Tables as spreadsheets, MATLAB, NumPy, pandas, R and Fortran save them. A row is a line along x.
 */
#include "input/table_layout.h"
#include "input/text.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  table_layout layout;
  line_reader lines;
  int64_t columns, rows;
  size_t capacity;
  long mark_line[2]; /* where a decimal point and a decimal comma first appear */
  bool comma_is_decimal, has_fractions;
  int64_t exponents;
  number last;
} table;

static bool append(table *t, int64_t index, number n, array *out) {
  const size_t needed = (size_t)(index + n.repeats);
  if (needed > t->capacity) {
    t->capacity = 2 * needed;
    double *grown =
        t->capacity < (size_t)1 << 32 ? realloc(out->values, t->capacity * sizeof(double)) : NULL;
    if (!grown)
      return reject(out, "it does not fit in memory");
    out->values = grown;
  }
  for (long i = 0; i < n.repeats; i++)
    out->values[index + i] = n.value;
  if (n.decimal_mark && !t->mark_line[n.decimal_mark == ','])
    t->mark_line[n.decimal_mark == ','] = t->lines.number;
  t->comma_is_decimal |= n.decimal_mark == ',' && !n.may_be_thousands;
  t->has_fractions |= n.decimal_mark || n.has_exponent;
  t->exponents += n.has_exponent;
  t->last = n;
  return true;
}

static bool read_row(table *t, array *out) {
  const long line_number = t->lines.number;
  span line = t->lines.text, cell;
  int64_t count = 0, first_empty = 0;
  for (int64_t position = 1; next_cell(&line, t->layout.delimiter, &cell); position++) {
    number n;
    if (position <= t->layout.skipped)
      continue;
    if (cell.start == cell.end) {
      first_empty = first_empty ? first_empty : position;
      continue;
    }
    if (first_empty)
      return reject(out, "line %ld, column %lld: the cell is empty", line_number,
                    (long long)first_empty);
    const bool is_number = parse_number(cell, &n);
    if (!is_number || !isfinite(n.value))
      return reject(out, "line %ld, column %lld: '%.*s' is not a %snumber%s", line_number,
                    (long long)position, span_length(cell) < SHOWN ? span_length(cell) : SHOWN,
                    cell.start, is_number ? "finite " : "",
                    span_has(cell, '.') && span_has(cell, ',')
                        ? "; save it without thousands separators"
                        : "");
    if (!append(t, t->rows * t->columns + count, n, out))
      return false;
    count += n.repeats;
  }
  if (t->rows++ == 0)
    t->columns = count;
  line_reader rest = t->lines;
  if (count != t->columns || count == 0)
    return reject(out, "line %ld has %lld values, but line %ld has %lld%s", line_number,
                  (long long)count, t->layout.lines.number, (long long)t->columns,
                  count < t->columns && !next_line(&rest) ? "; the file may be cut off" : "");
  return true;
}

static bool check_numbers(const table *t, array *out) {
  if (t->mark_line[0] && t->mark_line[1])
    return reject(out,
                  "line %ld has a decimal point, and line %ld a comma in a number; save it with "
                  "one decimal mark and no thousands separators",
                  t->mark_line[0], t->mark_line[1]);
  if (t->mark_line[1] && !t->comma_is_decimal && t->layout.delimiter != ';')
    return reject(out,
                  "line %ld: the comma in a number like 1,234 may mark decimals or thousands; save "
                  "it with decimal points and no thousands separators",
                  t->mark_line[1]);
  const int64_t count = t->rows * t->columns;
  if (count > 4 && t->exponents == count - 1 && !t->last.has_exponent && !*t->lines.text.end)
    return reject(
        out,
        "line %ld: the last number lacks the exponent that all others have; the file is cut off",
        t->lines.number);
  return true;
}

/* pandas heads its columns 0, 1, 2, which only the size of the grid tells from data. */
static bool drop_numbered_heading(table *t, const int64_t *expected, array *out) {
  const int64_t count = t->rows * t->columns;
  if (t->columns < 2 || t->rows < 2 || !t->layout.counts_up || is_expected(expected, count))
    return true;
  if (is_expected(expected, count - t->columns)) {
    memmove(out->values, out->values + t->columns, (size_t)(count - t->columns) * sizeof(double));
    t->rows--;
    return true;
  }
  return !t->has_fractions || t->columns < 3 ||
         reject(out,
                "line %ld counts up like column numbers, and may be a heading or data; give --n to "
                "say which",
                t->layout.lines.number);
}

/* This program's own files of three dimensions, or with a side of 1, begin "# shape: nz ny nx". */
static bool take_shape(const table *t, const char *text, array *out) {
  static const char key[] = "# shape:";
  const bool is_line = t->rows == 1 || t->columns == 1;
  out->rank = is_line ? 1 : 2;
  out->n[0] = is_line ? t->rows * t->columns : t->columns;
  out->n[1] = is_line ? 1 : t->rows;
  if (strncmp(text, key, sizeof key - 1) != 0)
    return true;
  int64_t shape[3];
  int rank = 0;
  double count = 1;
  char *at = (char *)text + sizeof key - 1;
  while (rank < 3 && at[0] == ' ' && isdigit((unsigned char)at[1]))
    count *= (double)(shape[rank++] = strtoll(at, &at, 10));
  if (rank == 0 || *at != '\n')
    return true;
  if (count != (double)(t->rows * t->columns))
    return reject(
        out, "line 1 gives a shape of %.0f values, but there are %lld; the file may be cut off",
        count, (long long)t->rows * t->columns);
  out->rank = rank;
  for (int axis = 0; axis < 3; axis++)
    out->n[axis] = axis < rank ? shape[rank - 1 - axis] : 1;
  return true;
}

static bool parse_table(const char *text, const int64_t *expected, array *out) {
  table t = {0};
  if (!find_layout(text, expected, &t.layout, out))
    return false;
  t.lines = t.layout.lines;
  do {
    if (!read_row(&t, out))
      return false;
  } while (next_line(&t.lines));
  return check_numbers(&t, out) && drop_numbered_heading(&t, expected, out) &&
         take_shape(&t, text, out);
}

bool read_table(const unsigned char *bytes, size_t size, const int64_t *expected, array *out) {
  *out = (array){.n = {1, 1, 1}, .is_table = true};
  char *text = decode_text(bytes, size, out);
  const bool is_read = text && parse_table(text, expected, out);
  free(text);
  return is_read;
}
