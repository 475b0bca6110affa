#include "flags.h"

#include "common.h"
#include "input/field.h"

#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool is(const cursor *flag, const char *name) {
  return strcmp(flag->name, name) == 0;
}

const char *value_of(cursor *flag) {
  const char *value = flag->attached;
  flag->attached = NULL;
  if (!value && flag->next < flag->end && strncmp(*flag->next, "--", 2) != 0)
    value = *flag->next++;
  if (!value || !*value)
    fail(EXIT_BAD_INPUT, "%s needs a value; see mg_gpu --help", flag->name);
  return value;
}

int choose(const char *what, const char *text, size_t length, const char *const *choices) {
  char list[160] = "";
  for (int i = 0; choices[i]; i++) {
    if (strlen(choices[i]) == length && strncmp(text, choices[i], length) == 0)
      return i;
    const size_t used = strlen(list);
    snprintf(list + used, sizeof list - used, "%s%s",
             i == 0           ? ""
             : choices[i + 1] ? ", "
                              : " or ",
             choices[i]);
  }
  fail(EXIT_BAD_INPUT, "%s takes %s, not '%.*s'", what, list, (int)length, text);
}

int choice(cursor *flag, const char *const *choices) {
  const char *text = value_of(flag);
  return choose(flag->name, text, strlen(text), choices);
}

double number_in(const cursor *flag, const char *text) {
  const double value = constant_in(flag->name, text);
  if (!isfinite(value) || value < 0)
    fail(EXIT_BAD_INPUT, "%s takes a finite number of at least 0, not '%s'", flag->name, text);
  return value;
}

int64_t whole_number(cursor *flag, int64_t least, int64_t most) {
  const char *text = value_of(flag);
  char *end;
  errno = 0;
  const long long value = strtoll(text, &end, 10);
  if (*end || errno || value < least || value > most)
    fail(EXIT_BAD_INPUT, "%s takes a whole number from %lld to %lld, not '%s'", flag->name,
         (long long)least, (long long)most, text);
  return value;
}

int count_of(cursor *flag, int least) {
  return (int)whole_number(flag, least, INT_MAX);
}

int read_sizes(cursor *flag, const char *forms, int64_t sizes[3]) {
  const char *text = value_of(flag);
  int count = 0;
  for (char *at = (char *)text; count < 3 && *at >= '0' && *at <= '9'; at++) {
    if ((sizes[count++] = strtoll(at, &at, 10)) < 1)
      break;
    if (!*at)
      return count;
    if (*at != 'x' && *at != 'X')
      break;
  }
  fail(EXIT_BAD_INPUT, "%s takes %s in whole numbers above 0, not '%s'", flag->name, forms, text);
}

size_t length_before(const char *text, char mark) {
  size_t length = 0;
  for (int depth = 0; text[length] && (depth > 0 || text[length] != mark); length++)
    depth += (text[length] == '(') - (text[length] == ')');
  return length;
}

per_axis read_per_axis(cursor *flag, bool must_be_positive) {
  const char *text = value_of(flag);
  per_axis values = {0};
  for (const char *at = text; values.count < 3; at++) {
    const size_t length = length_before(at, ',');
    const double value = values.along[values.count++] =
        length ? constant_in(flag->name, keep_text(at, length)) : NAN;
    if (!isfinite(value) || (must_be_positive && value <= 0))
      break;
    if (!*(at += length))
      return values;
  }
  fail(EXIT_BAD_INPUT, "%s takes one to three %s, in the order X,Y,Z, not '%s'", flag->name,
       must_be_positive ? "numbers above 0" : "finite numbers", text);
}
