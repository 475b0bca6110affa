/* A PNG's stored values, with its top row as y = 0. */
#include "input/volume.h"

#ifdef MG_HAVE_PNG

#include <png.h>
#include <stdio.h>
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

/* The picture as it is stored, but with a byte or two for each sample. */
typedef struct {
  int colour_type, bits, channels;
  png_colorp palette;
  int colours;
  bool has_grey_palette;
  png_color_16p clear; /* the grey or the colour that stands for no pixel */
} picture;

static picture describe_picture(png_structp png, png_infop info) {
  picture p = {.colour_type = png_get_color_type(png, info),
               .bits = png_get_bit_depth(png, info),
               .channels = png_get_channels(png, info)};
  if (p.colour_type != PNG_COLOR_TYPE_PALETTE) {
    png_get_tRNS(png, info, NULL, NULL, &p.clear);
    return p;
  }
  p.has_grey_palette = png_get_PLTE(png, info, &p.palette, &p.colours);
  for (const png_color *c = p.palette; c < p.palette + p.colours; c++)
    p.has_grey_palette &= c->red == c->green && c->red == c->blue;
  return p;
}

static bool is_transparent(const picture *p, const unsigned sample[4]) {
  if (p->colour_type & PNG_COLOR_MASK_ALPHA)
    return sample[p->channels - 1] + 1 != 1U << p->bits;
  return p->clear &&
         (p->channels == 1 ? sample[0] == p->clear->gray
                           : sample[0] == p->clear->red && sample[1] == p->clear->green &&
                                 sample[2] == p->clear->blue);
}

static bool take_pixels(const picture *p, const unsigned char *pixels, int64_t channel,
                        array *out) {
  for (int64_t i = 0; i < array_points(out); i++) {
    unsigned sample[4] = {0};
    for (int c = 0; c < p->channels && c < 4; c++, pixels += p->bits == 16 ? 2 : 1)
      sample[c] = p->bits == 16 ? (unsigned)pixels[0] << 8 | pixels[1] : pixels[0];
    if (is_transparent(p, sample))
      return reject(out,
                    "the pixel in row %lld, column %lld is transparent, which has no value; "
                    "flatten the image first",
                    (long long)(i / out->n[0]), (long long)(i % out->n[0]));
    if (p->palette && sample[0] >= (unsigned)p->colours)
      return reject(out, "it is damaged: a pixel has colour %u of %d", sample[0], p->colours);
    const unsigned level = p->palette && p->has_grey_palette ? p->palette[sample[0]].red
                                                             : sample[channel ? channel - 1 : 0];
    if (out->type.kind == 'f')
      ((double *)out->owned)[i] = luma(sample[0], sample[1], sample[2]);
    else if (out->type.bytes == 2)
      ((uint16_t *)out->owned)[i] = (uint16_t)level;
    else
      ((uint8_t *)out->owned)[i] = (uint8_t)level;
  }
  return true;
}

static bool choose_values(const picture *p, request wanted, array *out) {
  const int channels = p->channels >= 3 ? 3 : 1;
  if (wanted.channel < 0 || wanted.channel > channels || wanted.frame > 1)
    return reject(out, "it has %d channel%s and 1 frame", channels, channels > 1 ? "s" : "");
  const bool is_brightness = channels == 3 && wanted.channel == 0;
  out->type = is_brightness ? DOUBLES : (sample_type){'u', .bytes = p->bits == 16 ? 2 : 1};
  out->white = p->has_grey_palette ? 255 : p->palette || p->bits < 8 ? 0 : (1 << p->bits) - 1;
  snprintf(out->stored, sizeof out->stored, "%suint%d", channels == 3 ? "RGB " : "", p->bits);
  if (is_brightness || p->has_grey_palette)
    note_conversion(out, "brightness%s", p->palette ? " from a grey palette" : "");
  else if (p->palette)
    note_conversion(out, "the indices under a coloured palette");
  else if (channels == 3)
    note_conversion(out, "channel %d of 3", (int)wanted.channel);
  return true;
}

static bool decode(png_structp png, png_infop info, source *from, request wanted, array *out) {
  if (setjmp(png_jmpbuf(png)))
    return false;
  png_set_read_fn(png, from, take_bytes);
  png_read_info(png, info);
  const picture p = describe_picture(png, info);
  png_set_packing(png);
  const int passes = png_set_interlace_handling(png);
  png_read_update_info(png, info);
  out->n[0] = png_get_image_width(png, info);
  out->n[1] = png_get_image_height(png, info);
  const size_t row_bytes = png_get_rowbytes(png, info);
  if (!choose_values(&p, wanted, out) || !make_room(out) ||
      !(from->pixels = room_for((double)out->n[1] * (double)row_bytes, out)))
    return false;
  for (int pass = 0; pass < passes; pass++)
    for (size_t y = 0; y < (size_t)out->n[1]; y++)
      png_read_row(png, from->pixels + y * row_bytes, NULL);
  png_read_end(png, NULL);
  return take_pixels(&p, from->pixels, wanted.channel, out);
}

/* libpng would show the first frame of an animation, and say nothing. */
static uint32_t count_frames(const unsigned char *bytes, size_t size) {
  for (size_t at = 8; at + 12 <= size; at += 12 + (size_t)png_get_uint_32(bytes + at))
    if (memcmp(bytes + at + 4, "acTL", 4) == 0)
      return png_get_uint_32(bytes + at + 8);
  return 1;
}

bool read_png(const unsigned char *bytes, size_t size, request wanted, array *out) {
  *out = (array){.rank = 2, .n = {1, 1, 1}, .is_image = true};
  if (count_frames(bytes, size) > 1 && wanted.frame != 1)
    return reject(out, "it is an animation of %u frames; save them as a TIFF stack or in a folder",
                  count_frames(bytes, size));
  png_structp png = png_create_read_struct(PNG_LIBPNG_VER_STRING, out, on_error, on_warning);
  png_infop info = png ? png_create_info_struct(png) : NULL;
  source from = {bytes, size, NULL};
  const bool is_read =
      info ? decode(png, info, &from, wanted, out) : reject(out, "libpng could not start");
  png_destroy_read_struct(&png, &info, NULL);
  free(from.pixels);
  return is_read;
}

#else

bool read_png(const unsigned char *bytes, size_t size, request wanted, array *out) {
  (void)bytes, (void)size, (void)wanted;
  return lacks_library(out, "PNG", "libpng-dev");
}

#endif
