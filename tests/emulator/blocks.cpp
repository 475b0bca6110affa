// Launches: blocks run one after another, and their threads take turns between barriers.
#include "fiber.h"
#include "internal.h"

#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <map>
#include <numeric>
#include <random>

namespace emulator {

built_in_variables built_in;
char *private_start = nullptr, *private_end = nullptr;
int running_thread = -1;

namespace {

constexpr int max_threads = 1024, warp_size = 32;
constexpr unsigned max_grid_x = 0x7fffffff, max_grid_yz = 65535, max_block_z = 64;
constexpr int most_resident_blocks = 4;          // stands for the registers, which only nvcc knows
constexpr size_t stack_bytes = (64 << 10) + 192; // the odd size spreads the stacks over the cache

enum class state { unstarted, ready, at_barrier, at_shuffle, finished };

struct gpu_thread {
  state status;
  dim3 index;
  fiber *worker;
  double offered, received;
  int distance;
};

// A thread that never waits leaves its fiber to the next, so most kernels need only one.
struct block_state {
  const kernel_launch *launch = nullptr;
  std::vector<gpu_thread> threads;
  std::vector<int> turns;
  size_t turn = 0;
  std::array<fiber, max_threads> workers;
  std::vector<fiber *> idle;
  size_t workers_started = 0;
  fiber scheduler, *running = nullptr;
  std::map<const void *, kernel_type> kernels;
  std::map<std::pair<int, const void *>, size_t> allowed_shared; // by device and kernel
  std::mt19937 random{1};
} block;

gpu_thread &self() {
  return block.threads[static_cast<size_t>(running_thread)];
}

void yield() {
  block.running->switch_to(block.scheduler);
}

void make_current(int thread) {
  running_thread = thread;
  built_in.thread = self().index;
}

void work() {
  for (;;) {
    self().worker = block.running;
    block.launch->invoke(block.launch->kernel, private_start);
    self().status = state::finished;
    if (block.turn < block.turns.size() &&
        block.threads[static_cast<size_t>(block.turns[block.turn])].status == state::unstarted) {
      make_current(block.turns[block.turn++]);
    } else {
      block.idle.push_back(block.running);
      yield();
    }
  }
}

fiber *take_worker() {
  if (block.idle.empty()) {
    fiber &fresh = block.workers.at(block.workers_started);
    fresh.start(private_start + max_parameter_bytes + stack_bytes * block.workers_started++,
                stack_bytes, work);
    return &fresh;
  }
  fiber *worker = block.idle.back();
  block.idle.pop_back();
  return worker;
}

template <typename T> void arrange(std::vector<T> &indices, order schedule) {
  if (schedule == order::backward)
    std::reverse(indices.begin(), indices.end());
  if (schedule == order::shuffled)
    std::shuffle(indices.begin(), indices.end(), block.random);
}

// Returns whether any warp had a shuffle to complete.
bool complete_shuffles() {
  bool any = false;
  const auto is_shuffling = [](const gpu_thread &thread) {
    return thread.status == state::at_shuffle;
  };
  for (size_t first = 0; first < block.threads.size(); first += warp_size) {
    gpu_thread *lanes = &block.threads[first];
    const auto waiting = std::count_if(
        lanes, lanes + std::min<size_t>(warp_size, block.threads.size() - first), is_shuffling);
    if (waiting > 0 && waiting < warp_size)
      set_sticky_fault(cudaErrorLaunchFailure, "a shuffle that some of its lanes never reach");
    for (int lane = 0; waiting == warp_size && lane < warp_size; lane++) {
      const int from = lane + lanes[lane].distance;
      lanes[lane].received = lanes[from < warp_size ? from : lane].offered;
      lanes[lane].status = state::ready;
      any = true;
    }
  }
  return any;
}

// Returns whether the threads were at a barrier, and not finished.
bool complete_barrier() {
  size_t waiting = 0;
  for (gpu_thread &thread : block.threads)
    if (thread.status == state::at_barrier) {
      thread.status = state::ready;
      waiting++;
    }
  if (waiting > 0 && waiting < block.threads.size())
    set_sticky_fault(cudaErrorLaunchFailure, "a barrier that some threads never reach");
  end_phase();
  return waiting > 0;
}

void run_block() {
  for (gpu_thread &thread : block.threads)
    thread.status = state::unstarted;
  begin_block();
  do {
    for (block.turn = 0; block.turn < block.turns.size() && !sticky_fault();) {
      make_current(block.turns[block.turn++]);
      if (self().status != state::unstarted && self().status != state::ready)
        continue;
      block.running = self().status == state::unstarted ? take_worker() : self().worker;
      block.scheduler.switch_to(*block.running);
    }
    running_thread = -1;
  } while (!sticky_fault() && (complete_shuffles() || complete_barrier()));
}

dim3 index_in(dim3 size, size_t i) {
  return {static_cast<unsigned>(i % size.x), static_cast<unsigned>(i / size.x % size.y),
          static_cast<unsigned>(i / size.x / size.y)};
}

size_t volume(dim3 size) {
  return size_t{size.x} * size.y * size.z;
}

void run_launch(const kernel_launch &launch) {
  if (!private_start) {
    const size_t bytes = max_parameter_bytes + max_threads * stack_bytes;
    private_start = static_cast<char *>(
        mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    private_end = private_start + bytes;
    block.idle.reserve(max_threads);
  }
  std::copy(launch.parameters.begin(), launch.parameters.end(), private_start);
  const order schedule = config.schedule == order::varied
                             ? static_cast<order>(1 + block.random() % 3)
                             : config.schedule;
  counted.launches++;
  block.launch = &launch;
  block.threads.resize(volume(launch.block));
  block.turns.resize(block.threads.size());
  std::iota(block.turns.begin(), block.turns.end(), 0);
  arrange(block.turns, schedule);
  for (size_t i = 0; i < block.threads.size(); i++)
    block.threads[i].index = index_in(launch.block, i);
  std::vector<size_t> blocks(volume(launch.grid));
  std::iota(blocks.begin(), blocks.end(), 0);
  arrange(blocks, schedule);

  built_in.block_size = launch.block;
  built_in.grid_size = launch.grid;
  begin_launch(launch);
  for (size_t i = 0; i < blocks.size() && !sticky_fault(); i++) {
    built_in.block = index_in(launch.grid, blocks[i]);
    run_block();
  }
  if (sticky_fault()) { // the fibers are stuck in the middle of the kernel
    block.idle.clear();
    block.workers_started = 0;
  }
}

size_t shared_limit(const void *kernel) {
  const auto found = block.allowed_shared.find({current_device, kernel});
  return found == block.allowed_shared.end() ? default_shared_bytes : found->second;
}

} // namespace

void abort_kernel(cudaError_t error, const char *why) {
  set_sticky_fault(error, why);
  for (;;)
    yield();
}

void register_kernel(const void *kernel, kernel_type type) {
  const auto turn = take_turn();
  block.kernels[kernel] = type;
}

void forget_shared_memory_limits() {
  block.allowed_shared.clear();
}

} // namespace emulator

using namespace emulator;

cudaError_t cudaLaunchKernel(const void *kernel, dim3 grid, dim3 size, void **arguments,
                             size_t shared_bytes, cudaStream_t stream) {
  const auto turn = take_turn();
  if (const cudaError_t error = begin_call())
    return error;
  if (volume(grid) == 0 || grid.x > max_grid_x || grid.y > max_grid_yz || grid.z > max_grid_yz ||
      volume(size) == 0 || volume(size) > max_threads || size.z > max_block_z)
    return reject(cudaErrorInvalidConfiguration, "a grid or block beyond the launch limits");
  if (shared_bytes > shared_limit(kernel))
    return reject(cudaErrorInvalidValue, "more shared memory than the kernel has opted in to");
  if (device_of(stream) != current_device)
    return reject(cudaErrorInvalidResourceHandle, "a launch on a stream of another device");
  const kernel_type &type = block.kernels.at(kernel);
  kernel_launch made{reinterpret_cast<void (*)()>(const_cast<void *>(kernel)),
                     type.invoke,
                     std::vector<char>(type.parameter_bytes),
                     grid,
                     size,
                     shared_bytes,
                     current_device};
  type.pack(made.parameters.data(), arguments);
  return enqueue(stream, [made] { run_launch(made); });
}

cudaError_t cudaFuncSetAttribute(const void *kernel, cudaFuncAttribute /*attribute*/, int bytes) {
  const auto turn = take_turn();
  if (const cudaError_t error = begin_call())
    return error;
  if (static_cast<size_t>(bytes) > config.gpu.shared_per_block)
    return reject(cudaErrorInvalidValue, "more shared memory than the GPU has");
  block.allowed_shared[{current_device, kernel}] = static_cast<size_t>(bytes);
  return cudaSuccess;
}

cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessor(int *blocks, const void *kernel,
                                                          int threads, size_t shared_bytes) {
  const auto turn = take_turn();
  constexpr size_t reserved_bytes = 1024;
  const auto by_memory =
      static_cast<int>(config.gpu.shared_per_multiprocessor / (shared_bytes + reserved_bytes));
  *blocks = shared_bytes > shared_limit(kernel)
                ? 0
                : std::min({by_memory, 2 * max_threads / threads, most_resident_blocks});
  return begin_call();
}

void __syncthreads() {
  self().status = state::at_barrier;
  yield();
}

double __shfl_down_sync(unsigned mask, double value, int distance) {
  if (mask != 0xffffffffU)
    abort_kernel(cudaErrorLaunchFailure, "only shuffles of whole warps are emulated");
  self().status = state::at_shuffle;
  self().offered = value;
  self().distance = distance;
  yield();
  return self().received;
}
