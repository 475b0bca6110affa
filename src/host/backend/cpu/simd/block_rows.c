/* The finest level under aggregation, along a row. */
#include "host/backend/cpu/simd/block_links.h"

static void keep_equations(const mg_operator *op, mg_segment segment, real *values) {
  const uint8_t *restrict codes = op->fine.code + mg_offset(&op->grid, segment.start);
  for (mg_index i = 0; i < segment.count; i++)
    values[i] = codes[i] & MG_HAS_EQUATION ? values[i] : 0;
}

ALWAYS_INLINE void add_flows(const mg_operator *op, const real *u, mg_segment segment,
                             const int axis, real *image) {
  static const real zeros[MG_SEGMENT_POINTS + LANES];
  real links[2][MG_SEGMENT_POINTS + LANES];
  const real *own = u + mg_offset(&op->grid, segment.start), *beside[2];
  for (int side = 0; side < 2; side++) {
    mg_index step;
    beside[side] =
        mg_find_neighbour(&op->grid, 2 * axis + side, segment.start, &step) ? own + step : zeros;
    find_links(op, 2 * axis + side, segment.start, segment.count, links[side]);
  }
  for (mg_index i = 0; i < segment.count; i += LANES) {
    const vector here = load(own + i);
    store(image + i, load(image + i) + (load(links[1] + i) * (here - load(beside[1] + i)) -
                                        load(links[0] + i) * (load(beside[0] + i) - here)));
  }
}

/* As mg_block_image. */
static void image(const mg_operator *op, const real *u, mg_segment segment, real *restrict values) {
  const mg_index offset = mg_offset(&op->grid, segment.start), count = segment.count;
  const real *own = u + offset;
  real flow[MG_SEGMENT_POINTS + 2 * LANES], sums[MG_SEGMENT_POINTS + LANES];
  find_links_along_x(op, segment.start, count, flow);
  const real first = flow[0] * (mg_u_beyond(&op->grid, u, 0, segment.start) - own[0]),
             last = flow[count] *
                    (own[count - 1] -
                     mg_u_beyond(&op->grid, u, 1, mg_segment_point(&segment, count - 1)));
  const real *coefficients =
      op->fine.resistance ? op->fine.resistance + op->grid.stride[MG_Z] : op->fine.anchor;
  for (mg_index i = 0; i < count; i += LANES) {
    stream(coefficients + offset + i);
    store(flow + i, load(flow + i) * (load(own + i - 1) - load(own + i)));
  }
  flow[0] = first;
  flow[count] = last;
  const anchor_row anchors = anchors_from(&op->fine, offset);
  for (mg_index i = 0; i < count; i += LANES)
    store(sums + i,
          load_anchors(&anchors, i) * load(own + i) + (load(flow + i + 1) - load(flow + i)));
  if (op->grid.dim == 3)
    add_flows(op, u, segment, MG_Y, sums);
  if (op->grid.dim > 1)
    add_flows(op, u, segment, MG_Z, sums);
  __builtin_memcpy(values, sums, (size_t)count * sizeof(real));
}

const mg_row_kernels mg_block_rows = {.image = image, .keep_equations = keep_equations};
