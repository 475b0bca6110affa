#include "host/hierarchy/single.h"

#include "host/runtime/lattice.h"
#include "host/runtime/vectors.h"

#include <string.h>

/* An array of reals that a cycle reads. */
typedef struct {
  const real **pointer;
  mg_index count;
} coefficients;

enum { MOST_ARRAYS = 1 + MG_CENTRE + MG_DIRECTIONS };

static void list_array(coefficients *list, int *count, const void *place, mg_index length) {
  const real **pointer = (const real **)place;
  if (*pointer)
    list[(*count)++] = (coefficients){pointer, length};
}

/* The coarsest level has none: its LU stays double. */
static int list_arrays(const mg_hierarchy *hierarchy, const mg_model *model, int level,
                       coefficients list[MOST_ARRAYS]) {
  const mg_operator *op = &model->level[level];
  const mg_index points = mg_level_points(hierarchy, level),
                 coarse_points = mg_coarse_points(hierarchy, level);
  int count = 0;
  list_array(list, &count, &op->stencil.diagonal, points);
  for (int s = 0; s < op->stencil.count; s++)
    list_array(list, &count, &op->stencil.coupling[s], points);
  for (int direction = 0; direction < MG_DIRECTIONS; direction++)
    list_array(list, &count, &op->stencil.interpolation[direction], coarse_points);

  return count;
}

static void narrow_tables(const mg_operator *wide, mg_operator *narrow) {
  double given[MG_SEPARABLE_REALS];
  float rounded[MG_SEPARABLE_REALS];
  memcpy(given, wide->room_for_doubles + offsetof(mg_separable, row), sizeof given);
  for (int i = 0; i < MG_SEPARABLE_REALS; i++)
    rounded[i] = (float)given[i];
  /* The inverses come last, and are those of the rounded diagonals, as a kernel would find them. */
  enum { CLASSES = MG_CLASSES * MG_CLASSES * MG_CLASSES };
  for (int i = MG_SEPARABLE_REALS - CLASSES; i < MG_SEPARABLE_REALS; i++)
    rounded[i] = rounded[i - CLASSES] > 0 ? 1 / rounded[i - CLASSES] : 0;
  memcpy(narrow->room_for_doubles + offsetof(mg_separable, row), rounded, sizeof rounded);
}

void mg_carve_single(mg_carver *from, mg_hierarchy *hierarchy) {
  mg_model *single = &hierarchy->single_model;
  *single = hierarchy->system.model;
  single->level[0].stencil.anchor = NULL;
  for (int level = 0; level + 1 < hierarchy->levels; level++) {
    coefficients list[MOST_ARRAYS];
    narrow_tables(mg_operator_of(hierarchy, level), &single->level[level]);
    for (int i = 0, count = list_arrays(hierarchy, single, level, list); i < count; i++)
      *list[i].pointer = mg_carve(from, list[i].count, sizeof(float));
  }
}

void mg_build_single(mg_queue *queue, const mg_hierarchy *hierarchy) {
  for (int level = 0; level + 1 < hierarchy->levels; level++) {
    coefficients wide[MOST_ARRAYS], narrow[MOST_ARRAYS];
    list_arrays(hierarchy, &hierarchy->single_model, level, narrow);
    /* A level below the finest numbers its points as a flat array does. */
    for (int i = 0, count = list_arrays(hierarchy, &hierarchy->system.model, level, wide);
         i < count; i++)
      mg_narrow(queue, level + 1, mg_flat(wide[i].count), (float *)*narrow[i].pointer, 1,
                *wide[i].pointer);
  }
}
