/* Host memory that a set-up needs only while it runs. */
#ifndef MG_HOST_BASE_SCRATCH_H
#define MG_HOST_BASE_SCRATCH_H

#include "mg_gpu.h"

/* Blocks come from the reserve while they fit in it, and otherwise from the system. */
typedef struct {
  char *reserve;
  size_t reserve_bytes, reserve_used;
  size_t bytes, peak_bytes; /* of the blocks outside the reserve */
  struct mg_scratch_block *blocks;
} mg_scratch;

mg_gpu_code mg_reserve_scratch(mg_scratch *scratch, size_t bytes, mg_gpu_error *error);

/* NULL, with an error, if there is no room or the error is set already. */
void *mg_take_scratch(mg_scratch *scratch, int64_t count, size_t size, mg_gpu_error *error);

/* Gives back one block early. Accepts NULL. */
void mg_return_scratch(mg_scratch *scratch, const void *memory);

/* Gives back every block, and keeps the reserve. */
void mg_clear_scratch(mg_scratch *scratch);

#endif
