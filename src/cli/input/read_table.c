/* Tables as spreadsheets, MATLAB, NumPy, pandas, R and Fortran save them. A row is a line along x.
 */
#include "input/array.h"
#include "input/cells.h"
#include "input/text.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { SHOWN = 40 }; /* characters of a cell in a message */

typedef struct {
  const char *next;
  span text;
  long number;
} line_reader;

/* A spreadsheet's error values begin with # too, and must not pass for comments. */
static bool is_comment(span line) {
  static const char *const errors[] = {"#N/A",  "#DIV",  "#VALUE", "#REF",  "#NUM",
                                       "#NAME", "#NULL", "#ZAHL",  "#WERT", "#NV"};
  const char *at = line.start + strspn(line.start, " \t\"");
  for (size_t i = 0; i < sizeof errors / sizeof *errors; i++)
    if (strncmp(at, errors[i], strlen(errors[i])) == 0)
      return false;
  if (strncmp(at, "###", 3) == 0 && strchr(",;\t", at[strspn(at, "#")]))
    return false;
  return *at == '#' || *at == '%' || *at == '!' || strncmp(at, "//", 2) == 0;
}

/* Skips comments, and lines with nothing in their cells. */
static bool next_line(line_reader *lines) {
  while (*lines->next) {
    lines->text = (span){lines->next, lines->next + strcspn(lines->next, "\n")};
    lines->next = lines->text.end + (*lines->text.end == '\n');
    lines->number++;
    if (lines->text.start + strspn(lines->text.start, " \t,;|\"") < lines->text.end &&
        !is_comment(lines->text))
      return true;
  }
  return false;
}

typedef struct {
  int64_t indent; /* empty cells before the first */
  int64_t cells;  /* from the first to the last that is not empty */
  int64_t numbers;
  bool starts_with_text, counts_up; /* counts up: 0, 1, 2 or 1, 2, 3, as column numbers do */
  bool has_damaged_number;
} line_summary;

static line_summary summarise(span line, char delimiter) {
  line_summary s = {.counts_up = true};
  double first = 0;
  span cell;
  for (int64_t position = 0; next_cell(&line, delimiter, &cell); position++) {
    number n = {.repeats = 1};
    if (cell.start == cell.end) {
      s.indent += s.cells == 0;
      continue;
    }
    const bool is_number = parse_number(cell, &n);
    if (s.cells == 0) {
      s.starts_with_text = !is_number;
      first = n.value;
    }
    s.counts_up &= is_number && !n.decimal_mark && !n.has_exponent && (first == 0 || first == 1) &&
                   n.value == first + (double)(position - s.indent);
    s.has_damaged_number |=
        !is_number && isdigit((unsigned char)cell.start[strspn(cell.start, "+-.") > 0]);
    position += is_number ? n.repeats - 1 : 0;
    s.numbers += is_number ? n.repeats : 0;
    s.cells = position + 1 - s.indent;
  }
  return s;
}

typedef struct {
  char delimiter;
  int64_t lines, numbers; /* of the lines that it splits into numbers, but for a label */
} candidate;

static candidate try_delimiter(const char *text, char delimiter) {
  enum { SAMPLED_LINES = 64 };
  candidate c = {delimiter, 0, 0};
  line_reader lines = {.next = text};
  for (int i = 0; i < SAMPLED_LINES && next_line(&lines); i++) {
    const line_summary s = summarise(lines.text, delimiter);
    const bool is_split = s.numbers > 0 && 2 * s.numbers >= s.cells;
    c.lines += is_split ? 1 + (s.numbers == s.cells) : 0;
    c.numbers += is_split ? s.numbers : 0;
  }
  return c;
}

static int64_t count_lines_with_numbers(const char *text, char delimiter) {
  int64_t count = 0;
  for (line_reader lines = {.next = text}; next_line(&lines);)
    count += summarise(lines.text, delimiter).numbers > 0;
  return count;
}

static bool is_expected(const int64_t *expected, int64_t count) {
  while (*expected && *expected != count)
    expected++;
  return *expected;
}

/* Returns 0, with a message, if the commas could be either. */
static char find_delimiter(const char *text, const int64_t *expected, array *out) {
  candidate best = try_delimiter(text, ' ');
  const candidate comma = try_delimiter(text, ',');
  for (const char *delimiter = "\t;|"; *delimiter; delimiter++) {
    const candidate c = try_delimiter(text, *delimiter);
    if (c.lines > best.lines ||
        (c.lines == best.lines && c.numbers >= best.numbers && strchr(text, *delimiter)))
      best = c;
  }
  if (comma.lines != best.lines || comma.numbers <= best.numbers)
    return (comma.lines > best.lines ? comma : best).delimiter;
  /* Every line reads like 1,5. */
  const int64_t rows = count_lines_with_numbers(text, ',');
  if (is_expected(expected, rows) != is_expected(expected, 2 * rows))
    return (is_expected(expected, rows) ? best : comma).delimiter;
  line_reader lines = {.next = text};
  while (next_line(&lines) && !summarise(lines.text, ',').numbers)
    continue;
  reject(out,
         "line %ld: '%.*s' is either one number with a decimal comma or two whole numbers; give "
         "--n to say which",
         lines.number, span_length(lines.text) < SHOWN ? span_length(lines.text) : SHOWN,
         lines.text.start);
  return 0;
}

typedef struct {
  char delimiter;
  line_reader lines; /* at the first row of data */
  int64_t skipped;   /* cells before each row's values: empty ones, and a label */
  int64_t columns, rows;
  size_t capacity;
  long first_line, mark_line[2]; /* where a decimal point and a decimal comma first appear */
  bool comma_is_decimal, has_fractions;
  int64_t exponents;
  number last;
} table;

static line_summary summarise_after(line_reader lines, char delimiter) {
  line_summary last = {0};
  for (int i = 0; i < 8 && next_line(&lines); i++) {
    const line_summary s = summarise(lines.text, delimiter);
    if (s.numbers > 0 && s.numbers + 1 >= s.cells && s.numbers >= last.numbers)
      last = s;
  }
  return last;
}

/* Skips titles and headings. A line as wide as the data with some numbers in it is data, so that a
 * damaged first row is reported and not dropped. */
static bool find_first_row(table *t) {
  bool has_index_column = false;
  while (next_line(&t->lines)) {
    const line_summary s = summarise(t->lines.text, t->delimiter),
                       data = summarise_after(t->lines, t->delimiter);
    const bool is_as_wide = data.cells == 0 || s.indent + s.cells == data.indent + data.cells;
    const bool heads_an_index = is_as_wide && s.indent == data.indent + 1 && data.cells > 0 &&
                                (s.numbers == 0 || s.counts_up);
    const bool is_text = s.numbers < s.cells &&
                         (is_as_wide ? s.numbers == 0 && !(s.cells == 1 && s.has_damaged_number)
                                     : s.starts_with_text || 2 * s.numbers <= s.cells);
    if (!heads_an_index && !is_text) {
      const bool has_label = has_index_column ||
                             (s.starts_with_text && !s.has_damaged_number && data.starts_with_text);
      t->skipped = (data.cells > 0 && data.indent < s.indent ? data.indent : s.indent) + has_label;
      t->first_line = t->lines.number;
      return true;
    }
    has_index_column = heads_an_index;
  }
  return false;
}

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
  for (int64_t position = 1; next_cell(&line, t->delimiter, &cell); position++) {
    number n;
    if (position <= t->skipped)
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
                  (long long)count, t->first_line, (long long)t->columns,
                  count < t->columns && !next_line(&rest) ? "; the file may be cut off" : "");
  return true;
}

static bool check_numbers(const table *t, array *out) {
  if (t->mark_line[0] && t->mark_line[1])
    return reject(out,
                  "line %ld has a decimal point, and line %ld a comma in a number; save it with "
                  "one decimal mark and "
                  "no thousands separators",
                  t->mark_line[0], t->mark_line[1]);
  if (t->mark_line[1] && !t->comma_is_decimal && t->delimiter != ';')
    return reject(out,
                  "line %ld: the comma in a number like 1,234 may mark decimals or thousands; save "
                  "it with decimal "
                  "points and no thousands separators",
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
static bool drop_numbered_heading(table *t, span first_row, const int64_t *expected, array *out) {
  const int64_t count = t->rows * t->columns;
  if (t->columns < 2 || t->rows < 2 || !summarise(first_row, t->delimiter).counts_up ||
      is_expected(expected, count))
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
                t->first_line);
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
  table t = {.delimiter = find_delimiter(text, expected, out), .lines.next = text};
  if (!t.delimiter)
    return false;
  if (!find_first_row(&t))
    return reject(out, "it holds no rows of numbers");
  const span first_row = t.lines.text;
  do {
    if (!read_row(&t, out))
      return false;
  } while (next_line(&t.lines));
  return check_numbers(&t, out) && drop_numbered_heading(&t, first_row, expected, out) &&
         take_shape(&t, text, out);
}

bool read_table(const unsigned char *bytes, size_t size, const int64_t *expected, array *out) {
  *out = (array){.n = {1, 1, 1}, .is_table = true};
  char *text = decode_text(bytes, size, out);
  const bool is_read = text && parse_table(text, expected, out);
  free(text);
  return is_read;
}
