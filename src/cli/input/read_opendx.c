/* OpenDX's regular grids, as APBS and VMD write them. z runs fastest. */
#include "input/volume.h"

#include <stdio.h>
#include <string.h>

enum { LONGEST_LINE = 512 };

typedef struct {
  int rank, deltas;
  double side[4], step[3][3];
} header;

static int numbers_after(const char *line, const char *key, double *numbers, int most) {
  const char *at = strstr(line, key);
  at = at ? at + strlen(key) : "";
  return read_numbers(&at, at + strlen(at), numbers, most);
}

static bool take_data(const header *h, const char *line, const char *at, const char *end,
                      array *out) {
  double items = -1, rank = 0;
  numbers_after(line, " items", &items, 1);
  numbers_after(line, " rank", &rank, 1);
  if (!strstr(line, "follows") || rank != 0)
    return reject(
        out,
        "its array holds vectors, or lies elsewhere; save one number a point, within the file");
  if (!set_shape(out, h->rank, h->side) || (h->deltas == h->rank && !set_steps(out, h->step)))
    return false;
  if (items != (double)array_points(out))
    return reject(out, "its grid has %lld points, but its array %.0f items",
                  (long long)array_points(out), items);
  out->is_fortran = true;
  if (!strstr(line, " binary") && !strstr(line, " ieee"))
    return take_written_values(out, &at, end);
  if (!strstr(line, "double") && !strstr(line, "float"))
    return reject(out, "its binary values are neither float nor double");
  out->type = (sample_type){'f', strstr(line, "double") ? 8 : 4,
                            .swapped = (strstr(line, " msb") != NULL) != is_big_endian_machine()};
  return take_samples(out, (const unsigned char *)at, (size_t)(end - at), true);
}

bool read_opendx(const unsigned char *bytes, size_t size, request wanted, array *out) {
  (void)wanted;
  *out = (array){0};
  header h = {0};
  for (const char *at = (const char *)bytes, *end = at + size; at < end;) {
    const char *stop = memchr(at, '\n', (size_t)(end - at));
    const ptrdiff_t length = (stop ? stop : end) - at;
    char line[LONGEST_LINE];
    snprintf(line, sizeof line, "%.*s", length < LONGEST_LINE ? (int)length : 0, at);
    line[strcspn(line, "#")] = '\0';
    at = stop ? stop + 1 : end;
    if (strstr(line, "gridpositions"))
      h.rank = numbers_after(line, "counts", h.side, 4);
    else if (strstr(line, "delta") && h.deltas < 3)
      numbers_after(line, "delta", h.step[h.deltas++], 3);
    else if (strstr(line, "object") && strstr(line, " array") && h.rank > 0)
      return take_data(&h, line, at, end, out);
  }
  return reject(out, "it has no regular grid with an array after it");
}
