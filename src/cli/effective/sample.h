/* From a scan's file and the flags to the library's sample. */
#ifndef MG_CLI_EFFECTIVE_SAMPLE_H
#define MG_CLI_EFFECTIVE_SAMPLE_H

#include "grid.h"
#include "input/labels.h"
#include "settings.h"

/* The stored values, in rising order, and what each stands for. */
typedef struct {
  int count; /* 0 if they are too many to list, or k depends on the place too */
  double value[MOST_LABELS], share[MOST_LABELS], k[MOST_LABELS];
} phase_table;

typedef struct {
  grid grid;
  mg_gpu_problem definition;
  labelling *labels; /* or else the definition has an array of k */
  phase_table phases;
  double voxel[3];
  char unit[16];
  enum { AS_CUBES, FROM_FILE, FROM_FLAG } voxel_source;
  bool is_image;
} sample;

sample load_sample(const settings *s);
void free_sample(sample *scan);

#endif
