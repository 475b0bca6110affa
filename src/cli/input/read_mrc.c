/* MRC and CCP4 maps: 256 words, an extended header, and the samples by columns, rows and sections.
 */
#include "input/volume.h"

#include <stdlib.h>
#include <string.h>

enum { HEADER_BYTES = 1024 };

/* Counted from 0. */
enum {
  SIDES = 0,
  MODE = 3,
  INTERVALS = 7,
  LENGTHS = 10,
  ANGLES = 13,
  AXES = 16,
  EXTENDED_BYTES = 23,
  IMOD_STAMP = 38,
  IMOD_FLAGS = 39
};

typedef struct {
  const unsigned char *bytes;
  bool swapped;
} header;

static double word(header h, int index, char kind) {
  return sample_value((sample_type){kind, 4, .swapped = h.swapped}, h.bytes + 4 * index);
}

/* IMOD saves bytes without a sign, unless a flag says otherwise. */
static bool find_type(header h, array *out) {
  const double mode = word(h, MODE, 'i');
  const bool is_unsigned =
      word(h, IMOD_STAMP, 'i') == 1146047817 && fmod(word(h, IMOD_FLAGS, 'u'), 2) == 0;
  const char *name = mode == 0    ? (is_unsigned ? "u1" : "i1")
                     : mode == 1  ? "i2"
                     : mode == 2  ? "f4"
                     : mode == 6  ? "u2"
                     : mode == 12 ? "f2"
                                  : NULL;
  if (!name)
    return reject(out, "it has mode %.0f; only the real modes 0, 1, 2, 6 and 12 can be read", mode);
  parse_sample_type(name, 2, &out->type);
  out->type.swapped = h.swapped;
  return true;
}

/* Brings x to the front. */
static bool reorder(array *out, const int axis_of[3]) {
  const array stored = *out;
  const size_t size = out->type.bytes;
  int64_t stride[3];
  for (int64_t i = 0, step = 1; i < 3; step *= stored.n[i++]) {
    out->n[axis_of[i]] = stored.n[i];
    stride[axis_of[i]] = step;
  }
  if (!make_room(out))
    return false;
  unsigned char *to = out->owned;
  for (int64_t z = 0; z < out->n[2]; z++)
    for (int64_t y = 0; y < out->n[1]; y++)
      for (int64_t x = 0; x < out->n[0]; x++, to += size)
        memcpy(to, stored.samples + (size_t)(x * stride[0] + y * stride[1] + z * stride[2]) * size,
               size);
  return true;
}

bool read_mrc(const unsigned char *bytes, size_t size, request wanted, array *out) {
  (void)wanted;
  *out = (array){0};
  if (size < HEADER_BYTES)
    return reject(out, "it is cut off in its header");
  /* Writers get the machine stamp wrong, but an axis number shows the order of the bytes too. */
  header h = {bytes, false};
  h.swapped = word(h, AXES, 'u') > 3;
  double sides[3], spacing[3];
  int axis_of[3], seen = 0;
  for (int i = 0; i < 3; i++) {
    const double axis = word(h, AXES + i, 'u'), angle = word(h, ANGLES + i, 'f');
    axis_of[i] = axis >= 1 && axis <= 3 ? (int)axis - 1 : 3;
    seen |= 1 << axis_of[i];
    sides[i] = word(h, SIDES + i, 'i');
    spacing[i] = word(h, LENGTHS + i, 'f') / word(h, INTERVALS + i, 'i');
    if (angle != 0 && !(fabs(angle - 90) < 0.05))
      return reject(out, "its cell has an angle of %g degrees; resample it on a box", angle);
  }
  const double start = HEADER_BYTES + word(h, EXTENDED_BYTES, 'u');
  if (seen != 7 || start > (double)size)
    return reject(out,
                  "its header is damaged: it does not name three axes, or runs beyond the file");
  if (!set_shape(out, 3, sides) || !find_type(h, out) ||
      !take_samples(out, bytes + (size_t)start, size - (size_t)start, false) ||
      ((axis_of[0] != 0 || axis_of[1] != 1) && !reorder(out, axis_of)))
    return false;
  out->rank -= out->n[2] == 1;
  set_spacing(out, spacing);
  set_unit(out, "angstrom", strlen("angstrom"));
  return true;
}
