/* This solver, through its public API. More arguments: cpu|cuda, then converge|one-pass. */
#include "case.h"

#include <math.h>
#include <string.h>

int main(int argc, char **argv) {
  const bench_case c = read_case(argc, argv, 2);
  const mg_gpu_problem problem = problem_of(&c);
  mg_gpu_options options;
  mg_gpu_input input = input_of(&c);
  MG_GPU_INIT(options, &options);
  options.backend =
      strcmp(argv[CASE_ARGUMENTS], "cuda") == 0 ? MG_GPU_BACKEND_CUDA : MG_GPU_BACKEND_CPU;
  if (strcmp(argv[CASE_ARGUMENTS + 1], "one-pass") == 0) {
    options.method = MG_GPU_METHOD_FMG;
    options.pre = options.post = 1;
    options.omega = 1.15;
    input.iterations = 1;
  }

  mg_gpu_solver *solver = NULL;
  mg_gpu_info info;
  mg_gpu_result result;
  mg_gpu_error error;
  MG_GPU_INIT(info, &info);
  MG_GPU_INIT(result, &result);
  timing best = {.setup_s = INFINITY, .solve_s = INFINITY, .resident_s = INFINITY};
  for (int repeat = 0; repeat < c.repeats; repeat++) {
    /* Where the set-up counts it is repeated too, from nothing. */
    if (repeat == 0 || c.k[0]) {
      mg_gpu_destroy(solver);
      require(!mg_gpu_create(&problem, &options, &solver, &error), error.message);
      mg_gpu_get_info(solver, &info);
    }
    require(!mg_gpu_solve(solver, &input, c.u, &result, &error), error.message);
    best.setup_s = fmin(best.setup_s, info.setup_s);
    best.solve_s = fmin(best.solve_s, result.solve_s);
    best.resident_s = fmin(best.resident_s, result.solve_s - result.transfer_s);
  }
  best.iterations = result.iterations;
  require(!mg_gpu_time_axpy(solver, &best.axpy_s, &error), error.message);
  report(&c, best, info.device_name);
  mg_gpu_destroy(solver);
  return 0;
}
