#include "input/tiff_page.h"

#include <stdlib.h>
#include <string.h>

static bool has_grey_palette(TIFF *tiff, int bits) {
  uint16_t *red, *green, *blue;
  bool is_grey = bits <= 8 && TIFFGetField(tiff, TIFFTAG_COLORMAP, &red, &green, &blue);
  for (int i = 0; is_grey && i < 1 << bits; i++)
    is_grey = red[i] == green[i] && red[i] == blue[i];
  return is_grey;
}

void apply_grey_palette(TIFF *tiff, unsigned char *samples, size_t count) {
  uint16_t *levels, *same, bits = 0, most = 0;
  TIFFGetFieldDefaulted(tiff, TIFFTAG_BITSPERSAMPLE, &bits);
  TIFFGetField(tiff, TIFFTAG_COLORMAP, &levels, &same, &same);
  for (int i = 0; i < 1 << bits; i++)
    most |= levels[i];
  const int shift = most > 255 ? 8 : 0; /* some writers forget to scale to 16 bits */
  for (size_t i = 0; i < count; i++)
    samples[i] = (unsigned char)(levels[samples[i]] >> shift);
}

static uint16_t find_photometric(TIFF *tiff) {
  uint16_t photometric = PHOTOMETRIC_MINISBLACK, compression = 0;
  TIFFGetField(tiff, TIFFTAG_PHOTOMETRIC, &photometric);
  TIFFGetFieldDefaulted(tiff, TIFFTAG_COMPRESSION, &compression);
  const bool becomes_rgb = photometric == PHOTOMETRIC_YCBCR && compression == COMPRESSION_JPEG &&
                           TIFFSetField(tiff, TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
  return becomes_rgb ? PHOTOMETRIC_RGB : photometric;
}

static void describe_blocks(TIFF *tiff, page *p) {
  TIFFGetField(tiff, TIFFTAG_IMAGEWIDTH, &p->width);
  TIFFGetField(tiff, TIFFTAG_IMAGELENGTH, &p->height);
  TIFFGetFieldDefaulted(tiff, TIFFTAG_IMAGEDEPTH, &p->depth);
  p->block_width = p->width;
  p->block_depth = 1;
  if (!TIFFIsTiled(tiff)) {
    TIFFGetFieldDefaulted(tiff, TIFFTAG_ROWSPERSTRIP, &p->block_height);
    return;
  }
  TIFFGetField(tiff, TIFFTAG_TILEWIDTH, &p->block_width);
  TIFFGetField(tiff, TIFFTAG_TILELENGTH, &p->block_height);
  TIFFGetFieldDefaulted(tiff, TIFFTAG_TILEDEPTH, &p->block_depth);
}

bool describe_page(TIFF *tiff, page *p, array *out) {
  uint16_t format = 0, planes = 0, extras = 0, *extra = NULL;
  const uint16_t photometric = find_photometric(tiff);
  *p = (page){0};
  describe_blocks(tiff, p);
  TIFFGetFieldDefaulted(tiff, TIFFTAG_BITSPERSAMPLE, &p->bits);
  TIFFGetFieldDefaulted(tiff, TIFFTAG_SAMPLESPERPIXEL, &p->channels);
  TIFFGetFieldDefaulted(tiff, TIFFTAG_SAMPLEFORMAT, &format);
  TIFFGetFieldDefaulted(tiff, TIFFTAG_PLANARCONFIG, &planes);
  TIFFGetFieldDefaulted(tiff, TIFFTAG_EXTRASAMPLES, &extras, &extra);
  const char kind = (char)(format == SAMPLEFORMAT_IEEEFP                                ? 'f'
                           : format == SAMPLEFORMAT_INT                                 ? 'i'
                           : format == SAMPLEFORMAT_UINT || format == SAMPLEFORMAT_VOID ? 'u'
                                                                                        : '?');
  p->type = (sample_type){kind, .bytes = (p->bits + 7U) / 8};
  p->is_planar = planes == PLANARCONFIG_SEPARATE && p->channels > 1;
  p->is_rgb = photometric == PHOTOMETRIC_RGB && p->channels >= 3;
  p->has_alpha = extras == 1 && p->channels > 1 && extra[0] != EXTRASAMPLE_UNSPECIFIED;
  p->has_palette = photometric == PHOTOMETRIC_PALETTE;
  p->has_grey_palette = p->has_palette && has_grey_palette(tiff, p->bits);
  if (!(photometric <= PHOTOMETRIC_MINISBLACK || p->is_rgb || p->has_palette) ||
      !is_supported_sample(p->type) || p->bits > 64 ||
      (p->bits % 8 && (kind != 'u' || p->bits > 16)) || !p->channels || !p->block_width ||
      !p->block_height || !p->block_depth)
    return reject(out, "its pixels (%d channels of %d bits) cannot be read; save it as grey levels",
                  p->channels, p->bits);
  return true;
}

static size_t row_bytes(const page *p) {
  return ((size_t)p->block_width * (p->is_planar ? 1 : p->channels) * p->bits + 7) / 8;
}

double plain_page_bytes(TIFF *tiff, const page *p) {
  uint16_t compression = 0, fill_order = 0;
  TIFFGetFieldDefaulted(tiff, TIFFTAG_COMPRESSION, &compression);
  TIFFGetFieldDefaulted(tiff, TIFFTAG_FILLORDER, &fill_order);
  return compression != COMPRESSION_NONE || fill_order != FILLORDER_MSB2LSB || TIFFIsTiled(tiff)
             ? 0
             : (double)row_bytes(p) * p->height * p->depth * (p->is_planar ? p->channels : 1);
}

static void unpack_row(const page *p, const unsigned char *row, int channel, bool swap,
                       size_t count, unsigned char *to) {
  const size_t step = p->is_planar ? 1 : p->channels, size = p->type.bytes;
  size_t index = p->is_planar ? 0 : (size_t)channel;
  if (p->bits % 8 == 0 && step == 1 && !swap) {
    memcpy(to, row, count * size);
    return;
  }
  for (size_t x = 0; x < count; x++, index += step, to += size) {
    uint16_t packed = 0;
    for (size_t bit = index * p->bits; p->bits % 8 && bit < (index + 1) * p->bits; bit++)
      packed = (uint16_t)(packed << 1 | (row[bit / 8] >> (7 - bit % 8) & 1));
    if (p->bits % 8 == 0)
      for (size_t i = 0; i < size; i++)
        to[i] = row[index * size + (swap ? size - 1 - i : i)];
    else if (size == 1)
      *to = (unsigned char)packed;
    else
      memcpy(to, &packed, sizeof packed);
  }
}

static size_t at_most(size_t a, size_t b) {
  return a < b ? a : b;
}

/* libtiff's own call stops after a tile's first layer. */
static tmsize_t read_tile(TIFF *tiff, const page *p, uint32_t tile, unsigned char *block,
                          tmsize_t room) {
  if (p->block_depth == 1)
    return TIFFReadEncodedTile(tiff, tile, block, room);
  const tmsize_t size = (tmsize_t)TIFFGetStrileByteCount(tiff, tile);
  void *stored = room_for((double)size, &(array){0});
  const bool is_read = stored && TIFFReadRawTile(tiff, tile, stored, size) == size &&
                       TIFFReadFromUserBuffer(tiff, tile, stored, size, block, room);
  free(stored);
  return is_read ? room : -1;
}

static bool read_block(TIFF *tiff, const page *p, const size_t corner[3], int channel,
                       unsigned char *block, tmsize_t room, unsigned char *samples) {
  const uint16_t plane = (uint16_t)(p->is_planar ? channel : 0);
  const uint32_t x = (uint32_t)corner[0], y = (uint32_t)corner[1], z = (uint32_t)corner[2];
  const size_t rows = at_most(p->height - y, p->block_height),
               layers = at_most(p->depth - z, p->block_depth);
  const tmsize_t got =
      TIFFIsTiled(tiff) ? read_tile(tiff, p, TIFFComputeTile(tiff, x, y, z, plane), block, room)
                        : TIFFReadEncodedStrip(tiff, TIFFComputeStrip(tiff, y, plane), block, room);
  if (got < 0 || (size_t)got / row_bytes(p) < (layers - 1) * p->block_height + rows)
    return false;
  for (size_t k = 0; k < layers; k++)
    for (size_t j = 0; j < rows; j++)
      unpack_row(p, block + (k * p->block_height + j) * row_bytes(p), channel, false,
                 at_most(p->width - x, p->block_width),
                 samples + (((z + k) * p->height + y + j) * p->width + x) * p->type.bytes);
  return true;
}

bool read_channel(TIFF *tiff, const page *p, int channel, unsigned char *samples) {
  if (p->in_file) {
    const size_t rows = (size_t)p->height * p->depth,
                 first = p->is_planar ? (size_t)channel * rows : 0;
    for (size_t row = 0; row < rows; row++)
      unpack_row(p, p->in_file + (first + row) * row_bytes(p), channel,
                 TIFFIsByteSwapped(tiff) && p->type.bytes > 1, p->width,
                 samples + row * p->width * p->type.bytes);
    return true;
  }
  const double room =
      (double)(TIFFIsTiled(tiff) ? TIFFTileSize(tiff) : TIFFStripSize(tiff)) * p->block_depth;
  unsigned char *block = room_for(room, &(array){0});
  bool is_read = block;
  for (size_t z = 0; is_read && z < p->depth; z += p->block_depth)
    for (size_t y = 0; is_read && y < p->height; y += p->block_height)
      for (size_t x = 0; is_read && x < p->width; x += p->block_width)
        is_read =
            read_block(tiff, p, (const size_t[]){x, y, z}, channel, block, (tmsize_t)room, samples);
  free(block);
  return is_read;
}
