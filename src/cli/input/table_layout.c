#include "input/table_layout.h"

#include "common.h"

#include <ctype.h>
#include <string.h>

/* A spreadsheet's error values begin with # too, and must not pass for comments. */
static bool is_comment(span line) {
  static const char *const errors[] = {"#N/A",  "#DIV",  "#VALUE", "#REF",  "#NUM",
                                       "#NAME", "#NULL", "#ZAHL",  "#WERT", "#NV"};
  const char *at = line.start + strspn(line.start, " \t\"");
  for (size_t i = 0; i < COUNT_OF(errors); i++)
    if (strncmp(at, errors[i], strlen(errors[i])) == 0)
      return false;
  if (strncmp(at, "###", 3) == 0 && strchr(",;\t", at[strspn(at, "#")]))
    return false;
  return *at == '#' || *at == '%' || *at == '!' || strncmp(at, "//", 2) == 0;
}

bool next_line(line_reader *lines) {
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
  char group_mark;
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
    if (is_number && n.group_mark)
      s.group_mark = n.group_mark;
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
  bool has_groups;        /* of digits, set off by spaces */
} candidate;

static candidate try_delimiter(const char *text, char delimiter) {
  enum { SAMPLED_LINES = 64 };
  candidate c = {.delimiter = delimiter};
  line_reader lines = {.next = text};
  for (int i = 0; i < SAMPLED_LINES && next_line(&lines); i++) {
    const line_summary s = summarise(lines.text, delimiter);
    /* A lone 100,200,300 or 100 200 300 is three cells, unless it is quoted. */
    const bool is_unsplit =
        s.cells == 1 && s.group_mark && strchr(", ", s.group_mark) && !span_has(lines.text, '"');
    const bool is_split = s.numbers > 0 && 2 * s.numbers >= s.cells && !is_unsplit;
    c.has_groups |= is_split && s.group_mark == ' ';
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

/* Returns 0, with a message, if the commas could be either. */
static char find_delimiter(const char *text, const int64_t *expected, array *out) {
  candidate best = try_delimiter(text, ' ');
  const candidate comma = try_delimiter(text, ',');
  for (const char *delimiter = "\t;|"; *delimiter; delimiter++) {
    const candidate c = try_delimiter(text, *delimiter);
    if (c.lines > best.lines ||
        (c.lines == best.lines && (c.numbers >= best.numbers || c.has_groups) &&
         strchr(text, *delimiter)))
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

static line_summary summarise_after(line_reader lines, char delimiter) {
  line_summary last = {0};
  for (int i = 0; i < 8 && next_line(&lines); i++) {
    const line_summary s = summarise(lines.text, delimiter);
    if (s.numbers > 0 && s.numbers + 1 >= s.cells && s.numbers >= last.numbers)
      last = s;
  }
  return last;
}

/* Skips titles and headings. A line as wide as the data with some numbers in it is data, and so is
 * one with about as many numbers, so that a damaged first row is reported and not dropped. */
static bool find_first_row(table_layout *t) {
  bool has_index_column = false;
  while (next_line(&t->lines)) {
    const line_summary s = summarise(t->lines.text, t->delimiter),
                       data = summarise_after(t->lines, t->delimiter);
    const bool is_as_wide = data.cells == 0 || s.indent + s.cells == data.indent + data.cells;
    const bool heads_an_index = is_as_wide && s.indent == data.indent + 1 && data.cells > 0 &&
                                (s.numbers == 0 || s.counts_up);
    const bool is_nearly_data =
        (data.cells >= 3 && s.numbers + 1 >= data.cells && 2 * s.numbers > s.cells) ||
        (s.numbers > 1 && s.numbers == data.numbers && !s.starts_with_text);
    const bool is_text = s.numbers < s.cells && !is_nearly_data &&
                         (is_as_wide ? s.numbers == 0 && !(s.cells == 1 && s.has_damaged_number)
                                     : s.starts_with_text || 2 * s.numbers <= s.cells);
    if (!heads_an_index && !is_text) {
      const bool has_label = has_index_column ||
                             (s.starts_with_text && !s.has_damaged_number && data.starts_with_text);
      t->skipped = (data.cells > 0 && data.indent < s.indent ? data.indent : s.indent) + has_label;
      t->counts_up = s.counts_up;
      return true;
    }
    has_index_column = heads_an_index;
  }
  return false;
}

bool find_layout(const char *text, const int64_t *expected, table_layout *layout, array *out) {
  *layout = (table_layout){.delimiter = find_delimiter(text, expected, out), .lines.next = text};
  return layout->delimiter &&
         (find_first_row(layout) || reject(out, "it holds no rows of numbers"));
}
