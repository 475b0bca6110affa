// Controls and counters of the CUDA emulator, which stands in for two GPUs.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

namespace emulator {

// The order in which blocks, and a block's threads, run. `varied` changes it at every launch.
enum class order { varied, forward, backward, shuffled };

struct gpu_model {
  int major, minor, multiprocessors;
  size_t shared_per_block, shared_per_multiprocessor;
};
// A block gets no more than Turing's 64 KiB, the least of the GPUs that run every kernel.
constexpr gpu_model a100 = {8, 0, 108, 64 << 10, 164 << 10};
constexpr gpu_model rtx_4090 = {8, 9, 128, 64 << 10, 100 << 10};
constexpr gpu_model p100 = {6, 0, 56, 48 << 10, 64 << 10};

struct settings {
  gpu_model gpu = a100;
  order schedule = order::varied;
  int devices = 2;
  size_t device_bytes = size_t{16} << 30;
  bool is_integrated = false; // and cached files fill the memory that it shares with the host
  bool count_traffic = false; // slow
  int taken_device = -1;      // another process has it in exclusive mode
  std::function<void()> during_capture; // runs just after each capture begins
  int64_t failing_call = -1; // this many calls from now one fails; those that release never do
};
extern settings config;

// A block's accesses between two barriers count each byte once, as they would reach the L2 cache.
struct launch_counts {
  int64_t blocks = 0, threads = 0, shared_bytes = 0;
  int64_t bytes_read = 0, bytes_written = 0, sector_bytes_read = 0;
  int64_t shared_requests = 0, shared_conflicts = 0; // per half warp; conflicts are extra passes
};

struct counts {
  int64_t calls = 0, launches = 0, graph_launches = 0, graphs_built = 0, host_nodes = 0,
          synchronisations = 0;
  int64_t allocations = 0, bytes_to_device = 0, bytes_to_host = 0;
  int64_t pageable_bytes = 0;         // the part of both that is not page-locked on the host
  std::vector<launch_counts> kernels; // with count_traffic
};
extern counts counted;

// Allocations, streams, events, graphs and handles not yet released.
int64_t live_objects();

// Whether anything has made a context on the device, which on a GPU takes memory there.
bool has_context(int device);

// What the latest error was, in words.
std::string last_fault();

// Clears a kernel's fault, which otherwise makes every call fail as it does on a GPU, and restores
// the settings and counters.
void reset();

} // namespace emulator
