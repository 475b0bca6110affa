#include "input/inflate.h"

#include "input/volume.h"

#include <stdlib.h>
#include <string.h>

bool could_inflate(size_t size, double inflated, array *out) {
  enum { BEST_RATIO = 1032 }; /* of the deflate format */
  return inflated <= BEST_RATIO * (double)size ||
         reject(out, "it is cut off: its shape needs %.0f bytes, which its %zu cannot unpack to",
                inflated, size);
}

#ifdef MG_HAVE_ZLIB

#define ZLIB_CONST
#include <zlib.h>

typedef enum { ENDED, FULL, DAMAGED } outcome;

/* gzip allows several members in a row, and zeros after the last. */
static outcome unpack(unsigned char *to, size_t *length, const unsigned char *bytes, size_t size) {
  enum { EITHER_HEADER = 15 + 32, MOST_AT_ONCE = 1 << 30 };
  unsigned char beyond;
  z_stream z = {.next_in = bytes};
  size_t done = 0;
  int status = inflateInit2(&z, EITHER_HEADER);
  while (status == Z_OK && done <= *length) {
    const size_t left = (size_t)(bytes + size - z.next_in),
                 room = done < *length ? *length - done : 1;
    const uInt offered = room < MOST_AT_ONCE ? (uInt)room : MOST_AT_ONCE;
    z.avail_in = left < MOST_AT_ONCE ? (uInt)left : MOST_AT_ONCE;
    z.next_out = done < *length ? to + done : &beyond;
    z.avail_out = offered;
    status = inflate(&z, Z_NO_FLUSH);
    done += offered - z.avail_out;
    if (status == Z_STREAM_END && z.next_in < bytes + size && *z.next_in == 0x1f)
      status = inflateReset(&z);
  }
  inflateEnd(&z);
  if (done > *length)
    return FULL;
  *length = done;
  return status == Z_STREAM_END ? ENDED : DAMAGED;
}

bool inflate_into(void *to, size_t length, const unsigned char *bytes, size_t size, array *out) {
  size_t found = length;
  const outcome end = unpack(to, &found, bytes, size);
  if (end == DAMAGED)
    return reject(out, "its compressed data are cut off or damaged");
  return (end == ENDED && found == length) ||
         reject(out, "its compressed data unpack to %s than the %zu bytes that its header claims",
                end == FULL ? "more" : "fewer", length);
}

/* Its last four bytes have the length, but only of the last member, and modulo 2^32. */
unsigned char *inflate_whole(const unsigned char *bytes, size_t size, size_t *length, array *out) {
  double room = 0;
  for (size_t i = 1; i <= 4 && i <= size; i++)
    room = 256 * room + bytes[size - i];
  for (room = fmax(1, fmin(room, 1032 * (double)size));; room = fmax(4 * room, 4 * (double)size)) {
    unsigned char *to = room_for(room, out);
    *length = (size_t)room;
    const outcome end = to ? unpack(to, length, bytes, size) : ENDED;
    if (end == ENDED)
      return to;
    free(to);
    if (end == DAMAGED) {
      reject(out, "its compressed data are cut off or damaged");
      return NULL;
    }
  }
}

#else

bool inflate_into(void *to, size_t length, const unsigned char *bytes, size_t size, array *out) {
  (void)to, (void)length, (void)bytes, (void)size;
  free(out->owned);
  return lacks_library(out, "compressed files", "zlib1g-dev");
}

unsigned char *inflate_whole(const unsigned char *bytes, size_t size, size_t *length, array *out) {
  inflate_into(NULL, *length = 0, bytes, size, out);
  return NULL;
}

#endif
