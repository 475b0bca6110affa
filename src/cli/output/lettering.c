#include "output/lettering.h"

#include "common.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* In pixels from a glyph's lower left corner. M x y lifts the pen to a place, L x y draws a line
 * there, and A x y a b from to goes on along an ellipse round that place, between two angles. */
static const struct {
  char name;
  const char *path;
} glyphs[] = {{'0', "M8.5 7 A4.5 7 4 6.5 0 360"},
              {'1', "M2 10.8 L5.5 13.5 L5.5 .5"},
              {'2', "M1 10.5 A4.5 10 3.6 3.5 170 -40 L.8 .5 L8.4 .5"},
              {'3', "M1.1 11.5 A4.4 10.4 3.5 3.1 160 -100 A4.4 3.9 3.9 3.4 100 -160"},
              {'4', "M6.5 .5 L6.5 13.5 L.4 4.5 L8.8 4.5"},
              {'5', "M7.8 13.5 L2 13.5 L1.4 7.4 A4.3 4.6 4 4.1 135 -150"},
              {'6', "M7.2 13.2 A6 5.5 5.3 8 80 180 A4.5 4.5 3.8 4 180 540"},
              {'7', "M.6 13.5 L8.4 13.5 L3.2 .5"},
              {'8', "M4.5 7.4 A4.5 10.45 3.3 3.05 -90 270 A4.5 3.95 3.9 3.45 90 450"},
              {'9', "M1.8 .8 A3 8.5 5.3 8 -100 0 A4.5 9.5 3.8 4 0 360"},
              {'.', "M2.5 1 A2 1 .5 .5 0 360"},
              {'-', "M1 5.5 L8 5.5"},
              {'+', "M.5 5.5 L8.5 5.5 M4.5 1.5 L4.5 9.5"},
              {'=', "M.5 3.5 L8.5 3.5 M.5 7.5 L8.5 7.5"},
              {'e', "M.8 5.5 L8.2 5.5 A4.5 5 3.7 4.5 6 320"},
              {'u', "M1.5 9.5 A4.5 3.6 3 3.1 180 360 L7.5 9.5 L7.5 .5"},
              {'x', "M1 9.5 L8 .5 M8 9.5 L1 .5"},
              {'y', "M.8 9.5 L4.5 .6 M8.2 9.5 L3.2 -2.5 L1.4 -3.2"},
              {'z', "M1.2 9.5 L7.8 9.5 L1.2 .5 L8 .5"}};

enum { ROOM_BELOW = 5, ROWS = TEXT_HEIGHT + ROOM_BELOW + 1, COLUMNS = ADVANCE + 1 };

typedef struct {
  double x, y;
  double distance[ROWS][COLUMNS]; /* from each pixel to the nearest stroke */
} pen;

static void stroke_to(pen *p, double x, double y) {
  const double dx = x - p->x, dy = y - p->y;
  for (int row = 0; row < ROWS; row++)
    for (int column = 0; column < COLUMNS; column++) {
      const double px = column - 0.5 - p->x, py = row - ROOM_BELOW + 0.5 - p->y,
                   along = fmin(1, fmax(0, (px * dx + py * dy) / (dx * dx + dy * dy + 1e-12)));
      p->distance[row][column] =
          fmin(p->distance[row][column], hypot(px - along * dx, py - along * dy));
    }
  p->x = x;
  p->y = y;
}

static void follow(pen *p, const char *path) {
  enum { ARC_STEPS = 32 };
  for (char *next = NULL; *path; path = next + (*next == ' ')) {
    double v[6];
    next = (char *)path + 1;
    for (int i = 0; i < (*path == 'A' ? 6 : 2); i++)
      v[i] = strtod(next, &next);
    if (*path == 'M') {
      p->x = v[0];
      p->y = v[1];
    } else if (*path == 'L') {
      stroke_to(p, v[0], v[1]);
    }
    for (int step = 0; *path == 'A' && step <= ARC_STEPS; step++) {
      const double angle = (v[4] + (v[5] - v[4]) * step / ARC_STEPS) * M_PI / 180;
      stroke_to(p, v[0] + v[2] * cos(angle), v[1] + v[3] * sin(angle));
    }
  }
}

static void draw_glyph(canvas *c, int left, int top, const char *path) {
  const double half_width = 0.75;
  pen p = {0};
  for (int i = 0; i < ROWS * COLUMNS; i++)
    p.distance[i / COLUMNS][i % COLUMNS] = INFINITY;
  follow(&p, path);
  for (int row = 0; row < ROWS; row++)
    for (int column = 0; column < COLUMNS; column++)
      tint(c, left + column - 1, top + TEXT_HEIGHT - 1 + ROOM_BELOW - row, INK,
           fmin(1, fmax(0, half_width + 0.5 - p.distance[row][column])));
}

static int advance_of(char name) {
  return name == '.' || name == ' ' ? ADVANCE / 2 : ADVANCE;
}

void draw_text(canvas *c, int x, int top, alignment align, const char *text) {
  int width = -2;
  for (const char *name = text; *name; name++)
    width += advance_of(*name);
  for (x -= width * (int)align / 2; *text; x += advance_of(*text++))
    for (size_t i = 0; i < COUNT_OF(glyphs); i++)
      if (glyphs[i].name == *text)
        draw_glyph(c, x, top, glyphs[i].path);
}
