/* What all ranks do together outside the tasks. */
#include "host/backend/ranks/state.h"
#include "host/base/error.h"

#include <string.h>

static mg_gpu_code fail_link(mg_gpu_error *error) {
  return mg_fail(error, MG_GPU_ERROR_RANKS, "communication between the ranks has failed");
}

mg_gpu_code mg_agree_over(const mg_gpu_ranks *link, mg_gpu_error *error) {
  const double own = error->code ? link->count - link->rank : 0;
  double first = own, text[1 + MG_GPU_MESSAGE_SIZE] = {0};
  if (link->combine(link->context, &first, 1, true))
    return fail_link(error);
  if (first == 0)
    return MG_GPU_OK;
  text[MG_GPU_MESSAGE_SIZE] = first == own ? error->code : 0;
  for (int i = 0; first == own && error->message[i]; i++)
    text[i] = (unsigned char)error->message[i];
  if (link->combine(link->context, text, 1 + MG_GPU_MESSAGE_SIZE, true))
    return fail_link(error);
  for (int i = 0; i < MG_GPU_MESSAGE_SIZE; i++)
    error->message[i] = (char)(unsigned char)text[i];
  return error->code = (mg_gpu_code)text[MG_GPU_MESSAGE_SIZE];
}

mg_gpu_code mg_agree(mg_backend *backend, mg_gpu_error *error) {
  if (!backend->is_shared)
    return error->code;
  mg_ranks *ranks = mg_ranks_of(backend);
  mg_await_early_halo(ranks);
  if (!backend->error.code) {
    backend->error = ranks->fault.code          ? ranks->fault
                     : ranks->inner->error.code ? ranks->inner->error
                                                : *error;
    mg_agree_over(&ranks->link, &backend->error);
  }
  if (backend->error.code)
    *error = backend->error;
  return error->code;
}

void mg_forget_agreement(mg_backend *backend) {
  if (backend->is_shared)
    backend->error = (mg_gpu_error){MG_GPU_OK, ""};
}

void mg_combine_now(mg_ranks *ranks, mg_combination how, double *values, mg_index count) {
  if (count == 0 || !ranks->link.combine(ranks->link.context, values, count, how == MG_LARGEST))
    return;
  fail_link(&ranks->fault);
  for (mg_index i = 0; i < count; i++)
    values[i] = NAN;
}

void mg_start_messages(mg_ranks *ranks, int channel, const mg_gpu_message *messages, int count) {
  if (count > 0 && ranks->link.start(ranks->link.context, channel, messages, count))
    fail_link(&ranks->fault);
}

void mg_finish_messages(mg_ranks *ranks, int channel, int count) {
  if (count > 0 && ranks->link.finish(ranks->link.context, channel))
    fail_link(&ranks->fault);
}

void mg_combine(mg_backend *backend, mg_combination how, double *values, mg_index count) {
  if (backend->is_shared && !mg_agree(backend, &(mg_gpu_error){MG_GPU_OK, ""}))
    mg_combine_now(mg_ranks_of(backend), how, values, count);
}

bool mg_on_any_rank(mg_backend *backend, bool holds) {
  double any = holds;
  if (backend->is_shared)
    mg_combine_now(mg_ranks_of(backend), MG_LARGEST, &any, 1);
  return any != 0;
}

void *mg_gather_all(mg_backend *backend, const void *own, mg_index *count, size_t size,
                    mg_scratch *scratch, mg_gpu_error *error) {
  mg_ranks *ranks = mg_ranks_of(backend);
  const int rank = ranks->link.rank, all = ranks->link.count;
  double *counts = mg_take_scratch(scratch, all, sizeof *counts, error);
  mg_gpu_message *messages = mg_take_scratch(scratch, 2 * all, sizeof *messages, error);
  if (mg_agree(backend, error))
    return NULL;
  for (int peer = 0; peer < all; peer++)
    counts[peer] = peer == rank ? (double)*count : 0;
  mg_combine_now(ranks, MG_SUM, counts, all);
  const size_t own_bytes = (size_t)*count * size;
  *count = 0;
  for (int peer = 0; peer < all && !ranks->fault.code; peer++)
    *count += (mg_index)counts[peer];
  char *gathered = mg_take_scratch(scratch, *count, size, error), *next = gathered;
  if (mg_agree(backend, error))
    return NULL;
  int used = 0;
  for (int peer = 0; peer < all; next += (size_t)counts[peer++] * size) {
    if (peer == rank && own_bytes > 0)
      memcpy(next, own, own_bytes);
    if (peer != rank && counts[peer] > 0)
      messages[used++] = (mg_gpu_message){peer, false, next, (size_t)counts[peer] * size};
    if (peer != rank && own_bytes > 0)
      messages[used++] = (mg_gpu_message){peer, true, (void *)own, own_bytes};
  }
  mg_start_messages(ranks, MG_AT_ONCE, messages, used);
  mg_finish_messages(ranks, MG_AT_ONCE, used);
  mg_return_scratch(scratch, counts);
  mg_return_scratch(scratch, messages);
  return mg_agree(backend, error) ? NULL : gathered;
}

mg_gpu_code mg_pass_down(mg_backend *backend, int axis, const void *given, void *taken,
                         size_t bytes, mg_gpu_error *error) {
  mg_ranks *ranks = mg_ranks_of(backend);
  const int count = ranks->tiling.count[axis], place = ranks->tiling.place[axis];
  const mg_gpu_message messages[] = {
      {mg_rank_along(&ranks->tiling, axis, (place + 1) % count), false, taken, bytes},
      {mg_rank_along(&ranks->tiling, axis, (place + count - 1) % count), true, (void *)given,
       bytes}};
  if (mg_agree(backend, error))
    return error->code;
  mg_start_messages(ranks, MG_AT_ONCE, messages, 2);
  mg_finish_messages(ranks, MG_AT_ONCE, 2);
  return mg_agree(backend, error);
}

mg_gpu_code mg_share_array(mg_backend *backend, const mg_partition *partition, mg_exchange exchange,
                           mg_gpu_error *error) {
  mg_ranks *ranks = mg_ranks_of(backend);
  if (!error->code)
    mg_reserve_exchange(ranks, MG_AT_ONCE, partition, exchange, error);
  if (!mg_agree(backend, error))
    mg_exchange_now(ranks, partition, exchange);
  return error->code;
}

mg_gpu_code mg_share_ghosts(mg_backend *backend, const mg_shared_level *level,
                            const mg_border *border, double *values, mg_index nodes,
                            mg_gpu_error *error) {
  mg_ranks *ranks = mg_ranks_of(backend);
  if (!error->code)
    mg_reserve_ghosts(ranks, border, error);
  if (!mg_agree(backend, error))
    mg_fetch_ghosts_now(ranks, level, border, values, nodes, sizeof *values, MG_GPU_HOST);
  return error->code;
}
