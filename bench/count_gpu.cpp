// What the CUDA back end does in one solve, and with varying k in its set-up, as the emulator
// counts it.
#include "case.h"

#include <emulator.h>

#include <algorithm>
#include <cstdio>

int main(int argc, char **argv) {
  const bench_case c = read_case(argc, argv, 0);
  const mg_gpu_problem problem = problem_of(&c);
  const mg_gpu_input input = input_of(&c);
  mg_gpu_options options;
  mg_gpu_result result;
  MG_GPU_INIT(options, &options);
  MG_GPU_INIT(result, &result);
  options.backend = MG_GPU_BACKEND_CUDA;
  mg_gpu_solver *solver = nullptr;
  mg_gpu_error error;
  emulator::config.count_traffic = c.k[0] != nullptr;
  require(!mg_gpu_create(&problem, &options, &solver, &error), error.message);
  if (!c.k[0])
    emulator::counted = {};
  emulator::config.count_traffic = true;
  require(!mg_gpu_solve(solver, &input, c.u, &result, &error), error.message);

  const emulator::counts &counts = emulator::counted;
  double written = 0, read = 0, sectors = 0, requests = 0, conflicts = 0;
  for (const emulator::launch_counts &kernel : counts.kernels) {
    written += static_cast<double>(kernel.bytes_written);
    read += static_cast<double>(kernel.bytes_read);
    sectors += static_cast<double>(kernel.sector_bytes_read);
    requests += static_cast<double>(kernel.shared_requests);
    conflicts += static_cast<double>(kernel.shared_conflicts);
  }
  std::printf("{\"iterations\": %lld, \"bytes\": %g, \"sector_use\": %g, \"conflicts\": %g, "
              "\"launches\": %lld, \"round_trips\": %lld}\n",
              static_cast<long long>(result.iterations), read + written, read / sectors,
              conflicts / std::max(1.0, requests), static_cast<long long>(counts.launches),
              static_cast<long long>(counts.synchronisations) + counts.host_nodes);
  mg_gpu_destroy(solver);
  return 0;
}
