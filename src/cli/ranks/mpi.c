#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for fallocate */

#include "ranks/ranks.h"

#include "mg_gpu_mpi.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <omp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

const bool uses_mpi = true;

static int rank, ranks;

/* The solver does the same for itself; this is for formulas and files. */
static void share_cores(void) {
  MPI_Comm node;
  int neighbours;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  MPI_Comm_size(node, &neighbours);
  MPI_Comm_free(&node);
  const int share = (int)(sysconf(_SC_NPROCESSORS_ONLN) / neighbours);
  if (!getenv("OMP_NUM_THREADS") && share < omp_get_max_threads())
    omp_set_num_threads(share > 1 ? share : 1);
}

void begin_ranks(int *argc, char ***argv) {
  int threading;
  MPI_Init_thread(argc, argv, MPI_THREAD_FUNNELED, &threading);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  share_cores();
}

void end_ranks(void) {
  MPI_Finalize();
}

int own_rank(void) {
  return rank;
}

int rank_count(void) {
  return ranks;
}

int share_failure(int exit_code, char *message, int size) {
  int first = exit_code ? rank : ranks;
  MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, MPI_COMM_WORLD);
  if (first == ranks)
    return 0;
  MPI_Bcast(&exit_code, 1, MPI_INT, first, MPI_COMM_WORLD);
  MPI_Bcast(message, size, MPI_CHAR, first, MPI_COMM_WORLD);
  return exit_code;
}

void take_largest(double *values, int count) {
  MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
}

void take_sums(double *values, int count) {
  MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
}

mg_gpu_code find_effective(const mg_gpu_box *box, const mg_gpu_problem *sample,
                           const mg_gpu_options *options, const mg_gpu_effective_input *input,
                           mg_gpu_effective_result *result, mg_gpu_error *error) {
  return mg_gpu_mpi_effective(MPI_COMM_WORLD, box, sample, options, input, result, error);
}

mg_gpu_code create_solver(const mg_gpu_box *box, const mg_gpu_problem *problem,
                          const mg_gpu_options *options, mg_gpu_solver **solver,
                          mg_gpu_error *error) {
  return mg_gpu_mpi_create(MPI_COMM_WORLD, box, problem, options, solver, error);
}

static bool holds_on_all(int holds) {
  MPI_Allreduce(MPI_IN_PLACE, &holds, 1, MPI_INT, MPI_MIN, MPI_COMM_WORLD);
  return holds;
}

/* A collective call that fails on some ranks may hang the rest, or lose the error. So what can go
 * wrong is tried first by plain calls: every rank sees the file, and the first takes its room. */
static bool can_write(const char *name, off_t bytes) {
  const int descriptor = open(name, O_WRONLY);
  if (descriptor < 0)
    return false;
  const bool has_room = rank > 0 || fallocate(descriptor, 0, 0, bytes) == 0 ||
                        (errno == EOPNOTSUPP && ftruncate(descriptor, bytes) == 0);
  return close(descriptor) == 0 && has_room;
}

/* MPI counts in ints, and so do some of its libraries' totals of bytes. */
enum { MOST_AT_ONCE = 1 << 27 };

/* A box as it lies in the file, from its first point. */
static MPI_Datatype type_of_box(const grid *g, const grid *own) {
  MPI_Datatype piece, box;
  MPI_Type_contiguous(MOST_AT_ONCE, MPI_DOUBLE, &piece);
  const int counts[] = {(int)(own->n[0] / MOST_AT_ONCE), (int)(own->n[0] % MOST_AT_ONCE)};
  const MPI_Aint starts[] = {0, (own->n[0] - counts[1]) * (MPI_Aint)sizeof(double)};
  const int skipped = counts[0] == 0;
  MPI_Type_create_struct(2 - skipped, counts + skipped, starts + skipped,
                         (MPI_Datatype[]){piece, MPI_DOUBLE} + skipped, &box);
  MPI_Type_free(&piece);
  MPI_Aint stride = sizeof(double);
  for (int axis = 1; axis < 3; axis++) {
    piece = box;
    stride *= g->n[axis - 1];
    MPI_Type_create_hvector((int)own->n[axis], 1, stride, piece, &box);
    MPI_Type_free(&piece);
  }
  MPI_Type_commit(&box);
  return box;
}

/* One collective write, or one for each GiB of the largest box. */
static bool write_box(MPI_File file, int64_t start, const grid *g, const double *values) {
  const grid own = grid_own(*g);
  int64_t points = grid_points(&own), most = points;
  MPI_Allreduce(MPI_IN_PLACE, &most, 1, MPI_INT64_T, MPI_MAX, MPI_COMM_WORLD);
  MPI_Datatype box = type_of_box(g, &own);
  const MPI_Offset first = start + grid_whole_index(g, &own, 0) * (int64_t)sizeof *values;
  bool is_written =
      holds_on_all(!MPI_File_set_view(file, first, MPI_DOUBLE, box, "native", MPI_INFO_NULL));
  for (; most > 0 && is_written; most -= MOST_AT_ONCE) {
    const int length = points < MOST_AT_ONCE ? (int)points : MOST_AT_ONCE;
    MPI_Status status;
    int written = 0;
    is_written = holds_on_all(!MPI_File_write_all(file, values, length, MPI_DOUBLE, &status) &&
                              !MPI_Get_count(&status, MPI_DOUBLE, &written) && written == length);
    values += length;
    points -= length;
  }
  MPI_Type_free(&box);
  return is_written;
}

bool write_boxes(const char *path, int64_t start, const grid *g, const double *values) {
  char name[PATH_MAX + 32];
  snprintf(name, sizeof name, "%s", rank == 0 ? path : "");
  MPI_Bcast(name, sizeof name, MPI_CHAR, 0, MPI_COMM_WORLD);
  signal(SIGXFSZ, SIG_IGN);
  int cause = can_write(name, start + grid_points(g) * (off_t)sizeof *values) ? 0 : errno;
  MPI_Allreduce(MPI_IN_PLACE, &cause, 1, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
  MPI_File file;
  bool is_written = cause == 0 && holds_on_all(!MPI_File_open(MPI_COMM_WORLD, name, MPI_MODE_WRONLY,
                                                              MPI_INFO_NULL, &file));
  if (is_written) {
    is_written = write_box(file, start, g, values) && !MPI_File_sync(file);
    is_written = holds_on_all(!MPI_File_close(&file) && is_written);
  }
  errno = cause;
  return is_written;
}
