#include "host/runtime/pool.h"

#include "host/base/error.h"

#include <stdlib.h>

/* A vector may start a little before the first array. */
enum { MARGIN = 256 };

struct mg_chunk {
  struct mg_chunk *next;
  size_t bytes;
  mg_carver from;
};

static struct mg_chunk *add_chunk(mg_pool *pool, mg_backend *backend, size_t bytes,
                                  mg_gpu_error *error) {
  struct mg_chunk *chunk = malloc(sizeof *chunk), **last = &pool->chunks;
  char *memory = chunk ? mg_allocate(backend, bytes, MG_OWN, error) : NULL;
  if (!memory) {
    free(chunk);
    if (!error->code)
      mg_fail_memory(error, "host", (double)bytes, 0);
    return NULL;
  }
  while (*last)
    last = &(*last)->next;
  *chunk = (struct mg_chunk){NULL, bytes, {memory, MARGIN}};
  pool->bytes += bytes;
  return *last = chunk;
}

void *mg_take_from_pool(mg_pool *pool, mg_backend *backend, mg_index count, size_t size,
                        mg_gpu_error *error) {
  if (error->code)
    return NULL;
  mg_carver measure = {NULL, 0};
  mg_carve(&measure, count, size);
  struct mg_chunk *chunk = pool->chunks;
  while (chunk && chunk->from.used + measure.used > chunk->bytes)
    chunk = chunk->next;
  /* With room for the array to grow a little in the next set-up. */
  const size_t wanted = MARGIN + measure.used + measure.used / 16;
  if (!chunk)
    chunk =
        add_chunk(pool, backend, wanted > pool->least_chunk ? wanted : pool->least_chunk, error);
  return chunk ? mg_carve(&chunk->from, count, size) : NULL;
}

mg_gpu_code mg_reserve_pool(mg_pool *pool, mg_backend *backend, size_t bytes, mg_gpu_error *error) {
  pool->is_reserved = pool->is_reserved || add_chunk(pool, backend, bytes, error);
  return error->code;
}

void mg_empty_pool(mg_pool *pool, const mg_backend *backend) {
  for (struct mg_chunk **place = &pool->chunks; *place;) {
    struct mg_chunk *chunk = *place;
    if (chunk->from.used > MARGIN || pool->is_reserved) {
      chunk->from.used = MARGIN;
      place = &chunk->next;
      continue;
    }
    *place = chunk->next;
    pool->bytes -= chunk->bytes;
    backend->ops->release(backend->device, chunk->from.base, MG_OWN);
    free(chunk);
  }
}

void mg_release_pool(mg_pool *pool, const mg_backend *backend) {
  pool->is_reserved = false;
  mg_empty_pool(pool, backend);
  mg_empty_pool(pool, backend);
}
