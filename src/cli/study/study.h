/* Studies: one problem solved many ways, as a table and a plot. */
#ifndef MG_CLI_STUDY_H
#define MG_CLI_STUDY_H

#include "common.h"
#include "output/plot.h"
#include "output/table.h"
#include "run.h"

typedef struct {
  table rows;
  plot plot;
  bool all_solved;
} study;

void study_sweeps(settings s, study *out);
void study_order(settings s, study *out);
void study_methods(settings s, study *out);

#endif
