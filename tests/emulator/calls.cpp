// Devices, errors and fault injection.
#include "internal.h"

#include <array>

extern "C" {
#include "host/backend/cuda/nvidia_libraries.h"
}

namespace emulator {

settings config;
counts counted;
thread_local int current_device = 0;
int64_t objects = 0;
bool in_host_function = false;

namespace {
cudaError_t sticky = cudaSuccess;
thread_local cudaError_t last_error = cudaSuccess;
thread_local std::string fault_text;

// A context is the address of its device's flag.
std::array<bool, 2> contexts = {};
thread_local bool *current_context = nullptr;

cudaError_t bind_context(int device) {
  if (device == config.taken_device)
    return reject(cudaErrorDevicesUnavailable, "the device is busy or unavailable");
  current_device = device;
  current_context = &contexts.at(static_cast<size_t>(device));
  *current_context = true;
  return cudaSuccess;
}

int get_context(void **context) {
  *context = current_context;
  return 0;
}

// Without a context the runtime remembers its last device.
int set_context(void *context) {
  current_context = static_cast<bool *>(context);
  if (context)
    current_device = static_cast<int>(current_context - contexts.data());
  return 0;
}
} // namespace

std::unique_lock<std::recursive_mutex> take_turn() {
  static std::recursive_mutex mutex;
  return std::unique_lock(mutex);
}

bool has_context(int device) {
  return contexts.at(static_cast<size_t>(device));
}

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
  if (const cudaError_t error =
          kind == call_kind::query ? cudaSuccess : bind_context(current_device))
    return error;
  if (kind == call_kind::release)
    return cudaSuccess;
  counted.calls++;
  if (config.failing_call >= 0 && config.failing_call-- == 0)
    return reject(cudaErrorUnknown, "an injected failure");
  if (kind == call_kind::unsafe_in_capture && invalidate_own_captures())
    return reject(cudaErrorStreamCaptureUnsupported, "a call that is forbidden during capture");
  return sticky;
}

int64_t live_objects() {
  return objects;
}

std::string last_fault() {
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
  current_context = nullptr;
  contexts = {};
}

} // namespace emulator

using namespace emulator;

const char *cudaGetErrorString(cudaError_t error) {
  return error == cudaSuccess ? "no error" : fault_text.c_str();
}

cudaError_t cudaGetLastError() {
  const auto turn = take_turn();
  return std::exchange(last_error, sticky);
}

cudaError_t cudaDriverGetVersion(int *version) {
  const auto turn = take_turn();
  *version = CUDART_VERSION;
  return cudaSuccess;
}

cudaError_t cudaGetDeviceCount(int *count) {
  const auto turn = take_turn();
  if (const cudaError_t error = begin_call(call_kind::query))
    return error;
  *count = config.devices;
  return *count > 0 ? cudaSuccess : reject(cudaErrorNoDevice, "no CUDA-capable device is detected");
}

cudaError_t cudaGetDevice(int *device) {
  const auto turn = take_turn();
  *device = current_device;
  return cudaSuccess;
}

cudaError_t cudaSetDevice(int device) {
  const auto turn = take_turn();
  if (device < 0 || device >= config.devices)
    return reject(cudaErrorInvalidDevice, "invalid device ordinal");
  if (const cudaError_t error = bind_context(device))
    return error;
  return begin_call(call_kind::release);
}

bool mg_find_driver(mg_driver *driver) {
  *driver = {get_context, set_context};
  return true;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp *properties, int device) {
  const auto turn = take_turn();
  if (const cudaError_t error = begin_call(call_kind::query))
    return error;
  if (device < 0 || device >= config.devices)
    return reject(cudaErrorInvalidDevice, "invalid device ordinal");
  *properties = {"Emulated GPU",
                 config.gpu.major,
                 config.gpu.minor,
                 config.gpu.multiprocessors,
                 default_shared_bytes,
                 config.gpu.shared_per_block,
                 config.gpu.shared_per_multiprocessor,
                 config.is_integrated};
  return cudaSuccess;
}
