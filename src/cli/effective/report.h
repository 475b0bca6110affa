/* What mg_gpu effective prints. */
#ifndef MG_CLI_EFFECTIVE_REPORT_H
#define MG_CLI_EFFECTIVE_REPORT_H

#include "effective/sample.h"

void print_sample(const settings *s, const sample *scan);
void print_effective(const sample *scan, const mg_gpu_effective_result *found, bool is_periodic);
void print_effective_json(const sample *scan, const mg_gpu_effective_result *found,
                          bool is_periodic);

#endif
