#include "output/file.h"

#include "common.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* The unfinished file lies beside its target, so that renaming it is one step. Empty if the target
 * is a pipe or a device, which is written directly. */
static char target[PATH_MAX], unfinished[PATH_MAX + 32];

static void discard(void) {
  if (*unfinished)
    unlink(unfinished);
  *unfinished = '\0';
}

static void discard_and_stop(int signal_number) {
  discard();
  signal(signal_number, SIG_DFL);
  raise(signal_number);
}

void abandon_file(const char *path) {
  const int cause = errno;
  discard();
  fail(EXIT_SYSTEM, "cannot write %s: %s", path, cause ? strerror(cause) : "the write failed");
}

/* Returns -1 for a target that is to be written directly. */
static int open_unfinished(const char *path) {
  struct stat old;
  const bool exists = stat(path, &old) == 0;
  if (exists && S_ISDIR(old.st_mode))
    errno = EISDIR;
  if (exists ? S_ISDIR(old.st_mode) || access(path, W_OK) != 0 : errno != ENOENT)
    abandon_file(path);
  if (exists && !S_ISREG(old.st_mode))
    return -1;
  if (!realpath(path, target))
    snprintf(target, sizeof target, "%s", path);
  const char *slash = strrchr(target, '/');
  snprintf(unfinished, sizeof unfinished, "%.*s.mg_gpu-XXXXXX",
           slash ? (int)(slash + 1 - target) : 0, target);
  const int descriptor = mkstemp(unfinished);
  if (descriptor < 0) {
    *unfinished = '\0';
    abandon_file(path);
  }
  const mode_t mask = umask(0);
  umask(mask);
  fchmod(descriptor, exists ? old.st_mode & 0777 : 0666 & ~mask);
  return descriptor;
}

/* Of the file, or of its folder if it does not exist yet; in that case it returns its name there.
 */
static const char *identify(const char *path, struct stat *status) {
  const char *slash = strrchr(path, '/');
  char folder[PATH_MAX];
  snprintf(folder, sizeof folder, "%.*s.", slash ? (int)(slash + 1 - path) : 0, path);
  return stat(path, status) == 0 ? "" : stat(folder, status) != 0 ? NULL : slash ? slash + 1 : path;
}

bool are_one_file(const char *path, const char *other) {
  struct stat first, second;
  const char *name = identify(path, &first), *other_name = identify(other, &second);
  return name && other_name && strcmp(name, other_name) == 0 && first.st_dev == second.st_dev &&
         first.st_ino == second.st_ino;
}

void check_writable(const char *path) {
  const int descriptor = open_unfinished(path);
  if (descriptor >= 0)
    close(descriptor);
  discard();
}

FILE *begin_file(const char *path) {
  signal(SIGXFSZ, SIG_IGN);
  const int stops[] = {SIGINT, SIGTERM, SIGHUP};
  for (size_t i = 0; i < COUNT_OF(stops); i++)
    if (signal(stops[i], discard_and_stop) == SIG_IGN)
      signal(stops[i], SIG_IGN);
  const int descriptor = open_unfinished(path);
  FILE *file = descriptor < 0 ? fopen(path, "wb") : fdopen(descriptor, "wb");
  if (!file)
    abandon_file(path);
  errno = 0;
  return file;
}

const char *unfinished_path(void) {
  return unfinished;
}

void finish_file(FILE *file, const char *path) {
  if (fflush(file) != 0 || ferror(file) || (*unfinished && fsync(fileno(file)) != 0) ||
      fclose(file) != 0 || (*unfinished && rename(unfinished, target) != 0))
    abandon_file(path);
  *unfinished = '\0';
}
