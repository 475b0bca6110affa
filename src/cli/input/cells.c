#include "input/cells.h"

#include <ctype.h>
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

bool parse_number(span cell, number *out) {
  enum { LONGEST = 400, MOST_REPEATS = 1 << 20 };
  char buffer[LONGEST + 2], *text = buffer;
  const size_t length = (size_t)span_length(cell);
  if (length > LONGEST)
    return false;
  memcpy(text, cell.start, length);
  text[length] = '\0';
  *out = (number){.repeats = 1};
  if (*skip_digits(text) == '*') {
    out->repeats = strtol(text, &text, 10);
    if (out->repeats < 1 || out->repeats > MOST_REPEATS)
      return false;
    text++;
  }
  const char *whole = text + (*text == '+' || *text == '-');
  char *mark = (char *)skip_digits(whole), *end = mark;
  if (*mark == '.' || *mark == ',') {
    out->decimal_mark = *mark;
    end = (char *)skip_digits(mark + 1);
  }
  if (end - whole == (out->decimal_mark != 0))
    return parse_word(text, out);
  out->may_be_thousands = *mark == ',' && !*end && end - mark == 4 && mark > whole &&
                          mark - whole <= 3 && *whole != '0';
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
  return *end == '\0';
}
