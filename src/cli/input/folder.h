/* The images in a folder, in natural order: 2 comes before 10. */
#ifndef MG_CLI_FOLDER_H
#define MG_CLI_FOLDER_H

#include <stddef.h>

typedef struct {
  size_t count;
  char **paths;
} slice_list;

/* Fails if there are none, and warns if their numbers have a gap. */
slice_list list_slices(const char *flag, const char *folder);
void free_slices(slice_list *slices);

#endif
