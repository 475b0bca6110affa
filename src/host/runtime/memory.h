/* A back end's memory: taking it, and dividing one block of it into arrays. */
#ifndef MG_HOST_RUNTIME_MEMORY_H
#define MG_HOST_RUNTIME_MEMORY_H

#include "host/backend/backend.h"

/* Both fail with the bytes needed and available. */
mg_gpu_code mg_check_room(mg_backend *backend, size_t bytes, mg_place place, mg_gpu_error *error);
void *mg_allocate(mg_backend *backend, size_t bytes, mg_place place, mg_gpu_error *error);

/* Hands out consecutive parts of a block. Without a base it only measures, and the parts that it
 * gives are not NULL but must not be used. */
typedef struct {
  char *base;
  size_t used;
} mg_carver;

void *mg_carve(mg_carver *from, mg_index count, size_t size);

static inline real *mg_carve_reals(mg_carver *from, mg_index count) {
  return (real *)mg_carve(from, count, sizeof(real));
}

#endif
