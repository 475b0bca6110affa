/* A PNG's grey levels, with its top row as y = 0. */
#include "input/array.h"

#ifdef MG_HAVE_PNG

#include <png.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  const unsigned char *bytes;
  size_t left;
  unsigned char *pixels;
} source;

static void take_bytes(png_structp png, png_bytep to, size_t count) {
  source *from = png_get_io_ptr(png);
  if (count > from->left)
    png_error(png, "the file is cut off");
  memcpy(to, from->bytes, count);
  from->bytes += count;
  from->left -= count;
}

static void on_error(png_structp png, png_const_charp message) {
  reject(png_get_error_ptr(png), "it cannot be read as a PNG: %s", message);
  png_longjmp(png, 1);
}

static void on_warning(png_structp png, png_const_charp message) {
  (void)png;
  (void)message;
}

static bool decode(png_structp png, png_infop info, source *from, array *out) {
  if (setjmp(png_jmpbuf(png)))
    return false;
  png_set_read_fn(png, from, take_bytes);
  png_read_info(png, info);
  png_set_expand(png);
  png_set_gray_to_rgb(png);
  png_set_add_alpha(png, 0xffff, PNG_FILLER_AFTER);
  const int passes = png_set_interlace_handling(png);
  png_read_update_info(png, info);
  out->n[0] = png_get_image_width(png, info);
  out->n[1] = png_get_image_height(png, info);
  if (!make_room(out))
    return false;
  const size_t row_bytes = png_get_rowbytes(png, info), width = png_get_bit_depth(png, info) / 8;
  if (!(from->pixels = calloc((size_t)out->n[1], row_bytes)))
    return reject(out, "it does not fit in memory");
  for (int pass = 0; pass < passes; pass++)
    for (size_t y = 0; y < (size_t)out->n[1]; y++)
      png_read_row(png, from->pixels + y * row_bytes, NULL);
  png_read_end(png, NULL);

  const unsigned white = width == 2 ? 0xffff : 0xff;
  for (int64_t i = 0; i < array_points(out); i++) {
    unsigned channel[4];
    for (size_t c = 0; c < 4; c++) {
      const unsigned char *sample = from->pixels + (4 * (size_t)i + c) * width;
      channel[c] = width == 2 ? (unsigned)sample[0] << 8 | sample[1] : sample[0];
    }
    if (channel[3] != white)
      return reject(out,
                    "the pixel in row %lld, column %lld is transparent, which has no value; "
                    "flatten the image first",
                    (long long)(i / out->n[0]), (long long)(i % out->n[0]));
    out->values[i] = luma(channel[0], channel[1], channel[2]);
  }
  normalise_mask(out, white);
  return true;
}

bool read_png(const unsigned char *bytes, size_t size, array *out) {
  *out = (array){.rank = 2, .n = {1, 1, 1}};
  png_structp png = png_create_read_struct(PNG_LIBPNG_VER_STRING, out, on_error, on_warning);
  png_infop info = png ? png_create_info_struct(png) : NULL;
  source from = {bytes, size, NULL};
  const bool is_read = info ? decode(png, info, &from, out) : reject(out, "libpng could not start");
  png_destroy_read_struct(&png, &info, NULL);
  free(from.pixels);
  return is_read;
}

#else

bool read_png(const unsigned char *bytes, size_t size, array *out) {
  (void)bytes;
  (void)size;
  *out = (array){0};
  return reject(out, "this build cannot read PNG; install libpng-dev and build again");
}

#endif
