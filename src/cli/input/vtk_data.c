#include "input/vtk_data.h"

#include "input/inflate.h"
#include "input/volume.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  vtk_storage storage;
  const char *at, *end;
  unsigned bits; /* decoded and not yet taken */
  int bit_count;
} source;

/* The sizes and the values may each end in padding. */
static bool take_bytes(source *s, unsigned char *to, size_t count) {
  static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  if (s->storage.encoding == AS_BYTES) {
    if (count > (size_t)(s->end - s->at))
      return false;
    memcpy(to, s->at, count);
    s->at += count;
    return true;
  }
  while (count > 0 && s->at < s->end) {
    const char letter = *s->at++, *digit = memchr(digits, letter, sizeof digits - 1);
    if (!digit && letter != '=' && !isspace((unsigned char)letter))
      return false;
    s->bits = digit ? s->bits << 6 | (unsigned)(digit - digits) : s->bits;
    s->bit_count = digit ? s->bit_count + 6 : letter == '=' ? 0 : s->bit_count;
    if (s->bit_count >= 8) {
      *to++ = (unsigned char)(s->bits >> (s->bit_count -= 8));
      count--;
    }
  }
  return count == 0;
}

/* -1 at the end of the file. */
static double take_count(source *s) {
  unsigned char bytes[8];
  return take_bytes(s, bytes, s->storage.count_type.bytes)
             ? sample_value(s->storage.count_type, bytes)
             : -1;
}

static bool reject_as_cut(array *out) {
  return reject(out, "its data are cut off, or do not fit its extent");
}

/* The count of blocks, their size, the last one's, and then each one's compressed size. */
static bool take_blocks(source *s, array *out) {
  const double blocks = take_count(s), each = take_count(s), given_last = take_count(s),
               last = given_last == 0 ? each : given_last, left = (double)(s->end - s->at);
  if (blocks < 1 || blocks > left || each < 1 || last < 1 ||
      (blocks - 1) * each + last != array_bytes(out))
    return reject_as_cut(out);
  source sizes = *s;
  double largest = 1;
  for (size_t i = 0; i < (size_t)blocks; i++)
    largest = fmax(largest, take_count(s));
  if (largest > left)
    return reject_as_cut(out);
  unsigned char *packed = could_inflate((size_t)left, array_bytes(out), out) && make_room(out)
                              ? room_for(largest, out)
                              : NULL;
  bool is_read = packed;
  for (size_t i = 0; is_read && i < (size_t)blocks; i++) {
    const double size = take_count(&sizes);
    is_read = size >= 0 && take_bytes(s, packed, (size_t)size)
                  ? inflate_into((char *)out->owned + i * (size_t)each,
                                 (size_t)(i + 1 < (size_t)blocks ? each : last), packed,
                                 (size_t)size, out)
                  : reject_as_cut(out);
  }
  free(packed);
  return is_read;
}

bool take_vtk_data(vtk_storage storage, const char *at, const char *end, array *out) {
  source s = {storage, at, end, 0, 0};
  if (storage.encoding == AS_TEXT)
    return take_written_values(out, &at, end);
  if (storage.is_compressed)
    return take_blocks(&s, out);
  if (take_count(&s) != array_bytes(out) || array_bytes(out) > (double)(end - s.at))
    return reject_as_cut(out);
  if (storage.encoding == AS_BYTES)
    return take_samples(out, (const unsigned char *)s.at, (size_t)(end - s.at), true);
  return make_room(out) &&
         (take_bytes(&s, out->owned, (size_t)array_bytes(out)) || reject_as_cut(out));
}
