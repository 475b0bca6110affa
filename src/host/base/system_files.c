#include "host/base/system_files.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { PATH_SIZE = 2 * MG_LINE_SIZE, NAME_SIZE = 64 };

const char *mg_find_line(const char *path, const char *key, char line[MG_LINE_SIZE]) {
  FILE *file = fopen(path, "r");
  if (!file)
    return NULL;
  const char *rest = NULL;
  while (!rest && fgets(line, MG_LINE_SIZE, file))
    if (strncmp(line, key, strlen(key)) == 0)
      rest = line + strlen(key);
  fclose(file);
  return rest;
}

double mg_read_number(const char *path, const char *key, double otherwise) {
  char line[MG_LINE_SIZE], *end = NULL;
  const char *text = mg_find_line(path, key, line);
  const double value = text ? strtod(text, &end) : 0;
  return text && end != text ? value : otherwise;
}

static double read_in(const char *folder, const char *name, const char *key, double otherwise) {
  char path[PATH_SIZE + NAME_SIZE];
  snprintf(path, sizeof path, "%s/%s", folder, name);
  return mg_read_number(path, key, otherwise);
}

/* A line of /proc/self/cgroup is NUMBER:CONTROLLERS:GROUP. Version 2 names no controller. */
static const char *group_on(char *line, const char *controller) {
  char *names = strchr(line, ':'), *group = names ? strchr(names + 1, ':') : NULL;
  if (!group)
    return NULL;
  group[strcspn(group, "\n")] = '\0';
  for (; names < group; names += strcspn(names + 1, ",:") + 1)
    if (strcspn(names + 1, ",:") == strlen(controller) &&
        strncmp(names + 1, controller, strlen(controller)) == 0)
      return group + 1;
  return NULL;
}

static double tightest(const char *root, const char *controller,
                       double (*limit_in)(const char *folder)) {
  char folder[PATH_SIZE], line[MG_LINE_SIZE];
  snprintf(folder, sizeof folder, "%s/proc/self/cgroup", root);
  FILE *file = fopen(folder, "r");
  const char *group = NULL;
  while (file && !group && fgets(line, sizeof line, file))
    group = group_on(line, controller);
  if (file)
    fclose(file);
  const int top = snprintf(folder, MG_LINE_SIZE, "%s/sys/fs/cgroup/%s", root, controller);
  if (top >= MG_LINE_SIZE)
    return INFINITY;
  snprintf(folder + top, MG_LINE_SIZE, "%s", group ? group : "");
  double least = limit_in(folder);
  for (char *slash; (slash = strrchr(folder + top, '/'));) {
    *slash = '\0';
    least = fmin(least, limit_in(folder));
  }
  return least;
}

/* Cached files can be dropped, so they do not count as used. */
static double bytes_left(const char *folder, const char *limit_file, const char *private_key,
                         const char *shared_key) {
  const double limit = read_in(folder, limit_file, "", INFINITY);
  return limit > 0x1p62 ? INFINITY
                        : limit - read_in(folder, "memory.stat", private_key, 0) -
                              read_in(folder, "memory.stat", shared_key, 0);
}

static double bytes_left_in_version_1(const char *folder) {
  return bytes_left(folder, "memory.limit_in_bytes", "total_rss ", "total_shmem ");
}

static double bytes_left_in_version_2(const char *folder) {
  return bytes_left(folder, "memory.max", "anon ", "shmem ");
}

double mg_group_bytes_left(const char *root) {
  return fmin(tightest(root, "memory", bytes_left_in_version_1),
              tightest(root, "", bytes_left_in_version_2));
}

static double cores_of(double quota, double period) {
  return quota > 0 && period > 0 ? quota / period : INFINITY;
}

static double cores_in_version_1(const char *folder) {
  return cores_of(read_in(folder, "cpu.cfs_quota_us", "", 0),
                  read_in(folder, "cpu.cfs_period_us", "", 0));
}

static double cores_in_version_2(const char *folder) {
  char path[PATH_SIZE + NAME_SIZE], line[MG_LINE_SIZE], *end = NULL;
  snprintf(path, sizeof path, "%s/cpu.max", folder);
  if (!mg_find_line(path, "", line))
    return INFINITY;
  const double quota = strtod(line, &end);
  return cores_of(quota, strtod(end, NULL));
}

double mg_group_cores(const char *root) {
  return fmin(tightest(root, "cpu", cores_in_version_1), tightest(root, "", cores_in_version_2));
}
