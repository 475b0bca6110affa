/* The solution as a picture: a heat map in the box's true proportions, with equipotential lines
 * and the outlines of the fixed points and of jumps in k. A volume shows its middle layer. */
#include "output/solution.h"

#include "common.h"
#include "output/lettering.h"
#include "output/text.h"

#include <math.h>
#include <png.h>
#include <stdlib.h>
#include <string.h>

enum { SIDE = 640, THINNEST = 48, MARGIN = 36, BAR = 20, GAP = 24, TICK = 6, MOST_LINES = 20 };

/* Round numbers between two ends. */
typedef struct {
  double low, high, step;
} scale;

static scale scale_for(double low, double high, int most_steps) {
  const double least = (high / 2 - low / 2) / most_steps * 2, decade = pow(10, floor(log10(least)));
  const double step = decade * (least <= 1.001 * decade   ? 1
                                : least <= 2.001 * decade ? 2
                                : least <= 5.001 * decade ? 5
                                                          : 10);
  const bool is_resolved = isnormal(step) && step > 1e-13 * fmax(fabs(low), fabs(high));
  return (scale){low, high, is_resolved ? step : 0};
}

static double share_of(scale s, double value) {
  return s.step > 0 ? (value / 2 - s.low / 2) / (s.high / 2 - s.low / 2) : 0.5;
}

/* NaN after the last. A scale with no steps has one tick. */
static double tick_at(scale s, int i) {
  if (s.step == 0)
    return i == 0 ? s.low : NAN;
  const double value = (ceil(s.low / s.step - 1e-3) + i) * s.step + 0;
  return value <= s.high + 1e-3 * s.step ? value : NAN;
}

static short_text label_of(scale s, double value) {
  const double digits = s.step > 0 ? 2 + log10(fmax(fabs(s.low), fabs(s.high)) / s.step) : 0;
  short_text label;
  snprintf(label.text, sizeof label.text, "%.*g", (int)fmax(4, digits), value);
  return label;
}

static int label_width(scale s) {
  size_t widest = 1;
  for (int i = 0; !isnan(tick_at(s, i)); i++)
    if (strlen(label_of(s, tick_at(s, i)).text) > widest)
      widest = strlen(label_of(s, tick_at(s, i)).text);
  return (int)widest * ADVANCE;
}

/* Where a pixel lies between two points of an axis. */
typedef struct {
  int64_t before, after, nearest;
  double weight; /* of the one after */
} place;

static place *place_pixels(const grid *g, int axis, int pixels, bool backwards) {
  place *places = allocate((size_t)pixels * sizeof *places);
  const grid faces = grid_across(*g, axis);
  int64_t before = 0;
  for (int pixel = 0; pixel < pixels; pixel++) {
    const double at = g->origin[axis] + g->length[axis] * (pixel + 0.5) / pixels;
    while (before + 2 < g->n[axis] && grid_coordinate(g, axis, before + 1) <= at)
      before++;
    place p = {0};
    if (g->n[axis] > 1) {
      const double from = grid_coordinate(g, axis, before),
                   to = grid_coordinate(g, axis, before + 1);
      p = (place){before, before + 1,
                  before + (at >= grid_coordinate(&faces, axis, before + g->cell_centred)),
                  fmin(1, fmax(0, (at - from) / (to - from)))};
    }
    places[backwards ? pixels - 1 - pixel : pixel] = p;
  }
  return places;
}

typedef struct {
  const solution *solution;
  int64_t layer; /* the index of its first point */
  int left, width, height;
  place *columns, *rows;
  scale levels;
} map;

static int64_t nearest_point(const map *m, int x, int y) {
  return m->layer + m->rows[y].nearest * m->solution->grid.n[0] + m->columns[x].nearest;
}

static double interpolated(const map *m, const double *values, int x, int y) {
  const place column = m->columns[x], row = m->rows[y];
  const double *low = values + m->layer + row.before * m->solution->grid.n[0],
               *high = values + m->layer + row.after * m->solution->grid.n[0];
  const double w = column.weight;
  return (1 - row.weight) * ((1 - w) * low[column.before] + w * low[column.after]) +
         row.weight * ((1 - w) * high[column.before] + w * high[column.after]);
}

static bool is_fixed_at(const map *m, int x, int y) {
  const mg_gpu_problem *p = m->solution->problem;
  const int64_t i = nearest_point(m, x, y);
  return p &&
         ((p->fixed && p->fixed[i]) || (p->surface && interpolated(m, p->surface, x, y) <= 0) ||
          (p->conductors && p->conductors[i] && !(p->surface && p->surface[i] <= 0)));
}

static double k_at(const mg_gpu_problem *p, int64_t i) {
  return p->labels ? p->label_k[p->labels[i]] : p->k[0].values ? p->k[0].values[i] : 0;
}

/* Whether k changes from a point to the one before it far more than beside them. */
static bool k_jumps_before(const mg_gpu_problem *p, int axis, int64_t at, int64_t i) {
  const int64_t stride = axis ? p->n[0] : 1;
  const double here = k_at(p, i), before = k_at(p, i - stride), step = fabs(here - before),
               behind = at > 1 ? fabs(before - k_at(p, i - 2 * stride)) : INFINITY,
               ahead = at + 1 < p->n[axis] ? fabs(k_at(p, i + stride) - here) : INFINITY;
  return step > 0.05 * fmax(here, before) && step > 8 * fmin(behind, ahead);
}

/* Anywhere between this pixel's point and those of the pixels before it. */
static bool is_on_jump(const map *m, int x, int y) {
  const mg_gpu_problem *p = m->solution->problem;
  const int y_before = (int)fmin(m->height - 1, fmax(0, m->solution->y_runs_down ? y - 1 : y + 1));
  const int64_t to[] = {m->columns[x].nearest, m->rows[y].nearest},
                from[] = {m->columns[x > 0 ? x - 1 : 0].nearest, m->rows[y_before].nearest};
  for (int axis = 0; p && axis < 2; axis++)
    for (int64_t back = 0; back < to[axis] - from[axis]; back++)
      if (k_jumps_before(p, axis, to[axis] - back,
                         nearest_point(m, x, y) - back * (axis ? p->n[0] : 1)))
        return !is_fixed_at(m, x, y);
  return false;
}

/* On a scan of fine grains the outlines would hide u. */
static bool has_few_jumps(const map *m) {
  int count = 0;
  for (int i = 0; i < m->width * m->height; i++)
    count += is_on_jump(m, i % m->width, i / m->width);
  return count < m->width * m->height / 25;
}

/* How much of a pixel the nearest equipotential covers. Lines fade where they would merge. */
static double line_cover(const map *m, int x, int y) {
  const double *u = m->solution->u, step = m->levels.step, here = interpolated(m, u, x, y) / step;
  const double slope = hypot(interpolated(m, u, x ? x - 1 : 1, y) / step - here,
                             interpolated(m, u, x, y ? y - 1 : 1) / step - here);
  const double level = round(here) * step;
  if (!(slope > 1e-6) || level < m->levels.low + step / 100 || level > m->levels.high - step / 100)
    return 0;
  return fmax(0, 1 - fabs(here - round(here)) / slope) * fmin(1, 0.25 / slope);
}

static bool is_on_outline(const map *m, int x, int y) {
  const bool here = is_fixed_at(m, x, y);
  return (x > 0 && is_fixed_at(m, x - 1, y) != here) ||
         (y > 0 && is_fixed_at(m, x, y - 1) != here) ||
         (x + 1 < m->width && is_fixed_at(m, x + 1, y) != here) ||
         (y + 1 < m->height && is_fixed_at(m, x, y + 1) != here);
}

static void draw_map(canvas *c, const map *m) {
  const bool shows_jumps = has_few_jumps(m);
  for (int y = 0; y < m->height; y++)
    for (int x = 0; x < m->width; x++) {
      paint(c, m->left + x, MARGIN + y,
            share_of(m->levels, m->solution->u[nearest_point(m, x, y)]));
      if (is_on_outline(m, x, y))
        tint(c, m->left + x, MARGIN + y, 0, 1);
      else if (shows_jumps && is_on_jump(m, x, y))
        highlight(c, m->left + x, MARGIN + y);
      else if (m->levels.step > 0 && !is_fixed_at(m, x, y))
        tint(c, m->left + x, MARGIN + y, PAPER, 0.7 * line_cover(m, x, y));
    }
}

/* Ticks beside an edge at x, with their labels on the far side of them. */
static void draw_upright_scale(canvas *c, scale s, int x, int height, alignment align,
                               bool runs_down) {
  for (int i = 0; !isnan(tick_at(s, i)); i++) {
    const double share = share_of(s, tick_at(s, i));
    const int y = MARGIN + (int)lround((runs_down ? share : 1 - share) * (height - 1));
    draw_box(c, align == LEFT ? x : x - TICK, y, TICK, 1);
    draw_text(c, x + (align == LEFT ? TICK + 4 : -TICK - 4), y - TEXT_HEIGHT / 2, align,
              label_of(s, tick_at(s, i)).text);
  }
}

static void draw_x_scale(canvas *c, const map *m) {
  const grid *g = &m->solution->grid;
  const int below = MARGIN + m->height,
            room = label_width(scale_for(g->origin[0], grid_end(g, 1), 10));
  const scale s =
      scale_for(g->origin[0], grid_end(g, 1), (int)fmax(1, m->width / (room + 2.0 * GAP)));
  for (int i = 0; !isnan(tick_at(s, i)); i++) {
    const int x = m->left + (int)lround(share_of(s, tick_at(s, i)) * (m->width - 1));
    draw_box(c, x, below, 1, TICK);
    draw_text(c, x, below + TICK + 4, CENTRED, label_of(s, tick_at(s, i)).text);
  }
  draw_text(c, m->left + m->width / 2, below + TICK + TEXT_HEIGHT + 8, CENTRED, "x");
}

static void draw_colour_bar(canvas *c, scale s, int left, int height) {
  for (int y = 0; y < height; y++)
    for (int x = 0; x < BAR; x++)
      paint(c, left + x, MARGIN + y, 1 - y / (height - 1.0));
  draw_text(c, left + BAR / 2, MARGIN - TEXT_HEIGHT - 8, CENTRED, "u");
  draw_upright_scale(c, s, left + BAR, height, LEFT, false);
}

static scale range_of(const double *values, int64_t count) {
  double least = INFINITY, most = -INFINITY;
  for (int64_t i = 0; i < count; i++) {
    least = fmin(least, values[i]);
    most = fmax(most, values[i]);
  }
  return scale_for(least, most, MOST_LINES);
}

bool write_heat_map(FILE *file, const solution *s) {
  const grid *g = &s->grid;
  const double aspect = g->dim == 1 ? 0 : g->length[1] / g->length[0];
  map m = {.solution = s,
           .layer = g->n[2] / 2 * g->n[0] * g->n[1],
           .width = (int)fmax(THINNEST, SIDE / fmax(1, aspect)),
           .height = (int)fmax(THINNEST, SIDE * fmin(1, aspect))};
  m.levels = range_of(s->u + m.layer, g->n[0] * g->n[1]);
  m.columns = place_pixels(g, 0, m.width, false);
  m.rows = place_pixels(g, 1, m.height, !s->y_runs_down);
  const int bar_height = m.height > 4 * THINNEST ? m.height : 4 * THINNEST;
  const scale y_scale = scale_for(g->origin[1], grid_end(g, 3), (int)fmax(2, m.height / 80.0)),
              u_scale = scale_for(m.levels.low, m.levels.high, (int)fmax(5, bar_height / 60.0));
  m.left = 2 * GAP + label_width(y_scale);
  canvas c = blank_canvas(m.left + m.width + 2 * GAP + BAR + label_width(u_scale),
                          2 * MARGIN + TEXT_HEIGHT + bar_height);

  draw_map(&c, &m);
  draw_x_scale(&c, &m);
  if (g->dim >= 2) {
    draw_upright_scale(&c, y_scale, m.left, m.height, RIGHT, s->y_runs_down);
    draw_text(&c, GAP / 2, MARGIN + (m.height - TEXT_HEIGHT) / 2, LEFT, "y");
  }
  char layer[48];
  snprintf(layer, sizeof layer, "z = %.4g", grid_coordinate(g, 2, g->n[2] / 2));
  draw_text(&c, m.left, MARGIN - TEXT_HEIGHT - 8, LEFT, g->dim == 3 ? layer : "");
  draw_colour_bar(&c, u_scale, m.left + m.width + GAP, bar_height);

  png_image image = {.version = PNG_IMAGE_VERSION,
                     .width = (png_uint_32)c.width,
                     .height = (png_uint_32)c.height,
                     .format = PNG_FORMAT_RGB};
  const bool is_written = png_image_write_to_stdio(&image, file, 0, c.rgb, 0, NULL);
  free(c.rgb);
  free(m.columns);
  free(m.rows);
  return is_written;
}
