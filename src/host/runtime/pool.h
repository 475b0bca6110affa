/* A back end's memory for arrays whose sizes become known one after another. */
#ifndef MG_HOST_RUNTIME_POOL_H
#define MG_HOST_RUNTIME_POOL_H

#include "host/runtime/memory.h"

/* Arrays are carved from a few chunks, which outlive them, so that the next set-up seldom
 * allocates. */
typedef struct {
  struct mg_chunk *chunks;
  size_t bytes;
  size_t least_chunk; /* spares an allocation for each small array */
  bool is_reserved;   /* its chunks stay, used or not */
} mg_pool;

/* NULL, with an error, if there is no room or the error is set already. */
void *mg_take_from_pool(mg_pool *pool, mg_backend *backend, mg_index count, size_t size,
                        mg_gpu_error *error);

mg_gpu_code mg_reserve_pool(mg_pool *pool, mg_backend *backend, size_t bytes, mg_gpu_error *error);

/* Takes back every array, and releases the chunks that held none. */
void mg_empty_pool(mg_pool *pool, const mg_backend *backend);
void mg_release_pool(mg_pool *pool, const mg_backend *backend);

#endif
