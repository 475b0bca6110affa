#include "host/base/scratch.h"

#include "host/base/error.h"
#include "host/base/machine.h"

#include <stdlib.h>

enum { HEADER_BYTES = 64 };

struct mg_scratch_block {
  struct mg_scratch_block *next;
  size_t bytes;
};

static void *allocate(size_t bytes, mg_gpu_error *error) {
  void *memory = bytes <= MG_SMALL_BYTES || bytes <= mg_gpu_host_memory_available()
                     ? mg_host_allocate(bytes)
                     : NULL;
  if (!memory)
    mg_fail_memory(error, "host", (double)bytes, (double)mg_gpu_host_memory_available());
  return memory;
}

mg_gpu_code mg_reserve_scratch(mg_scratch *scratch, size_t bytes, mg_gpu_error *error) {
  if (!scratch->reserve && (scratch->reserve = allocate(bytes, error)))
    scratch->reserve_bytes = bytes;
  return error->code;
}

void *mg_take_scratch(mg_scratch *scratch, int64_t count, size_t size, mg_gpu_error *error) {
  const size_t bytes = ((size_t)count * size / HEADER_BYTES + 1) * HEADER_BYTES;
  if (error->code)
    return NULL;
  if (bytes <= scratch->reserve_bytes - scratch->reserve_used) {
    scratch->reserve_used += bytes;
    return scratch->reserve + scratch->reserve_used - bytes;
  }
  struct mg_scratch_block *block = allocate(HEADER_BYTES + bytes, error);
  if (!block)
    return NULL;
  *block = (struct mg_scratch_block){scratch->blocks, bytes};
  scratch->blocks = block;
  scratch->bytes += bytes;
  scratch->peak_bytes = scratch->bytes > scratch->peak_bytes ? scratch->bytes : scratch->peak_bytes;
  return (char *)block + HEADER_BYTES;
}

void mg_return_scratch(mg_scratch *scratch, const void *memory) {
  for (struct mg_scratch_block **place = &scratch->blocks; *place; place = &(*place)->next) {
    struct mg_scratch_block *block = *place;
    if ((char *)block + HEADER_BYTES == memory) {
      *place = block->next;
      scratch->bytes -= block->bytes;
      free(block);
      return;
    }
  }
}

void mg_clear_scratch(mg_scratch *scratch) {
  while (scratch->blocks) {
    struct mg_scratch_block *block = scratch->blocks;
    scratch->blocks = block->next;
    free(block);
  }
  scratch->bytes = scratch->reserve_used = 0;
}
