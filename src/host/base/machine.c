#include "host/base/machine.h"

#include "host/base/system_files.h"
#include "mg_gpu.h"

#include <limits.h>
#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

enum { CACHE_LINE = 64, HUGE_PAGE = 2 << 20 };

void *mg_host_allocate(size_t bytes) {
  const size_t alignment = bytes >= HUGE_PAGE ? HUGE_PAGE : CACHE_LINE;
  const size_t rounded = (bytes / alignment + 1) * alignment;
  void *memory = aligned_alloc(alignment, rounded);
#ifdef MADV_HUGEPAGE
  if (memory && alignment == HUGE_PAGE)
    madvise(memory, rounded, MADV_HUGEPAGE);
#endif
  return memory;
}

void mg_host_copy(void *to, const void *from, size_t bytes, int threads) {
  const size_t chunk = 256 << 10;
#pragma omp parallel for num_threads(threads) if (bytes > HUGE_PAGE)
  for (size_t start = 0; start < bytes; start += chunk) {
    const size_t length = bytes - start < chunk ? bytes - start : chunk;
    if (from)
      memcpy((char *)to + start, (const char *)from + start, length);
    else
      memset((char *)to + start, 0, length);
  }
}

size_t mg_gpu_host_memory_available(void) {
  double bytes = fmin(1024 * mg_read_number("/proc/meminfo", "MemAvailable:", 0x1p52),
                      mg_group_bytes_left(""));
  struct rlimit limit;
  if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
    bytes = fmin(bytes,
                 (double)limit.rlim_cur - 1024 * mg_read_number("/proc/self/status", "VmSize:", 0));
  return bytes > 0 ? (size_t)bytes : 0;
}

int mg_free_cores(void) {
  char line[MG_LINE_SIZE];
  /* The threads that can run, this one included, stand before the slash. */
  const char *running = mg_find_line("/proc/loadavg", "", line) ? strchr(line, '/') : NULL;
  if (!running)
    return INT_MAX;
  while (running > line && running[-1] != ' ')
    running--;
  return (int)fmax(1, (double)(sysconf(_SC_NPROCESSORS_ONLN) + 1 - strtol(running, NULL, 10)));
}

void mg_processor_name(char *name, size_t size) {
  char line[MG_LINE_SIZE];
  const char *model = mg_find_line("/proc/cpuinfo", "model name", line);
  model = model ? model + strspn(model, " \t:") : "CPU";
  snprintf(name, size, "%.*s", (int)strcspn(model, "\n"), model);
}

double mg_now(void) {
  return omp_get_wtime();
}
