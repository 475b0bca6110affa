/* Summaries of the caller's arrays, taken where they lie. */
#ifndef MG_HOST_PROBLEM_SCAN_H
#define MG_HOST_PROBLEM_SCAN_H

#include "host/problem/system.h"
#include "host/runtime/queue.h"

typedef struct {
  mg_queue *queue;
  mg_gpu_memory memory;
} mg_scanner;

mg_summary mg_summarise(mg_scanner scanner, const mg_scan *scan);

/* The same over all ranks, for points of the whole finest level. */
mg_summary mg_summarise_whole(mg_scanner scanner, const mg_system *system, mg_scan scan);
/* All of those points, Dirichlet nodes too. */
mg_lattice mg_whole_box(const mg_system *system);

/* What the caller knows of such points, and of all. */
mg_lattice mg_without_margins(const mg_system *system, mg_lattice whole);
mg_lattice mg_callers_box(const mg_system *system);

/* The same for a task: this rank's window, less the margins that it answers for. */
mg_lattice mg_callers_window(const mg_system *system);

mg_summary mg_join_over_ranks(mg_backend *backend, mg_summary own);

/* The index of the first value that is not finite or is below `least`, or else `count`. */
mg_index mg_find_invalid(mg_scanner scanner, const real *values, mg_index count, real least,
                         real *found);

/* Refuses the value at `index` of an array with the shape of this rank's grid, less `without_axis`
 * if that is not MG_OUTSIDE. */
mg_gpu_code mg_refuse_value(const mg_system *system, const char *name, int without_axis,
                            mg_index index, real value, mg_gpu_error *error);

#endif
