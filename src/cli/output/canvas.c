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

void highlight(canvas *c, int x, int y) {
  static const unsigned char orange[] = {255, 110, 40};
  memcpy(&c->rgb[3 * (y * c->width + x)], orange, sizeof orange);
}
