// Sees every load and store of a kernel: kernels are compiled with -fsanitize=thread, and these are
// the hooks that the compiler then calls. Checks each access, and counts traffic if asked.
#include "internal.h"

#include <algorithm>
#include <array>
#include <unordered_map>

constexpr size_t shared_bytes = 64 << 10, shared_words = shared_bytes / sizeof(float);

// Every kernel's `extern __shared__` array. The margins turn a stray access into a reported one.
alignas(16) double mg_shared_memory[2 * shared_bytes / sizeof(double)];

namespace emulator {
namespace {

constexpr uintptr_t sector_bytes = 32;
constexpr int half_warp = 16, banks = 16; // for 8-byte words

// Who has touched a word of shared memory since the last barrier.
struct word_history {
  int64_t phase;
  int writer, reader;
};
constexpr int nobody = -1, several = -2;

// The words of shared memory that one instruction has touched since the last barrier.
struct instruction_log {
  std::vector<uint32_t> visits; // by thread
  std::vector<int32_t> words;   // by visit, then thread
};

struct {
  const kernel_launch *launch;
  allocation recent;
  int64_t phase;
  std::array<word_history, shared_words> history;
  std::unordered_map<uintptr_t, uint32_t> sectors[2]; // read and written: a bit for each byte
  std::unordered_map<const void *, instruction_log> instructions;
  size_t threads; // of a block, in whole half warps
} watch;

void log_word(instruction_log &log, size_t word) {
  log.visits.resize(watch.threads);
  const size_t start = log.visits[running_thread]++ * watch.threads;
  if (start == log.words.size())
    log.words.resize(start + watch.threads, nobody);
  log.words[start + running_thread] = static_cast<int32_t>(word);
}

void check_shared(uintptr_t offset, size_t bytes, bool writes, const void *instruction) {
  if (offset + bytes > watch.launch->shared_bytes)
    abort_kernel(cudaErrorIllegalAddress, "an access beyond the block's shared memory");
  for (size_t word = offset / sizeof(float); word * sizeof(float) < offset + bytes; word++) {
    word_history &past = watch.history[word];
    if (past.phase != watch.phase)
      past = {watch.phase, nobody, nobody};
    const auto is_other = [](int thread) { return thread != nobody && thread != running_thread; };
    if (is_other(past.writer) || (writes && is_other(past.reader)))
      abort_kernel(cudaErrorLaunchFailure, "a race in shared memory: a barrier is missing");
    if (writes)
      past.writer = running_thread;
    else
      past.reader = is_other(past.reader) ? several : running_thread;
  }
  if (config.count_traffic)
    log_word(watch.instructions[instruction], offset / sizeof(double));
}

void check_global(const char *address, size_t bytes, bool writes) {
  allocation &held = watch.recent;
  if (address < held.start || address + bytes > held.start + held.bytes) {
    const allocation *found = allocation_holding(address);
    if (!found || address + bytes > found->start + found->bytes)
      abort_kernel(cudaErrorIllegalAddress, "an access to host memory, or beyond an allocation");
    if (found->device != watch.launch->device)
      abort_kernel(cudaErrorIllegalAddress, "an access to host memory, or to another device's");
    held = *found;
  }
  for (auto at = reinterpret_cast<uintptr_t>(address), end = at + bytes;
       config.count_traffic && at < end;) {
    const uintptr_t length = std::min(end - at, sector_bytes - at % sector_bytes);
    watch.sectors[writes][at / sector_bytes] |=
        static_cast<uint32_t>(((uint64_t{1} << length) - 1) << at % sector_bytes);
    at += length;
  }
}

inline void access(const void *pointer, size_t bytes, size_t alignment, bool writes,
                   const void *instruction) {
  const auto *address = static_cast<const char *>(pointer);
  const auto within = [pointer](const void *start, size_t size) {
    return reinterpret_cast<uintptr_t>(pointer) - reinterpret_cast<uintptr_t>(start) < size;
  };
  const auto is_private = [](const void *place) {
    return place >= private_start && place < private_end;
  };
  // Launchers are instrumented too, and another host thread may be in one: its stack tells.
  if (is_private(address) || !is_private(__builtin_frame_address(0)) ||
      within(&built_in, sizeof built_in))
    return;
  if (reinterpret_cast<uintptr_t>(pointer) & (alignment - 1))
    abort_kernel(cudaErrorMisalignedAddress, "a misaligned access");
  if (within(mg_shared_memory, sizeof mg_shared_memory))
    check_shared(static_cast<uintptr_t>(address - reinterpret_cast<char *>(mg_shared_memory)),
                 bytes, writes, instruction);
  else
    check_global(address, bytes, writes);
}

// The most different words that a request wants from one bank.
int passes_for(const int32_t *request) {
  std::array<int, banks> words = {};
  for (const int32_t *word = request; word < request + half_warp; word++)
    if (*word != nobody) {
      int &in_bank = words[*word % banks];
      in_bank += in_bank == 0 || std::find(request, word, *word) == word;
    }
  return *std::max_element(words.begin(), words.end());
}

// A request is what the threads of a half warp do the nth time they reach one instruction.
void count_bank_conflicts(launch_counts &counts) {
  for (auto &[instruction, log] : watch.instructions) {
    for (size_t first = 0; first < log.words.size(); first += half_warp)
      if (const int passes = passes_for(&log.words[first])) {
        counts.shared_requests++;
        counts.shared_conflicts += passes - 1;
      }
    log.visits.clear();
    log.words.clear();
  }
}

} // namespace

void begin_launch(const kernel_launch &launch) {
  watch.launch = &launch;
  watch.recent = {};
  if (!config.count_traffic)
    return;
  launch_counts &counts = counted.kernels.emplace_back();
  counts.blocks = int64_t{launch.grid.x} * launch.grid.y * launch.grid.z;
  counts.threads = int64_t{launch.block.x} * launch.block.y * launch.block.z;
  counts.shared_bytes = static_cast<int64_t>(launch.shared_bytes);
  watch.threads = (counts.threads + half_warp - 1) / half_warp * half_warp;
  watch.instructions.clear();
}

void begin_block() {
  std::memset(mg_shared_memory, 0xff, watch.launch->shared_bytes); // NaN
  watch.phase++;
}

void end_phase() {
  watch.phase++;
  if (!config.count_traffic)
    return;
  launch_counts &counts = counted.kernels.back();
  counts.sector_bytes_read += static_cast<int64_t>(watch.sectors[0].size() * sector_bytes);
  for (int writes = 0; writes < 2; writes++) {
    for (const auto &[sector, mask] : watch.sectors[writes])
      (writes ? counts.bytes_written : counts.bytes_read) += __builtin_popcount(mask);
    watch.sectors[writes].clear();
  }
  count_bank_conflicts(counts);
}

} // namespace emulator

#define HOOK(name, bytes, alignment, writes)                                                       \
  extern "C" void name(void *address) {                                                            \
    emulator::access(address, bytes, alignment, writes, __builtin_return_address(0));              \
  }
#define HOOKS(bytes)                                                                               \
  HOOK(__tsan_read##bytes, bytes, bytes, false)                                                    \
  HOOK(__tsan_write##bytes, bytes, bytes, true)                                                    \
  HOOK(__tsan_unaligned_read##bytes, bytes, 1, false)                                              \
  HOOK(__tsan_unaligned_write##bytes, bytes, 1, true)

HOOKS(1)
HOOKS(2)
HOOKS(4)
HOOKS(8)
HOOKS(16)

// NOLINTBEGIN(bugprone-reserved-identifier): the compiler's names
extern "C" {
void __tsan_read_range(void *address, size_t bytes) {
  emulator::access(address, bytes, 1, false, __builtin_return_address(0));
}
void __tsan_write_range(void *address, size_t bytes) {
  emulator::access(address, bytes, 1, true, __builtin_return_address(0));
}

// Clang sends a kernel's block copies here.
void *__tsan_memcpy(void *to, void *from, size_t bytes) {
  __tsan_read_range(from, bytes);
  __tsan_write_range(to, bytes);
  return std::memcpy(to, from, bytes);
}

void *__tsan_memset(void *to, int value, size_t bytes) {
  __tsan_write_range(to, bytes);
  return std::memset(to, value, bytes);
}

void __tsan_init() {}
void __tsan_func_entry(void * /*caller*/) {}
void __tsan_func_exit() {}
}
// NOLINTEND(bugprone-reserved-identifier)
