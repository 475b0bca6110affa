/* A TIFF's stored values, with its planes as the layers along z, each with its top row as y = 0. */
#include "input/volume.h"

#ifdef MG_HAVE_TIFF

#include "input/stack.h"
#include "input/tiff_page.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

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

enum { BRIGHTNESS = -2, METAMORPH_PLANES_TAG = 33629, GDAL_NO_DATA_TAG = 42113 };

typedef struct {
  TIFF *tiff;
  request wanted;
  page first;
  stack stack;
  int channel;            /* within a pixel, from 0; or BRIGHTNESS or ALL_AS_LAYERS */
  bool must_be_grey;      /* its colours may really be layers */
  unsigned char *samples; /* room for each channel of a page that is needed at once */
  array *out;
} reader;

/* Thumbnails, the levels of a pyramid, and masks of transparency. */
static bool is_accessory(TIFF *tiff) {
  uint32_t kind = 0;
  TIFFGetField(tiff, TIFFTAG_SUBFILETYPE, &kind);
  return kind & (FILETYPE_REDUCEDIMAGE | FILETYPE_MASK);
}

static bool find_page(TIFF *tiff, bool may_be_this) {
  while (!may_be_this || is_accessory(tiff))
    if (!(may_be_this = TIFFReadDirectory(tiff)))
      return false;
  return true;
}

static bool choose_channel(reader *r) {
  const page *p = &r->first;
  const int channels = p->channels - p->has_alpha;
  const int64_t pick = r->stack.has_channels ? 0 : r->wanted.channel;
  array *out = r->out;
  if (pick > p->channels || (pick == ALL_AS_LAYERS && p->channels > 1 && r->stack.planes > 1))
    return reject(out, "it has %d channel%s; pick one from 1", p->channels,
                  p->channels > 1 ? "s" : "");
  if (pick == 0 && channels > 1 && !p->is_rgb)
    return reject(out,
                  "it has %d channels; pick one by adding :channel=1 to the name, counting from 1, "
                  "or give all for the 1 if they are layers",
                  channels);
  r->channel = p->channels == 1 ? 0
               : pick > 0       ? (int)pick - 1
               : pick           ? ALL_AS_LAYERS
               : p->is_rgb      ? BRIGHTNESS
                                : 0;
  /* Unless told otherwise, tifffile saves a volume of three or four layers as colours. */
  r->must_be_grey = r->channel == BRIGHTNESS && p->is_planar && r->stack.is_bare_array &&
                    r->stack.planes == 1 &&
                    !is_expected(r->wanted.expected, (int64_t)page_points(p));
  if (r->channel == BRIGHTNESS || p->has_grey_palette)
    note_conversion(out, "brightness%s", p->has_palette ? " from a grey palette" : "");
  else if (p->has_palette)
    note_conversion(out, "the indices under a coloured palette");
  else if (r->channel == ALL_AS_LAYERS)
    note_conversion(out, "its %d channels as layers", p->channels);
  else if (pick > 0 && p->channels > 1)
    note_conversion(out, "channel %d of 1 to %d", (int)pick, p->channels);
  return true;
}

/* GDAL's tag is text. Only the newest libtiff knows it; the others give its length too. */
static void find_no_data(const reader *r, array *out) {
  const TIFFField *field = TIFFFindField(r->tiff, GDAL_NO_DATA_TAG, TIFF_ASCII);
  const char *text = NULL;
  uint32_t length = 0;
  if (!field ||
      !(TIFFFieldPassCount(field) ? TIFFGetField(r->tiff, GDAL_NO_DATA_TAG, &length, &text)
                                  : TIFFGetField(r->tiff, GDAL_NO_DATA_TAG, &text)) ||
      !text)
    return;
  char copy[64], *end;
  snprintf(copy, sizeof copy, "%.*s",
           TIFFFieldPassCount(field) && length < sizeof copy ? (int)length : (int)sizeof copy - 1,
           text);
  const double value = strtod(copy, &end);
  out->has_no_data = end > copy;
  /* The lowest float is often written with too few digits to read back as itself. */
  const bool is_float = r->first.type.kind == 'f' && r->first.type.bytes == sizeof(float);
  out->no_data = !is_float                                          ? value
                 : isfinite(value) && fabs(value) > 0.999 * FLT_MAX ? copysign(FLT_MAX, value)
                                                                    : (float)value;
}

static void describe_values(const reader *r, array *out) {
  const page *p = &r->first;
  out->n[0] = p->width;
  out->n[1] = p->height;
  out->n[2] = r->channel == ALL_AS_LAYERS ? p->channels : r->stack.layers;
  out->rank = out->n[2] > 1 ? 3 : 2;
  if (r->channel != ALL_AS_LAYERS)
    hold_share(out, r->wanted.share);
  out->type = r->channel == BRIGHTNESS ? DOUBLES : p->type;
  const bool has_white = p->type.kind == 'u' && p->bits % 8 == 0 && !p->has_palette;
  out->white = p->has_grey_palette ? 255 : has_white ? exp2(p->bits) - 1 : 0;
  char name[16];
  name_sample_type(p->type, name, sizeof name);
  if (p->bits % 8)
    snprintf(name, sizeof name, "uint%d", p->bits);
  snprintf(out->stored, sizeof out->stored, "%s%s", p->is_rgb ? "RGB " : "", name);
}

static size_t page_bytes(const page *p) {
  return (size_t)page_points(p) * p->type.bytes;
}

static double sample_of(const reader *r, int channel, size_t i) {
  return sample_value(r->first.type, r->samples + (size_t)channel * page_bytes(&r->first) +
                                         i * r->first.type.bytes);
}

static bool take_plane(const reader *r, size_t depth, int64_t layer) {
  const page *p = &r->first;
  const size_t count = (size_t)p->width * p->height, size = r->out->type.bytes;
  unsigned char *to = (unsigned char *)r->out->owned + (size_t)layer * count * size;
  const bool must_be_opaque = p->has_alpha && p->type.kind == 'u' && r->wanted.channel == 0;
  for (size_t i = depth * count;
       i < (depth + 1) * count && (must_be_opaque || r->channel == BRIGHTNESS); i++) {
    if (r->must_be_grey &&
        (sample_of(r, 0, i) != sample_of(r, 1, i) || sample_of(r, 0, i) != sample_of(r, 2, i)))
      return reject(r->out,
                    "its %d planes are saved as colour channels, but may be layers; add "
                    ":channel=all to the name if they are, or give --n for their brightness",
                    p->channels);
    if (must_be_opaque && sample_of(r, p->channels - 1, i) != exp2(p->bits) - 1)
      return reject(r->out, "it has transparent pixels, which have no value; flatten the image, or "
                            "add :channel=1 or :channel=all to the name");
    if (r->channel == BRIGHTNESS)
      ((double *)to)[i % count] = luma(sample_of(r, 0, i), sample_of(r, 1, i), sample_of(r, 2, i));
  }
  if (r->channel != BRIGHTNESS)
    memcpy(to,
           r->samples + (r->channel > 0 ? (size_t)r->channel * page_bytes(p) : 0) +
               depth * count * size,
           count * size * (r->channel == ALL_AS_LAYERS ? p->channels : 1));
  return true;
}

static bool read_page(const reader *r, const page *p, int64_t number) {
  const stack *s = &r->stack;
  bool is_read = false;
  for (int64_t depth = 0; depth < p->depth; depth++) {
    const int64_t past = number * p->depth + depth - s->first;
    if (past < 0 || past % s->step || past / s->step >= s->layers ||
        place_of_layer(r->out, past / s->step) >= layers_held(r->out))
      continue;
    for (int channel = 0; channel < p->channels && !is_read; channel++)
      if (!read_channel(r->tiff, p, channel, r->samples + (size_t)channel * page_bytes(p)))
        return reject(r->out, "page %lld is cut off or damaged: %s", (long long)number + 1,
                      first_error);
    if (p->has_grey_palette && !is_read)
      apply_grey_palette(r->tiff, r->samples, page_bytes(p));
    is_read = true;
    if (!take_plane(r, (size_t)depth, place_of_layer(r->out, past / s->step)))
      return false;
  }
  return true;
}

static bool is_like(const page *a, const page *b) {
  return a->width == b->width && a->height == b->height && a->depth == b->depth &&
         a->bits == b->bits && a->channels == b->channels && a->type.kind == b->type.kind &&
         a->has_grey_palette == b->has_grey_palette;
}

static bool read_listed_pages(const reader *r, int64_t pages) {
  for (int64_t number = 0; number < pages; number++) {
    page p;
    if (number > 0 && !find_page(r->tiff, false))
      return reject(r->out, "page %lld is cut off or damaged: %s", (long long)number + 1,
                    first_error);
    if (!describe_page(r->tiff, &p, r->out))
      return false;
    if (!is_like(&p, &r->first))
      return reject(
          r->out,
          "page %lld, of %u x %u with %d bits, differs in size or kind from the first, of "
          "%u x %u with %d",
          (long long)number + 1, p.width, p.height, p.bits, r->first.width, r->first.height,
          r->first.bits);
    if (!read_page(r, &p, number))
      return false;
  }
  return true;
}

/* A large stack may have one entry for all its pages, which then follow the first without gaps. */
static bool find_unlisted_pages(reader *r, const source *from, int64_t listed) {
  const int64_t pages = r->stack.planes / r->first.depth;
  const double each = plain_page_bytes(r->tiff, &r->first);
  const uint64_t start = TIFFGetStrileOffset(r->tiff, 0);
  if (each == 0 && r->first.depth > 1)
    return reject(r->out, "it is a volume in compressed strips; save it in tiles or as pages");
  if (listed > 1 || each == 0 || r->stack.planes % r->first.depth ||
      (double)start + each * (double)pages > (double)from->size)
    return reject(r->out, "it describes %lld planes, but is cut off or damaged after page %lld",
                  (long long)r->stack.planes, (long long)listed);
  r->first.in_file = from->bytes + start;
  return true;
}

static bool read_unlisted_pages(const reader *r) {
  page p = r->first;
  for (int64_t number = 0; number < r->stack.planes / p.depth; number++) {
    if (!read_page(r, &p, number))
      return false;
    p.in_file += (size_t)plain_page_bytes(r->tiff, &p);
  }
  return true;
}

static bool read_pages(reader *r, const source *from) {
  int64_t pages = 0;
  while (find_page(r->tiff, pages == 0))
    pages++;
  if (*first_error || !TIFFSetDirectory(r->tiff, 0) || (pages > 0 && !find_page(r->tiff, true)))
    return reject(r->out, "it is cut off or damaged after page %lld", (long long)pages);
  if (TIFFFindField(r->tiff, METAMORPH_PLANES_TAG, TIFF_ANY))
    return reject(r->out, "it is a MetaMorph stack; save it as an ordinary TIFF, as ImageJ does");
  pages += pages == 0; /* a lone thumbnail is the picture */
  const page *p = &r->first;
  const char *description = "";
  if (!r->wanted.is_slice)
    TIFFGetField(r->tiff, TIFFTAG_IMAGEDESCRIPTION, &description);
  if (!describe_page(r->tiff, &r->first, r->out) ||
      !(r->samples = room_for(page_points(p) * p->channels * (double)p->type.bytes, r->out)))
    return false;
  const stack_contents contents = {pages * p->depth, (int64_t)p->width * p->height * p->channels,
                                   p->channels};
  if (!arrange_stack(description, contents, r->wanted, &r->stack, r->out) || !choose_channel(r))
    return false;
  describe_values(r, r->out);
  find_no_data(r, r->out);
  float resolution[2] = {1, 1};
  TIFFGetField(r->tiff, TIFFTAG_XRESOLUTION, &resolution[0]);
  TIFFGetField(r->tiff, TIFFTAG_YRESOLUTION, &resolution[1]);
  find_voxel_size(description, (const double[]){resolution[0], resolution[1]}, r->out);
  if (r->stack.planes == contents.planes && (p->depth == 1 || TIFFIsTiled(r->tiff)))
    return make_room(r->out) && read_listed_pages(r, pages);
  return find_unlisted_pages(r, from, pages) && make_room(r->out) && read_unlisted_pages(r);
}

bool read_tiff(const unsigned char *bytes, size_t size, request wanted, array *out) {
  *out = (array){.is_image = true};
  *first_error = '\0';
  TIFFSetErrorHandler(on_error);
  TIFFSetWarningHandler(NULL);
  source from = {bytes, size, 0};
  TIFF *tiff = TIFFClientOpen("the file", "rmc", &from, take_bytes, take_bytes, seek, close_source,
                              size_of, NULL, NULL);
  if (!tiff)
    return reject(out, "it cannot be read as a TIFF: %s", first_error);
  reader r = {.tiff = tiff, .wanted = wanted, .out = out};
  const bool is_read = read_pages(&r, &from);
  free(r.samples);
  TIFFClose(tiff);
  return is_read;
}

#else

bool read_tiff(const unsigned char *bytes, size_t size, request wanted, array *out) {
  (void)bytes, (void)size, (void)wanted;
  return lacks_library(out, "TIFF", "libtiff-dev");
}

#endif
