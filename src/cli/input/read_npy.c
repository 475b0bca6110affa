/* NumPy's .npy, versions 1 to 3: a magic string, a Python dict as the header, then the data. */
#include "input/array.h"

#include <stdlib.h>
#include <string.h>

enum { MAGIC_BYTES = 6, MAX_HEADER = 1 << 16 };

static const char *skip_spaces(const char *at) {
  return at + strspn(at, " \t\r\n");
}

/* Where the value of a key begins, or an empty string. */
static const char *value_of(const char *header, const char *key) {
  const char *at = strstr(header, key);
  if (!at || (at[strlen(key)] != '\'' && at[strlen(key)] != '"'))
    return "";
  at = skip_spaces(at + strlen(key) + 1);
  return *at == ':' ? skip_spaces(at + 1) : "";
}

static bool parse_type(const char *text, sample_type *type, array *out) {
  if (*text == '[')
    return reject(out, "it holds records; save one field as a plain array");
  if (*text != '\'' && *text != '"')
    return reject(out, "its header has no data type");
  const char *name = text + 1, *end = strchr(name, *text);
  if (!end || !parse_sample_type(name, (size_t)(end - name), type))
    return reject(out, "its data type is '%.*s'; only real, integer and bool arrays can be read",
                  (int)strcspn(name, "'\","), name);
  return true;
}

/* Axes come in the order of the header. */
static bool parse_shape(const char *text, int64_t shape[3], array *out) {
  if (*text != '(')
    return reject(out, "its header has no shape");
  for (text = skip_spaces(text + 1); *text != ')'; text = skip_spaces(text + (*text == ','))) {
    char *end;
    if (*text < '0' || *text > '9')
      return reject(out, "the shape in its header is malformed");
    if (out->rank == 3)
      return reject(out, "it has more than 3 dimensions");
    shape[out->rank++] = strtoll(text, &end, 10);
    text = skip_spaces(end + (*end == 'L'));
  }
  for (int axis = 0; axis < out->rank; axis++)
    out->n[axis] = shape[out->rank - 1 - axis];
  return true;
}

bool read_npy(const unsigned char *bytes, size_t size, array *out) {
  *out = (array){.n = {1, 1, 1}};
  if (size < MAGIC_BYTES || memcmp(bytes, "\x93NUMPY", MAGIC_BYTES) != 0)
    return reject(out, "it is not a .npy file: it does not begin as one");
  const size_t start = size > MAGIC_BYTES && bytes[MAGIC_BYTES] == 1 ? 10 : 12;
  if (size < start)
    return reject(out, "it is cut off in its header");
  if (bytes[MAGIC_BYTES] < 1 || bytes[MAGIC_BYTES] > 3)
    return reject(out, "it has .npy version %d; versions 1 to 3 can be read", bytes[MAGIC_BYTES]);
  size_t length = 0;
  for (size_t i = start; i-- > 8;)
    length = length << 8 | bytes[i];
  if (length > size - start || length >= MAX_HEADER)
    return reject(out, "it is cut off in its header, or the header is damaged");
  char header[MAX_HEADER];
  memcpy(header, bytes + start, length);
  header[length] = '\0';

  sample_type type = {0};
  int64_t shape[3] = {1, 1, 1};
  const char *order = value_of(header, "fortran_order");
  if (!parse_type(value_of(header, "descr"), &type, out) ||
      !parse_shape(value_of(header, "shape"), shape, out))
    return false;
  if (strncmp(order, "True", 4) != 0 && strncmp(order, "False", 5) != 0)
    return reject(out, "its header does not give the order of its values");
  const double needed = (double)shape[0] * (double)shape[1] * (double)shape[2] * (double)type.bytes;
  const size_t held = size - start - length;
  if (needed != (double)held)
    return reject(out, "%s: its shape needs %.0f bytes of data, and it has %zu",
                  needed > (double)held ? "it is cut off"
                                        : "it holds more than one array, or is damaged",
                  needed, held);
  out->type = type;
  out->samples = bytes + start + length;
  out->is_fortran = *order == 'T';
  return held > 0 || reject(out, "it holds no values");
}
