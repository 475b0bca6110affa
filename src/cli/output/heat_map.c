/* The solution as a picture: a heat map, with the box's lengths and a colour bar with its range. */
#include "output/solution.h"

#include "common.h"

#include <math.h>
#include <png.h>
#include <stdlib.h>
#include <string.h>

enum {
  SIDE = 640,
  THINNEST = 48,
  MARGIN = 36,
  BAR = 20,
  GAP = 16,
  DOT = 2,
  ADVANCE = 6 * DOT,
  TEXT_HEIGHT = 7 * DOT
};

typedef struct {
  int width, height;
  unsigned char *rgb;
} canvas;

/* Viridis (Smith and van der Walt, CC0) at nine equal steps: its lightness rises evenly. */
static void paint(canvas *c, int x, int y, double share) {
  static const unsigned char stops[][3] = {{68, 1, 84},    {71, 45, 123},  {59, 82, 139},
                                           {44, 114, 142}, {33, 145, 140}, {40, 174, 128},
                                           {94, 201, 98},  {173, 220, 48}, {253, 231, 37}};
  const double position = 8 * fmin(fmax(share, 0), 1);
  const int below = position < 8 ? (int)position : 7;
  for (int channel = 0; channel < 3; channel++)
    c->rgb[3 * (y * c->width + x) + channel] = (unsigned char)lround(
        stops[below][channel] +
        (position - below) * (stops[below + 1][channel] - stops[below][channel]));
}

/* Five dots by seven; each byte is a row, with the leftmost dot in bit 4. */
static const char glyph_names[] = "0123456789.-+e=uxyz";
static const unsigned char glyphs[][7] = {
    {14, 17, 17, 17, 17, 17, 14}, {4, 12, 4, 4, 4, 4, 14},    {14, 17, 1, 2, 4, 8, 31},
    {30, 1, 1, 14, 1, 1, 30},     {17, 17, 17, 31, 1, 1, 1},  {31, 16, 16, 30, 1, 1, 30},
    {14, 16, 16, 30, 17, 17, 14}, {31, 1, 2, 2, 4, 4, 4},     {14, 17, 17, 14, 17, 17, 14},
    {14, 17, 17, 15, 1, 1, 14},   {0, 0, 0, 0, 0, 0, 4},      {0, 0, 0, 14, 0, 0, 0},
    {0, 4, 4, 31, 4, 4, 0},       {0, 0, 14, 17, 31, 16, 15}, {0, 0, 31, 0, 31, 0, 0},
    {0, 0, 17, 17, 17, 17, 15},   {0, 0, 17, 10, 4, 10, 17},  {0, 0, 17, 17, 15, 1, 14},
    {0, 0, 31, 2, 4, 8, 31}};

typedef enum { LEFT, CENTRED, RIGHT } alignment;

static void draw_text(canvas *c, int x, int top, alignment align, const char *text) {
  x -= (int)strlen(text) * ADVANCE * (int)align / 2;
  for (; *text; text++, x += ADVANCE) {
    const char *name = strchr(glyph_names, *text);
    for (int row = 0; name && row < TEXT_HEIGHT; row++)
      for (int column = 0; column < 5 * DOT; column++)
        if (glyphs[name - glyph_names][row / DOT] >> (4 - column / DOT) & 1 && x + column >= 0 &&
            x + column < c->width)
          memset(c->rgb + 3 * (size_t)((top + row) * c->width + x + column), 30, 3);
  }
}

static void draw_number(canvas *c, int x, int top, alignment align, const char *prefix, int digits,
                        double value) {
  char text[48];
  snprintf(text, sizeof text, "%s%.*g", prefix, digits, value);
  draw_text(c, x, top, align, text);
}

static void draw_colour_bar(canvas *c, int left, int height, double least, double most) {
  for (int y = 0; y < height; y++)
    for (int x = 0; x < BAR; x++)
      paint(c, left + x, MARGIN + y, 1 - y / (height - 1.0));
  /* Enough digits to tell the ends apart. */
  const double size = fmax(fabs(least), fabs(most));
  const int digits = most > least ? (int)fmin(8, fmax(4, 2 + log10(size / (most - least)))) : 4;
  draw_text(c, left + BAR / 2, MARGIN - TEXT_HEIGHT - 6, CENTRED, "u");
  for (int tick = 0; tick <= 4; tick++) {
    const double value = most * (1 - tick / 4.0) + least * (tick / 4.0);
    draw_number(c, left + BAR + 8, MARGIN + (height - TEXT_HEIGHT) * tick / 4, LEFT, "", digits,
                value);
  }
}

static void draw_axes(canvas *c, const solution *s, int left, int width, int height) {
  const grid *g = &s->grid;
  const int below = MARGIN + height + 8, bottom = MARGIN + height - TEXT_HEIGHT;
  draw_text(c, left, below, LEFT, "0");
  draw_text(c, left + width / 2, below + TEXT_HEIGHT, CENTRED, "x");
  draw_number(c, left + width, below, RIGHT, "", 4, g->length[0]);
  if (g->dim >= 2) {
    draw_text(c, left - 6, s->y_runs_down ? MARGIN : bottom, RIGHT, "0");
    draw_text(c, left - 6, (MARGIN + bottom) / 2, RIGHT, "y");
    draw_number(c, left - 6, s->y_runs_down ? bottom : MARGIN, RIGHT, "", 4, g->length[1]);
  }
  if (g->dim == 3)
    draw_number(c, left, MARGIN - TEXT_HEIGHT - 6, LEFT, "z = ", 4,
                grid_coordinate(g, 2, g->n[2] / 2));
}

bool write_heat_map(FILE *file, const solution *s) {
  const grid *g = &s->grid;
  const int64_t nx = g->n[0], ny = g->n[1];
  const double *slice = s->u + g->n[2] / 2 * nx * ny;
  double least = INFINITY, most = -INFINITY;
  for (int64_t i = 0; i < nx * ny; i++) {
    least = fmin(least, slice[i]);
    most = fmax(most, slice[i]);
  }
  const double aspect = g->dim == 1 ? 0 : g->length[1] / g->length[0];
  const int width = (int)fmax(2 * THINNEST, SIDE / fmax(1, aspect)),
            height = (int)fmax(THINNEST, SIDE * fmin(1, aspect));
  const int bar_height = height > 4 * THINNEST ? height : 4 * THINNEST;
  const int left = GAP + ADVANCE * snprintf(NULL, 0, "%.4g", g->length[1]);
  canvas c = {left + width + GAP + BAR + 14 * ADVANCE, 2 * MARGIN + 8 + bar_height, NULL};
  const size_t bytes = 3 * (size_t)c.width * (size_t)c.height;
  c.rgb = memset(allocate(bytes), 255, bytes);

  for (int y = 0; y < height; y++) {
    const int64_t row =
        (2 * (s->y_runs_down ? y : height - 1 - y) + 1) * ny / (2 * (int64_t)height);
    for (int x = 0; x < width; x++) {
      const double value = slice[row * nx + (2 * x + 1) * nx / (2 * (int64_t)width)];
      paint(&c, left + x, MARGIN + y,
            most > least ? (value / 2 - least / 2) / (most / 2 - least / 2) : 0.5);
    }
  }
  draw_axes(&c, s, left, width, height);
  draw_colour_bar(&c, left + width + GAP, bar_height, least, most);

  png_image image = {.version = PNG_IMAGE_VERSION,
                     .width = (png_uint_32)c.width,
                     .height = (png_uint_32)c.height,
                     .format = PNG_FORMAT_RGB};
  const bool is_written = png_image_write_to_stdio(&image, file, 0, c.rgb, 0, NULL);
  free(c.rgb);
  return is_written;
}
