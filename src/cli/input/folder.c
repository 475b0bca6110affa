#include "input/folder.h"

#include "common.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static const char digits[] = "0123456789";

/* Moves both names to where they first differ, which is the start of a number if that differs. */
static int compare_from(const char **a, const char **b) {
  for (;;) {
    if (isdigit((unsigned char)**a) && isdigit((unsigned char)**b)) {
      *a += strspn(*a, "0");
      *b += strspn(*b, "0");
      const size_t length = strspn(*a, digits), other = strspn(*b, digits);
      if (length != other || strncmp(*a, *b, length) != 0)
        return length != other ? (length > other) - (length < other) : strncmp(*a, *b, length);
      *a += length;
      *b += length;
    }
    const int difference = tolower((unsigned char)**a) - tolower((unsigned char)**b);
    if (difference || !**a)
      return difference;
    ++*a;
    ++*b;
  }
}

static int compare_paths(const void *first, const void *second) {
  const char *a = *(char *const *)first, *b = *(char *const *)second;
  const int order = compare_from(&a, &b);
  return order ? order : strcmp(*(char *const *)first, *(char *const *)second);
}

/* 0 if the names do not differ in a number. */
static long long step_between(const char *a, const char *b) {
  compare_from(&a, &b);
  return isdigit((unsigned char)*b)
             ? strtoll(b, NULL, 10) - (isdigit((unsigned char)*a) ? strtoll(a, NULL, 10) : 0)
             : 0;
}

static void warn_of_gaps(const slice_list *slices) {
  char **paths = slices->paths;
  for (size_t i = 2; i < slices->count; i++)
    if (step_between(paths[i - 1], paths[i]) != step_between(paths[i - 2], paths[i - 1])) {
      warn_user("the slices are not evenly numbered: %s, %s, %s", paths[i - 2], paths[i - 1],
                paths[i]);
      return;
    }
}

slice_list list_slices(const char *flag, const char *folder) {
  DIR *directory = opendir(folder);
  if (!directory)
    fail(EXIT_BAD_INPUT, "%s: cannot open %s: %s", flag, folder, strerror(errno));
  slice_list slices = {0};
  for (const struct dirent *entry; (entry = readdir(directory));) {
    const char *name = entry->d_name;
    if (*name == '.' || !(has_extension(name, ".png") || has_extension(name, ".tif") ||
                          has_extension(name, ".tiff")))
      continue;
    const size_t size = strlen(folder) + strlen(name) + 2;
    char *path = allocate(size);
    snprintf(path, size, "%s%s%s", folder, has_extension(folder, "/") ? "" : "/", name);
    struct stat status;
    if (stat(path, &status) == 0 && S_ISDIR(status.st_mode)) {
      free(path);
      continue;
    }
    slices.paths = reallocate(slices.paths, (slices.count + 1) * sizeof *slices.paths);
    slices.paths[slices.count++] = path;
  }
  closedir(directory);
  if (slices.count == 0)
    fail(EXIT_BAD_INPUT, "%s: the folder %s holds no .png, .tif or .tiff images", flag, folder);
  qsort(slices.paths, slices.count, sizeof *slices.paths, compare_paths);
  warn_of_gaps(&slices);
  return slices;
}

void free_slices(slice_list *slices) {
  for (size_t i = 0; i < slices->count; i++)
    free(slices->paths[i]);
  free(slices->paths);
}
