/* NumPy's .npy, versions 1 to 3: a magic string, a Python dict as the header, then the data. */
#include "input/array.h"
#include "input/samples.h"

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
  const char *name = text + 1, *kind = name + (*name && strchr("<>|=", *name));
  char *end = NULL;
  *type = (sample_type){*kind, *kind ? strtoul(kind + 1, &end, 10) : 0,
                        *name == (is_big_endian_machine() ? '<' : '>')};
  if (!end || *end != *text || !is_supported_sample(*type))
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

static void convert(const unsigned char *data, sample_type type, bool fortran_order, array *out) {
  const int64_t nx = out->n[0], ny = out->n[1], nz = out->n[2];
  if (!fortran_order && type.kind == 'f' && type.bytes == sizeof(double) && !type.swapped) {
    memcpy(out->values, data, (size_t)array_points(out) * sizeof(double));
    return;
  }
  double *value = out->values;
  for (int64_t z = 0; z < nz; z++)
    for (int64_t y = 0; y < ny; y++)
      for (int64_t x = 0; x < nx; x++) {
        const int64_t index = fortran_order ? z + nz * (y + ny * x) : x + nx * (y + ny * z);
        *value++ = sample_value(type, data + (size_t)index * type.bytes);
      }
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
  if (!make_room(out))
    return false;
  convert(bytes + start + length, type, *order == 'T', out);
  return true;
}
