/* The parsers that this project wrote must refuse or read any bytes, and never crash. This is a
 * libFuzzer target; the tests also drive it with seeded mutations. */
#include "input/inflate.h"
#include "input/stack.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

long fuzzed_arrays[2];  /* refused and read */
long fuzzed_volumes[4]; /* read, by format */

static void check(bool is_read, array *out) {
  fuzzed_arrays[is_read]++;
  if (is_read ? !out->samples || array_points(out) < 1 || out->rank > 3
              : out->samples || out->owned || !*out->message)
    abort();
  /* Touching every value lets a sanitizer see a shape that overstates them. */
  for (int64_t i = 0; is_read && i < array_points(out); i++)
    if (!isfinite(sample_value(out->type, out->samples + (size_t)i * out->type.bytes)) &&
        out->is_table)
      abort();
  free(out->owned);
}

static void check_description(const unsigned char *bytes, size_t size) {
  char *text = calloc(size + 1, 1);
  if (!text || size == 0) {
    free(text);
    return;
  }
  memcpy(text, bytes, size);
  const request wanted = {.channel = (int64_t)(size % 4) - 1, .frame = (int64_t)(size / 4 % 4) - 1};
  array out = {0};
  stack s;
  if (arrange_stack(text, (stack_contents){size % 3 ? 12 : 1, 6, 1}, wanted, &s, &out)
          ? s.first < 0 || s.step < 1 || s.layers < 1 ||
                s.first + (s.layers - 1) * s.step >= s.planes
          : !*out.message)
    abort();
  out.rank = 3;
  find_voxel_size(text, (const double[]){1, 2}, &out);
  free(text);
}

static const unsigned char *read_beside(const request *wanted, const char *name, size_t *size,
                                        array *out) {
  static const unsigned char data[] = "abcdefghijkl";
  (void)wanted;
  *size = sizeof data - 1;
  return *name == 'a' || reject(out, "no such file") ? data : NULL;
}

static void check_volumes(const unsigned char *bytes, size_t size) {
  const request wanted = {.path = "", .name = size % 5 ? NULL : "k", .read_beside = read_beside};
  bool (*const readers[])(const unsigned char *, size_t, request,
                          array *) = {read_metaimage, read_mrc, read_opendx, read_vtk};
  for (size_t i = 0; i < sizeof readers / sizeof *readers; i++) {
    array out;
    const bool is_read = readers[i](bytes, size, wanted, &out);
    fuzzed_volumes[i] += is_read;
    check(is_read, &out);
  }
  array out = {0};
  free(inflate_whole(bytes, size, &size, &out));
}

int LLVMFuzzerTestOneInput(const unsigned char *bytes, size_t size) {
  array out;
  sample_type type;
  check(read_npy(bytes, size, &out), &out);
  check(read_table(bytes, size, (const int64_t[]){size % 2 ? 6 : 0, 0}, &out), &out);
  if (size > 3 && parse_sample_type((const char *)bytes, 3, &type))
    check(read_raw(bytes, size, type, &out), &out);
  check_description(bytes, size);
  check_volumes(bytes, size);
  return 0;
}
