#include "host/hierarchy/colouring.h"

enum { WINDOW = 2048, MOST_COUNTED = 15, SHAPES = (MOST_COUNTED + 1) * (MOST_COUNTED + 1) };

/* The one that is least linked to among the earlier neighbours. */
static uint8_t choose_colour(const mg_links *links, const uint8_t *colour, mg_index i) {
  double linked[MG_MOST_NETWORK_COLOURS] = {0};
  for (uint32_t l = links->first[i]; l < links->first[i + 1]; l++)
    if (links->neighbour[l] < i)
      linked[colour[links->neighbour[l]]] += links->weight[l];
  int best = 0;
  for (int c = 1; c < MG_MOST_NETWORK_COLOURS; c++)
    best = linked[c] < linked[best] ? c : best;
  return (uint8_t)best;
}

/* By its numbers of links to earlier colours and of others. */
static uint8_t shape_of(const mg_links *links, const uint8_t *colour, mg_index i) {
  mg_index earlier = 0;
  for (uint32_t l = links->first[i]; l < links->first[i + 1]; l++)
    earlier += links->neighbour[l] < links->nodes && colour[links->neighbour[l]] < colour[i];
  const mg_index others = links->first[i + 1] - links->first[i] - earlier;
  return (uint8_t)(mg_min(earlier, MOST_COUNTED) * (MOST_COUNTED + 1) +
                   mg_min(others, MOST_COUNTED));
}

/* Nearby nodes of one shape follow each other, so that slices need little padding. */
static void place_window(const mg_links *links, const uint8_t *colour, mg_index first,
                         uint32_t next[], uint32_t *place) {
  const mg_index count = mg_min(WINDOW, links->nodes - first);
  uint32_t start[SHAPES + 1] = {0};
  uint8_t shape[WINDOW];
  uint16_t order[WINDOW] = {0};
  for (mg_index i = 0; i < count; i++)
    start[(shape[i] = shape_of(links, colour, first + i)) + 1]++;
  for (int s = 0; s < SHAPES; s++)
    start[s + 1] += start[s];
  for (mg_index i = 0; i < count; i++)
    order[start[shape[i]]++] = (uint16_t)i;
  for (mg_index i = 0; i < count; i++)
    place[first + order[i]] = next[colour[first + order[i]]]++;
}

uint32_t *mg_place_by_colour(const mg_links *links, mg_colouring *colouring, mg_scratch *scratch,
                             mg_gpu_error *error) {
  uint32_t *place = mg_take_scratch(scratch, links->nodes, sizeof *place, error);
  uint8_t *colour = mg_take_scratch(scratch, links->nodes, 1, error);
  if (error->code)
    return NULL;
  uint32_t sizes[MG_MOST_NETWORK_COLOURS] = {0}, next[MG_MOST_NETWORK_COLOURS] = {0};
  for (mg_index i = 0; i < links->nodes; i++)
    sizes[colour[i] = choose_colour(links, colour, i)]++;
  *colouring = (mg_colouring){0};
  for (int c = 0; c < MG_MOST_NETWORK_COLOURS && sizes[c] > 0; c++) {
    next[c] = colouring->first[c];
    colouring->first[++colouring->count] = next[c] + sizes[c];
  }
  for (mg_index first = 0; first < links->nodes; first += WINDOW)
    place_window(links, colour, first, next, place);
  mg_return_scratch(scratch, colour);
  return place;
}
