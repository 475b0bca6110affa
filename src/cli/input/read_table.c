/* Tables as spreadsheets, MATLAB, NumPy, pandas, R and Fortran save them. A row is a line along x.
 */
#include "input/point_list.h"
#include "input/table_layout.h"
#include "input/text.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

typedef struct {
  table_layout layout;
  line_reader lines;
  const int64_t *expected;
  int64_t columns, rows, count;
  size_t capacity;
  long mark_line[2]; /* where a decimal point and a decimal comma first appear */
  char group_mark;   /* of thousands, once a cell has shown it beyond doubt */
  bool comma_is_decimal, has_fractions;
  int64_t exponents;
  number last;
  int64_t record; /* of wrapped lines: the count from one short line to the next */
  int64_t block;  /* the rows before the first gap */
  bool has_uneven_blocks;
  array ragged; /* the refusal for the first such line, in case they do not fit the grid */
  array remark; /* the refusal for the first remark, in case that stands for a number */
} table;

static bool append(table *t, number n, array *out) {
  const size_t needed = (size_t)(t->count + n.repeats);
  if (needed > t->capacity) {
    t->capacity = 2 * needed;
    double *grown =
        t->capacity < (size_t)1 << 32 ? realloc(out->owned, t->capacity * sizeof(double)) : NULL;
    if (!grown)
      return reject(out, "it does not fit in memory");
    out->owned = grown;
  }
  if (n.may_be_thousands && n.decimal_mark == t->group_mark)
    n = (number){.value = n.as_thousands, .repeats = n.repeats};
  for (long i = 0; i < n.repeats; i++)
    ((double *)out->owned)[t->count++] = n.value;
  if (n.decimal_mark && !t->mark_line[n.decimal_mark == ','])
    t->mark_line[n.decimal_mark == ','] = t->lines.number;
  if (n.group_mark && (!t->group_mark || strchr(",.", n.group_mark)))
    t->group_mark = n.group_mark;
  t->comma_is_decimal |= n.decimal_mark == ',' && !n.may_be_thousands;
  t->has_fractions |= n.decimal_mark || n.has_exponent;
  t->exponents += n.has_exponent;
  t->last = n;
  return true;
}

static bool reject_cell(const table *t, int64_t position, span cell, array *out) {
  number n;
  return reject(out, "line %ld, column %lld: '%.*s' is not a %snumber", t->lines.number,
                (long long)position, span_length(cell) < SHOWN ? span_length(cell) : SHOWN,
                cell.start, parse_number(cell, &n) ? "finite " : "");
}

/* Remarks may end a row, if no number follows them. */
static bool ends_with_remarks(const table *t, span cell, span rest) {
  if (t->layout.delimiter == ' ' && span_length(cell) == 1 && strchr("#%!", *cell.start))
    return true;
  bool are_remarks = is_remark(cell);
  for (number n; are_remarks && next_cell(&rest, t->layout.delimiter, &cell);)
    are_remarks = !parse_number(cell, &n);
  return are_remarks;
}

static bool read_cells(table *t, array *out) {
  span line = t->lines.text, cell;
  int64_t first_empty = 0;
  for (int64_t position = 1; next_cell(&line, t->layout.delimiter, &cell); position++) {
    number n;
    if (position <= t->layout.skipped)
      continue;
    if (cell.start == cell.end) {
      first_empty = first_empty ? first_empty : position;
      continue;
    }
    const bool is_number = parse_number(cell, &n) && isfinite(n.value);
    if (!is_number && position > t->layout.skipped + 1 && ends_with_remarks(t, cell, line)) {
      if (!*t->remark.message || t->rows > 0)
        reject_cell(t, position, cell, &t->remark);
      return true;
    }
    if (first_empty)
      return reject(out, "line %ld, column %lld: the cell is empty", t->lines.number,
                    (long long)first_empty);
    if (!(is_number ? append(t, n, out) : reject_cell(t, position, cell, out)))
      return false;
  }
  return true;
}

/* A wrapped list has short lines only at its end, or at the end of each of its equal records. */
static bool read_row(table *t, array *out) {
  const int64_t before = t->count;
  if (!read_cells(t, out))
    return false;
  const int64_t count = t->count - before;
  if (t->rows++ == 0)
    t->columns = count;
  if (count == t->columns && count > 0)
    return true;
  if (*t->remark.message)
    return reject(out, "%s", t->remark.message);
  line_reader rest = t->lines;
  if (t->record == 0) {
    t->record = t->count;
    reject(&t->ragged, "line %ld has %lld values, but line %ld has %lld%s", t->lines.number,
           (long long)count, t->layout.lines.number, (long long)t->columns,
           count < t->columns && !next_line(&rest) ? "; the file may be cut off" : "");
  }
  return (count > 0 && count < t->columns && t->count % t->record == 0) ||
         reject(out, "%s", t->ragged.message);
}

static bool check_rows(table *t, array *out) {
  if (t->rows == 1 && *t->remark.message)
    return reject(out, "%s", t->remark.message);
  if (t->record == 0)
    return true;
  if (t->count % t->record || !is_expected(t->expected, t->count))
    return reject(out, "%s", t->ragged.message);
  t->rows = t->count / t->record;
  t->columns = t->record;
  t->layout.counts_up = false;
  return true;
}

static bool check_numbers(const table *t, array *out) {
  if (t->group_mark && strchr(",.", t->group_mark) && t->mark_line[t->group_mark == ','])
    return reject(
        out,
        "line %ld has '%c' as a decimal mark, but it sets off thousands elsewhere; save it "
        "without thousands separators",
        t->mark_line[t->group_mark == ','], t->group_mark);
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
    memmove(out->owned, (double *)out->owned + t->columns,
            (size_t)(count - t->columns) * sizeof(double));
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
  out->may_be_list = false;
  for (int axis = 0; axis < 3; axis++)
    out->n[axis] = axis < rank ? shape[rank - 1 - axis] : 1;
  return true;
}

static bool read_rows(table *t, array *out) {
  t->lines = t->layout.lines;
  for (long expected_line = t->lines.number;;) {
    const bool follows_gap = t->lines.number != expected_line;
    t->block = t->block == 0 && follows_gap ? t->rows : t->block;
    t->has_uneven_blocks |= t->block > 0 && follows_gap != (t->rows % t->block == 0);
    expected_line = t->lines.number + 1;
    if (!read_row(t, out))
      return false;
    if (!next_line(&t->lines))
      return true;
  }
}

/* Equal blocks of rows with blank lines or comments between them are layers. */
static void split_at_gaps(const table *t, array *out) {
  if (!out->may_be_list || t->block < 2 || t->has_uneven_blocks || t->rows % t->block ||
      t->record > 0)
    return;
  out->n[out->rank - 1] = t->block;
  out->n[out->rank++] = t->rows / t->block;
  out->is_split_at_gaps = true;
}

/* The heading of an Esri ASCII grid names it. */
static void find_no_data(span headings, array *out) {
  static const char key[] = "nodata_value";
  for (const char *at = headings.start; at < headings.end && !out->has_no_data; at++)
    if (strncasecmp(at, key, sizeof key - 1) == 0) {
      char *end;
      out->no_data = strtod(at + sizeof key - 1, &end);
      out->has_no_data = end > at + sizeof key - 1;
    }
}

static bool interpret_rows(const table *t, const char *text, array *out) {
  const span headings = {text, t->layout.lines.text.start};
  if (!take_shape(t, text, out))
    return false;
  if (out->may_be_list && !is_expected(t->expected, t->rows * t->columns) &&
      (names_coordinates(headings, t->columns) ||
       holds_coordinates(out->owned, t->rows, t->columns)))
    return reject(out,
                  "it lists a point in each row, with its coordinates; save the values alone, with "
                  "a row for each line along x, or as one column with x fastest and --n. If it is "
                  "a grid after all, give --n %lldx%lld",
                  (long long)t->columns, (long long)t->rows);
  split_at_gaps(t, out);
  find_no_data(headings, out);
  return true;
}

static bool parse_table(const char *text, const int64_t *expected, array *out) {
  table t = {.expected = expected};
  if (!find_layout(text, expected, &t.layout, out) || !read_rows(&t, out))
    return false;
  /* The numbers before the one that showed the mark of thousands may have it too. */
  if (t.group_mark) {
    t = (table){.layout = t.layout,
                .expected = expected,
                .capacity = t.capacity,
                .group_mark = t.group_mark};
    if (!read_rows(&t, out))
      return false;
  }
  out->samples = out->owned;
  return check_rows(&t, out) && check_numbers(&t, out) &&
         drop_numbered_heading(&t, expected, out) && interpret_rows(&t, text, out);
}

bool read_table(const unsigned char *bytes, size_t size, const int64_t *expected, array *out) {
  *out = (array){.n = {1, 1, 1}, .type = DOUBLES, .is_table = true, .may_be_list = true};
  char *text = decode_text(bytes, size, out);
  const bool is_read = text && parse_table(text, expected, out);
  free(text);
  return is_read;
}
