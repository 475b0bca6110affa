// The contract of mg_gpu.h.
#include "support/backends.h"

#include <cmath>
#include <cstddef>
#include <cstring>

namespace {

using testing::HasSubstr;

SUITE_ON_BACKENDS(Api);

struct Call {
  explicit Call(const Problem &p) : input(p.input()), u(p.points(), 42) {
    MG_GPU_INIT(result, &result);
  }
  mg_gpu_code on(const Solver &solver) {
    return mg_gpu_solve(solver.handle, &input, u.data(), &result, &error);
  }

  mg_gpu_input input;
  Values u;
  mg_gpu_result result = {};
  mg_gpu_error error = {};
};

TEST_P(Api, TheCallbackSeesEveryIterationAndCanCancel) {
  Problem p = with_random_source(Problem({65, 65}));
  const Solver solver(p, options());
  Call call(p);
  call.input.callback = [](const mg_gpu_progress *progress, void *) {
    return static_cast<int>(progress->iteration == 2);
  };
  ASSERT_EQ(call.on(solver), MG_GPU_OK);
  EXPECT_EQ(call.result.status, MG_GPU_CANCELLED);
  p.stopping.iterations = 2;
  const Solution two = solver.solve(p);
  EXPECT_TRUE(same_bytes(call.u, two.u));
  ASSERT_EQ(two.history.size(), 3U);
  EXPECT_EQ(two.history[0].residual, 1);
  EXPECT_EQ(two.history[2].residual, two.residual);
}

TEST_P(Api, StoppingRules) {
  Problem p = with_random_source(Problem({33, 33}));
  p.stopping.max_iterations = 1;
  const Solution cut_short = solve(p, options());
  EXPECT_EQ(cut_short.status, MG_GPU_MAX_ITERATIONS);
  EXPECT_THAT(cut_short.message, HasSubstr("raise the iteration limit"));
  p.f = {8};
  p.stopping.atol = 8.001;
  EXPECT_EQ(solve(p, options()).iterations, 0);
  p.stopping.atol = 7.999;
  EXPECT_EQ(solve(p, options()).iterations, 1);
  p.stopping.iterations = 20;
  EXPECT_EQ(solve(p, options()).iterations, 20);
}

TEST_P(Api, MeasuringTheErrorDoesNotChangeTheSolution) {
  for (const auto kind : {MG_GPU_DIRICHLET, MG_GPU_NEUMANN})
    for (const auto method : {MG_GPU_METHOD_AUTO, MG_GPU_METHOD_PCG}) {
      Problem p = with_random_source(Problem({70, 70}, MG_GPU_NODE, kind));
      p.g[MG_GPU_XLO] = {1};
      p.exact = solve(p, options(method)).u;
      const Solution measured = solve(p, options(method));
      EXPECT_TRUE(same_bytes(measured.u, p.exact));
      EXPECT_LT(measured.error_max, 1e-15);
      EXPECT_GT(measured.history[1].error_max, 100 * measured.history[4].error_max);
    }
}

TEST_P(Api, RefusedInputLeavesUUntouchedAndTheSolverUsable) {
  Problem p = with_random_source(Problem({70, 70}));
  const Solver solver(p, options());
  const Values expected = solver.solve(p).u;
  Problem bad = p;
  bad.f[100] = NAN;
  Call call(bad);
  EXPECT_EQ(call.on(solver), MG_GPU_ERROR_INPUT);
  EXPECT_EQ(call.result.status, MG_GPU_FAILED);
  EXPECT_THAT(call.u, testing::Each(42));
  bad.set_k(bad.f);
  EXPECT_THROW(solver.update(bad), Refusal);
  EXPECT_THROW(solver.update(Problem({70, 71})), Refusal);
  EXPECT_TRUE(same_bytes(solver.solve(p).u, expected));
}

TEST_P(Api, TheGuessMayBeUButFMayNot) {
  Problem p = with_random_source(Problem({70, 70}));
  p.guess = {42};
  const Solver solver(p, options());
  Call call(p);
  call.input.guess.values = call.u.data();
  ASSERT_EQ(call.on(solver), MG_GPU_OK);
  EXPECT_TRUE(same_bytes(call.u, solver.solve(p).u));
  call.input.f.values = call.u.data();
  EXPECT_EQ(call.on(solver), MG_GPU_ERROR_INPUT);
  EXPECT_STREQ(call.error.message, "f overlaps u");
}

TEST_P(Api, BadArgumentsAreNamed) {
  const auto reason = [](const std::function<void(Problem &, mg_gpu_options &)> &change) {
    Problem p({9, 9});
    mg_gpu_options chosen = options();
    change(p, chosen);
    return refusal_of(p, chosen);
  };
  EXPECT_THAT(reason([](auto &p, auto &) { p.dim = 4; }), HasSubstr("dim is 4"));
  EXPECT_THAT(reason([](auto &p, auto &) { p.n[1] = 1; }), HasSubstr("n is 1 along y"));
  EXPECT_THAT(reason([](auto &p, auto &) { p.length[0] = 0; }), HasSubstr("length along x"));
  EXPECT_THAT(reason([](auto &p, auto &) { p.kind[2] = MG_GPU_PERIODIC; }),
              HasSubstr("ylo and yhi"));
  EXPECT_THAT(reason([](auto &p, auto &) { p.kind[1] = MG_GPU_ROBIN, p.robin_a[1] = -1; }),
              HasSubstr("Robin coefficient on xhi"));
  EXPECT_THAT(reason([](auto &p, auto &) { p.stopping.tol = NAN; }), HasSubstr("tol"));
  EXPECT_THAT(reason([](auto &p, auto &) { p.set_k({NAN}); }), testing::StartsWith("k is nan"));
  EXPECT_THAT(reason([](auto &, auto &o) { o.threads = 0; }), HasSubstr("threads is 0"));
  EXPECT_THAT(reason([](auto &, auto &o) { o.size = 0; }), HasSubstr("MG_GPU_INIT"));
  EXPECT_THAT(reason([](auto &, auto &o) { o.size += 8; }), HasSubstr("newer"));
  mg_gpu_solver *solver = nullptr;
  EXPECT_EQ(mg_gpu_create(nullptr, nullptr, &solver, nullptr), MG_GPU_ERROR_INPUT);
  mg_gpu_destroy(nullptr);
}

TEST_P(Api, ACallerWithShorterStructsGetsDefaultsAndNoStrayWrites) {
  const Problem p = with_random_source(Problem({17, 17}));
  const Solver solver(p, options());
  Call call(p);
  std::memset(&call.input, 0xff, sizeof call.input);
  std::memset(&call.result, 0x7f, sizeof call.result);
  mg_gpu_input_init(&call.input, offsetof(mg_gpu_input, face_value));
  mg_gpu_result_init(&call.result, offsetof(mg_gpu_result, error_max));
  call.input.f.values = p.f.data();
  ASSERT_EQ(call.on(solver), MG_GPU_OK);
  EXPECT_EQ(call.result.status, MG_GPU_CONVERGED);
  EXPECT_THAT(call.result.message, testing::Each(0x7f));
}

TEST_P(Api, TheProfileCoversEveryLevel) {
  const Problem p = with_random_source(Problem({80, 80}));
  mg_gpu_options chosen = options();
  chosen.profile = 1;
  const Solver solver(p, chosen);
  const Solution solution = solver.solve(p);
  EXPECT_TRUE(same_bytes(solution.u, solve(p, options()).u));
  std::vector<mg_gpu_profile_entry> entries(mg_gpu_get_profile(solver.handle, nullptr, 0));
  mg_gpu_get_profile(solver.handle, entries.data(), entries.size());
  double bytes = 0;
  for (const mg_gpu_profile_entry &entry : entries)
    bytes += entry.level == 0 ? entry.bytes : 0;
  EXPECT_GT(bytes, static_cast<double>(solution.iterations) * 3 * sizeof(double) * 78 * 78);
  EXPECT_EQ(entries.back().level, solver.info().levels - 1);
  EXPECT_STREQ(entries.back().operation, "coarsest LU");
}

} // namespace
