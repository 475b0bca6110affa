/* The values of one DataArray in VTK's XML files. */
#ifndef MG_CLI_INPUT_VTK_DATA_H
#define MG_CLI_INPUT_VTK_DATA_H

#include "input/array.h"

typedef struct {
  enum { AS_TEXT, AS_BASE64, AS_BYTES } encoding;
  bool is_compressed;
  sample_type count_type; /* of the sizes that come before the values */
} vtk_storage;

/* The array has its shape and type. The data begin at `at`, and the file ends at `end`. */
bool take_vtk_data(vtk_storage storage, const char *at, const char *end, array *out);

#endif
