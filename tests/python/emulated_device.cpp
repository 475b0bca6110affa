// What a stand-in for CuPy needs from the emulator, for calls through ctypes.
#include <cuda_runtime_api.h>
#include <emulator.h>

namespace {

// The stand-in's current stream, which is not the one that a consumer names.
cudaStream_t producer_stream() {
  static cudaStream_t stream = nullptr;
  if (!stream)
    cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking);
  return stream;
}

} // namespace

#pragma GCC visibility push(default)
extern "C" {

// The copy is not waited for.
void *device_upload(const void *from, size_t bytes) {
  void *memory = nullptr;
  cudaMalloc(&memory, bytes);
  cudaMemcpyAsync(memory, from, bytes, cudaMemcpyHostToDevice, producer_stream());
  return memory;
}

void device_download(void *to, const void *from, size_t bytes) {
  cudaMemcpyAsync(to, from, bytes, cudaMemcpyDeviceToHost, producer_stream());
}

void device_hand_over(cudaStream_t consumer) {
  cudaEvent_t ready = nullptr;
  cudaEventCreateWithFlags(&ready, cudaEventDisableTiming);
  cudaEventRecord(ready, producer_stream());
  cudaStreamWaitEvent(consumer, ready, 0);
  cudaEventDestroy(ready);
}

void device_configure(int devices, size_t bytes, int taken_device) {
  emulator::config.devices = devices;
  emulator::config.device_bytes = bytes;
  emulator::config.taken_device = taken_device;
}

int64_t device_bus_bytes() {
  return emulator::counted.bytes_to_host + emulator::counted.bytes_to_device;
}
int64_t device_allocations() {
  return emulator::counted.allocations;
}
int64_t device_live_objects() {
  return emulator::live_objects();
}
}
#pragma GCC visibility pop
