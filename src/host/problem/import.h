/* Brings a problem's arrays to the host as packed doubles, for the set-ups that need them so. */
#ifndef MG_HOST_PROBLEM_IMPORT_H
#define MG_HOST_PROBLEM_IMPORT_H

#include "host/base/scratch.h"
#include "host/problem/layouts.h"

/* One of a problem's arrays. */
typedef struct {
  char name[40];
  const void **values;
  mg_gpu_layout *layout;
  mg_shape shape;
  enum {
    MG_COEFFICIENT,
    MG_CONDUCTIVITY,
    MG_MASK,
    MG_LEVEL_SET
  } role;          /* k is that at the points */
  bool is_general; /* no even grid with k at its points has one */
  bool has_bodies; /* which end at an open face */
} mg_problem_array;

enum { MG_MOST_PROBLEM_ARRAYS = 2 * MG_AXES + MG_FACES + 5 };

/* Forgets those that the problem does not read, and lists the rest. Returns their number. */
int mg_list_problem_arrays(mg_gpu_problem *problem, mg_problem_array list[MG_MOST_PROBLEM_ARRAYS]);

/* Whether the problem has a layout, a surface, conductors, an open face or other ranks. Bad values
 * on faces need it too. */
bool mg_needs_import(mg_queue *queue, mg_gpu_problem *problem);

/* Points the problem at such arrays, in the scratch unless the given ones will do, and adds the
 * conductors and the inside of a surface to the fixed points. A rank's boxes become its windows.
 * With `is_held` the arrays are a solver's own, and so are windows already, and are copied. */
mg_gpu_code mg_import_problem(mg_queue *queue, const mg_partition *partition,
                              mg_gpu_problem *problem, bool is_held, mg_scratch *scratch,
                              mg_gpu_error *error);

/* For each Robin face with an array, the largest value that goes on to infinity beside an open
 * face. */
void mg_read_robin_edges(mg_backend *backend, const mg_partition *partition,
                         const mg_gpu_problem *imported, double edges[MG_FACES]);

/* Makes packed arrays with margins look like a caller's, through their layouts. */
void mg_hide_margins(mg_gpu_problem *problem);

#endif
