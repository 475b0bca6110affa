#include "common.h"

#include "output/json.h"
#include "progress.h"
#include "ranks/ranks.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/mman.h>
#include <unistd.h>

enum { HUGE_PAGE = 2 << 20, LARGE_BYTES = 16 << 20, MESSAGE_BYTES = 4096 };

static bool errors_as_json;
static char warnings[MESSAGE_BYTES];

static FILE *on_first_rank(FILE *stream) {
  static FILE *nowhere;
  if (own_rank() > 0 && !nowhere)
    nowhere = fopen("/dev/null", "w");
  return nowhere ? nowhere : stream;
}

FILE *results(void) {
  return on_first_rank(stdout);
}

FILE *remarks(void) {
  return on_first_rank(stderr);
}

void report_errors_as_json(void) {
  errors_as_json = true;
}

_Noreturn static void stop(int exit_code, const char *message) {
  end_activity();
  if (errors_as_json) {
    json out = json_begin();
    json_string(&out, "status", "error");
    json_string(&out, "message", message);
    json_end(&out);
  }
  fflush(stdout);
  fprintf(remarks(), "mg_gpu: %s\n", message);
  end_ranks();
  _exit(exit_code);
}

void fail(int exit_code, const char *format, ...) {
  char message[MESSAGE_BYTES] = "";
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  stop(share_failure(exit_code, message, sizeof message), message);
}

void meet_other_ranks(void) {
  char message[MESSAGE_BYTES];
  const int exit_code = share_failure(0, message, sizeof message);
  if (exit_code)
    stop(exit_code, message);
}

void largest_on_any_rank(double *values, int count) {
  meet_other_ranks();
  take_largest(values, count);
}

__attribute__((format(printf, 3, 0))) static void
print_line(FILE *stream, const char *prefix, const char *format, va_list arguments) {
  end_activity();
  fputs(prefix, stream);
  vfprintf(stream, format, arguments);
  fputc('\n', stream);
}

void warn_user(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  print_line(remarks(), "mg_gpu: warning: ", format, arguments);
  va_end(arguments);
  if (*warnings)
    strncat(warnings, "; ", sizeof warnings - strlen(warnings) - 1);
  va_start(arguments, format);
  vsnprintf(warnings + strlen(warnings), sizeof warnings - strlen(warnings), format, arguments);
  va_end(arguments);
}

const char *warnings_so_far(void) {
  return warnings;
}

void tell_user(bool is_important, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  if (is_important || !errors_as_json)
    print_line(errors_as_json ? remarks() : results(), "", format, arguments);
  va_end(arguments);
}

void fail_with(const mg_gpu_error *error) {
  fail(error->code == MG_GPU_ERROR_INPUT ? EXIT_BAD_INPUT : EXIT_SYSTEM, "%s", error->message);
}

_Noreturn static void fail_for_memory(double bytes) {
  const double available = (double)mg_gpu_host_memory_available(), gib = 1 << 30;
  fail(EXIT_SYSTEM,
       "not enough host memory: at least %.0f bytes (%.3g GiB) needed, %.0f bytes (%.3g GiB) "
       "available",
       bytes, bytes / gib, available, available / gib);
}

void require_memory(double bytes) {
  if (bytes > LARGE_BYTES && bytes > (double)mg_gpu_host_memory_available())
    fail_for_memory(bytes);
}

void *reallocate(void *memory, size_t bytes) {
  require_memory((double)bytes);
  void *moved = realloc(memory, bytes > 0 ? bytes : 1);
  if (!moved)
    fail_for_memory((double)bytes);
  return moved;
}

void *allocate(size_t bytes) {
  return reallocate(NULL, bytes);
}

double *allocate_values(int64_t count) {
  require_memory((double)count * sizeof(double));
  const size_t bytes = (size_t)count * sizeof(double);
  if (bytes < HUGE_PAGE)
    return allocate(bytes);
  double *values = aligned_alloc(HUGE_PAGE, (bytes / HUGE_PAGE + 1) * HUGE_PAGE);
  if (!values)
    fail_for_memory((double)bytes);
#ifdef MADV_HUGEPAGE
  madvise(values, bytes, MADV_HUGEPAGE);
#endif
  return values;
}

const char *keep_text(const char *text, size_t length) {
  static struct kept {
    struct kept *older;
    char text[];
  } * newest;
  struct kept *copy = allocate(sizeof *copy + length + 1);
  copy->older = newest;
  newest = copy;
  copy->text[length] = '\0';
  return memcpy(copy->text, text, length);
}

bool has_extension(const char *path, const char *extension) {
  const size_t length = strlen(path), tail = strlen(extension);
  return length >= tail && strcasecmp(path + length - tail, extension) == 0;
}
