#include "ranks/ranks.h"

const bool uses_mpi = false;

void begin_ranks(int *argc, char ***argv) {
  (void)argc, (void)argv;
}

void end_ranks(void) {}

int own_rank(void) {
  return 0;
}

int rank_count(void) {
  return 1;
}

int share_failure(int exit_code, char *message, int size) {
  (void)message, (void)size;
  return exit_code;
}

void take_largest(double *values, int count) {
  (void)values, (void)count;
}

void take_sums(double *values, int count) {
  (void)values, (void)count;
}

mg_gpu_code find_effective(const mg_gpu_box *box, const mg_gpu_problem *sample,
                           const mg_gpu_options *options, const mg_gpu_effective_input *input,
                           mg_gpu_effective_result *result, mg_gpu_error *error) {
  (void)box;
  return mg_gpu_effective(sample, options, input, result, error);
}

mg_gpu_code create_solver(const mg_gpu_box *box, const mg_gpu_problem *problem,
                          const mg_gpu_options *options, mg_gpu_solver **solver,
                          mg_gpu_error *error) {
  (void)box;
  return mg_gpu_create(problem, options, solver, error);
}

bool write_boxes(const char *path, int64_t start, const grid *g, const double *values) {
  (void)path, (void)start, (void)g, (void)values;
  return false; /* one process writes its files itself */
}
