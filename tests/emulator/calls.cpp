// Devices, errors and fault injection.
#include "internal.h"

#include <cstdio>

namespace emulator {

settings config;
counts counted;
int current_device = 0;
int64_t objects = 0;
bool in_host_function = false;

namespace {
cudaError_t sticky = cudaSuccess, last_error = cudaSuccess;
std::string fault_text;
} // namespace

cudaError_t reject(cudaError_t error, const std::string &why) {
  fault_text = why;
  return last_error = error;
}

void set_sticky_fault(cudaError_t error, const std::string &why) {
  if (sticky == cudaSuccess)
    sticky = reject(error, why);
}

cudaError_t sticky_fault() {
  return sticky;
}

cudaError_t begin_call(call_kind kind) {
  if (in_host_function) {
    set_sticky_fault(cudaErrorNotPermitted, "a host function made a CUDA call");
    return cudaErrorNotPermitted;
  }
  if (kind == call_kind::release)
    return cudaSuccess;
  counted.calls++;
  if (config.failing_call >= 0 && config.failing_call-- == 0)
    return reject(cudaErrorUnknown, "an injected failure");
  if (kind == call_kind::unsafe_in_capture && invalidate_captures())
    return reject(cudaErrorStreamCaptureUnsupported, "a call that is forbidden during capture");
  return sticky;
}

int64_t live_objects() {
  return objects;
}

const std::string &last_fault() {
  return fault_text;
}

void reset() {
  wait_for_all();
  sticky = last_error = cudaSuccess;
  fault_text.clear();
  config = {};
  counted = {};
  forget_shared_memory_limits();
  current_device = 0;
}

} // namespace emulator

using namespace emulator;

const char *cudaGetErrorString(cudaError_t error) {
  return error == cudaSuccess ? "no error" : fault_text.c_str();
}

cudaError_t cudaGetLastError() {
  return std::exchange(last_error, sticky);
}

cudaError_t cudaDriverGetVersion(int *version) {
  *version = CUDART_VERSION;
  return cudaSuccess;
}

cudaError_t cudaGetDeviceCount(int *count) {
  if (const cudaError_t error = begin_call())
    return error;
  *count = config.devices;
  return *count > 0 ? cudaSuccess : reject(cudaErrorNoDevice, "no CUDA-capable device is detected");
}

cudaError_t cudaGetDevice(int *device) {
  *device = current_device;
  return begin_call(call_kind::release);
}

cudaError_t cudaSetDevice(int device) {
  if (const cudaError_t error = begin_call(call_kind::release))
    return error;
  if (device < 0 || device >= config.devices)
    return reject(cudaErrorInvalidDevice, "invalid device ordinal");
  current_device = device;
  return cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp *properties, int device) {
  if (const cudaError_t error = begin_call())
    return error;
  if (device < 0 || device >= config.devices)
    return reject(cudaErrorInvalidDevice, "invalid device ordinal");
  *properties = {"Emulated GPU",
                 config.gpu.major,
                 config.gpu.minor,
                 config.gpu.multiprocessors,
                 default_shared_bytes,
                 config.gpu.shared_per_block,
                 config.gpu.shared_per_multiprocessor};
  return cudaSuccess;
}
