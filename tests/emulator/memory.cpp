// Device and page-locked memory, and copies between them.
#include "internal.h"

#include <sys/mman.h>

#include <map>
#include <memory>

namespace emulator {
namespace {

constexpr size_t guard_bytes = 1 << 16;

std::map<const char *, allocation> &allocations() {
  static std::map<const char *, allocation> all;
  return all;
}

size_t bytes_in_use() {
  size_t total = 0;
  for (const auto &[start, held] : allocations())
    total += held.device == current_device ? held.bytes : 0;
  return total;
}

cudaError_t allocate(void **memory, size_t bytes, int device) {
  if (const cudaError_t error = begin_call(call_kind::unsafe_in_capture))
    return error;
  if (device != pinned_host && bytes > config.device_bytes - bytes_in_use())
    return reject(cudaErrorMemoryAllocation, "out of memory");
  void *mapped = mmap(nullptr, bytes + guard_bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED || mprotect(mapped, bytes, PROT_READ | PROT_WRITE) != 0)
    return reject(cudaErrorMemoryAllocation, "out of memory");
  std::memset(mapped, 0xff, bytes); // NaN
  if (device != pinned_host)
    mprotect(mapped, bytes, PROT_NONE);
  allocations()[static_cast<char *>(mapped)] = {static_cast<char *>(mapped), bytes, device};
  counted.allocations++;
  objects++;
  *memory = mapped;
  return cudaSuccess;
}

cudaError_t release(void *memory, bool pinned) {
  if (const cudaError_t error = begin_call(call_kind::release); error || !memory)
    return error;
  const auto found = allocations().find(static_cast<char *>(memory));
  if (found == allocations().end() || (found->second.device == pinned_host) != pinned)
    return reject(cudaErrorInvalidValue, "freeing what was not allocated that way");
  wait_for_all();
  munmap(memory, found->second.bytes + guard_bytes);
  allocations().erase(found);
  objects--;
  return cudaSuccess;
}

bool is_on_device(const allocation *held) {
  return held && held->device != pinned_host;
}

bool overruns(const allocation *held, const void *address, size_t bytes) {
  return held && static_cast<const char *>(address) + bytes > held->start + held->bytes;
}

} // namespace

const allocation *allocation_holding(const void *address) {
  auto after = allocations().upper_bound(static_cast<const char *>(address));
  if (after == allocations().begin())
    return nullptr;
  const allocation &held = (--after)->second;
  return address < held.start + held.bytes ? &held : nullptr;
}

void set_device_memory_accessible(bool accessible) {
  for (const auto &[start, held] : allocations())
    if (held.device != pinned_host)
      mprotect(held.start, held.bytes, accessible ? PROT_READ | PROT_WRITE : PROT_NONE);
}

} // namespace emulator

using namespace emulator;

cudaError_t cudaMalloc(void **memory, size_t bytes) {
  const auto turn = take_turn();
  return allocate(memory, bytes, current_device);
}
cudaError_t cudaMallocHost(void **memory, size_t bytes) {
  const auto turn = take_turn();
  return allocate(memory, bytes, pinned_host);
}
cudaError_t cudaFree(void *memory) {
  const auto turn = take_turn();
  return release(memory, false);
}
cudaError_t cudaFreeHost(void *memory) {
  const auto turn = take_turn();
  return release(memory, true);
}

cudaError_t cudaMemGetInfo(size_t *free_bytes, size_t *total_bytes) {
  const auto turn = take_turn();
  *free_bytes = config.is_integrated ? 0 : config.device_bytes - bytes_in_use();
  *total_bytes = config.device_bytes;
  return begin_call();
}

cudaError_t cudaPointerGetAttributes(cudaPointerAttributes *attributes, const void *pointer) {
  const auto turn = take_turn();
  const allocation *held = allocation_holding(pointer);
  *attributes = {!held                ? cudaMemoryTypeUnregistered
                 : is_on_device(held) ? cudaMemoryTypeDevice
                                      : cudaMemoryTypeHost,
                 is_on_device(held) ? held->device : 0};
  return begin_call();
}

cudaError_t cudaMemcpyAsync(void *to, const void *from, size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  const auto turn = take_turn();
  const allocation *target = allocation_holding(to), *source = allocation_holding(from);
  if (const cudaError_t error =
          begin_call(target && source ? call_kind::plain : call_kind::unsafe_in_capture))
    return error;
  const bool reads_device = is_on_device(source), writes_device = is_on_device(target);
  const cudaMemcpyKind actual = !reads_device   ? cudaMemcpyHostToDevice
                                : writes_device ? cudaMemcpyDeviceToDevice
                                                : cudaMemcpyDeviceToHost;
  if (kind != cudaMemcpyDefault && (kind != actual || !(reads_device || writes_device)))
    return reject(cudaErrorInvalidValue, "a copy in another direction than it says");
  if (overruns(target, to, bytes) || overruns(source, from, bytes))
    return reject(cudaErrorInvalidValue, "a copy beyond an allocation");
  // Pageable memory is read before the call returns, and written only after a wait.
  std::shared_ptr<std::vector<char>> staged;
  if (!source)
    staged = std::make_shared<std::vector<char>>(static_cast<const char *>(from),
                                                 static_cast<const char *>(from) + bytes);
  const cudaError_t error = enqueue(stream, [=] {
    std::memcpy(to, staged ? staged->data() : from, bytes);
    if (reads_device != writes_device)
      (writes_device ? counted.bytes_to_device : counted.bytes_to_host) +=
          static_cast<int64_t>(bytes);
    counted.pageable_bytes += source && target ? 0 : static_cast<int64_t>(bytes);
  });
  return error || target ? error : wait_for(stream);
}

cudaError_t cudaMemsetAsync(void *memory, int value, size_t bytes, cudaStream_t stream) {
  const auto turn = take_turn();
  if (const cudaError_t error = begin_call())
    return error;
  const allocation *target = allocation_holding(memory);
  if (!is_on_device(target) || overruns(target, memory, bytes))
    return reject(cudaErrorInvalidValue, "a memset outside device memory");
  return enqueue(stream, [=] { std::memset(memory, value, bytes); });
}
