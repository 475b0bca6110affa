/* What a solve prints. */
#ifndef MG_CLI_REPORT_H
#define MG_CLI_REPORT_H

#include "capacitance.h"
#include "output/table.h"
#include "run.h"

typedef struct {
  const settings *settings;
  const problem *problem;
  const run *run;
  capacitance capacitance;
  table comparison, profile; /* empty unless made */
  double axpy_bandwidth;     /* bytes a second, with a profile */
} report;

void print_heading(const report *r);
void print_summary(const report *r);
void print_json(const report *r);

#endif
