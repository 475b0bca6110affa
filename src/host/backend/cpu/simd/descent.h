/* The pass with no sweeps and a u of zero, whose residual is f. It needs no march: each coarse
 * layer comes straight from the three round it. The ring's rows serve only the restriction. */
#ifndef MG_HOST_BACKEND_CPU_SIMD_DESCENT_H
#define MG_HOST_BACKEND_CPU_SIMD_DESCENT_H

#include "host/backend/cpu/simd/ring_row.h"

enum { BELOW, MIDDLE, ABOVE, LAYERS };

/* One that lies beyond the grid is stood in for by another, with no weight. */
typedef struct {
  const real *f[LAYERS];
  real from_below, from_above;
  mg_index readable;
  sum_vector squares[ABOVE];
} three_layers;

static inline three_layers layers_round(const ring *r, mg_index z) {
  three_layers layers = {.from_below = axis_row(r, MG_Z, z - 1)->from_hi,
                         .from_above =
                             has_point(r, MG_Z, z + 1) ? axis_row(r, MG_Z, z + 1)->from_lo : 0,
                         .readable = INT64_MAX};
  for (int i = 0; i < LAYERS; i++) {
    const mg_index layer = mg_min(z - 1 + i, r->end[MG_Z] - 1);
    layers.f[i] = r->pass.f.values + row_offset(&r->op->grid, 0, layer);
    layers.readable = mg_min(layers.readable, readable_from(&r->op->grid, layer));
  }
  return layers;
}

/* As gather_block. */
ALWAYS_INLINE void gather_from_f(const ring *r, const row_in_step *row, mg_index i,
                                 three_layers *layers) {
  const mg_index x = r->first[MG_X] + 2 * i;
  const bool is_whole = is_readable(r, x, layers->readable - row->offset),
             measures = r->fold.kind != MG_FOLD_NONE && owns(r, MG_Y, row->y);
  real room[LAYERS][BLOCK_POINTS], *gathered = row_at(r, row->y) + r->gathered + i;
  const real *f[LAYERS];
  for (int layer = 0; layer < LAYERS; layer++) {
    if (layer != BELOW)
      fetch_block(layers->f[layer], offset_ahead(r, row, i));
    f[layer] = read_block(r, layers->f[layer] + row->offset, x, is_whole, room[layer]);
  }
  for (mg_index j = 0; j < BLOCK_POINTS; j += 2 * LANES, gathered += LANES) {
    vector sum[2];
    for (mg_index half = 0, at = j; half < 2; half++, at += LANES) {
      const vector values[] = {r->f_scale * load(f[BELOW] + at), r->f_scale * load(f[MIDDLE] + at)};
      sum[half] = layers->from_below * values[BELOW] + values[MIDDLE] +
                  layers->from_above * (r->f_scale * load(f[ABOVE] + at));
      for (int layer = BELOW; measures && layer < ABOVE; layer++)
        add_squares(&layers->squares[layer],
                    is_within(r->owned_pairs, i)
                        ? values[layer]
                        : only_lanes(values[layer], owned_lanes(r, x + at)),
                    r->fold.scale);
    }
    store(gathered, alternate(sum[0], sum[1], 0));
    store(gathered + r->line, alternate(sum[0], sum[1], 1));
  }
}

ALWAYS_INLINE void descend(const ring *shared, const int dim) {
  const ring copy = *shared, *r = &copy;
  for (mg_index z = r->tile.first[MG_Z] + 1; z <= r->tile.end[MG_Z]; z += 2) {
    three_layers layers = layers_round(r, z);
    const bool restricts = r->pass.coarse_f && z < r->tile.end[MG_Z];
    for (mg_index y = r->tile.first[MG_Y]; y < (dim == 3 ? r->tile.end[MG_Y] + 1 : 1); y++) {
      if (has_point(r, MG_Y, y)) {
        const row_in_step row = row_of_step(r, y, z, true, dim);
        for (mg_index i = 0; i < r->pairs; i += BLOCK_PAIRS)
          gather_from_f(r, &row, i, &layers);
        for (int parity = 0; parity < 2; parity++)
          row_at(r, y)[r->gathered + parity * r->line + r->filled[parity]] = 0;
      }
      if (restricts && (dim == 2 || (y % 2 == 0 && y > r->tile.first[MG_Y])))
        restrict_rows(r, y, z / 2, dim);
    }
    for (int layer = BELOW; r->fold.kind != MG_FOLD_NONE && layer < ABOVE; layer++)
      if (owns(r, MG_Z, z - 1 + layer))
        r->tile.partials[z - 1 + layer] = sum_of_squares(layers.squares[layer], r->fold.scale);
  }
}

#endif
