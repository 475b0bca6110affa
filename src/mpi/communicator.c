/* mg_gpu_ranks over a communicator, with nothing but the MPI standard. */
#include "mg_gpu_mpi.h"

#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A network's two neighbours along an axis may be one rank. */
enum { MOST_MESSAGES_PER_RANK = 4 };

typedef struct {
  MPI_Comm comm;
  int rank, capacity, started[MG_GPU_CHANNELS];
  MPI_Request requests[]; /* `capacity` for each channel */
} communicator;

static int start(void *context, int channel, const mg_gpu_message *messages, int count) {
  communicator *c = context;
  bool has_failed = count > c->capacity;
  c->started[channel] = 0;
  for (const mg_gpu_message *m = messages; m < messages + count && !has_failed; m++) {
    /* Only floats and doubles come in messages beyond an int's count of bytes. */
    const bool is_large = m->bytes > INT_MAX;
    const size_t length = is_large ? m->bytes / sizeof(int32_t) : m->bytes;
    MPI_Datatype type = is_large ? MPI_INT32_T : MPI_BYTE;
    MPI_Request *request = &c->requests[channel * c->capacity + c->started[channel]];
    has_failed = length > INT_MAX ||
                 (m->is_outgoing
                      ? MPI_Isend(m->data, (int)length, type, m->peer, channel, c->comm, request)
                      : MPI_Irecv(m->data, (int)length, type, m->peer, channel, c->comm, request));
    c->started[channel] += !has_failed;
  }
  return has_failed;
}

static int finish(void *context, int channel) {
  communicator *c = context;
  return MPI_Waitall(c->started[channel], c->requests + channel * c->capacity, MPI_STATUSES_IGNORE);
}

/* MPI_Allreduce need not give every rank the same sum. */
static int combine(void *context, double *values, int64_t count, int takes_largest) {
  const communicator *c = context;
  if (count > INT_MAX)
    return true;
  if (takes_largest)
    return MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, MPI_MAX, c->comm);
  return MPI_Reduce(c->rank == 0 ? MPI_IN_PLACE : values, values, (int)count, MPI_DOUBLE, MPI_SUM,
                    0, c->comm) ||
         MPI_Bcast(values, (int)count, MPI_DOUBLE, 0, c->comm);
}

static bool is_running(void) {
  int has_begun = 0, has_ended = 0;
  MPI_Initialized(&has_begun);
  MPI_Finalized(&has_ended);
  return has_begun && !has_ended;
}

static void release(void *context) {
  communicator *c = context;
  if (is_running())
    MPI_Comm_free(&c->comm);
  free(c);
}

static mg_gpu_code refuse(mg_gpu_error *error, mg_gpu_code code, const char *message) {
  if (error) {
    error->code = code;
    snprintf(error->message, sizeof error->message, "%s", message);
  }
  return code;
}

static mg_gpu_code find_rank(MPI_Comm comm, mg_gpu_ranks *ranks, mg_gpu_error *error) {
  int joins_two_groups = 0;
  if (!is_running())
    return refuse(error, MG_GPU_ERROR_INPUT, "MPI is not running; call MPI_Init first");
  if (comm == MPI_COMM_NULL || MPI_Comm_test_inter(comm, &joins_two_groups) || joins_two_groups ||
      MPI_Comm_rank(comm, &ranks->rank) || MPI_Comm_size(comm, &ranks->count))
    return refuse(error, MG_GPU_ERROR_INPUT, "the communicator is null, or joins two groups");
  return MG_GPU_OK;
}

static bool find_rank_on_node(MPI_Comm comm, mg_gpu_ranks *ranks) {
  MPI_Comm node;
  return !MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node) &&
         !MPI_Comm_rank(node, &ranks->rank_on_node) &&
         !MPI_Comm_size(node, &ranks->count_on_node) && !MPI_Comm_free(&node);
}

mg_gpu_code mg_gpu_mpi_propose_box(MPI_Comm comm, const mg_gpu_problem *problem,
                                   const int ranks_along[3], mg_gpu_box *box, mg_gpu_error *error) {
  mg_gpu_ranks ranks = {0};
  int along[3] = {0};
  if (ranks_along)
    memcpy(along, ranks_along, sizeof along);
  const mg_gpu_code code = find_rank(comm, &ranks, error);
  return code ? code : mg_gpu_propose_box(problem, ranks.rank, ranks.count, along, box, error);
}

static mg_gpu_code link_over(MPI_Comm comm, mg_gpu_ranks *link, mg_gpu_error *error) {
  const char *aware = getenv("MG_GPU_CUDA_AWARE_MPI");
  mg_gpu_ranks ranks = {.size = sizeof ranks,
                        .reaches_device = aware && strcmp(aware, "1") == 0,
                        .start = start,
                        .finish = finish,
                        .combine = combine,
                        .release = release};
  MPI_Comm own;
  if (find_rank(comm, &ranks, error))
    return MG_GPU_ERROR_INPUT;
  if (MPI_Comm_dup(comm, &own))
    return refuse(error, MG_GPU_ERROR_RANKS, "MPI cannot duplicate the communicator");
  MPI_Comm_set_errhandler(own, MPI_ERRORS_RETURN);
  const int capacity = MOST_MESSAGES_PER_RANK * ranks.count;
  communicator *c = malloc(sizeof *c + MG_GPU_CHANNELS * (size_t)capacity * sizeof(MPI_Request));
  int has_failed = !find_rank_on_node(own, &ranks) || !c;
  if (MPI_Allreduce(MPI_IN_PLACE, &has_failed, 1, MPI_INT, MPI_MAX, own) || has_failed || !c) {
    free(c);
    MPI_Comm_free(&own);
    return refuse(error, MG_GPU_ERROR_RANKS, "a rank has no memory, or MPI cannot find its node");
  }
  c->comm = own;
  c->rank = ranks.rank;
  c->capacity = capacity;
  ranks.context = c;
  *link = ranks;
  return MG_GPU_OK;
}

mg_gpu_code mg_gpu_mpi_create(MPI_Comm comm, const mg_gpu_box *box, const mg_gpu_problem *problem,
                              const mg_gpu_options *options, mg_gpu_solver **solver,
                              mg_gpu_error *error) {
  mg_gpu_ranks ranks;
  if (solver)
    *solver = NULL;
  const mg_gpu_code code = link_over(comm, &ranks, error);
  return code ? code : mg_gpu_create_shared(&ranks, box, problem, options, solver, error);
}

mg_gpu_code mg_gpu_mpi_propose_box_f(int comm, const mg_gpu_problem *problem,
                                     const int ranks_along[3], mg_gpu_box *box,
                                     mg_gpu_error *error) {
  return mg_gpu_mpi_propose_box(MPI_Comm_f2c(comm), problem, ranks_along, box, error);
}

mg_gpu_code mg_gpu_mpi_create_f(int comm, const mg_gpu_box *box, const mg_gpu_problem *problem,
                                const mg_gpu_options *options, mg_gpu_solver **solver,
                                mg_gpu_error *error) {
  return mg_gpu_mpi_create(MPI_Comm_f2c(comm), box, problem, options, solver, error);
}

mg_gpu_code mg_gpu_mpi_effective(MPI_Comm comm, const mg_gpu_box *box, const mg_gpu_problem *sample,
                                 const mg_gpu_options *options, const mg_gpu_effective_input *input,
                                 mg_gpu_effective_result *result, mg_gpu_error *error) {
  mg_gpu_ranks ranks;
  const mg_gpu_code code = link_over(comm, &ranks, error);
  return code ? code : mg_gpu_effective_shared(&ranks, box, sample, options, input, result, error);
}
