/* Which cells of a sample lie on a way across it. */
#ifndef MG_HOST_PROBLEM_PERCOLATION_H
#define MG_HOST_PROBLEM_PERCOLATION_H

#include "host/base/scratch.h"
#include "host/problem/system.h"
#include "host/runtime/queue.h"

/* Of all ranks together. */
typedef struct {
  double conducting_cells, total_k;
  /* In clusters that touch both faces of an axis, or if that is periodic, go right round it. */
  double connected_cells[MG_AXES];
} mg_percolation;

mg_percolation mg_survey_percolation(mg_queue *queue, const mg_system *system, mg_scratch *scratch,
                                     mg_gpu_error *error);

#endif
