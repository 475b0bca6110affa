/* One page of a TIFF, as its samples. */
#ifndef MG_CLI_TIFF_PAGE_H
#define MG_CLI_TIFF_PAGE_H

#include "input/array.h"

#include <tiffio.h>

/* A page is stored in blocks: tiles, or strips as wide as the page. */
typedef struct {
  uint32_t width, height, depth, block_width, block_height, block_depth;
  uint16_t bits, channels;
  bool is_planar, is_rgb, has_alpha, has_palette, has_grey_palette;
  sample_type type;             /* of an unpacked sample */
  const unsigned char *in_file; /* where it lies in one piece, for pages that libtiff cannot see */
} page;

bool describe_page(TIFF *tiff, page *p, array *out);

static inline double page_points(const page *p) {
  return (double)p->width * p->height * p->depth;
}

/* Of the page in one piece, or 0 if it is not stored so. */
double plain_page_bytes(TIFF *tiff, const page *p);

/* Returns false if the page is damaged. */
bool read_channel(TIFF *tiff, const page *p, int channel, unsigned char *samples);

/* Replaces indices of a byte by their grey levels. */
void apply_grey_palette(TIFF *tiff, unsigned char *samples, size_t count);

#endif
