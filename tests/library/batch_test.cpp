// mg_gpu_solve_many.
#include "support/backends.h"
#include "support/random_problem.h"

#include <cmath>

namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

SUITE_ON_BACKENDS(Batches);

mg_gpu_options with_threads(mg_gpu_options options, int threads) {
  options.threads = threads;
  return options;
}

void expect_single_solves(const std::vector<Problem> &problems, bool shares_problem,
                          const mg_gpu_options &options) {
  const std::vector<Solution> all = solve_many(problems, shares_problem, options);
  for (size_t i = 0; i < problems.size(); i++) {
    const Solution single = solve(problems[i], options);
    EXPECT_TRUE(same_bytes(all[i].u, single.u)) << i;
    EXPECT_TRUE(same_bytes({all[i].flux, all[i].flux + 6}, {single.flux, single.flux + 6})) << i;
    EXPECT_EQ(all[i].iterations, single.iterations) << i;
    EXPECT_EQ(all[i].status, single.status) << i;
  }
}

TEST_P(Batches, GiveTheBytesOfSingleSolves) {
  for (unsigned seed = 0; seed < (is_fast() ? 24U : 2U); seed++) {
    std::vector<Problem> problems(is_fast() ? 7 : 3,
                                  with_random_geometry(random_problem(seed, 900), seed));
    const bool shares_problem = seed % 2;
    for (unsigned i = 1; i < problems.size(); i++) {
      problems[i].f = random_values(problems[i].points(), i);
      if (!shares_problem)
        problems[i].shift = i % 3 ? random_values(problems[i].points(), i, 1, 2) : Values{0};
    }
    expect_single_solves(problems, shares_problem,
                         with_threads(options(), 1 + static_cast<int>(seed % 3)));
  }
}

// The first solve changes to aggregation. The second is too short to, and so must not inherit it.
TEST_P(Batches, LevelsThatOneSolveChangedDoNotReachTheNext) {
  if (!is_fast())
    GTEST_SKIP() << "too slow here";
  Problem slow({123, 123}, MG_GPU_CELL);
  slow.drive_along(0);
  slow.set_k(slow_for_galerkin(slow));
  Problem brief = slow;
  brief.stopping.iterations = 2;
  expect_single_solves({slow, brief}, true, with_threads(options(), 1));
}

TEST_P(Batches, AnErrorNamesTheFirstSolveThatItBefell) {
  std::vector<Problem> problems(9, with_random_source(Problem({20, 20})));
  problems[7].f[30] = problems[4].f[50] = NAN;
  const auto run = [&] { solve_many(problems, false, with_threads(options(), 3)); };
  EXPECT_THAT(
      run, ThrowsMessage<Refusal>(HasSubstr("at index 4 of the batch: f is nan at index [2, 10]")));
  problems[2].shift = {-1};
  EXPECT_THAT(run, ThrowsMessage<Refusal>(HasSubstr("at index 2 of the batch: the shift is -1")));
  problems[0].shift = {-2};
  EXPECT_THAT(run, ThrowsMessage<Refusal>(HasSubstr("at index 0 of the batch: the shift is -2")));
}

TEST_P(Batches, ACallbackCancelsThoseThatHaveNotBegun) {
  std::vector<Problem> problems(4, with_random_source(Problem({20, 20})));
  problems[1].stopping.callback = [](const mg_gpu_progress *, void *) { return 1; };
  const std::vector<Solution> all = solve_many(problems, true, with_threads(options(), 1));
  EXPECT_EQ(all[0].status, MG_GPU_CONVERGED);
  EXPECT_EQ(all[1].status, MG_GPU_CANCELLED);
  EXPECT_EQ(all[3].status, MG_GPU_CANCELLED);
  EXPECT_TRUE(std::isnan(all[3].u[0]));
}

TEST(BatchArguments, AreChecked) {
  const mg_gpu_problem problem = Problem({9, 9}).definition();
  mg_gpu_error error;
  EXPECT_EQ(mg_gpu_solve_many(&problem, 1, nullptr, nullptr, nullptr, nullptr, 0, nullptr, &error),
            MG_GPU_OK);
  mg_gpu_solve_many(&problem, 2, nullptr, nullptr, nullptr, nullptr, 3, nullptr, &error);
  EXPECT_THAT(error.message, HasSubstr("one problem or one for each, not 2"));
  mg_gpu_solve_many(&problem, 1, nullptr, nullptr, nullptr, nullptr, 3, nullptr, &error);
  EXPECT_THAT(error.message, HasSubstr("must not be NULL"));
}

} // namespace
