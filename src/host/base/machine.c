#include "host/base/machine.h"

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

enum { CACHE_LINE = 64, HUGE_PAGE = 2 << 20, LINE_SIZE = 256 };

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

/* What follows `key` on the first line of a file that starts with it, or NULL. */
static const char *find_line(const char *path, const char *key, char line[LINE_SIZE]) {
  FILE *file = fopen(path, "r");
  if (!file)
    return NULL;
  const char *rest = NULL;
  while (!rest && fgets(line, LINE_SIZE, file))
    if (strncmp(line, key, strlen(key)) == 0)
      rest = line + strlen(key);
  fclose(file);
  return rest;
}

static double read_number(const char *path, const char *key, double otherwise) {
  char line[LINE_SIZE], *end = NULL;
  const char *text = find_line(path, key, line);
  const double value = text ? strtod(text, &end) : 0;
  return text && end != text ? value : otherwise;
}

static double smaller(double a, double b) {
  return a < b ? a : b;
}

size_t mg_gpu_host_memory_available(void) {
  const double unlimited = 0x1p62;
  double bytes = 1024 * read_number("/proc/meminfo", "MemAvailable:", unlimited / 1024);
  /* A container's limit, in both versions of control groups. Cached files can be dropped. */
  bytes = smaller(bytes, read_number("/sys/fs/cgroup/memory.max", "", unlimited) -
                             read_number("/sys/fs/cgroup/memory.stat", "anon ", 0));
  bytes = smaller(bytes, read_number("/sys/fs/cgroup/memory/memory.limit_in_bytes", "", unlimited) -
                             read_number("/sys/fs/cgroup/memory/memory.stat", "total_rss ", 0));
  struct rlimit limit;
  if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
    bytes = smaller(bytes,
                    (double)limit.rlim_cur - 1024 * read_number("/proc/self/status", "VmSize:", 0));
  return bytes > 0 ? (size_t)bytes : 0;
}

double mg_cpu_quota(void) {
  char line[LINE_SIZE], *end = NULL;
  const char *both = find_line("/sys/fs/cgroup/cpu.max", "", line);
  const double quota =
      both ? strtod(both, &end) : read_number("/sys/fs/cgroup/cpu/cpu.cfs_quota_us", "", 0);
  const double period =
      both ? strtod(end, NULL) : read_number("/sys/fs/cgroup/cpu/cpu.cfs_period_us", "", 0);
  return quota > 0 && period > 0 ? quota / period : INFINITY;
}

int mg_free_cores(void) {
  char line[LINE_SIZE];
  /* The threads that can run, this one included, stand before the slash. */
  const char *running = find_line("/proc/loadavg", "", line) ? strchr(line, '/') : NULL;
  if (!running)
    return INT_MAX;
  while (running > line && running[-1] != ' ')
    running--;
  return (int)fmax(1, (double)(sysconf(_SC_NPROCESSORS_ONLN) + 1 - strtol(running, NULL, 10)));
}

void mg_processor_name(char *name, size_t size) {
  char line[LINE_SIZE];
  const char *model = find_line("/proc/cpuinfo", "model name", line);
  model = model ? model + strspn(model, " \t:") : "CPU";
  snprintf(name, size, "%.*s", (int)strcspn(model, "\n"), model);
}

double mg_now(void) {
  return omp_get_wtime();
}
