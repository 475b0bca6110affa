/* The two steps of a prefix sum, each for one chunk of the values. */
#ifndef MG_KERNELS_PREFIX_H
#define MG_KERNELS_PREFIX_H

#include "kernels/task.h"

enum { MG_PREFIX_CHUNK = 64 };

MG_INLINE void mg_sum_chunk(const mg_prefix_args *args, mg_index chunk) {
  uint32_t sum = 0;
  for (mg_index i = chunk * MG_PREFIX_CHUNK; i < mg_min((chunk + 1) * MG_PREFIX_CHUNK, args->count);
       i++)
    sum += args->values[i];
  args->sums[chunk] = sum;
}

/* Each value becomes the sum of those before it. Without `sums` there is one chunk. */
MG_INLINE void mg_accumulate_chunk(const mg_prefix_args *args, mg_index chunk) {
  uint32_t sum = args->sums ? args->sums[chunk] : 0;
  for (mg_index i = chunk * MG_PREFIX_CHUNK; i < mg_min((chunk + 1) * MG_PREFIX_CHUNK, args->count);
       i++) {
    const uint32_t value = args->values[i];
    args->values[i] = sum;
    sum += value;
  }
}

#endif
