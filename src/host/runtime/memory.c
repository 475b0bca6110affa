#include "host/runtime/memory.h"

#include "host/base/error.h"
#include "host/base/machine.h"

static size_t room_in(mg_backend *backend, mg_place place) {
  return place == MG_PINNED ? mg_gpu_host_memory_available() : backend->ops->available(backend);
}

static mg_gpu_code refuse_size(mg_backend *backend, size_t bytes, mg_place place,
                               mg_gpu_error *error) {
  const char *kind = backend->on_host ? "host" : place == MG_PINNED ? "page-locked host" : "GPU";
  const size_t available = room_in(backend, place);
  return backend->error.code ? backend->error.code
                             : mg_fail_memory(error, kind, (double)bytes, (double)available);
}

mg_gpu_code mg_check_room(mg_backend *backend, size_t bytes, mg_place place, mg_gpu_error *error) {
  return bytes <= MG_SMALL_BYTES || bytes <= room_in(backend, place)
             ? backend->error.code
             : refuse_size(backend, bytes, place, error);
}

void *mg_allocate(mg_backend *backend, size_t bytes, mg_place place, mg_gpu_error *error) {
  if (mg_check_room(backend, bytes, place, error))
    return NULL;
  void *memory = backend->ops->allocate(backend, bytes, place);
  if (!memory)
    refuse_size(backend, bytes, place, error);
  return memory;
}

void *mg_carve(mg_carver *from, mg_index count, size_t size) {
  /* The gap keeps arrays of 2^k bytes from sharing their cache sets: for large ones, in the second
   * level too. */
  enum { ALIGNMENT = 256, GAP = 3 * ALIGNMENT, LARGE_BYTES = 1 << 19, LARGE_GAP = 35 * ALIGNMENT };
  void *start = from->base ? from->base + from->used : (void *)from;
  const size_t bytes = ((size_t)count * size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
  from->used += bytes + (bytes < LARGE_BYTES ? GAP : LARGE_GAP);
  return start;
}
