#include "host/problem/shared_regions.h"

#include <stdlib.h>
#include <string.h>

static int compare_labels(const void *a, const void *b) {
  return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static int compare_contacts(const void *a, const void *b) {
  const int order = compare_labels(a, b);
  return order ? order : compare_labels((const double *)a + 1, (const double *)b + 1);
}

mg_index mg_sort_without_repeats(void *items, mg_index count, size_t size,
                                 int (*compare)(const void *, const void *)) {
  char *bytes = items;
  size_t kept = 0;
  qsort(items, (size_t)count, size, compare);
  for (size_t i = 0; i < (size_t)count; i++)
    if (kept == 0 || compare(bytes + i * size, bytes + (kept - 1) * size) != 0)
      memmove(bytes + kept++ * size, bytes + i * size, size);
  return (mg_index)kept;
}

const mg_index *mg_region_of_part(const mg_joined_parts *joined, double label) {
  const double *found =
      bsearch(&label, joined->label, (size_t)joined->count, sizeof label, compare_labels);
  return found ? joined->region + (found - joined->label) : NULL;
}

mg_joined_parts mg_join_parts(mg_backend *backend, mg_contact *own, mg_index count,
                              mg_scratch *scratch, mg_gpu_error *error) {
  count = mg_sort_without_repeats(own, count, sizeof *own, compare_contacts);
  const mg_contact *all = mg_gather_all(backend, own, &count, sizeof *own, scratch, error);
  mg_joined_parts joined = {.label = mg_take_scratch(scratch, 2 * count + 1, sizeof(double), error),
                            .region =
                                mg_take_scratch(scratch, 2 * count + 1, sizeof(mg_index), error)};
  mg_index *parent = joined.region;
  if (error->code)
    return joined;
  joined.label[0] = 0;
  memcpy(joined.label + 1, all, (size_t)count * sizeof *all);
  joined.count =
      mg_sort_without_repeats(joined.label, 2 * count + 1, sizeof(double), compare_labels);
  for (mg_index i = 0; i < joined.count; i++)
    parent[i] = i;
  for (const mg_contact *c = all; c < all + count; c++) {
    const mg_index a = mg_root_of(parent, mg_region_of_part(&joined, c->label[0]) - parent),
                   b = mg_root_of(parent, mg_region_of_part(&joined, c->label[1]) - parent);
    parent[mg_max(a, b)] = mg_min(a, b);
  }
  /* A parent comes before its children, so it has its number by then. */
  for (mg_index i = 0; i < joined.count; i++)
    parent[i] = i == 0 ? MG_OUTSIDE : parent[i] == i ? joined.floating++ : parent[parent[i]];
  mg_return_scratch(scratch, all);
  return joined;
}
