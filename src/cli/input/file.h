/* From a name on the command line to an array: a file, or a folder of slices. After the path may
 * come :TYPE and :skip=BYTES for a bare volume, :channel=N and :frame=N for an image, :NAME for one
 * array of several, and :nodata=VALUE. */
#ifndef MG_CLI_INPUT_FILE_H
#define MG_CLI_INPUT_FILE_H

#include "input/array.h"

/* A file's values, and the bytes that they may still lie among. */
typedef struct {
  array array;
  void *bytes;
  size_t size;
  bool is_mapped, has_stand_in;
} file_array;

/* Whether a text has a file's extension, or is the path of a file or a folder. */
bool looks_like_a_path(const char *text);

/* From now on a stack gives only the layers of this slab. */
void read_only_share(layer_share share);

/* Fails with the flag, the name and the cause. `expected` lists the counts that would fit the grid,
 * and ends in 0. */
file_array open_array(const char *flag, const char *name, const int64_t *expected);

/* The same, with the line that tells the user what was read. All ranks do this together. */
file_array load_array(const char *flag, const char *name, const int64_t *expected);

void close_array(file_array *file);

typedef struct {
  char text[80];
} shape_text;

bool has_oblong_voxels(const array *a);

/* In the order x, y, z. */
shape_text describe_voxel(int rank, const double spacing[3], const char *unit);

/* As NumPy prints it. */
shape_text describe_shape(int rank, const int64_t n[3], int without_axis);

#endif
