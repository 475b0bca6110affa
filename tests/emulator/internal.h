// What the emulator's parts share.
#pragma once

#include <cuda_runtime.h>
#include <emulator.h>

#include <functional>
#include <mutex>

namespace emulator {

// ---- calls.cpp ----

// Host threads take turns, a call at a time.
[[nodiscard]] std::unique_lock<std::recursive_mutex> take_turn();

// The checks at the start of every call. A release skips the sticky fault and the injected one.
// Every kind but a query makes a context on the current device.
enum class call_kind { query, plain, unsafe_in_capture, release };
cudaError_t begin_call(call_kind kind = call_kind::plain);
cudaError_t reject(cudaError_t error, const std::string &why);
void set_sticky_fault(cudaError_t error, const std::string &why);
cudaError_t sticky_fault();

extern thread_local int current_device;
extern int64_t objects;
extern bool in_host_function;

// ---- memory.cpp ----

struct allocation {
  char *start = nullptr;
  size_t bytes = 0;
  int device = 0; // or pinned_host
};
constexpr int pinned_host = -1;

const allocation *allocation_holding(const void *address);

// Device memory is unreadable except while the emulator works, so a host access crashes.
void set_device_memory_accessible(bool accessible);

// ---- streams.cpp ----

cudaError_t enqueue(cudaStream_t stream, std::function<void()> work);
cudaError_t wait_for(cudaStream_t stream);
void wait_for_all();
int device_of(cudaStream_t stream);
bool is_capturing(cudaStream_t stream);
bool invalidate_own_captures(); // returns whether this thread had one
void synchronise_device();      // breaks every thread's capture on the current device

// ---- blocks.cpp ----

constexpr size_t default_shared_bytes = 48 << 10;
void forget_shared_memory_limits();

struct kernel_launch {
  void (*kernel)();
  invoker invoke;
  std::vector<char> parameters;
  dim3 grid, block;
  size_t shared_bytes;
  int device;
};

// The threads' stacks and the parameters: memory that a kernel may touch freely.
extern char *private_start, *private_end;
extern int running_thread; // -1 outside a kernel

[[noreturn]] void abort_kernel(cudaError_t error, const char *why);

// ---- accesses.cpp ----

void begin_launch(const kernel_launch &launch);
void begin_block();
void end_phase(); // at each barrier, and at the end of a block

} // namespace emulator
