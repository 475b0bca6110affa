#include "input/volume.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool set_shape(array *out, int rank, const double *sides) {
  double points = 1;
  out->rank = rank < 3 ? rank : 3;
  for (int axis = 0; axis < 3 || axis < rank; axis++) {
    const double side = axis < rank ? sides[axis] : 1;
    if (rank < 1 || !(side >= 1 && side == floor(side)))
      return reject(out, "the sizes in its header are missing, or are not whole numbers above 0");
    if (axis >= 3 && side > 1)
      return reject(out, "it has more than 3 dimensions, with %.0f volumes along axis %d; save one",
                    side, axis + 1);
    if ((points *= side) > 0x1p53)
      return reject(out, "its header claims more values than any memory holds");
    if (axis < 3)
      out->n[axis] = (int64_t)side;
  }
  return true;
}

bool take_samples(array *out, const unsigned char *bytes, size_t size, bool may_have_more) {
  const double needed = array_bytes(out);
  if (needed > (double)size || (needed < (double)size && !may_have_more))
    return reject(out, "%s: its shape needs %.0f bytes of data, and it has %zu",
                  needed > (double)size ? "it is cut off" : "its header does not fit its data",
                  needed, size);
  out->samples = bytes;
  return true;
}

static double dot(const double a[3], const double b[3]) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

bool set_steps(array *out, const double steps[3][3]) {
  double lengths[3];
  for (int axis = 0; axis < 3; axis++)
    lengths[axis] = sqrt(dot(steps[axis], steps[axis]));
  for (int a = 0; a < out->rank; a++)
    for (int b = 0; b < a; b++)
      if (fabs(dot(steps[a], steps[b])) > 1e-3 * lengths[a] * lengths[b])
        return reject(out, "its axes are not at right angles; resample it on a box");
  set_spacing(out, lengths);
  return true;
}

void set_spacing(array *out, const double spacing[3]) {
  bool is_valid = true;
  for (int axis = 0; axis < out->rank; axis++)
    is_valid &= spacing[axis] > 0 && isfinite(spacing[axis]);
  for (int axis = 0; axis < 3; axis++)
    out->spacing[axis] = is_valid && axis < out->rank ? spacing[axis] : 0;
}

void set_unit(array *out, const char *text, size_t length) {
  static const char *const micros[] = {"\xc2\xb5", "\xce\xbc", "\xb5", "\\u00B5", "&#181;"};
  size_t used = 0;
  for (size_t i = 0; i < sizeof micros / sizeof *micros && used == 0; i++)
    if (length > strlen(micros[i]) && memcmp(text, micros[i], strlen(micros[i])) == 0) {
      out->unit[used++] = 'u';
      text += strlen(micros[i]);
      length -= strlen(micros[i]);
    }
  while (length > 0 && used + 1 < sizeof out->unit && isalpha((unsigned char)*text)) {
    out->unit[used++] = *text++;
    length--;
  }
  out->unit[length == 0 ? used : 0] = '\0';
}

int read_numbers(const char **at, const char *end, double *numbers, int most) {
  int count = 0;
  for (; count < most; count++) {
    char word[64], *rest;
    size_t length = 0;
    while (*at < end && isspace((unsigned char)**at))
      ++*at;
    while (*at + length < end && length + 1 < sizeof word &&
           !isspace((unsigned char)(*at)[length]) && (*at)[length] != '<')
      length++;
    memcpy(word, *at, length);
    word[length] = '\0';
    const double value = strtod(word, &rest);
    if (length == 0 || length + 1 == sizeof word || rest != word + length)
      break;
    numbers[count] = value;
    *at += length;
  }
  return count;
}

bool take_written_values(array *out, const char **at, const char *end) {
  const int64_t count = array_points(out);
  out->type = DOUBLES;
  if (2 * (count - 1) >= end - *at)
    return reject(out, "it is cut off: it is too short for the %lld values of its shape",
                  (long long)count);
  if (!make_room(out))
    return false;
  double *values = out->owned, beyond;
  for (int64_t i = 0; i < count; i++)
    if (read_numbers(at, end, values + i, 1) != 1)
      return reject(out, "it is cut off or damaged after %lld of its %lld values", (long long)i,
                    (long long)count);
  return read_numbers(at, end, &beyond, 1) == 0 ||
         reject(out, "it has more than the %lld values of its shape", (long long)count);
}

bool lacks_library(array *out, const char *format, const char *package) {
  *out = (array){0};
  return reject(out, "this build cannot read %s; install %s and build again", format, package);
}
