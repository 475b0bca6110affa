// What the busiest rank sends in a cycle, with cubes of ranks as threads:
//     count_ranks RANKS_ALONG_AN_AXIS POINTS_ALONG_A_BOX
#include "support/ranks.h"

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <mutex>

namespace {

Traffic per_cycle(const mg_gpu_ranks &ranks, const Traffic &traffic, const Problem &whole,
                  const mg_gpu_box &box) {
  const mg_gpu_problem problem = whole.definition();
  mg_gpu_options options = options_for(MG_GPU_BACKEND_CPU);
  options.threads = 1;
  mg_gpu_solver *solver = nullptr;
  mg_gpu_error error;
  if (mg_gpu_create_shared(&ranks, &box, &problem, &options, &solver, &error))
    throw Refusal(error);
  const Values f = random_values(static_cast<size_t>(box.n[0] * box.n[1] * box.n[2]),
                                 static_cast<unsigned>(ranks.rank));
  Values u = f;
  std::vector<Traffic> history;
  std::pair<const Traffic *, std::vector<Traffic> *> context = {&traffic, &history};
  mg_gpu_input input = whole.input();
  input.f.values = f.data();
  input.callback_context = &context;
  input.callback = [](const mg_gpu_progress *, void *given) {
    const auto &[now, all] = *static_cast<decltype(context) *>(given);
    all->push_back(*now);
    return 0;
  };
  mg_gpu_result result;
  MG_GPU_INIT(result, &result);
  mg_gpu_solve(solver, &input, u.data(), &result, &error);
  mg_gpu_destroy(solver);
  if (error.code)
    throw Refusal(error);
  // The first iteration is full multigrid, and the last also measures the fluxes.
  const Traffic &from = history.at(1), &to = history.at(history.size() - 2);
  const auto cycles = static_cast<int64_t>(history.size()) - 3;
  return {(to.messages - from.messages) / cycles, (to.bytes - from.bytes) / cycles,
          (to.exchanges - from.exchanges) / cycles, (to.sums - from.sums) / cycles,
          (to.early_bytes - from.early_bytes) / cycles};
}

void count(int along, int64_t side) {
  const Problem whole({along * side, along * side, along * side}, MG_GPU_CELL);
  const std::vector<mg_gpu_box> boxes = boxes_of(whole, even_cuts(whole, {along, along, along}));
  Traffic most;
  std::mutex noting;
  on_ranks(along * along * along, [&](const mg_gpu_ranks &ranks, const Traffic &traffic) {
    const Traffic own = per_cycle(ranks, traffic, whole, boxes[static_cast<size_t>(ranks.rank)]);
    const std::lock_guard<std::mutex> lock(noting);
    most = {std::max(most.messages, own.messages), std::max(most.bytes, own.bytes),
            std::max(most.exchanges, own.exchanges), std::max(most.sums, own.sums),
            std::max(most.early_bytes, own.early_bytes)};
  });
  std::printf("{\"messages\": %lld, \"bytes\": %lld, \"exchanges\": %lld, \"sums\": %lld, "
              "\"early_bytes\": %lld}\n",
              static_cast<long long>(most.messages), static_cast<long long>(most.bytes),
              static_cast<long long>(most.exchanges), static_cast<long long>(most.sums),
              static_cast<long long>(most.early_bytes));
}

} // namespace

int main(int argc, char **argv) try {
  if (argc != 3)
    throw std::invalid_argument("usage: count_ranks RANKS_ALONG_AN_AXIS POINTS_ALONG_A_BOX");
  count(std::stoi(argv[1]), std::stoll(argv[2]));
  return 0;
} catch (const std::exception &error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
