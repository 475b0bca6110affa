/* Between the rows of block_pass.c and the first network. Nearly all points are in their block's
 * first group, which vectors serve; the strays are taken one by one. */
#ifndef MG_HOST_BACKEND_CPU_SIMD_BLOCK_TRANSFERS_H
#define MG_HOST_BACKEND_CPU_SIMD_BLOCK_TRANSFERS_H

#include "host/backend/cpu/simd/block_ring.h"

/* The lanes whose points are in their block's first group. */
ALWAYS_INLINE lane_mask is_in_first_group(const uint8_t *codes) {
#if defined(__AVX2__) && LANES == 8 && defined(MG_SINGLE)
  const lane_mask wide = (lane_mask)_mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)codes));
#else
  typedef uint8_t lane_bytes __attribute__((vector_size(LANES), aligned(1)));
  const lane_mask wide = __builtin_convertvector(*(const lane_bytes *)codes, lane_mask);
#endif
  return (wide & (MG_IS_GROUPED | MG_GROUP)) == MG_IS_GROUPED;
}

/* Runs a statement for each i whose point is in another group. `colours` has a bit for even and one
 * for odd i. */
#define FOR_STRAYS(i, codes, count, colours, statement)                                            \
  for (mg_index word = 0; word < (count); word += 8) {                                             \
    uint64_t groups;                                                                               \
    memcpy(&groups, (codes) + word, sizeof groups);                                                \
    groups = ((groups & 0x0707070707070707) + 0x0707070707070707) &                                \
             0x0008000800080008 * (uint64_t)(((colours)&1) | ((colours)&2) << 7);                  \
    for (mg_index i; groups && ((i) = word + __builtin_ctzll(groups) / 8) < (count);               \
         groups &= groups - 1)                                                                     \
      (statement);                                                                                 \
  }

/* The first nodes of a row of blocks, by the parity of the block along x. */
typedef struct {
  const uint32_t *first[2];
  int bits;
} block_row;

static block_row blocks_at(const mg_boxes *blocks, mg_point p) {
  const mg_point even = mg_box_of(blocks, mg_point_at(0, p.at[MG_Y], p.at[MG_Z])),
                 odd = mg_point_at(1, even.at[MG_Y], even.at[MG_Z]);
  return (block_row){{blocks->first_node + mg_box_slot(blocks, even),
                      blocks->first_node + mg_box_slot(blocks, odd)},
                     (int)blocks->bits[MG_X]};
}

ALWAYS_INLINE const uint32_t *nodes_of(const block_row *row, mg_index block) {
  return row->first[block & 1] + (block >> 1);
}

ALWAYS_INLINE uint32_t node_at(const block_row *row, mg_index x, int code) {
  return *nodes_of(row, x >> row->bits) + (code & MG_GROUP);
}

static int red_points(mg_point p) {
  return mg_is_black(p) ? 2 : 1;
}

/* A block with no group gives the value after the last node's, which nothing takes. */
ALWAYS_INLINE void fetch_corrections(const block_row *row, const real *correction, piece p,
                                     real *line, const int bits) {
  for (mg_index block = p.x >> bits; block << bits < p.x + p.count; block++) {
    const real value = correction[*nodes_of(row, block)];
    for (int i = 0; i < 1 << bits; i++)
      line[(block << bits) + i - p.x] = value;
  }
}

/* Rows and layers of one block share their line. A piece may start within a block, so each gets its
 * own margin there. */
static void correct(const ring *r, const place *at, int index, bool is_first_row,
                    bool is_first_layer) {
  const mg_boxes *blocks = &r->op->fine.blocks;
  const piece p = r->piece[index];
  const mg_point start = mg_point_at(p.x, at->start.at[MG_Y], at->start.at[MG_Z]);
  const mg_index rows_before =
      is_first_row ? 0
                   : mg_min(at->row / r->stride, start.at[MG_Y] & ((1 << blocks->bits[MG_Y]) - 1));
  real *line = r->of_blocks + at->row - rows_before * r->stride + p.at +
               (2 * index + 1) * MG_LONGEST_BLOCK,
       *started = r->started + at->here + p.at;
  const block_row row = blocks_at(blocks, start);
  const real *correction = r->args.correction;
  if (rows_before == 0 && (is_first_layer || !(start.at[MG_Z] & ((1 << blocks->bits[MG_Z]) - 1)))) {
    if (row.bits == 1)
      fetch_corrections(&row, correction, p, line, 1);
    else
      fetch_corrections(&row, correction, p, line, row.bits);
  }
  const uint8_t *codes = r->op->fine.code + mg_offset(&r->op->grid, start);
  const links l = links_at(r, at);
  for (mg_index i = 0; i < p.count; i += LANES)
    store(started + i, choose(is_in_first_group(codes + i) & ~is_black(&l, p.at + i),
                              load(started + i) + load(line + i), load(started + i)));
  FOR_STRAYS(i, codes, p.count, red_points(start),
             started[i] += correction[node_at(&row, p.x + i, codes[i])])
}

ALWAYS_INLINE void add_by_blocks(real *restrict sums, const real *restrict values, mg_index blocks,
                                 const int side) {
  for (mg_index block = 0; block < blocks; block++) {
    real sum = sums[block];
    for (int i = 0; i < side; i++)
      sum += values[side * block + i];
    sums[block] = sum;
  }
}

/* First groups are summed in a line, and the others where they belong. */
static void restrict_row(const ring *r, const place *at, real *residual) {
  const mg_boxes *blocks = &r->op->fine.blocks;
  const mg_point start = own_start(r, at->start.at[MG_Y], at->start.at[MG_Z]);
  const block_row row = blocks_at(blocks, start);
  const mg_index count = own_count(r), first = start.at[MG_X] >> row.bits,
                 end = ((start.at[MG_X] + count - 1) >> row.bits) + 1;
  bool is_first = true, is_last = true;
  for (int axis = MG_Y; axis < MG_AXES; axis++) {
    const mg_index within = (1 << blocks->bits[axis]) - 1;
    is_first &= (start.at[axis] & within) == 0;
    is_last &= (start.at[axis] & within) == within || start.at[axis] + 1 == r->op->grid.n[axis];
  }
  real *sums =
           r->of_blocks + at->row - (start.at[MG_Y] & ((1 << blocks->bits[MG_Y]) - 1)) * r->stride,
       *coarse = r->args.coarse_f;
  for (mg_index block = first; is_first && block < mg_min(first + 2, end); block++) {
    const uint32_t *nodes = nodes_of(&row, block);
    memset(coarse + nodes[0], 0, (nodes[(end - block + 1) / 2] - nodes[0]) * sizeof(real));
  }
  if (is_first)
    fill_vectors(sums, 0, end - first);
  const uint8_t *codes = r->op->fine.code + mg_offset(&r->op->grid, start);
  FOR_STRAYS(i, codes, count, r->has_seams ? 3 : red_points(start),
             coarse[node_at(&row, start.at[MG_X] + i, codes[i])] += residual[i])
  for (mg_index i = 0; i < count; i += LANES)
    store(residual + i, keep(is_in_first_group(codes + i), load(residual + i)));
  fill_vectors(residual + count, 0, MG_LONGEST_BLOCK);
  if (row.bits == 0)
    add_by_blocks(sums, residual, end - first, 1);
  else if (row.bits == 1)
    add_by_blocks(sums, residual, end - first, 2);
  else
    add_by_blocks(sums, residual, end - first, MG_LONGEST_BLOCK);
  for (mg_index block = first; is_last && block < end; block++) {
    const uint32_t *nodes = nodes_of(&row, block);
    *(nodes[1] > nodes[0] ? coarse + nodes[0] : residual) = sums[block - first];
  }
}

#endif
