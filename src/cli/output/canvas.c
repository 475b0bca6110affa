#include "output/canvas.h"

#include "common.h"

#include <math.h>
#include <string.h>

canvas blank_canvas(int width, int height) {
  const size_t bytes = 3 * (size_t)width * (size_t)height;
  return (canvas){width, height, memset(allocate(bytes), PAPER, bytes)};
}

/* Viridis (Smith and van der Walt, CC0) at nine equal steps: its lightness rises evenly. */
void paint(canvas *c, int x, int y, double share) {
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

void tint(canvas *c, int x, int y, int grey, double opacity) {
  for (int channel = 0; channel < 3 && x >= 0 && x < c->width && y >= 0 && y < c->height;
       channel++) {
    unsigned char *level = &c->rgb[3 * (y * c->width + x) + channel];
    *level = (unsigned char)lround(*level + opacity * (grey - *level));
  }
}

void draw_box(canvas *c, int left, int top, int width, int height) {
  for (int y = top; y < top + height; y++)
    for (int x = left; x < left + width; x++)
      tint(c, x, y, INK, 1);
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

void draw_text(canvas *c, int x, int top, alignment align, const char *text) {
  x -= ((int)strlen(text) * ADVANCE - DOT) * (int)align / 2;
  for (; *text; text++, x += ADVANCE) {
    const char *name = strchr(glyph_names, *text);
    for (int row = 0; name && row < 7; row++)
      for (int column = 0; column < 5; column++)
        if (glyphs[name - glyph_names][row] >> (4 - column) & 1)
          draw_box(c, x + column * DOT, top + row * DOT, DOT, DOT);
  }
}
