#include "host/hierarchy/colouring.h"

#include "host/base/error.h"
#include "kernels/stencil.h"

enum { PARALLEL_NODES = 1 << 14 };

enum { WINDOW = 8192, MOST_COUNTED = 15, SHAPES = (MOST_COUNTED + 1) * (MOST_COUNTED + 1) };

/* By its numbers of links to earlier colours and to later ones. */
static uint8_t shape_of(const mg_network *network, const uint32_t *colour, mg_index nodes,
                        mg_index i) {
  mg_index earlier = 0;
  for (uint32_t l = network->first[i]; l < network->first[i + 1]; l++)
    earlier += network->neighbour[l] < nodes && colour[network->neighbour[l]] < colour[i];
  const mg_index later = network->first[i + 1] - network->first[i] - earlier;
  return (uint8_t)(mg_min(earlier, MOST_COUNTED) * (MOST_COUNTED + 1) +
                   mg_min(later, MOST_COUNTED));
}

/* Nearby nodes of one shape follow each other, so that loops over their links are alike: a CPU then
 * predicts them, and a GPU's threads keep together. */
static void place_window(const uint8_t *shape, mg_index count, uint32_t next[],
                         uint32_t *colour_then_place) {
  uint32_t start[SHAPES + 1] = {0};
  uint16_t order[WINDOW];
  for (mg_index i = 0; i < count; i++)
    start[shape[i] + 1]++;
  for (int s = 0; s < SHAPES; s++)
    start[s + 1] += start[s];
  for (mg_index i = 0; i < count; i++)
    order[start[shape[i]]++] = (uint16_t)i;
  for (mg_index i = 0; i < count; i++)
    colour_then_place[order[i]] = next[colour_then_place[order[i]]]++;
}

/* Each node takes the first colour that no earlier neighbour has. */
static mg_gpu_code place_by_colour(const mg_links *links, mg_colouring *colouring, uint32_t *place,
                                   uint8_t *shape, mg_gpu_error *error) {
  const mg_network *network = &links->network;
  uint32_t sizes[MG_MOST_NETWORK_COLOURS] = {0}, *colour = place;
  for (mg_index i = 0; i < links->nodes; i++) {
    uint64_t taken = 0;
    for (uint32_t l = network->first[i]; l < network->first[i + 1]; l++)
      if (network->neighbour[l] < i)
        taken |= UINT64_C(1) << colour[network->neighbour[l]];
    if (taken == UINT64_MAX)
      return mg_fail(error, MG_GPU_ERROR_INPUT,
                     "an aggregation level needs over %d colours; use galerkin",
                     MG_MOST_NETWORK_COLOURS);
    sizes[colour[i] = (uint32_t)__builtin_ctzll(~taken)]++;
  }
  *colouring = (mg_colouring){0};
  uint32_t next[MG_MOST_NETWORK_COLOURS] = {0};
  for (int c = 0; c < MG_MOST_NETWORK_COLOURS && sizes[c] > 0; c++) {
    next[c] = colouring->first[c];
    colouring->first[++colouring->count] = next[c] + sizes[c];
  }
  for (mg_index i = 0; i < links->nodes; i++)
    shape[i] = shape_of(network, colour, links->nodes, i);
  for (mg_index first = 0; first < links->nodes; first += WINDOW)
    place_window(shape + first, mg_min(WINDOW, links->nodes - first), next, place + first);
  return MG_GPU_OK;
}

mg_gpu_code mg_sort_network(const mg_links *links, int threads, mg_scratch *scratch,
                            mg_colouring *colouring, uint32_t **new_place, mg_network *sorted,
                            mg_gpu_error *error) {
  const mg_network *given = &links->network;
  const mg_index nodes = links->nodes;
  uint32_t *place = *new_place = mg_take_scratch(scratch, nodes, sizeof *place, error);
  uint32_t *first = mg_take_scratch(scratch, nodes + 1, sizeof *first, error);
  uint32_t *first_later = mg_take_scratch(scratch, nodes, sizeof *first_later, error);
  uint32_t *neighbour = mg_take_scratch(scratch, given->links, sizeof *neighbour, error);
  real *weight = mg_take_scratch(scratch, given->links, sizeof *weight, error);
  real *anchor = mg_take_scratch(scratch, nodes, sizeof *anchor, error);
  real *inverse = mg_take_scratch(scratch, nodes, sizeof *inverse, error);
  uint32_t *sent_node = mg_take_scratch(scratch, given->sent, sizeof *sent_node, error);
  if (error->code ||
      (colouring && place_by_colour(links, colouring, place, (uint8_t *)first_later, error)))
    return error->code;
  for (mg_index i = 0; !colouring && i < nodes; i++)
    place[i] = (uint32_t)i;
  first[0] = 0;
  for (mg_index i = 0; i < nodes; i++)
    first[place[i] + 1] = given->first[i + 1] - given->first[i];
  for (mg_index i = 0; i < nodes; i++)
    first[i + 1] += first[i];
#pragma omp parallel for num_threads(threads) if (nodes > PARALLEL_NODES)
  for (mg_index i = 0; i < nodes; i++) {
    const uint32_t row = place[i];
    uint32_t earlier = first[row], later = first[row + 1];
    real diagonal = anchor[row] = links->anchor[i];
    for (uint32_t l = given->first[i]; l < given->first[i + 1]; l++) {
      const uint32_t node = given->neighbour[l], other = node < nodes ? place[node] : node,
                     to = other < row ? earlier++ : --later;
      neighbour[to] = other;
      diagonal += weight[to] = given->weight[l];
    }
    first_later[row] = later;
    inverse[row] = mg_inverse_or_zero(diagonal);
  }
  for (mg_index i = 0; i < given->sent; i++)
    sent_node[i] = place[given->sent_node[i]];
  *sorted = (mg_network){given->links, first,   first_later,   neighbour,   weight,
                         anchor,       inverse, given->ghosts, given->sent, sent_node};
  return MG_GPU_OK;
}
