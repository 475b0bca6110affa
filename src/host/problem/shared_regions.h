/* Joins the parts of regions that lie on different ranks. */
#ifndef MG_HOST_PROBLEM_SHARED_REGIONS_H
#define MG_HOST_PROBLEM_SHARED_REGIONS_H

#include "host/backend/ranks/ranks.h"

/* A part's label is 0 if it is anchored, and otherwise unique among all ranks. */
static inline double mg_label_of_part(const mg_backend *backend, mg_index part) {
  return 0x1p32 * mg_link_of(backend)->rank + (double)part + 1;
}

typedef struct {
  double label[2];
} mg_contact;

/* In the scratch, and the same on all ranks. */
typedef struct {
  mg_index count, floating;
  double *label;    /* in rising order */
  mg_index *region; /* of each: its number among those that float, or MG_OUTSIDE if anchored */
} mg_joined_parts;

mg_joined_parts mg_join_parts(mg_backend *backend, mg_contact *own, mg_index count,
                              mg_scratch *scratch, mg_gpu_error *error);

/* NULL for a part that touches no other. */
const mg_index *mg_region_of_part(const mg_joined_parts *joined, double label);

/* Returns how many are left. */
mg_index mg_sort_without_repeats(void *items, mg_index count, size_t size,
                                 int (*compare)(const void *, const void *));

/* Union-find with halving. */
static inline mg_index mg_root_of(mg_index *parent, mg_index i) {
  while (parent[i] != i)
    i = parent[i] = parent[parent[i]];
  return i;
}

#endif
