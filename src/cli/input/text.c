#include "input/text.h"

#include "common.h"

#include <stdlib.h>
#include <string.h>

enum { BYTE_ORDER_MARK = 0xfeff, END_OF_FILE_MARK = 0x1a };

typedef struct {
  size_t width; /* of a code unit */
  bool big_endian;
} encoding;

static uint32_t unit_at(const unsigned char *bytes, encoding e) {
  uint32_t unit = 0;
  for (size_t i = 0; i < e.width; i++)
    unit = unit << 8 | bytes[e.big_endian ? i : e.width - 1 - i];
  return unit;
}

/* Wide text begins with a byte-order mark, or else shows by the zeros in its ASCII. */
static encoding detect(const unsigned char *bytes, size_t size) {
  static const encoding wide[] = {{4, false}, {4, true}, {2, false}, {2, true}};
  for (size_t i = 0; i < COUNT_OF(wide); i++) {
    size_t units = 0, ascii = 0;
    for (; units < 256 && (units + 1) * wide[i].width <= size; units++)
      ascii += unit_at(bytes + units * wide[i].width, wide[i]) - 1 < 127;
    if (units > 0 && (unit_at(bytes, wide[i]) == BYTE_ORDER_MARK || 2 * ascii > units))
      return wide[i];
  }
  return (encoding){1, false};
}

/* A byte that does not begin valid UTF-8 stands for itself, as in Latin-1. */
static uint32_t next_utf8(const unsigned char *bytes, size_t size, size_t *at) {
  const uint32_t lead = bytes[(*at)++];
  const size_t more = lead >= 0xf0 ? 3 : lead >= 0xe0 ? 2 : lead >= 0xc2 ? 1 : 0;
  uint32_t code = lead & (0x3fU >> more);
  for (size_t i = 0; i < more; i++) {
    if (*at + i >= size || (bytes[*at + i] & 0xc0) != 0x80)
      return lead;
    code = code << 6 | (bytes[*at + i] & 0x3fU);
  }
  *at += more;
  return more ? code : lead;
}

/* Returns 0 for what is to be dropped. */
static char simplify(uint32_t code) {
  if (code == BYTE_ORDER_MARK || code == END_OF_FILE_MARK || (code >= 0x200b && code <= 0x200f))
    return 0;
  if (code == '\r' || code == '\f' || code == 0x85 || code == 0x2028 || code == 0x2029)
    return '\n';
  if (code == 0xa0 || (code >= 0x2000 && code <= 0x200a) || code == 0x202f || code == 0x3000)
    return ' ';
  if (code == 0x2212 || (code >= 0x2010 && code <= 0x2013))
    return '-';
  return (char)(code < 127 && (code >= ' ' || code == '\t' || code == '\n') ? code : '?');
}

char *decode_text(const unsigned char *bytes, size_t size, array *out) {
  const encoding e = detect(bytes, size);
  char *text = size % e.width == 0 ? malloc(size / e.width + 1) : NULL;
  if (!text) {
    reject(out, size % e.width ? "it is cut off in the middle of a character"
                               : "it does not fit in memory");
    return NULL;
  }
  size_t length = 0;
  for (size_t at = 0, line = 1, previous = 0; at < size;) {
    const size_t start = at;
    while (e.width == 1 && at < size && bytes[at] >= ' ' && bytes[at] < 127)
      at++;
    memcpy(text + length, bytes + start, at - start);
    length += at - start;
    previous = at > start ? 0 : previous;
    if (at == size)
      break;
    const uint32_t code = e.width == 1 ? next_utf8(bytes, size, &at) : unit_at(bytes + at, e);
    at += e.width == 1 ? 0 : e.width;
    if (code == 0) {
      free(text);
      reject(out, "line %zu: it holds a zero byte, so it is not a text table", line);
      return NULL;
    }
    if (simplify(code) && !(code == '\n' && previous == '\r'))
      line += (text[length++] = simplify(code)) == '\n';
    previous = code;
  }
  text[length] = '\0';
  return text;
}
