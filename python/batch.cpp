// mg_gpu._core.solve_many
#include "arguments.h"

#include <nanobind/stl/vector.h>

#include <chrono>
#include <deque>
#include <thread>

namespace {

using Clock = std::chrono::steady_clock;

// Only the calling thread can see Ctrl-C, and it must not wait for the GIL at every iteration.
struct Interruption {
  bool has_come() {
    if (std::this_thread::get_id() != caller || Clock::now() < next_look)
      return false;
    next_look = Clock::now() + std::chrono::milliseconds(100);
    const nb::gil_scoped_acquire locked;
    if (PyErr_CheckSignals() != 0)
      raised = std::make_exception_ptr(nb::python_error());
    return raised != nullptr;
  }

  std::thread::id caller = std::this_thread::get_id();
  Clock::time_point next_look = Clock::now();
  std::exception_ptr raised;
};

struct Item : Solve {
  using Solve::Solve;

  static int on_progress(const mg_gpu_progress *progress, void *context) {
    auto *item = static_cast<Item *>(context);
    item->history.resize(progress->iteration); // floating conductors take several solves
    item->history.push_back(progress->residual);
    return item->interruption->has_come();
  }

  Interruption *interruption = nullptr;
  std::vector<double> history;
};

} // namespace

nb::tuple solve_many(const nb::dict &given_problem, int64_t problem_count,
                     const nb::dict &given_options, const nb::dict &given, int64_t count) {
  const Extent own(given_problem);
  const mg_gpu_options options = read_options(given_options);
  Arrays arrays;
  Interruption interruption;
  std::deque<Item> items;
  std::vector<mg_gpu_problem> problems;
  std::vector<mg_gpu_input> inputs;
  std::vector<void *> u;
  std::vector<mg_gpu_result> results(count);
  for (int64_t i = 0; i < count; i++) {
    arrays.item = i;
    if (i < problem_count)
      problems.push_back(read_problem(given_problem, arrays));
    Item &item = items.emplace_back(given, own, arrays);
    item.interruption = &interruption;
    item.input.callback = Item::on_progress;
    item.input.callback_context = &item;
    inputs.push_back(item.input);
    u.push_back(item.u);
    MG_GPU_INIT(result, &results[i]);
  }
  mg_gpu_batch_info info;
  MG_GPU_INIT(batch_info, &info);
  call_library([&](mg_gpu_error *error) {
    return mg_gpu_solve_many(problems.data(), problem_count, &options, inputs.data(), u.data(),
                             results.data(), count, &info, error);
  });
  if (interruption.raised)
    std::rethrow_exception(interruption.raised);

  nb::list outcomes;
  for (int64_t i = 0; i < count; i++) {
    const nb::dict outcome = describe(results[i], items[i].conductors);
    outcome["history"] = items[i].history;
    outcomes.append(outcome);
  }
  nb::dict where;
  where["backend"] = mg_gpu_backend_name(info.backend);
  where["gpu_refusal"] = static_cast<int>(info.gpu_refusal);
  where["note"] = static_cast<const char *>(info.note);
  where["setup_s"] = info.setup_s;
  return nb::make_tuple(outcomes, where);
}
