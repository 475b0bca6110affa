#include "output/plot.h"

#include "common.h"
#include "output/file.h"
#include "ranks/ranks.h"

#include <math.h>
#include <stdarg.h>

enum {
  WIDTH = 820,
  HEIGHT = 480,
  LEFT = 80,
  RIGHT = 620,
  TOP = 44,
  BOTTOM = 420,
  MOST_MARKERS = 40
};

/* Okabe and Ito's colours, which stay apart for colour-blind readers, and two greys. */
static const char *const colours[MAX_SERIES] = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                                "#e69f00", "#56b4e9", "#000000", "#7f3c8d",
                                                "#999999", "#555555"};

void check_plot(const char *path) {
  if (!has_extension(path, ".svg"))
    fail(EXIT_BAD_INPUT, "--plot %s: the name must end in .svg", path);
  check_writable(path);
}

series *add_series(plot *p, const char *format, ...) {
  series *s = &p->series[p->count++];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(s->name, sizeof s->name, format, arguments);
  va_end(arguments);
  return s;
}

void add_point(const plot *p, series *s, double x, double y) {
  if (!(y > 0 && isfinite(y) && isfinite(x) && (x > 0 || !p->log_x)) || s->count == MAX_POINTS)
    return;
  s->x[s->count] = p->log_x ? log10(x) : x;
  s->y[s->count++] = log10(y);
}

bool is_plotted(long long iteration, long long last) {
  long long stride = 1;
  while (iteration > 24 * stride)
    stride *= 2;
  return iteration % stride == 0 || iteration == last;
}

/* In decades where logarithmic. */
typedef struct {
  double least, most, step;
  bool is_log;
} axis;

static axis fit_axis(const plot *p, bool is_x) {
  axis a = {INFINITY, -INFINITY, 1, !is_x || p->log_x};
  for (const series *s = p->series; s < p->series + p->count; s++)
    for (int i = 0; i < s->count; i++) {
      a.least = fmin(a.least, is_x ? s->x[i] : s->y[i]);
      a.most = fmax(a.most, is_x ? s->x[i] : s->y[i]);
    }
  if (a.least > a.most)
    a.least = a.most = 0;
  for (int i = 0; a.most - a.least > 10 * a.step; i++)
    a.step *= i % 3 == 1 ? 2.5 : 2;
  a.least = floor(a.least / a.step) * a.step;
  a.most = fmax(a.least + a.step, ceil(a.most / a.step) * a.step);
  return a;
}

static double x_pixel(axis a, double x) {
  return LEFT + (RIGHT - LEFT) * (x - a.least) / (a.most - a.least);
}
static double y_pixel(axis a, double y) {
  return BOTTOM - (BOTTOM - TOP) * (y - a.least) / (a.most - a.least);
}

static void draw_grid_line(FILE *file, axis a, bool is_x, double value, const char *colour) {
  if (is_x)
    fprintf(file, "<path d=\"M%.1f %dV%d\" stroke=\"%s\"/>\n", x_pixel(a, value), TOP, BOTTOM,
            colour);
  else
    fprintf(file, "<path d=\"M%d %.1fH%d\" stroke=\"%s\"/>\n", LEFT, y_pixel(a, value), RIGHT,
            colour);
}

static void draw_axis(FILE *file, axis a, bool is_x) {
  const int ticks = (int)lround((a.most - a.least) / a.step);
  for (int tick = 0; tick <= ticks; tick++) {
    const double value = a.least + tick * a.step;
    for (int digit = 2; a.is_log && a.most - a.least <= 4 && tick < ticks && digit < 10; digit++)
      draw_grid_line(file, a, is_x, value + log10(digit), "#f0f0f0");
    draw_grid_line(file, a, is_x, value, "#d8d8d8");
    fprintf(file, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\">",
            is_x ? x_pixel(a, value) : LEFT - 8, is_x ? BOTTOM + 22 : y_pixel(a, value) + 5,
            is_x ? "middle" : "end");
    fprintf(file,
            a.is_log ? "10<tspan dy=\"-6\" font-size=\"10\">%.0f</tspan></text>\n"
                     : "%.0f</text>\n",
            value + 0.0);
  }
}

static void draw_series(FILE *file, const plot *p, int index, axis x, axis y) {
  const series *s = &p->series[index];
  const int legend_y = TOP + 12 + 22 * index;
  fprintf(file, "<path fill=\"none\" stroke=\"%s\" stroke-width=\"2\"%s d=\"M%d %dh24",
          colours[index], s->dashed ? " stroke-dasharray=\"6 4\"" : "", RIGHT + 14, legend_y);
  for (int i = 0; i < s->count; i++)
    fprintf(file, "%c%.1f %.1f", i ? 'L' : 'M', x_pixel(x, s->x[i]), y_pixel(y, s->y[i]));
  fprintf(file, "\"/>\n<text x=\"%d\" y=\"%d\">%s</text>\n", RIGHT + 44, legend_y + 5, s->name);
  for (int i = 0; !s->dashed && s->count <= MOST_MARKERS && i < s->count; i++)
    fprintf(file, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"3\" fill=\"%s\"/>\n", x_pixel(x, s->x[i]),
            y_pixel(y, s->y[i]), colours[index]);
}

/* All text here is the program's own, and needs no escaping. */
void write_plot(const char *path, const plot *p) {
  if (own_rank() > 0)
    return;
  const axis x = fit_axis(p, true), y = fit_axis(p, false);
  FILE *file = begin_file(path);
  fprintf(file,
          "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\" viewBox=\"0 0 %d "
          "%d\" font-family=\"sans-serif\" "
          "font-size=\"13\">\n<rect width=\"100%%\" height=\"100%%\" fill=\"white\"/>\n",
          WIDTH, HEIGHT, WIDTH, HEIGHT);
  draw_axis(file, x, true);
  draw_axis(file, y, false);
  fprintf(file,
          "<rect x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\" fill=\"none\" stroke=\"#444\"/>\n"
          "<text x=\"%d\" y=\"26\" text-anchor=\"middle\" font-size=\"16\">%s</text>\n"
          "<text x=\"%d\" y=\"%d\" text-anchor=\"middle\">%s</text>\n"
          "<text transform=\"translate(24 %d) rotate(-90)\" text-anchor=\"middle\">%s</text>\n",
          LEFT, TOP, RIGHT - LEFT, BOTTOM - TOP, (LEFT + RIGHT) / 2, p->title, (LEFT + RIGHT) / 2,
          BOTTOM + 46, p->x_label, (TOP + BOTTOM) / 2, p->y_label);
  for (int i = 0; i < p->count; i++)
    draw_series(file, p, i, x, y);
  fputs("</svg>\n", file);
  finish_file(file, path);
}
