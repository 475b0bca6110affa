/* The ring of lines that the stages of block_pass.c share, and the stencil on it. */
#ifndef MG_HOST_BACKEND_CPU_SIMD_BLOCK_RING_H
#define MG_HOST_BACKEND_CPU_SIMD_BLOCK_RING_H

#include "host/backend/cpu/simd/block_links.h"
#include "kernels/block_sweeps.h"

#include <string.h>

enum { HALO = 2, SLOTS = 3 };

/* A stretch of a line whose points lie together in the grid. */
typedef struct {
  mg_index at, x, count;
} piece;

/* Lines by slot and row. A link lies behind its point, so there is one more row and one more slot.
 */
typedef struct {
  const mg_operator *op;
  const mg_task *task;
  mg_sweep_args args;
  const mg_tile *tile;
  bool is_down, has_y, has_seams;
  int pieces;
  piece piece[2 * HALO + 1];
  mg_index width, inner; /* of a line, and where the tile's own points begin in it */
  mg_index stride, plane;
  real *along_x, *along_y, *along_z, *inverse, *f, *started, *swept, *seam_pull, *damping;
  real *of_blocks; /* by row: the first group's correction at each point, or its sums by block */
  real *is_odd, *result;
} ring;

static mg_index wrapped(const mg_grid *grid, int axis, mg_index i) {
  return i >= 0 && i < grid->n[axis] ? i
         : mg_wraps(grid, axis)      ? mg_wrap(grid, axis, i)
                                     : MG_OUTSIDE;
}

static void cut_line(ring *r) {
  const mg_grid *grid = &r->op->grid;
  const mg_index margin = mg_wraps(grid, MG_X) ? HALO : 0,
                 first = mg_max(r->tile->first[MG_X] - HALO, -margin),
                 end = mg_min(r->tile->end[MG_X] + HALO, grid->n[MG_X] + margin);
  r->width = end - first;
  r->inner = r->tile->first[MG_X] - first;
  for (mg_index at = 0; at < r->width; at += r->piece[r->pieces++].count) {
    const mg_index x = wrapped(grid, MG_X, first + at);
    r->piece[r->pieces] = (piece){at, x, mg_min(r->width - at, grid->n[MG_X] - x)};
  }
}

static real *take_planes(real **room, const ring *r, int count) {
  *room += count * r->plane;
  return *room - count * r->plane;
}

static void lay_out(ring *r, real *room) {
  r->stride = mg_sweep_line(r->width, sizeof(real));
  r->plane = r->stride * (r->has_y ? r->tile->end[MG_Y] - r->tile->first[MG_Y] + 2 * HALO + 1 : 1);
  memset(room, 0, (size_t)(MG_SWEEP_PLANES * r->plane + LANES) * sizeof(real));
  room += MG_WIDEST_VECTOR_BYTES / sizeof(real);
  real **three_layers[] = {&r->along_x, &r->along_y, &r->inverse,   &r->f,
                           &r->started, &r->swept,   &r->seam_pull, &r->damping};
  for (size_t i = 0; i < sizeof three_layers / sizeof *three_layers; i++)
    *three_layers[i] = take_planes(&room, r, SLOTS);
  r->along_z = take_planes(&room, r, SLOTS + 1);
  r->of_blocks = take_planes(&room, r, 1);
  r->is_odd = take_planes(&room, r, 1);
  r->result = take_planes(&room, r, 1);
  for (const piece *p = r->piece; p < r->piece + r->pieces; p++)
    for (mg_index i = 0; i < p->count; i++)
      memset(r->is_odd + p->at + i, (p->x + i) % 2 ? 0xff : 0, sizeof(real));
}

/* Where a row of a layer lies in the ring, and which it is of the grid. */
typedef struct {
  mg_point start;
  bool is_inside;
  mg_index row, here, below, above; /* the last three in arrays of SLOTS layers */
  mg_index link_below, link_above;
} place;

static place place_of(const ring *r, mg_index y, mg_index z) {
  const mg_point start =
      mg_point_at(0, wrapped(&r->op->grid, MG_Y, y), wrapped(&r->op->grid, MG_Z, z));
  const mg_index row = r->has_y ? (y - r->tile->first[MG_Y] + HALO) * r->stride : 0;
  const unsigned layer = (unsigned)(z - r->tile->first[MG_Z] + 2 * HALO);
  return (place){start,
                 start.at[MG_Y] != MG_OUTSIDE && start.at[MG_Z] != MG_OUTSIDE,
                 row,
                 layer % SLOTS * r->plane + row,
                 (layer - 1) % SLOTS * r->plane + row,
                 (layer + 1) % SLOTS * r->plane + row,
                 layer % (SLOTS + 1) * r->plane + row,
                 (layer + 1) % (SLOTS + 1) * r->plane + row};
}

typedef struct {
  const real *x, *y, *below, *above, *is_odd, *damping; /* the last is NULL without odd seams */
  mg_index stride;
  lane_mask flip;
} links;

ALWAYS_INLINE links links_at(const ring *r, const place *at) {
  return (links){r->along_x + at->here,
                 r->along_y + at->here,
                 r->along_z + at->link_below,
                 r->along_z + at->link_above,
                 r->is_odd,
                 r->has_seams ? r->damping + at->here : NULL,
                 r->stride,
                 (lane_mask){0} - (lane_bits)((at->start.at[MG_Y] + at->start.at[MG_Z]) & 1)};
}

ALWAYS_INLINE lane_mask is_black(const links *l, mg_index i) {
  return (lane_mask)load(l->is_odd + i) ^ l->flip;
}

ALWAYS_INLINE vector keep(lane_mask mask, vector values) {
  return (vector)(mask & (lane_mask)values);
}

/* As mg_block_pull, with the damping. */
ALWAYS_INLINE vector pull(const links *l, const real *here, const real *below, const real *above,
                          mg_index i, const bool has_y) {
  const vector along_x =
                   load(l->x + i) * load(here + i - 1) + load(l->x + i + 1) * load(here + i + 1),
               along_y = has_y ? load(l->y + i) * load(here + i - l->stride) +
                                     load(l->y + i + l->stride) * load(here + i + l->stride)
                               : (vector){0};
  const vector pulled = (along_x + along_y) + (load(l->below + i) * load(below + i) +
                                               load(l->above + i) * load(above + i));
  return l->damping ? choose(load(l->damping + i) > 0,
                             pulled + load(l->damping + i) * load(here + i), pulled)
                    : pulled;
}

static mg_index own_count(const ring *r) {
  return r->tile->end[MG_X] - r->tile->first[MG_X];
}

static mg_point own_start(const ring *r, mg_index y, mg_index z) {
  return mg_point_at(r->tile->first[MG_X], y, z);
}

#endif
