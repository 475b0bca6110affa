/* Summaries of the caller's arrays, taken where they lie. */
#ifndef MG_HOST_SCAN_H
#define MG_HOST_SCAN_H

#include "host/runtime/queue.h"

typedef struct {
  mg_queue *queue;
  mg_gpu_memory memory;
} mg_scanner;

mg_summary mg_summarise(mg_scanner scanner, const mg_scan *scan);

/* The index of the first value that is not finite or is below `least`, or else `count`. */
mg_index mg_find_invalid(mg_scanner scanner, const real *values, mg_index count, real least,
                         real *found);

#endif
