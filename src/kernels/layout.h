/* Between a caller's array with a layout of its own and packed doubles. */
#ifndef MG_KERNELS_LAYOUT_H
#define MG_KERNELS_LAYOUT_H

#include "kernels/grid.h"

/* Axes are the caller's. The packed array may have margins at both ends of each, which repeat the
 * caller's outer layers on the way in. */
typedef struct {
  void *callers;
  double *packed;
  mg_index n[MG_AXES], stride[MG_AXES], margin[MG_AXES][2];
  bool is_float, is_outward;
} mg_conversion;

MG_INLINE mg_index mg_packed_side(const mg_conversion *c, int axis) {
  return c->margin[axis][0] + c->n[axis] + c->margin[axis][1];
}

MG_INLINE mg_index mg_packed_rows(const mg_conversion *c) {
  return mg_packed_side(c, 1) * mg_packed_side(c, 2);
}

MG_INLINE mg_index mg_conversion_size(const mg_conversion *c) {
  return mg_packed_side(c, 0) * mg_packed_rows(c);
}

/* The caller's element that lies nearest to a packed one. */
typedef struct {
  mg_index offset;
  bool is_in_margin;
} mg_element;

MG_INLINE mg_element mg_element_along(const mg_conversion *c, int axis, mg_index i,
                                      mg_element from) {
  i -= c->margin[axis][0];
  from.offset += mg_max(0, mg_min(i, c->n[axis] - 1)) * c->stride[axis];
  from.is_in_margin = from.is_in_margin || i < 0 || i >= c->n[axis];
  return from;
}

MG_INLINE mg_element mg_callers_row(const mg_conversion *c, mg_index row) {
  const mg_element first = {0, false};
  return mg_element_along(c, 2, row / mg_packed_side(c, 1),
                          mg_element_along(c, 1, row % mg_packed_side(c, 1), first));
}

MG_INLINE void mg_convert_value(const mg_conversion *c, mg_index packed, mg_element callers) {
  if (!c->is_outward)
    c->packed[packed] = c->is_float ? (double)((const float *)c->callers)[callers.offset]
                                    : ((const double *)c->callers)[callers.offset];
  else if (!callers.is_in_margin && c->is_float)
    ((float *)c->callers)[callers.offset] = (float)c->packed[packed];
  else if (!callers.is_in_margin)
    ((double *)c->callers)[callers.offset] = c->packed[packed];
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
