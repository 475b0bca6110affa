/* Moves the parts of an array between ranks, by the rounds of route.h. A round packs all its
 * messages together, and unpacks them together. */
#include "host/backend/ranks/route.h"
#include "host/backend/ranks/state.h"
#include "host/base/error.h"
#include "host/base/machine.h"
#include "host/base/team.h"

#include <stdlib.h>
#include <string.h>

enum { INCOMING, OUTGOING, ALIGNMENT = 16 };

static bool is_contiguous(const mg_index n[MG_AXES], const mg_index stride[MG_AXES]) {
  return n[MG_X] + (n[MG_Y] - 1) * stride[MG_Y] + (n[MG_Z] - 1) * stride[MG_Z] ==
         n[MG_X] * n[MG_Y] * n[MG_Z];
}

static void copy_on_host(int threads, const mg_block_copy *c) {
  const mg_index rows = c->n[MG_Y] * c->n[MG_Z];
  const size_t size = (size_t)c->size;
  const int team = mg_team_size(threads, rows * c->n[MG_X] / 4);
  if (c->picks) {
    for (mg_index x = 0; x < c->n[MG_X]; x++)
      memcpy((char *)c->to + x * c->size, (const char *)c->from + c->picks[x] * c->size, size);
  } else if (is_contiguous(c->n, c->to_stride) && is_contiguous(c->n, c->from_stride)) {
    mg_host_copy(c->to, c->from, (size_t)(rows * c->n[MG_X]) * size, team);
  } else {
#pragma omp parallel for num_threads(team)
    for (mg_index row = 0; row < rows; row++)
      memcpy((char *)c->to + mg_block_row(c, c->to_stride, row) * c->size,
             (const char *)c->from + mg_block_row(c, c->from_stride, row) * c->size,
             (size_t)c->n[MG_X] * size);
  }
}

/* Copies that wait for one launch. */
typedef struct {
  const mg_ranks *ranks;
  mg_gpu_memory memory;
  mg_block_copies copies;
} batch;

static void run_batch(batch *b) {
  if (b->memory == MG_GPU_DEVICE && b->copies.count > 0)
    b->ranks->inner->ops->copy_blocks(b->ranks->inner, &b->copies);
  for (int i = 0; b->memory == MG_GPU_HOST && i < b->copies.count; i++)
    copy_on_host(b->ranks->base.threads, &b->copies.of[i]);
  b->copies.count = 0;
}

static void add_copy(batch *b, mg_block_copy copy) {
  if (b->copies.count == MG_MOST_BLOCK_COPIES)
    run_batch(b);
  if (copy.n[MG_X] > 0)
    b->copies.of[b->copies.count++] = copy;
}

static void copy_now(const mg_ranks *ranks, mg_gpu_memory memory, mg_block_copy copy) {
  batch b = {ranks, memory, {0}};
  add_copy(&b, copy);
  run_batch(&b);
}

static void add_block(batch *b, size_t size, void *to, mg_block there, const void *from,
                      mg_block here) {
  mg_block_copy c = {(char *)to + (size_t)there.offset * size,
                     (const char *)from + (size_t)here.offset * size, .size = (mg_index)size};
  memcpy(c.n, here.n, sizeof c.n);
  memcpy(c.to_stride, there.stride, sizeof c.to_stride);
  memcpy(c.from_stride, here.stride, sizeof c.from_stride);
  add_copy(b, c);
}

/* One message of a round. */
typedef struct {
  mg_parcel parcel;
  int peer;
  size_t bytes, packed_bytes; /* none are packed if MPI can take it where it lies */
  mg_index offset;            /* which is here */
} message;

static message message_of(const mg_ranks *ranks, const mg_partition *partition,
                          const mg_exchange *e, int axis, int place, int direction) {
  message m = {mg_parcel_for(partition, e, axis, place, direction == OUTGOING),
               .peer = mg_rank_along(&ranks->tiling, axis, place)};
  bool is_in_place =
      mg_block_count(&m.parcel) == 1 && (e->memory == MG_GPU_HOST || ranks->link.reaches_device);
  for (int i = 0; i < mg_block_count(&m.parcel); i++) {
    const mg_block block = mg_block_of(partition, &m.parcel, i, e->to);
    m.bytes += (size_t)mg_block_size(&block) * e->size;
    m.offset = block.offset;
    is_in_place &= is_contiguous(block.n, block.stride);
  }
  m.packed_bytes = is_in_place ? 0 : (m.bytes + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
  return m;
}

static void add_packing(batch *b, const mg_partition *partition, const mg_exchange *e,
                        const message *m, int direction, char *data) {
  mg_index offset = 0;
  for (int i = 0; m->packed_bytes > 0 && i < mg_block_count(&m->parcel); i++) {
    const mg_block block = mg_block_of(partition, &m->parcel, i, e->to);
    const mg_index *n = block.n;
    const mg_block packed = {{n[MG_X], n[MG_Y], n[MG_Z]}, {1, n[MG_X], n[MG_X] * n[MG_Y]}, offset};
    if (direction == OUTGOING)
      add_block(b, e->size, data, packed, e->target, block);
    else
      add_block(b, e->size, e->target, block, data, packed);
    offset += mg_block_size(&block);
  }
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
  *c = (mg_channel){c->messages, c->on_host, c->on_device, .exchange = e};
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
  return packing_room(c) + c->outgoing;
}

/* The first axis from this one on that has a round, or MG_AXES. */
static int next_round(const mg_ranks *ranks, const mg_exchange *e, int axis) {
  while (axis < MG_AXES && (ranks->tiling.count[axis] == 1 || e->is_local))
    axis++;
  return axis;
}

static void start_round(mg_ranks *ranks, int channel, const mg_partition *partition,
                        int from_axis) {
  mg_channel *c = &ranks->channel[channel];
  const mg_exchange *e = &c->exchange;
  mg_gpu_message *messages = c->messages.memory;
  batch packing = {ranks, e->memory, {0}};
  c->axis = next_round(ranks, e, from_axis);
  c->is_busy = c->axis < MG_AXES;
  c->count = 0;
  c->outgoing = c->incoming = 0;
  for (int direction = OUTGOING; c->is_busy && direction >= INCOMING; direction--)
    for (int place = 0; place < ranks->tiling.count[c->axis]; place++) {
      const message m = message_of(ranks, partition, e, c->axis, place, direction);
      char *data = m.packed_bytes > 0 ? packing_room(c) + c->outgoing + c->incoming
                                      : (char *)e->target + (size_t)m.offset * e->size;
      if (m.bytes > 0)
        messages[c->count++] = (mg_gpu_message){m.peer, direction, data, m.bytes};
      if (direction == OUTGOING)
        add_packing(&packing, partition, e, &m, OUTGOING, data);
      *(direction ? &c->outgoing : &c->incoming) += m.packed_bytes;
    }
  run_batch(&packing);
  send_off(ranks, channel);
}

void mg_advance_exchange(mg_ranks *ranks, int channel, const mg_partition *partition) {
  const mg_channel *c = &ranks->channel[channel];
  batch unpacking = {ranks, c->exchange.memory, {0}};
  char *next = await_arrival(ranks, channel);
  for (int place = 0; place < ranks->tiling.count[c->axis]; place++) {
    const message m = message_of(ranks, partition, &c->exchange, c->axis, place, INCOMING);
    add_packing(&unpacking, partition, &c->exchange, &m, INCOMING, next);
    next += m.packed_bytes;
  }
  run_batch(&unpacking);
  start_round(ranks, channel, partition, c->axis + 1);
}

bool mg_has_rounds_to_start(const mg_ranks *ranks, int channel) {
  const mg_channel *c = &ranks->channel[channel];
  return c->is_busy && next_round(ranks, &c->exchange, c->axis + 1) < MG_AXES;
}

void mg_start_exchange(mg_ranks *ranks, int channel, const mg_partition *partition, mg_exchange e) {
  const mg_parcel own = mg_own_parcel(partition, &e);
  batch copying = {ranks, e.memory, {0}};
  open_channel(ranks, channel, e);
  for (int i = 0; e.source != e.target && i < mg_block_count(&own); i++)
    add_block(&copying, e.size, e.target, mg_block_of(partition, &own, i, e.to), e.source,
              mg_block_of(partition, &own, i, e.from));
  run_batch(&copying);
  start_round(ranks, channel, partition, MG_X);
}

void mg_finish_exchange(mg_ranks *ranks, int channel, const mg_partition *partition) {
  while (ranks->channel[channel].is_busy)
    mg_advance_exchange(ranks, channel, partition);
}

void mg_exchange_now(mg_ranks *ranks, const mg_partition *partition, mg_exchange e) {
  mg_start_exchange(ranks, MG_AT_ONCE, partition, e);
  mg_finish_exchange(ranks, MG_AT_ONCE, partition);
}

void mg_await_early_halo(mg_ranks *ranks) {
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
  copy_now(ranks, memory,
           (mg_block_copy){next[OUTGOING],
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
  copy_now(ranks, memory,
           (mg_block_copy){(char *)values + (size_t)nodes * size, await_arrival(ranks, MG_AT_ONCE),
                           (mg_index)size, .n = {border->ghosts, 1, 1}});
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
  for (int axis = 0; (axis = next_round(ranks, &e, axis)) < MG_AXES; axis++) {
    const int places = ranks->tiling.count[axis];
    size_t bytes = ALIGNMENT;
    for (int i = 0; i < 2 * places; i++)
      bytes += message_of(ranks, partition, &e, axis, i / 2, i % 2).packed_bytes;
    reserve(ranks, &ranks->channel[channel], 2 * places, bytes, error);
  }
  return error->code;
}

mg_gpu_code mg_reserve_ghosts(mg_ranks *ranks, const mg_border *border, mg_gpu_error *error) {
  return reserve(ranks, &ranks->channel[MG_AT_ONCE], 2 * MG_FACES,
                 (size_t)(border->sent + border->ghosts) * sizeof(double), error);
}
