/* The links of the finest level under aggregation, along a row. Vectors may run past its end, for
 * which every array there has room. */
#ifndef MG_HOST_BACKEND_CPU_SIMD_BLOCK_LINKS_H
#define MG_HOST_BACKEND_CPU_SIMD_BLOCK_LINKS_H

#include "host/backend/cpu/simd/rows.h"

static inline void copy_vectors(real *to, const real *from, mg_index count) {
  for (mg_index i = 0; i < count; i += LANES)
    store(to + i, load(from + i));
}

static inline void fill_vectors(real *to, real value, mg_index count) {
  for (mg_index i = 0; i < count; i += LANES)
    store(to + i, broadcast(value));
}

/* As mg_block_link for `count` points from p, through any face but the one ahead along x. */
ALWAYS_INLINE void find_links(const mg_operator *op, const int face, mg_point p, mg_index count,
                              real *links) {
  const mg_block_level *fine = &op->fine;
  const mg_index offset = mg_offset(&op->grid, p);
  mg_index step = -1;
  const bool has_neighbour = face == 0 || mg_find_neighbour(&op->grid, face, p, &step);
  const real strength = (real)fine->strength[face / 2];
  if (!fine->resistance && has_neighbour) {
    copy_vectors(links, fine->link[face / 2] + offset + (face % 2 ? 0 : step), count);
  } else if (!fine->resistance) {
    fill_vectors(links, 0, count);
  } else if (has_neighbour || fine->beyond[face] < 0) {
    const real *own = fine->resistance + offset, *other = own + step;
    for (mg_index i = 0; i < count; i += LANES)
      store(links + i, strength / (load(own + i) + load(other + i)));
  } else {
    const real *own = fine->resistance + offset, other = (real)fine->beyond[face];
    for (mg_index i = 0; i < count; i += LANES)
      store(links + i, strength / (load(own + i) + other));
  }
  if (face == 0 && p.at[MG_X] == 0)
    links[0] = mg_block_link(op, 0, p, offset);
}

/* The link behind each point along x, and the one ahead of the last. */
ALWAYS_INLINE void find_links_along_x(const mg_operator *op, mg_point p, mg_index count,
                                      real *links) {
  find_links(op, 0, p, count, links);
  p.at[MG_X] += count - 1;
  links[count] = mg_block_link(op, 1, p, mg_offset(&op->grid, p));
}

/* As mg_shifted_equation. */
typedef struct {
  const real *anchor, *shift;
  vector constant;
} anchor_row;

static inline anchor_row anchors_from(const mg_block_level *fine, mg_index offset) {
  return (anchor_row){fine->anchor ? fine->anchor + offset : NULL,
                      fine->shift.values ? fine->shift.values + offset : NULL,
                      broadcast((real)fine->shift.constant)};
}

ALWAYS_INLINE vector load_anchors(const anchor_row *row, mg_index i) {
  const vector shift = row->shift ? load(row->shift + i) : row->constant;
  return row->anchor ? load(row->anchor + i) + shift : shift;
}

#endif
