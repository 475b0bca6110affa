/* Line plots as SVG. The y axis is logarithmic. */
#ifndef MG_CLI_PLOT_H
#define MG_CLI_PLOT_H

#include <stdbool.h>

enum { MAX_SERIES = 10, MAX_POINTS = 400 };

typedef struct {
  char name[48];
  bool dashed;
  int count;
  double x[MAX_POINTS], y[MAX_POINTS];
} series;

typedef struct {
  const char *title, *x_label, *y_label;
  bool log_x;
  int count;
  series series[MAX_SERIES];
} plot;

/* Fails now for a name that is not .svg or a path that cannot be written. */
void check_plot(const char *path);

__attribute__((format(printf, 2, 3))) series *add_series(plot *p, const char *format, ...);

/* Skips what a log axis cannot show. */
void add_point(const plot *p, series *s, double x, double y);

/* Which of a long history's iterations to plot: all of the first, then ever fewer, and the last. */
bool is_plotted(long long iteration, long long last);

void write_plot(const char *path, const plot *p);

#endif
