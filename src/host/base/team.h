/* How many threads to use. A thread that shares its core with another process keeps all the others
 * waiting for whole time slices, so the team shrinks for a while when that is seen. No result
 * depends on the size of the team. */
#ifndef MG_HOST_BASE_TEAM_H
#define MG_HOST_BASE_TEAM_H

#include <stdint.h>

/* OpenMP's count, within a container's CPU quota unless OMP_NUM_THREADS is set. */
int mg_default_threads(void);

/* How many of the threads should share work on this many points now. */
int mg_team_size(int threads, int64_t points);

typedef void mg_part_runner(const void *work, int64_t part, int thread);

/* Runs parts of about equal size on a team, and learns from how long it waits. */
void mg_run_parts(int team, int64_t parts, mg_part_runner *run, const void *work);

#endif
