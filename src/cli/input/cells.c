#include "input/cells.h"

#include "common.h"

#include <ctype.h>
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

bool span_has(span s, char c) {
  return memchr(s.start, c, (size_t)(s.end - s.start));
}

static bool is_blank(char c) {
  return c == ' ' || c == '\t';
}

static span trimmed(span s) {
  while (s.start < s.end && is_blank(*s.start))
    s.start++;
  while (s.end > s.start && is_blank(s.end[-1]))
    s.end--;
  return s;
}

bool next_cell(span *line, char delimiter, span *cell) {
  if (line->start && delimiter == ' ')
    *line = trimmed(*line);
  if (!line->start || (delimiter == ' ' && line->start == line->end))
    return false;
  const char *at = line->start;
  while (at<line->end && * at> ',' && *at != delimiter)
    at++;
  for (bool quoted = false;
       at < line->end && (quoted || !(delimiter == ' ' ? is_blank(*at) : *at == delimiter)); at++)
    quoted ^= *at == '"';
  *cell = trimmed((span){line->start, at});
  line->start = at < line->end ? at + 1 : NULL;
  if (cell->end - cell->start >= 2 && *cell->start == '"' && cell->end[-1] == '"')
    *cell = trimmed((span){cell->start + 1, cell->end - 1});
  return true;
}

static const char *skip_digits(const char *at) {
  while (isdigit((unsigned char)*at))
    at++;
  return at;
}

static bool parse_word(const char *text, number *out) {
  const char *word = text + (*text == '+' || *text == '-');
  if (strcasecmp(text, "true") == 0 || strcasecmp(text, "false") == 0)
    out->value = tolower((unsigned char)*text) == 't';
  else if (strcasecmp(word, "nan") == 0 || strcasecmp(word, "inf") == 0 ||
           strcasecmp(word, "infinity") == 0)
    out->value = strtod(text, NULL);
  else
    return false;
  return true;
}

static bool is_digit(char c) {
  return c >= '0' && c <= '9';
}

static const char *take_digits(const char *at, const char *end, uint64_t *digits) {
  for (; at < end && is_digit(*at); at++)
    *digits = *digits < UINT64_MAX / 10 - 1 ? 10 * *digits + (uint64_t)(*at - '0') : UINT64_MAX;
  return at;
}

/* digits x 10^exponent. One rounding in a wider type settles it, unless that ends beside a tie. */
static bool scale_exactly(uint64_t digits, int64_t exponent, double *value) {
  static const long double powers[] = {1e0L,  1e1L,  1e2L,  1e3L,  1e4L,  1e5L,  1e6L,
                                       1e7L,  1e8L,  1e9L,  1e10L, 1e11L, 1e12L, 1e13L,
                                       1e14L, 1e15L, 1e16L, 1e17L, 1e18L, 1e19L, 1e20L,
                                       1e21L, 1e22L, 1e23L, 1e24L, 1e25L, 1e26L, 1e27L};
  if (LDBL_MANT_DIG < 64 || digits == UINT64_MAX || llabs(exponent) >= (int64_t)COUNT_OF(powers))
    return false;
  const long double wide = exponent < 0 ? (long double)digits / powers[-exponent]
                                        : (long double)digits * powers[exponent];
  *value = (double)wide;
  return (double)(wide * (1 + 0x1p-62L)) == (double)(wide * (1 - 0x1p-62L));
}

/* The common forms, several times faster than strtod. */
static bool parse_plain(span cell, number *out) {
  const bool is_negative = cell.start < cell.end && *cell.start == '-';
  uint64_t digits = 0, power = 0;
  const char *whole = cell.start + is_negative, *point = take_digits(whole, cell.end, &digits),
             *at = point;
  const bool has_point = point < cell.end && *point == '.';
  if (has_point)
    at = take_digits(point + 1, cell.end, &digits);
  int64_t exponent = has_point ? point + 1 - at : 0;
  const bool has_exponent =
      cell.end - at > 2 && (*at == 'e' || *at == 'E') && (at[1] == '-' || at[1] == '+');
  if (point == whole || (exponent == -3 && !has_exponent) ||
      (has_exponent ? take_digits(at + 2, cell.end, &power) : at) != cell.end || power > 999)
    return false;
  exponent += has_exponent && at[1] == '-' ? -(int64_t)power : (int64_t)power;
  *out = (number){.repeats = 1, .decimal_mark = has_point ? '.' : 0, .has_exponent = has_exponent};
  if (!scale_exactly(digits, exponent, &out->value))
    return false;
  out->value = is_negative ? -out->value : out->value;
  return true;
}

/* Takes out the marks between groups of three digits, unless one such might be the decimal mark. */
static char remove_groups(char *whole) {
  char *first = (char *)skip_digits(whole), *end = first;
  const char mark = *first;
  if (first == whole || first - whole > 3 || *whole == '0' || !mark || !strchr(",. '", mark))
    return 0;
  while (*end == mark && skip_digits(end + 1) == end + 4)
    end += 4;
  const bool has_decimals = (*end == '.' || *end == ',') && *end != mark && !*skip_digits(end + 1);
  if (end == first || (*end && !has_decimals) || (end == first + 4 && !*end && strchr(",.", mark)))
    return 0;
  for (const char *from = first; (*first = *from); from++)
    first += *from != mark;
  return mark;
}

bool is_remark(span cell) {
  static const char *const missing[] = {"na",      "n/a", "n.a.",  "null", "none", "nil",
                                        "missing", "err", "error", "x",    "nd",   "nodata"};
  number n;
  for (size_t i = 0; i < COUNT_OF(missing); i++)
    if ((size_t)span_length(cell) == strlen(missing[i]) &&
        strncasecmp(cell.start, missing[i], strlen(missing[i])) == 0)
      return false;
  bool has_letter = false;
  for (const char *at = cell.start; at < cell.end; at++)
    has_letter |= isalpha((unsigned char)*at) != 0;
  return has_letter && !strchr("0123456789+-.#<>$?", *cell.start) && !parse_number(cell, &n);
}

bool parse_number(span cell, number *out) {
  enum { LONGEST = 400, MOST_REPEATS = 1 << 20 };
  if (parse_plain(cell, out))
    return true;
  char buffer[LONGEST + 2] = "", *text = buffer;
  const size_t length = (size_t)span_length(cell);
  if (length > LONGEST)
    return false;
  memcpy(text, cell.start, length);
  *out = (number){.repeats = 1};
  if (*skip_digits(text) == '*') {
    out->repeats = strtol(text, &text, 10);
    if (out->repeats < 1 || out->repeats > MOST_REPEATS)
      return false;
    text++;
  }
  const char *whole = text + (*text == '+' || *text == '-');
  out->group_mark = remove_groups((char *)whole);
  char *mark = (char *)skip_digits(whole), *end = mark;
  if (*mark == '.' || *mark == ',') {
    out->decimal_mark = *mark;
    end = (char *)skip_digits(mark + 1);
  }
  if (end - whole == (out->decimal_mark != 0))
    return parse_word(text, out);
  out->may_be_thousands = out->decimal_mark && !out->group_mark && !*end && end - mark == 4 &&
                          mark > whole && mark - whole <= 3 && *whole != '0';
  if (out->decimal_mark)
    *mark = '.';
  out->has_exponent = *end != '\0';
  /* Fortran drops the letter from an exponent of three digits. */
  if ((*end == '+' || *end == '-') && out->decimal_mark && strlen(end) == 4)
    memmove(end + 1, end, strlen(end) + 1);
  else if (*end && !strchr("eEdDqQ", *end))
    return false;
  if (*end)
    *end = 'e';
  out->value = strtod(text, &end);
  out->as_thousands = round(1000 * out->value);
  return *end == '\0';
}
