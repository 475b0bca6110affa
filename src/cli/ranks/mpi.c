#include "ranks/ranks.h"

#include "mg_gpu_mpi.h"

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

mg_gpu_code create_solver(const mg_gpu_box *box, const mg_gpu_problem *problem,
                          const mg_gpu_options *options, mg_gpu_solver **solver,
                          mg_gpu_error *error) {
  return mg_gpu_mpi_create(MPI_COMM_WORLD, box, problem, options, solver, error);
}

/* In stretches that are contiguous in the file, and short enough for an int. */
static bool write_box(MPI_File file, int64_t start, const grid *g, const double *values) {
  enum { MOST_AT_ONCE = 1 << 24 };
  const grid own = grid_own(*g);
  const int64_t stretch = own.n[0] < g->n[0]   ? own.n[0]
                          : own.n[1] < g->n[1] ? own.n[0] * own.n[1]
                                               : grid_points(&own);
  for (int64_t i = 0; i < grid_points(&own);) {
    const int64_t left = stretch - i % stretch;
    const int length = left < MOST_AT_ONCE ? (int)left : MOST_AT_ONCE;
    const MPI_Offset offset = start + grid_whole_index(g, &own, i) * (int64_t)sizeof *values;
    MPI_Status status;
    int written = 0;
    if (MPI_File_write_at(file, offset, values + i, length, MPI_DOUBLE, &status) ||
        MPI_Get_count(&status, MPI_DOUBLE, &written) || written != length)
      return false;
    i += length;
  }
  return true;
}

/* Each rank opens the file by itself, so that its failure holds no other up. */
bool write_boxes(const char *path, int64_t start, const grid *g, const double *values) {
  char name[PATH_MAX + 32];
  snprintf(name, sizeof name, "%s", rank == 0 ? path : "");
  MPI_Bcast(name, sizeof name, MPI_CHAR, 0, MPI_COMM_WORLD);
  signal(SIGXFSZ, SIG_IGN);
  MPI_File file;
  int is_written = !MPI_File_open(MPI_COMM_SELF, name, MPI_MODE_WRONLY, MPI_INFO_NULL, &file);
  if (is_written) {
    is_written = write_box(file, start, g, values) && !MPI_File_sync(file);
    is_written &= !MPI_File_close(&file);
  }
  MPI_Allreduce(MPI_IN_PLACE, &is_written, 1, MPI_INT, MPI_MIN, MPI_COMM_WORLD);
  return is_written;
}
