#include "host/problem/conductors.h"

#include "host/backend/ranks/ranks.h"
#include "host/base/error.h"
#include "host/runtime/lattice.h"

#include <stdio.h>

typedef struct {
  char text[80];
} title;

static title title_of(const char *const *names, int number) {
  title t = {"the other fixed points"};
  if (number != MG_PLAIN_FIXED && names && names[number - 1])
    snprintf(t.text, sizeof t.text, "conductor '%.60s'", names[number - 1]);
  else if (number != MG_PLAIN_FIXED)
    snprintf(t.text, sizeof t.text, "conductor %d", number);
  return t;
}

/* The highest number beside p that is above its own, or its own. */
static int highest_neighbour(const mg_model *model, mg_point p, int own) {
  for (int face = 0; face < MG_FACES; face++) {
    mg_point q = p;
    if (mg_step(model, face / 2, face % 2 ? 1 : -1, &q))
      own = (int)mg_max(own, model->domain.fixed[mg_offset(&model->level[0].grid, q)]);
  }
  return own;
}

mg_gpu_code mg_check_conductors(const mg_system *system, mg_backend *backend,
                                const char *const *names, mg_gpu_error *error) {
  const mg_model *model = &system->model;
  const mg_lattice box = mg_own_part(&system->partition, 0, mg_all_points(&model->domain));
  double reached[MG_LABELS] = {0};
  for (mg_index row = 0, rows = mg_lattice_rows(&box); row < rows; row++)
    for (mg_point p = mg_lattice_row(&box, row); p.at[MG_X] < box.end[MG_X]; p.at[MG_X]++) {
      const int own = model->domain.fixed[mg_offset(&model->level[0].grid, p)];
      if (own != 0 && own != MG_PLAIN_FIXED)
        reached[own] = fmax(reached[own], highest_neighbour(model, p, own));
    }
  mg_combine(backend, MG_LARGEST, reached, MG_LABELS);
  for (int number = 1; number <= model->domain.conductors; number++)
    if (reached[number] == 0)
      mg_fail(error, MG_GPU_ERROR_INPUT,
              "%s holds no point of the grid, or lies within another: check its place and units, "
              "or refine the grid",
              title_of(names, number).text);
    else if (reached[number] > number)
      mg_fail(error, MG_GPU_ERROR_INPUT,
              "%s overlaps or touches %s: make them one conductor, or refine the grid until a "
              "point lies between them",
              title_of(names, number).text, title_of(names, (int)reached[number]).text);
  return error->code;
}
