/* Copies. The driver moves pageable memory at under half the bus's speed, so large copies go
 * through two page-locked buffers: the host's threads work on one while the other is on the bus. */
#include "host/backend/cuda/backend.h"

#include "host/base/machine.h"

enum { LEAST_STAGED_BYTES = 256 << 10 };

static enum cudaMemoryType type_of(mg_cuda_backend *cuda, const void *pointer) {
  struct cudaPointerAttributes attributes;
  return MG_CUDA(cuda, cudaPointerGetAttributes(&attributes, pointer)) ? attributes.type
                                                                       : cudaMemoryTypeManaged;
}

static size_t part_bytes(size_t bytes, size_t part) {
  const size_t rest = bytes - part * MG_STAGE_BYTES;
  return rest < MG_STAGE_BYTES ? rest : MG_STAGE_BYTES;
}

static char *stage(const mg_cuda_backend *cuda, size_t part) {
  return cuda->pinned->stage[part % MG_STAGES];
}

static void start_part(mg_cuda_backend *cuda, size_t part, void *to, const void *from,
                       size_t bytes) {
  (void)(MG_CUDA(cuda, cudaMemcpyAsync(to, from, part_bytes(bytes, part), cudaMemcpyDefault,
                                       mg_busy_stream(cuda))) &&
         MG_CUDA(cuda, cudaEventRecord(cuda->stage_done[part % MG_STAGES], cuda->stream)));
}

static bool await_stage(mg_cuda_backend *cuda, size_t part) {
  return MG_CUDA(cuda, cudaEventSynchronize(cuda->stage_done[part % MG_STAGES]));
}

static void upload(mg_cuda_backend *cuda, char *to, const char *from, size_t bytes) {
  for (size_t part = 0; part * MG_STAGE_BYTES < bytes && await_stage(cuda, part); part++) {
    mg_host_copy(stage(cuda, part), from + part * MG_STAGE_BYTES, part_bytes(bytes, part),
                 cuda->base.threads);
    start_part(cuda, part, to + part * MG_STAGE_BYTES, stage(cuda, part), bytes);
  }
}

static void download(mg_cuda_backend *cuda, char *to, const char *from, size_t bytes) {
  start_part(cuda, 0, stage(cuda, 0), from, bytes);
  for (size_t part = 0, next = 1; part * MG_STAGE_BYTES < bytes; part++, next++) {
    if (next * MG_STAGE_BYTES < bytes)
      start_part(cuda, next, stage(cuda, next), from + next * MG_STAGE_BYTES, bytes);
    if (await_stage(cuda, part))
      mg_host_copy(to + part * MG_STAGE_BYTES, stage(cuda, part), part_bytes(bytes, part),
                   cuda->base.threads);
  }
}

void mg_cuda_copy(mg_backend *backend, void *to, const void *from, size_t bytes) {
  mg_cuda_backend *cuda = (mg_cuda_backend *)backend;
  if (bytes >= LEAST_STAGED_BYTES && type_of(cuda, from) == cudaMemoryTypeUnregistered)
    upload(cuda, to, from, bytes);
  else if (bytes >= LEAST_STAGED_BYTES && type_of(cuda, to) == cudaMemoryTypeUnregistered)
    download(cuda, to, from, bytes);
  else
    (void)MG_CUDA(cuda, cudaMemcpyAsync(to, from, bytes, cudaMemcpyDefault, mg_busy_stream(cuda)));
}
