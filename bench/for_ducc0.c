/* What with_ducc0.py calls: the same case, elimination and check as the other programs have. */
#include "elimination.h"

#pragma GCC visibility push(default)

typedef struct {
  double *f, *u, *modes;
  int64_t pitch;
} peer_arrays;

peer_arrays open_case(int argc, char **argv);
void solve_modes(void);
void report_case(double best_s, const char *name);

#pragma GCC visibility pop

static bench_case current;
static elimination along_last;

peer_arrays open_case(int argc, char **argv) {
  current = read_case(argc, argv, 0);
  if (current.kind == MG_GPU_PERIODIC)
    along_last.modes = allocate_values(current.points / current.n * (current.n + 2));
  else
    along_last = factor_last_axis(&current);
  return (peer_arrays){current.f, current.u, along_last.modes, along_last.pitch};
}

void solve_modes(void) {
  if (current.kind == MG_GPU_PERIODIC)
    divide_spectrum(&current, along_last.modes);
  else
    eliminate(&along_last);
}

void report_case(double best_s, const char *name) {
  report(&current, (timing){.solve_s = best_s}, name);
}
