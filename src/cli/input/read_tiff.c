/* A TIFF's pages as the layers along z, each with its top row as y = 0. */
#include "input/array.h"

#ifdef MG_HAVE_TIFF

#include "input/samples.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tiffio.h>

typedef struct {
  const unsigned char *bytes;
  toff_t size, position;
} source;

/* libtiff's handlers are global before version 4.5. */
static char first_error[200];

__attribute__((format(printf, 2, 0))) static void on_error(const char *module, const char *format,
                                                           va_list arguments) {
  (void)module;
  if (!*first_error)
    vsnprintf(first_error, sizeof first_error, format, arguments);
}

static tmsize_t take_bytes(thandle_t handle, void *to, tmsize_t wanted) {
  source *from = handle;
  const toff_t left = from->position < from->size ? from->size - from->position : 0;
  const toff_t count = (toff_t)wanted < left ? (toff_t)wanted : left;
  if (count > 0)
    memcpy(to, from->bytes + from->position, count);
  from->position += count;
  return (tmsize_t)count;
}

static toff_t seek(thandle_t handle, toff_t offset, int whence) {
  source *from = handle;
  return from->position = offset + (whence == SEEK_CUR   ? from->position
                                    : whence == SEEK_END ? from->size
                                                         : 0);
}

static int close_source(thandle_t handle) {
  return handle == NULL;
}
static toff_t size_of(thandle_t handle) {
  return ((source *)handle)->size;
}

/* A page is stored in blocks: tiles, or strips as wide as the page. */
typedef struct {
  uint32_t width, height, block_width, block_height;
  uint16_t bits, channels, photometric;
  sample_type type;
  uint16_t *palette[3];
  double white;
} page;

static bool describe_page(TIFF *tiff, page *p, array *out) {
  uint16_t format = 0, planes = 0;
  *p = (page){.photometric = PHOTOMETRIC_MINISBLACK};
  TIFFGetField(tiff, TIFFTAG_IMAGEWIDTH, &p->width);
  TIFFGetField(tiff, TIFFTAG_IMAGELENGTH, &p->height);
  TIFFGetField(tiff, TIFFTAG_PHOTOMETRIC, &p->photometric);
  TIFFGetFieldDefaulted(tiff, TIFFTAG_BITSPERSAMPLE, &p->bits);
  TIFFGetFieldDefaulted(tiff, TIFFTAG_SAMPLESPERPIXEL, &p->channels);
  TIFFGetFieldDefaulted(tiff, TIFFTAG_SAMPLEFORMAT, &format);
  TIFFGetFieldDefaulted(tiff, TIFFTAG_PLANARCONFIG, &planes);
  p->block_width = p->width;
  TIFFGetField(tiff, TIFFTAG_TILEWIDTH, &p->block_width);
  TIFFGetFieldDefaulted(tiff, TIFFIsTiled(tiff) ? TIFFTAG_TILELENGTH : TIFFTAG_ROWSPERSTRIP,
                        &p->block_height);
  const char kind = (char)(format == SAMPLEFORMAT_IEEEFP ? 'f'
                           : format == SAMPLEFORMAT_INT  ? 'i'
                           : format == SAMPLEFORMAT_UINT ? 'u'
                                                         : '?');
  p->type = (sample_type){kind, p->bits / 8U, false};
  p->white = kind == 'u' ? exp2(p->bits) - 1 : 1;

  const bool is_grey = p->channels == 1 && p->photometric <= PHOTOMETRIC_MINISBLACK;
  const bool is_indexed =
      p->channels == 1 && p->photometric == PHOTOMETRIC_PALETTE && kind == 'u' && p->bits <= 16 &&
      TIFFGetField(tiff, TIFFTAG_COLORMAP, &p->palette[0], &p->palette[1], &p->palette[2]);
  const bool is_colour =
      p->channels >= 3 && p->photometric == PHOTOMETRIC_RGB && planes == PLANARCONFIG_CONTIG;
  const bool is_packed = kind == 'u' && (p->bits == 1 || p->bits == 2 || p->bits == 4);
  if (!(is_grey || is_indexed || is_colour) ||
      !(is_packed || (p->bits % 8 == 0 && p->bits <= 64 && is_supported_sample(p->type))) ||
      p->block_width == 0 || p->block_height == 0)
    return reject(out, "its pixels (%d channels of %d bits) cannot be read; save it as grey levels",
                  p->channels, p->bits);
  return true;
}

static double sample_at(const page *p, const unsigned char *row, size_t index) {
  if (p->bits >= 8)
    return sample_value(p->type, row + index * p->type.bytes);
  const size_t bit = index * p->bits;
  return row[bit / 8] >> (8 - p->bits - bit % 8) & ((1 << p->bits) - 1);
}

static double pixel_at(const page *p, const unsigned char *row, size_t x) {
  const double value = sample_at(p, row, x * p->channels);
  if (p->photometric == PHOTOMETRIC_RGB)
    return luma(value, sample_at(p, row, x * p->channels + 1),
                sample_at(p, row, x * p->channels + 2));
  if (p->photometric == PHOTOMETRIC_PALETTE) {
    const size_t i = (size_t)value;
    return luma(p->palette[0][i] >> 8, p->palette[1][i] >> 8, p->palette[2][i] >> 8);
  }
  return p->photometric == PHOTOMETRIC_MINISWHITE && p->type.kind == 'u' ? p->white - value : value;
}

static bool read_page(TIFF *tiff, const page *p, double *values) {
  const bool tiled = TIFFIsTiled(tiff);
  const tmsize_t block_bytes = tiled ? TIFFTileSize(tiff) : TIFFStripSize(tiff);
  const size_t row_bytes = (size_t)(tiled ? TIFFTileRowSize(tiff) : TIFFScanlineSize(tiff));
  unsigned char *block = block_bytes > 0 ? malloc((size_t)block_bytes) : NULL;
  bool is_read = block;
  uint32_t index = 0;
  for (size_t top = 0; is_read && top < p->height; top += p->block_height)
    for (size_t left = 0; is_read && left < p->width; left += p->block_width, index++) {
      const size_t rows = p->height - top < p->block_height ? p->height - top : p->block_height;
      const tmsize_t got =
          (tiled ? TIFFReadEncodedTile : TIFFReadEncodedStrip)(tiff, index, block, block_bytes);
      is_read = got >= (tmsize_t)(rows * row_bytes);
      for (size_t y = 0; is_read && y < rows; y++)
        for (size_t x = 0; x < p->block_width && left + x < p->width; x++)
          values[(top + y) * p->width + left + x] = pixel_at(p, block + y * row_bytes, x);
    }
  free(block);
  return is_read;
}

/* ImageJ writes a stack of over 4 GB with a single page entry, which would pass for one image. */
static bool hides_pages(TIFF *tiff, int64_t pages) {
  const char *description = NULL;
  TIFFGetField(tiff, TIFFTAG_IMAGEDESCRIPTION, &description);
  const char *count =
      description && strncmp(description, "ImageJ", 6) == 0 ? strstr(description, "images=") : NULL;
  return count && strtoll(count + strlen("images="), NULL, 10) > pages;
}

static bool read_pages(TIFF *tiff, array *out) {
  page first, p;
  const int64_t pages = TIFFNumberOfDirectories(tiff);
  if (*first_error || hides_pages(tiff, pages))
    return reject(out, "it is cut off or damaged after page %lld", (long long)pages);
  if (!describe_page(tiff, &first, out))
    return false;
  *out = (array){.rank = pages > 1 ? 3 : 2, .n = {first.width, first.height, pages}};
  if (!make_room(out))
    return false;
  for (int64_t z = 0; z < pages; z++) {
    if (z > 0 && !TIFFReadDirectory(tiff))
      return reject(out, "page %lld is cut off or damaged: %s", (long long)z + 1, first_error);
    if (!describe_page(tiff, &p, out))
      return false;
    if (p.width != first.width || p.height != first.height || p.bits != first.bits)
      return reject(out, "page %lld is %u x %u with %d bits, but the first is %u x %u with %d",
                    (long long)z + 1, p.width, p.height, p.bits, first.width, first.height,
                    first.bits);
    if (!read_page(tiff, &p, out->values + z * out->n[0] * out->n[1]))
      return reject(out, "page %lld is cut off or damaged: %s", (long long)z + 1, first_error);
  }
  normalise_mask(out, first.photometric == PHOTOMETRIC_PALETTE ? 255 : first.white);
  return true;
}

bool read_tiff(const unsigned char *bytes, size_t size, array *out) {
  *out = (array){0};
  *first_error = '\0';
  TIFFSetErrorHandler(on_error);
  TIFFSetWarningHandler(NULL);
  source from = {bytes, size, 0};
  TIFF *tiff = TIFFClientOpen("the file", "rm", &from, take_bytes, take_bytes, seek, close_source,
                              size_of, NULL, NULL);
  if (!tiff)
    return reject(out, "it cannot be read as a TIFF: %s", first_error);
  const bool is_read = read_pages(tiff, out);
  TIFFClose(tiff);
  return is_read;
}

#else

bool read_tiff(const unsigned char *bytes, size_t size, array *out) {
  (void)bytes;
  (void)size;
  *out = (array){0};
  return reject(out, "this build cannot read TIFF; install libtiff-dev and build again");
}

#endif
