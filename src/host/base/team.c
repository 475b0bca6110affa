#include "host/base/team.h"

#include "host/base/machine.h"
#include "host/base/system_files.h"

#include <math.h>
#include <omp.h>
#include <stdatomic.h>
#include <stdlib.h>

/* Less is not worth waking threads for, and more outlasts a time slice. */
enum { LEAST_SHARED_POINTS = 1 << 13, LONG_WORK_POINTS = 1 << 22 };

/* In seconds. Waking a sleeping thread may cost up to the first. */
static const double tolerated_loss = 1e-3, most_credit = 0.02, least_pause = 0.05, most_pause = 1;

/* Shared by the process, as its cores are. A lost update does no harm. */
static _Atomic double credit; /* what whole teams have lately gained over half ones */
static _Atomic double pause_end, last_pause;
static _Atomic int paused_size;
static atomic_flag has_looked = ATOMIC_FLAG_INIT;

int mg_default_threads(void) {
  const int threads = omp_get_max_threads();
  return getenv("OMP_NUM_THREADS") ? threads : (int)fmin(threads, ceil(mg_group_cores("")));
}

static void pause_at(int size) {
  last_pause = fmin(most_pause, fmax(least_pause, 2 * last_pause));
  paused_size = size;
  pause_end = mg_now() + last_pause;
  credit = 0;
}

int mg_team_size(int threads, int64_t points) {
  if (threads == 1 || points < LEAST_SHARED_POINTS)
    return 1;
  /* Later our own threads, which spin for a while, would count as load. */
  if (!atomic_flag_test_and_set(&has_looked)) {
    const int free_cores = mg_free_cores();
    if (free_cores < threads)
      pause_at(free_cores);
  }
  const int size = paused_size;
  return points < LONG_WORK_POINTS && size < threads && mg_now() < pause_end ? size : threads;
}

static void learn(int team, double gain) {
  credit = fmin(most_credit, credit + gain);
  if (credit == most_credit)
    last_pause = 0;
  else if (credit < -tolerated_loss)
    pause_at(team / 2);
}

void mg_run_parts(int team, int64_t parts, mg_part_runner *run, const void *work) {
  /* Even a team of one costs a system call. */
  if (team == 1 || parts == 1) {
    for (int64_t part = 0; part < parts; part++)
      run(work, part, 0);
    return;
  }
  const double start = mg_now();
  double quickest = INFINITY; /* for a part */
  _Atomic int64_t next = team;
#pragma omp parallel num_threads(team) reduction(min : quickest)
  {
    const int thread = omp_get_thread_num(), threads = omp_get_num_threads();
    const double begun = mg_now();
    int64_t done = 0;
    /* A thread's first part is always the same, and so may be in its cache. */
    for (int64_t part = thread; part < parts;
         done++, part = part + threads < team ? part + threads : next++)
      run(work, part, thread);
    if (done > 0)
      quickest = (mg_now() - begun) / (double)done;
  }
  learn(team, 2 * quickest * (double)parts / team - (mg_now() - start));
}
