/* Which of a TIFF's planes are the layers of one volume. ImageJ, OME and tifffile each say in the
 * first page's description how the planes run over layers, channels and time. */
#ifndef MG_CLI_STACK_H
#define MG_CLI_STACK_H

#include "input/array.h"

typedef struct {
  int64_t planes;     /* that the file has entries for */
  int64_t plane_size; /* its samples, of all channels */
  int64_t samples;    /* in a pixel */
} stack_contents;

/* Layer z is plane first + z * step. */
typedef struct {
  int64_t planes; /* that the description claims, if that is more */
  int64_t layers, first, step;
  bool has_channels;  /* among the planes, and not only within a pixel */
  bool is_bare_array; /* saved by tifffile with no names for its axes */
} stack;

bool arrange_stack(const char *description, stack_contents contents, request wanted, stack *found,
                   array *out);

/* The voxel size, where ImageJ or OME has stored one. ImageJ has the pixels in a unit of length in
 * the page's tags. */
void find_voxel_size(const char *description, const double resolution[2], array *out);

#endif
