/* NumPy's .npy, and its .npz: a ZIP64 archive of such files, not compressed. */
#include "output/numpy.h"

#include "input/samples.h"
#include "output/solution.h"

#include <string.h>

npy_header npy_header_for(const grid *g) {
  enum { PREAMBLE = 10, LENGTH = sizeof(npy_header) - PREAMBLE };
  npy_header header = {{'\x93', 'N', 'U', 'M', 'P', 'Y', 1, 0, (char)LENGTH, 0}};
  char *text = header.bytes + PREAMBLE;
  int used = snprintf(text, LENGTH, "{'descr': '%cf8', 'fortran_order': False, 'shape': (",
                      is_big_endian_machine() ? '>' : '<');
  for (int axis = g->dim - 1; axis >= 0; axis--)
    used += snprintf(text + used, 32, "%lld%s", (long long)g->n[axis],
                     axis > 0      ? ", "
                     : g->dim == 1 ? ",), }"
                                   : "), }");
  memset(text + used, ' ', (size_t)(LENGTH - used));
  text[LENGTH - 1] = '\n';
  return header;
}

static bool write_array(FILE *file, const grid *g, const double *values) {
  const npy_header header = npy_header_for(g);
  const size_t count = (size_t)grid_points(g);
  return fwrite(&header, sizeof header, 1, file) == 1 &&
         fwrite(values, sizeof(double), count, file) == count;
}

bool write_npy(FILE *file, const solution *s) {
  return write_array(file, &s->grid, s->u);
}

static uint32_t extend_crc(uint32_t crc, const void *data, size_t size) {
  uint32_t table[256];
  for (uint32_t byte = 0; byte < 256; byte++) {
    table[byte] = byte;
    for (int bit = 0; bit < 8; bit++)
      table[byte] = table[byte] >> 1 ^ (table[byte] & 1 ? 0xedb88320U : 0);
  }
  crc = ~crc;
  for (size_t i = 0; i < size; i++)
    crc = table[(crc ^ ((const unsigned char *)data)[i]) & 0xff] ^ crc >> 8;
  return ~crc;
}

/* Little-endian numbers, whose sizes in bytes are the digits of `sizes`. Returns the total. */
static uint64_t put_numbers(FILE *file, const char *sizes, const uint64_t *numbers) {
  uint64_t total = 0;
  for (; *sizes; sizes++, numbers++)
    for (int byte = 0; byte < *sizes - '0'; byte++, total++)
      fputc((int)(*numbers >> 8 * byte & 0xff), file);
  return total;
}
#define PUT(file, sizes, ...) put_numbers(file, sizes, (const uint64_t[]){__VA_ARGS__})

enum { ZIP64_VERSION = 45, FIRST_OF_1980 = 0x21, NAME_BYTES = 5 };
#define SEE_ZIP64 0xffffffffU

typedef struct {
  uint64_t crc, size, offset;
} member;

/* What a member's own header and its entry in the directory have in common. */
static uint64_t put_description(FILE *file, member m, uint64_t extra_bytes) {
  return PUT(file, "2222244422", ZIP64_VERSION, 0, 0, 0, FIRST_OF_1980, m.crc, SEE_ZIP64, SEE_ZIP64,
             NAME_BYTES, extra_bytes);
}

static uint64_t put_name(FILE *file, int axis) {
  fprintf(file, "%c.npy", 'x' + axis);
  return NAME_BYTES;
}

bool write_flux_npz(FILE *file, const solution *s) {
  member members[3];
  uint64_t offset = 0;
  for (int axis = 0; axis < s->grid.dim; axis++) {
    const grid faces = grid_across(s->grid, axis);
    const npy_header header = npy_header_for(&faces);
    const size_t bytes = (size_t)grid_points(&faces) * sizeof(double);
    const member m = members[axis] =
        (member){extend_crc(extend_crc(0, &header, sizeof header), s->face_flux[axis], bytes),
                 sizeof header + bytes, offset};
    offset += PUT(file, "4", 0x04034b50);
    offset += put_description(file, m, 20);
    offset += put_name(file, axis);
    offset += PUT(file, "2288", 1, 16, m.size, m.size) + m.size;
    if (!write_array(file, &faces, s->face_flux[axis]))
      return false;
  }
  const uint64_t directory = offset, count = (uint64_t)s->grid.dim;
  for (int axis = 0; axis < s->grid.dim; axis++) {
    const member m = members[axis];
    offset += PUT(file, "42", 0x02014b50, ZIP64_VERSION);
    offset += put_description(file, m, 28);
    offset += PUT(file, "22244", 0, 0, 0, 0, SEE_ZIP64);
    offset += put_name(file, axis);
    offset += PUT(file, "22888", 1, 24, m.size, m.size, m.offset);
  }
  PUT(file, "4822448888", 0x06064b50, 44, ZIP64_VERSION, ZIP64_VERSION, 0, 0, count, count,
      offset - directory, directory);
  PUT(file, "4484", 0x07064b50, 0, offset, 1);
  PUT(file, "42222442", 0x06054b50, 0, 0, count, count, offset - directory, SEE_ZIP64, 0);
  return true;
}
