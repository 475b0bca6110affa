/* Moves the parts of an array between ranks. What goes where is worked out anew each time, axis by
 * axis, and each block of that tensor product is one message. */
#include "host/backend/ranks/state.h"
#include "host/base/error.h"
#include "host/base/machine.h"
#include "host/base/team.h"

#include <stdlib.h>
#include <string.h>

enum { INCOMING, OUTGOING, ALIGNMENT = 16 };

typedef struct {
  mg_piece *pieces[2][MG_AXES];
  int count[2][MG_AXES];
  mg_index stride[2][MG_AXES]; /* of the target and of the source */
} route;

/* Each member of a group serves its share of the ranks outside it. */
static int server_for(mg_stretch group, int place) {
  const int within = place - group.group_first;
  return within >= 0 && within < group.group_size ? place
                                                  : group.group_first + place % group.group_size;
}

static void add_pieces(route *r, int direction, int axis, int place, mg_stretch from,
                       mg_window to) {
  for (int part = 0; part < 2; part++) {
    const mg_index first = mg_max(from.held.first, (part ? to.split : 0) + to.shift[part]),
                   end = mg_min(from.held.end,
                                (part ? to.n : mg_min(to.split, to.n)) + to.shift[part]);
    const mg_index source = first - mg_shift_at(from.window, first),
                   target = first - to.shift[part];
    if (first < end)
      r->pieces[direction][axis][r->count[direction][axis]++] =
          (mg_piece){place, direction == OUTGOING ? source : target,
                     direction == OUTGOING ? target : source, end - first};
  }
}

static route find_route(const mg_ranks *ranks, const mg_partition *partition,
                        const mg_exchange *e) {
  const mg_tiling *tiling = &ranks->tiling;
  route r = {.stride = {{1}, {1}}};
  mg_piece *room = ranks->pieces;
  for (int axis = 0; axis < MG_AXES; axis++) {
    const int own = tiling->place[axis];
    const mg_stretch source = mg_own_stretch(partition, e->from, axis),
                     target = mg_own_stretch(partition, e->to, axis);
    for (int direction = INCOMING; direction <= OUTGOING; direction++) {
      r.pieces[direction][axis] = room;
      room += mg_most_pieces(tiling, axis);
      if (axis < MG_Z)
        r.stride[direction][axis + 1] =
            r.stride[direction][axis] * (direction ? source : target).window.n;
    }
    for (int place = 0; place < tiling->count[axis];) {
      const mg_stretch group = mg_stretch_at(partition, e->from, axis, place);
      add_pieces(&r, INCOMING, axis, server_for(group, own), group, target.window);
      place += group.group_size;
    }
    for (int place = 0; place < tiling->count[axis]; place++)
      if (server_for(source, place) == own)
        add_pieces(&r, OUTGOING, axis, place, source,
                   mg_stretch_at(partition, e->to, axis, place).window);
  }
  return r;
}

static int block_count(const route *r, int direction) {
  return r->count[direction][MG_X] * r->count[direction][MG_Y] * r->count[direction][MG_Z];
}

typedef struct {
  int peer;
  mg_index n[MG_AXES], offset, other_offset; /* the second only if the peer is this rank */
  size_t bytes;
  bool is_in_place; /* MPI can take it where it lies */
} block;

static bool is_contiguous(const mg_index n[MG_AXES], const mg_index stride[MG_AXES]) {
  return n[MG_X] + (n[MG_Y] - 1) * stride[MG_Y] + (n[MG_Z] - 1) * stride[MG_Z] ==
         n[MG_X] * n[MG_Y] * n[MG_Z];
}

static block block_of(const mg_ranks *ranks, const route *r, const mg_exchange *e, int direction,
                      int index) {
  block b = {0};
  int place = 0;
  for (int axis = 0, places = 1; axis < MG_AXES; places *= ranks->tiling.count[axis++]) {
    const mg_piece *piece = &r->pieces[direction][axis][index % r->count[direction][axis]];
    index /= r->count[direction][axis];
    place += places * piece->place;
    b.n[axis] = piece->n;
    b.offset += piece->own_first * r->stride[direction][axis];
    b.other_offset += piece->other_first * r->stride[!direction][axis];
  }
  const mg_index count = b.n[MG_X] * b.n[MG_Y] * b.n[MG_Z];
  b.peer = ranks->tiling.rank_at[place];
  b.bytes = (size_t)count * e->size;
  b.is_in_place = !e->is_in_use && (e->memory == MG_GPU_HOST || ranks->link.reaches_device) &&
                  is_contiguous(b.n, r->stride[direction]);
  return b;
}

static size_t padded(size_t bytes) {
  return (bytes + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
}

static void copy_block(const mg_ranks *ranks, mg_gpu_memory memory, const mg_block_copy *c) {
  if (c->n[MG_X] == 0)
    return;
  if (memory == MG_GPU_DEVICE) {
    ranks->inner->ops->copy_block(ranks->inner, c);
    return;
  }
  const mg_index rows = c->n[MG_Y] * c->n[MG_Z];
  const size_t size = (size_t)c->size;
  if (!c->picks && is_contiguous(c->n, c->to_stride) && is_contiguous(c->n, c->from_stride)) {
    mg_host_copy(c->to, c->from, (size_t)(rows * c->n[MG_X]) * size,
                 mg_team_size(ranks->base.threads, rows * c->n[MG_X] / 4));
    return;
  }
  for (mg_index x = 0; c->picks && x < c->n[MG_X]; x++)
    memcpy((char *)c->to + x * c->size, (const char *)c->from + c->picks[x] * c->size, size);
#pragma omp parallel for num_threads(mg_team_size(ranks->base.threads, rows * c->n[MG_X] / 4))
  for (mg_index row = c->picks ? rows : 0; row < rows; row++)
    memcpy((char *)c->to + mg_block_row(c, c->to_stride, row) * c->size,
           (const char *)c->from + mg_block_row(c, c->from_stride, row) * c->size,
           (size_t)c->n[MG_X] * size);
}

/* Between an array and a packed message, or with no message from the source to the target. */
static void move_block(const mg_ranks *ranks, const route *r, const mg_exchange *e, int direction,
                       block b, char *message) {
  const bool packs = message && direction == OUTGOING, unpacks = message && direction == INCOMING;
  const mg_index size = (mg_index)e->size, packed[MG_AXES] = {1, b.n[MG_X], b.n[MG_X] * b.n[MG_Y]};
  mg_block_copy c = {.to = packs ? message : (char *)e->target + b.offset * size,
                     .from = unpacks ? message
                                     : (const char *)e->source +
                                           (packs ? b.offset : b.other_offset) * size,
                     .size = size};
  memcpy(c.n, b.n, sizeof c.n);
  memcpy(c.to_stride, packs ? packed : r->stride[INCOMING], sizeof packed);
  memcpy(c.from_stride, unpacks ? packed : r->stride[OUTGOING], sizeof packed);
  copy_block(ranks, e->memory, &c);
}

static char *packing_room(const mg_channel *c) {
  return c->exchange.memory == MG_GPU_DEVICE ? c->on_device.memory : c->on_host.memory;
}

/* Unless the link reaches the device, messages pass through page-locked memory. */
static bool is_staged(const mg_ranks *ranks, const mg_channel *c) {
  return c->exchange.memory == MG_GPU_DEVICE && !ranks->link.reaches_device;
}

static mg_channel *open_channel(mg_ranks *ranks, int channel, mg_exchange e) {
  mg_channel *c = &ranks->channel[channel];
  *c = (mg_channel){c->messages, c->on_host, c->on_device, true, e, 0, 0, 0};
  if (e.memory == MG_GPU_HOST)
    ranks->inner->ops->wait(ranks->inner);
  return c;
}

static void send_off(mg_ranks *ranks, int channel) {
  const mg_channel *c = &ranks->channel[channel];
  mg_backend *inner = ranks->inner;
  mg_gpu_message *messages = c->messages.memory;
  for (int i = 0; i < c->count && is_staged(ranks, c); i++)
    messages[i].data = (char *)c->on_host.memory + ((char *)messages[i].data - packing_room(c));
  if (is_staged(ranks, c) && c->outgoing > 0)
    inner->ops->copy(inner, c->on_host.memory, packing_room(c), c->outgoing);
  if (c->count > 0)
    inner->ops->wait(inner);
  mg_start_messages(ranks, channel, messages, c->count);
}

/* Returns where the packed messages have arrived. */
static char *await_arrival(mg_ranks *ranks, int channel) {
  mg_channel *c = &ranks->channel[channel];
  mg_finish_messages(ranks, channel, c->count);
  if (is_staged(ranks, c) && c->incoming > 0)
    ranks->inner->ops->copy(ranks->inner, packing_room(c) + c->outgoing,
                            (char *)c->on_host.memory + c->outgoing, c->incoming);
  c->is_busy = false;
  return packing_room(c) + c->outgoing;
}

void mg_start_exchange(mg_ranks *ranks, int channel, const mg_partition *partition, mg_exchange e) {
  const route r = find_route(ranks, partition, &e);
  mg_channel *c = open_channel(ranks, channel, e);
  mg_gpu_message *messages = c->messages.memory;
  for (int direction = OUTGOING; direction >= INCOMING; direction--)
    for (int i = 0; i < block_count(&r, direction); i++) {
      const block b = block_of(ranks, &r, &e, direction, i);
      if (b.peer == ranks->link.rank)
        continue;
      char *data = b.is_in_place
                       ? (char *)(direction ? e.source : e.target) + (size_t)b.offset * e.size
                       : packing_room(c) + c->outgoing + c->incoming;
      *(direction ? &c->outgoing : &c->incoming) += b.is_in_place ? 0 : padded(b.bytes);
      messages[c->count++] = (mg_gpu_message){b.peer, direction, data, b.bytes};
      if (direction == OUTGOING && !b.is_in_place)
        move_block(ranks, &r, &e, direction, b, data);
    }
  send_off(ranks, channel);
  for (int i = 0; i < block_count(&r, INCOMING) && e.source != e.target; i++) {
    const block b = block_of(ranks, &r, &e, INCOMING, i);
    if (b.peer == ranks->link.rank)
      move_block(ranks, &r, &e, INCOMING, b, NULL);
  }
}

void mg_finish_exchange(mg_ranks *ranks, int channel, const mg_partition *partition) {
  const mg_exchange *e = &ranks->channel[channel].exchange;
  const route r = find_route(ranks, partition, e);
  char *next = await_arrival(ranks, channel);
  for (int i = 0; i < block_count(&r, INCOMING); i++) {
    const block b = block_of(ranks, &r, e, INCOMING, i);
    if (b.peer != ranks->link.rank && !b.is_in_place) {
      move_block(ranks, &r, e, INCOMING, b, next);
      next += padded(b.bytes);
    }
  }
}

void mg_exchange_now(mg_ranks *ranks, const mg_partition *partition, mg_exchange e) {
  mg_start_exchange(ranks, MG_AT_ONCE, partition, e);
  mg_finish_exchange(ranks, MG_AT_ONCE, partition);
}

void mg_await_early_halo(mg_ranks *ranks) {
  if (ranks->channel[MG_EARLY].is_busy)
    mg_finish_exchange(ranks, MG_EARLY, ranks->partition);
}

void mg_fetch_ghosts_now(mg_ranks *ranks, const mg_shared_level *level, const mg_border *border,
                         void *values, mg_index nodes, size_t size, mg_gpu_memory memory) {
  if (level->peers == 0)
    return;
  mg_channel *c = open_channel(ranks, MG_AT_ONCE, (mg_exchange){.memory = memory});
  mg_gpu_message *messages = c->messages.memory;
  c->outgoing = (size_t)border->sent * size;
  c->incoming = (size_t)border->ghosts * size;
  char *next[2] = {packing_room(c) + c->outgoing, packing_room(c)};
  copy_block(ranks, memory,
             &(mg_block_copy){next[OUTGOING],
                              values,
                              (mg_index)size,
                              {border->sent, 1, 1},
                              .picks = border->sent_node});
  for (; c->count < 2 * level->peers; c->count++) {
    const int direction = c->count % 2;
    const size_t bytes = (size_t)(direction ? level->sent : level->received)[c->count / 2] * size;
    messages[c->count] =
        (mg_gpu_message){level->peer[c->count / 2], direction, next[direction], bytes};
    next[direction] += bytes;
  }
  send_off(ranks, MG_AT_ONCE);
  copy_block(ranks, memory,
             &(mg_block_copy){(char *)values + (size_t)nodes * size,
                              await_arrival(ranks, MG_AT_ONCE), (mg_index)size,
                              .n = {border->ghosts, 1, 1}});
}

mg_gpu_code mg_reserve_on_heap(mg_buffer *buffer, size_t bytes, mg_gpu_error *error) {
  if (bytes <= buffer->bytes)
    return MG_GPU_OK;
  void *grown = realloc(buffer->memory, bytes);
  if (!grown)
    return mg_fail_memory(error, "host", (double)bytes, (double)mg_gpu_host_memory_available());
  *buffer = (mg_buffer){grown, bytes};
  return MG_GPU_OK;
}

static mg_gpu_code reserve_in(mg_ranks *ranks, mg_buffer *buffer, size_t bytes, mg_place place,
                              mg_gpu_error *error) {
  mg_backend *inner = ranks->inner;
  if (bytes <= buffer->bytes)
    return MG_GPU_OK;
  void *larger = inner->ops->allocate(inner, bytes, place);
  if (!larger)
    return mg_fail_memory(error, place == MG_OWN ? "GPU" : "host", (double)bytes, 0);
  inner->ops->wait(inner);
  inner->ops->release(inner->device, buffer->memory, place);
  if (place == MG_OWN || inner->on_host)
    ranks->base.bytes += bytes - buffer->bytes;
  *buffer = (mg_buffer){larger, bytes};
  return MG_GPU_OK;
}

static mg_gpu_code reserve(mg_ranks *ranks, mg_channel *c, int messages, size_t bytes,
                           mg_gpu_error *error) {
  if (!mg_reserve_on_heap(&c->messages, (size_t)messages * sizeof(mg_gpu_message), error) &&
      !reserve_in(ranks, &c->on_host, bytes, MG_PINNED, error) && !ranks->inner->on_host)
    reserve_in(ranks, &c->on_device, bytes, MG_OWN, error);
  return error->code;
}

mg_gpu_code mg_reserve_exchange(mg_ranks *ranks, int channel, const mg_partition *partition,
                                mg_exchange e, mg_gpu_error *error) {
  const route r = find_route(ranks, partition, &e);
  size_t bytes = ALIGNMENT;
  for (int direction = INCOMING; direction <= OUTGOING; direction++)
    for (int i = 0; i < block_count(&r, direction); i++) {
      const block b = block_of(ranks, &r, &e, direction, i);
      bytes += b.peer == ranks->link.rank || b.is_in_place ? 0 : padded(b.bytes);
    }
  return reserve(ranks, &ranks->channel[channel],
                 block_count(&r, INCOMING) + block_count(&r, OUTGOING), bytes, error);
}

mg_gpu_code mg_reserve_ghosts(mg_ranks *ranks, const mg_border *border, mg_gpu_error *error) {
  return reserve(ranks, &ranks->channel[MG_AT_ONCE], 2 * MG_FACES,
                 (size_t)(border->sent + border->ghosts) * sizeof(double), error);
}
