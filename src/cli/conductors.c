#include "conductors.h"

#include "common.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

conductors *new_conductors(const grid *g) {
  const size_t bytes = sizeof(conductors) + (size_t)grid_own_points(g);
  return memset(allocate(bytes), 0, bytes);
}

/* Its index, or the count. */
static int find(const conductors *c, const char *name) {
  int i = 0;
  while (i < c->count && strcmp(c->names[i], name) != 0)
    i++;
  return i;
}

static void add_name(conductors *c, const char *name) {
  if (find(c, name) < c->count)
    fail(EXIT_BAD_INPUT,
         "there are two conductors named '%s'; for one of several parts, take the min() of their "
         "level sets",
         name);
  if (c->count == MG_GPU_MOST_CONDUCTORS)
    fail(EXIT_BAD_INPUT, "there can be at most %d conductors", MG_GPU_MOST_CONDUCTORS);
  c->names[c->count++] = name;
}

static double least_label_above(const double *labels, int64_t points, double last) {
  double least = INFINITY;
  for (int64_t i = 0; i < points; i++)
    least = labels[i] > last && labels[i] != 0 && labels[i] < least ? labels[i] : least;
  least = -least;
  largest_on_any_rank(&least, 1);
  return -least;
}

void add_labelled_conductors(conductors *c, const grid *g, const double *labels) {
  const int64_t points = grid_own_points(g);
  for (int64_t i = 0; i < points; i++)
    if (!(fabs(labels[i]) < 1e15) || labels[i] != rint(labels[i]))
      fail(EXIT_BAD_INPUT,
           "--conductors takes whole numbers, but holds %g; for a level set use --conductor "
           "NAME=FIELD",
           labels[i]);
  double label = -INFINITY;
  while (isfinite(label = least_label_above(labels, points, label))) {
    char name[24];
    add_name(c, keep_text(name, (size_t)snprintf(name, sizeof name, "%.0f", label)));
    for (int64_t i = 0; i < points; i++)
      c->of_point[i] = labels[i] == label ? (uint8_t)c->count : c->of_point[i];
  }
  if (c->count == 0)
    fail(EXIT_BAD_INPUT, "--conductors is 0 everywhere: check its place and units");
}

/* Where two overlap, the later one wins, and the library finds that they touch. */
void add_shaped_conductor(conductors *c, const grid *g, const char *name, const double *level_set,
                          double *surface) {
  const int64_t points = grid_own_points(g);
  double range[] = {-INFINITY, -INFINITY}; /* of the values other than 0, the first negated */
  add_name(c, name);
  for (int64_t i = 0; i < points; i++) {
    if (isnan(level_set[i]))
      fail(EXIT_BAD_INPUT, "the level set of conductor '%s' holds NaN", name);
    c->of_point[i] = level_set[i] <= 0 ? (uint8_t)c->count : c->of_point[i];
    surface[i] = level_set[i] < surface[i] ? level_set[i] : surface[i];
    if (level_set[i] != 0) {
      range[0] = fmax(range[0], -level_set[i]);
      range[1] = fmax(range[1], level_set[i]);
    }
  }
  largest_on_any_rank(range, 2);
  if (range[1] > 0 && range[1] == -range[0])
    fail(EXIT_BAD_INPUT,
         "conductor '%s' has only one value besides 0, but takes a level set that is below 0 "
         "inside, such "
         "as sqrt(x^2+y^2)-0.1; for a mask use --conductors",
         name);
}

static _Noreturn void refuse_name(const conductors *c, const char *flag, const char *name) {
  char known[200] = "";
  for (int i = 0; i < c->count; i++)
    snprintf(known + strlen(known), sizeof known - strlen(known), "%s'%s'", i ? ", " : "",
             c->names[i]);
  fail(EXIT_BAD_INPUT, "%s: no conductor is named '%s'; there are %s", flag, name, known);
}

void set_potentials_and_charges(conductors *c, const conductor_settings *given) {
  for (int i = 0; i < given->state_count; i++) {
    const mg_gpu_conductor state = given->states[i].state;
    const int index = find(c, given->states[i].name);
    if (index == c->count)
      refuse_name(c, state.floats ? "--charge" : "--potential", given->states[i].name);
    c->state[index] = state;
  }
}
