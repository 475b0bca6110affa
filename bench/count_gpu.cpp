// What the CUDA back end does, as the emulator counts it: up to the end of the first iteration,
// for the cycle after it, and to finish.
#include "case.h"

#include <emulator.h>

#include <algorithm>
#include <cstdio>
#include <cstring>
#include <vector>

namespace {

void print_counts(const char *name, const emulator::counts &from, const emulator::counts &to,
                  double unknowns) {
  double bytes = 0, read = 0, sectors = 0, requests = 0, conflicts = 0, least_use = 1,
         shared_bytes = 0;
  for (size_t i = from.kernels.size(); i < to.kernels.size(); i++) {
    const emulator::launch_counts &kernel = to.kernels[i];
    bytes += static_cast<double>(kernel.bytes_read + kernel.bytes_written);
    read += static_cast<double>(kernel.bytes_read);
    sectors += static_cast<double>(kernel.sector_bytes_read);
    requests += static_cast<double>(kernel.shared_requests);
    conflicts += static_cast<double>(kernel.shared_conflicts);
    shared_bytes = std::max(shared_bytes, static_cast<double>(kernel.shared_bytes));
    if (kernel.blocks > 1)
      least_use = std::min(least_use, static_cast<double>(kernel.bytes_read) /
                                          static_cast<double>(kernel.sector_bytes_read));
  }
  std::printf("\"%s\": {\"doubles\": %g, \"sector_use\": %g, \"least_sector_use\": %g, "
              "\"conflicts\": %g, \"shared_bytes\": %g, "
              "\"launches\": %lld, \"synchronisations\": %lld, \"host_nodes\": %lld}, ",
              name, bytes / sizeof(double) / unknowns, read / sectors, least_use,
              conflicts / std::max(1.0, requests), shared_bytes,
              static_cast<long long>(to.launches - from.launches),
              static_cast<long long>(to.synchronisations - from.synchronisations),
              static_cast<long long>(to.host_nodes - from.host_nodes));
}

} // namespace

int main(int argc, char **argv) {
  const bench_case c = read_case(argc, argv, 0);
  const mg_gpu_problem problem = problem_of(&c);
  mg_gpu_options options;
  MG_GPU_INIT(options, &options);
  options.backend = MG_GPU_BACKEND_CUDA;
  options.pre = options.post = 2;
  mg_gpu_solver *solver = nullptr;
  mg_gpu_error error;
  require(!mg_gpu_create(&problem, &options, &solver, &error), error.message);

  std::vector<emulator::counts> after;
  mg_gpu_input input;
  MG_GPU_INIT(input, &input);
  input.f.values = c.f;
  input.iterations = 2;
  input.callback_context = &after;
  input.callback = [](const mg_gpu_progress *, void *context) {
    static_cast<std::vector<emulator::counts> *>(context)->push_back(emulator::counted);
    return 0;
  };
  mg_gpu_result result;
  mg_gpu_info info;
  MG_GPU_INIT(result, &result);
  MG_GPU_INIT(info, &info);
  emulator::counted = {};
  emulator::config.count_traffic = true;
  require(!mg_gpu_solve(solver, &input, c.u, &result, &error), error.message);
  mg_gpu_get_info(solver, &info);
  std::printf("{");
  print_counts("start", {}, after.at(1), static_cast<double>(info.unknowns));
  print_counts("cycle", after.at(1), after.at(2), static_cast<double>(info.unknowns));
  print_counts("finish", after.at(2), emulator::counted, static_cast<double>(info.unknowns));
  std::printf("\"unknowns\": %lld}\n", static_cast<long long>(info.unknowns));
  mg_gpu_destroy(solver);
  return 0;
}
