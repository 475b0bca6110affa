/* From the settings to the library's problem and input. */
#ifndef MG_CLI_PROBLEM_H
#define MG_CLI_PROBLEM_H

#include "conductors.h"
#include "grid.h"
#include "input/labels.h"
#include "settings.h"

typedef struct {
  grid grid;
  mg_gpu_problem definition;
  mg_gpu_input input;
  bool has_image_input;
  labelling *labels;                /* in place of the field of k */
  conductors *conductors;           /* or NULL */
  mg_gpu_field fields[FIELD_FLAGS]; /* which own their arrays, as the input's faces do */
} problem;

static inline bool has_fixed_points(const problem *p) {
  return p->definition.fixed || p->definition.surface || p->conductors;
}

problem build_problem(const settings *s);
void free_problem(problem *p);

#endif
