/* What comes before the values in NumPy's .npy. */
#ifndef MG_CLI_NUMPY_H
#define MG_CLI_NUMPY_H

#include "grid.h"

typedef struct {
  char bytes[192]; /* the data starts at a multiple of 64 */
} npy_header;

npy_header npy_header_for(const grid *g);

#endif
