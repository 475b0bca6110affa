#include "host/backend/ranks/route.h"

#include <assert.h>

static const mg_span everything = {-(INT64_C(1) << 60), INT64_C(1) << 60};

static mg_span overlap(mg_span a, mg_span b) {
  return (mg_span){mg_max(a.first, b.first), mg_min(a.end, b.end)};
}

static mg_span part_of(mg_window window, int part) {
  const mg_index split = mg_min(window.split, window.n);
  return (mg_span){(part ? split : 0) + window.shift[part],
                   (part ? window.n : split) + window.shift[part]};
}

/* Adds what the ranks at a place want of some points along an axis. */
static void add_wanted(mg_parcel *parcel, const mg_partition *partition, const mg_exchange *e,
                       int axis, int place, mg_span offered) {
  const mg_stretch to = mg_stretch_at(partition, e->to, axis, place);
  const mg_index period = partition->level[e->to.level].n[axis];
  const bool wraps = partition->finest.periodic[axis],
             is_limited =
                 e->depth > 0 && !(wraps && to.held.end - to.held.first + 2 * e->depth >= period);
  const int images = is_limited && wraps;
  for (int part = 0; part < 2; part++)
    for (int image = -images; image <= images; image++) {
      const mg_span near = {to.held.first - e->depth + image * period,
                            to.held.end + e->depth + image * period},
                    span = overlap(overlap(offered, part_of(to.window, part)),
                                   is_limited ? near : everything);
      if (span.first >= span.end)
        continue;
      assert(parcel->count[axis] < MG_MOST_SPANS);
      parcel->span[axis][parcel->count[axis]++] = span;
    }
}

mg_parcel mg_own_parcel(const mg_partition *partition, const mg_exchange *e) {
  mg_parcel parcel = {0};
  for (int axis = 0; axis < MG_AXES; axis++) {
    const mg_stretch from = mg_own_stretch(partition, e->from, axis);
    const int place = partition->tiling->place[axis];
    for (int part = 0; part < (e->is_local ? 2 : 1); part++)
      add_wanted(&parcel, partition, e, axis, place,
                 e->is_local ? part_of(from.window, part) : from.held);
  }
  return parcel;
}

/* Each member of a group serves its share of the ranks outside it. */
static int server_for(mg_stretch group, int place) {
  const int within = place - group.group_first;
  return within >= 0 && within < group.group_size ? place
                                                  : group.group_first + place % group.group_size;
}

mg_parcel mg_parcel_for(const mg_partition *partition, const mg_exchange *e, int axis, int place,
                        bool is_outgoing) {
  const int *own = partition->tiling->place;
  const int sender = is_outgoing ? own[axis] : place, receiver = is_outgoing ? place : own[axis];
  const mg_stretch from = mg_stretch_at(partition, e->from, axis, sender);
  mg_parcel parcel = {0};
  if (sender == receiver || server_for(from, receiver) != sender)
    return parcel;
  add_wanted(&parcel, partition, e, axis, receiver, from.held);
  for (int other = 0; other < MG_AXES && parcel.count[axis] > 0; other++)
    if (other != axis)
      add_wanted(&parcel, partition, e, other, own[other],
                 other < axis ? everything : mg_own_stretch(partition, e->from, other).held);
  return parcel;
}

mg_block mg_block_of(const mg_partition *partition, const mg_parcel *parcel, int index,
                     mg_spread spread) {
  mg_block block = {0};
  for (mg_index axis = 0, stride = 1; axis < MG_AXES; index /= parcel->count[axis++]) {
    const mg_span span = parcel->span[axis][index % parcel->count[axis]];
    const mg_window window = mg_own_stretch(partition, spread, (int)axis).window;
    block.n[axis] = span.end - span.first;
    block.stride[axis] = stride;
    block.offset += (span.first - mg_shift_at(window, span.first)) * stride;
    stride *= window.n;
  }
  return block;
}
