/* A batch by mg_gpu_solve_many, with its set-up. REPEATS is the number of solves. */
#include "case.h"

#include <math.h>
#include <stdlib.h>

int main(int argc, char **argv) {
  const bench_case c = read_batch(argc, argv, 0);
  const mg_gpu_problem problem = problem_of(&c);
  mg_gpu_options options;
  MG_GPU_INIT(options, &options);
  options.backend = MG_GPU_BACKEND_CPU;
  mg_gpu_input *inputs = malloc((size_t)c.repeats * sizeof *inputs);
  mg_gpu_result *results = malloc((size_t)c.repeats * sizeof *results);
  void **u = malloc((size_t)c.repeats * sizeof *u);
  require(inputs, "out of memory");
  require(results, "out of memory");
  require(u, "out of memory");
  for (int i = 0; i < c.repeats; i++) {
    const bench_case item = item_of(&c, i);
    inputs[i] = input_of(&item);
    u[i] = item.u;
    MG_GPU_INIT(result, &results[i]);
  }
  timing best = {.solve_s = INFINITY};
  for (int round = 0; round < BATCH_ROUNDS; round++) {
    mg_gpu_error error;
    const double start = now();
    require(!mg_gpu_solve_many(&problem, 1, &options, inputs, u, results, c.repeats, NULL, &error),
            error.message);
    best.solve_s = fmin(best.solve_s, now() - start);
  }
  report_batch(&c, best, "mg_gpu");
  free(inputs);
  free(results);
  free(u);
  return 0;
}
