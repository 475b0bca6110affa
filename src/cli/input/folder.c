#include "input/folder.h"

#include "common.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <math.h>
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

/* A slice's place, as the number in its name gives it. */
typedef struct {
  double place;
  char *path;
} placed_slice;

static int compare_places(const void *a, const void *b) {
  const double first = ((const placed_slice *)a)->place, second = ((const placed_slice *)b)->place;
  return (first > second) - (first < second);
}

/* Where the number starts in which the names differ. A hyphen that all have after a word joins it
 * to the number, and is no sign. */
static size_t start_of_number(const slice_list *slices) {
  const char *name = slices->paths[0];
  size_t start = strlen(name);
  for (size_t i = 1; i < slices->count; i++)
    while (strncmp(name, slices->paths[i], start) != 0)
      start--;
  for (int points = 0; start > 1 && (isdigit((unsigned char)name[start - 1]) ||
                                     (name[start - 1] == '.' &&
                                      isdigit((unsigned char)name[start - 2]) && points++ == 0));)
    start--;
  return start - (start > 1 && name[start - 1] == '-' && !isalnum((unsigned char)name[start - 2]));
}

/* Sorts by signed decimal numbers. False unless each name has one of its own. */
static bool place_slices(const slice_list *slices, placed_slice *placed) {
  const size_t start = start_of_number(slices);
  for (size_t i = 0; i < slices->count; i++) {
    const char *text = slices->paths[i] + start;
    char number[64], *end;
    snprintf(number, sizeof number, "%.*s", (int)strspn(text, "0123456789+-.eE"), text);
    placed[i] = (placed_slice){strtod(number, &end), slices->paths[i]};
    if (end == number)
      return false;
  }
  qsort(placed, slices->count, sizeof *placed, compare_places);
  for (size_t i = 1; i < slices->count; i++)
    if (placed[i].place == placed[i - 1].place)
      return false;
  return true;
}

/* The last of the first three slices that are unevenly spaced, or 0. Names round their decimals. */
static size_t find_gap(const slice_list *slices, const placed_slice *placed) {
  char *const *paths = slices->paths;
  for (size_t i = 2; i < slices->count; i++) {
    const double step = placed ? placed[i].place - placed[i - 1].place
                               : (double)step_between(paths[i - 1], paths[i]),
                 before = placed ? placed[i - 1].place - placed[i - 2].place
                                 : (double)step_between(paths[i - 2], paths[i - 1]);
    if (fabs(step - before) > 0.1 * fabs(step))
      return i;
  }
  return 0;
}

/* 2.9, 2.10, 2.11 count, and 0.25, 0.5, 0.75 measure. */
static void sort_slices(slice_list *slices) {
  char **paths = slices->paths;
  qsort(paths, slices->count, sizeof *paths, compare_paths);
  size_t gap = find_gap(slices, NULL);
  placed_slice *placed = allocate(slices->count * sizeof *placed);
  const bool counts = gap == 0 && slices->count > 2 && step_between(paths[0], paths[1]) > 0;
  if (place_slices(slices, placed) && !(counts && find_gap(slices, placed))) {
    gap = find_gap(slices, placed);
    for (size_t i = 0; i < slices->count; i++)
      paths[i] = placed[i].path;
  }
  free(placed);
  if (gap > 0)
    warn_user("the slices are not evenly numbered: %s, %s, %s", paths[gap - 2], paths[gap - 1],
              paths[gap]);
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
  sort_slices(&slices);
  return slices;
}

void free_slices(slice_list *slices) {
  for (size_t i = 0; i < slices->count; i++)
    free(slices->paths[i]);
  free(slices->paths);
}
