/* Between a caller's array with a layout of its own and packed doubles. */
#ifndef MG_KERNELS_LAYOUT_H
#define MG_KERNELS_LAYOUT_H

#include "kernels/grid.h"

/* Axes are the caller's. */
typedef struct {
  void *callers;
  double *packed;
  mg_index n[MG_AXES], stride[MG_AXES];
  bool is_float, is_outward;
} mg_conversion;

MG_INLINE mg_index mg_conversion_size(const mg_conversion *c) {
  return c->n[0] * c->n[1] * c->n[2];
}

MG_INLINE mg_index mg_callers_row(const mg_conversion *c, mg_index row) {
  return row % c->n[1] * c->stride[1] + row / c->n[1] * c->stride[2];
}

MG_INLINE void mg_convert_value(const mg_conversion *c, mg_index packed, mg_index callers) {
  if (!c->is_outward)
    c->packed[packed] = c->is_float ? (double)((const float *)c->callers)[callers]
                                    : ((const double *)c->callers)[callers];
  else if (c->is_float)
    ((float *)c->callers)[callers] = (float)c->packed[packed];
  else
    ((double *)c->callers)[callers] = c->packed[packed];
}

/* A block of elements from one array to another. Rows are contiguous, unless they are picked. */
typedef struct {
  void *to;
  const void *from;
  mg_index size; /* of an element, in bytes */
  mg_index n[MG_AXES], to_stride[MG_AXES], from_stride[MG_AXES];
  const uint32_t *picks; /* of a single row: where each element comes from */
} mg_block_copy;

/* As many as a kernel's parameters have room for. Their elements are of one size. */
enum { MG_MOST_BLOCK_COPIES = 32 };

typedef struct {
  int count;
  mg_block_copy of[MG_MOST_BLOCK_COPIES];
} mg_block_copies;

MG_INLINE mg_index mg_block_row(const mg_block_copy *c, const mg_index *stride, mg_index row) {
  return row % c->n[MG_Y] * stride[MG_Y] + row / c->n[MG_Y] * stride[MG_Z];
}

#endif
