// What is peculiar to levels of groups: updates, seams, sealed pores, and float.
#include "support/backends.h"
#include "support/direct.h"
#include "support/random_problem.h"

#include <cmath>

namespace {

SUITE_ON_BACKENDS(Aggregation);

mg_gpu_options aggregating(mg_gpu_options options) {
  options.coarse_operator = MG_GPU_AGGREGATION;
  return options;
}

TEST_P(Aggregation, AnUpdateGivesTheBytesOfANewSolver) {
  Problem p = with_random_source(Problem({20, 17, 18}, MG_GPU_CELL, MG_GPU_NEUMANN));
  p.stopping.iterations = 2;
  const Values first = two_phases(p.points(), 0.5, 1e-3, 1),
               second = two_phases(p.points(), 0.6, 0, 2);
  const std::pair<Values, Values> steps[] = {{first, {1}},
                                             {first, {500}},
                                             {second, {500}},
                                             {second, random_values(p.points(), 3, 1, 2)},
                                             {second, random_values(p.points(), 4, 5, 9)},
                                             {second, {}},
                                             {second, {2}}};
  p.set_k(second);
  const Solver solver(p, options());
  for (const auto &step : steps) {
    p.set_k(step.first);
    p.shift = step.second;
    solver.update(p);
    EXPECT_TRUE(same_bytes(solver.solve(p).u, solve(p, options()).u)) << &step - steps;
  }
}

TEST_P(Aggregation, TwoPointsThatMeetOnlyAcrossAnOddSeamAreSolved) {
  Problem p({5, 30}, MG_GPU_CELL, MG_GPU_NEUMANN);
  p.set_axis(0, MG_GPU_PERIODIC);
  Values k = random_values(p.points(), 1, 1, 2);
  for (size_t i = 0; i < k.size(); i++)
    k[i] *= p.place(i)[0] % 4 == 0 && p.place(i)[1] % 2;
  p.set_k(k);
  p.f = random_values(p.points(), 2);
  const Solution solution = solve(p, aggregating(options()));
  const Values expected = solve_directly(p);
  EXPECT_EQ(solution.status, MG_GPU_CONVERGED);
  EXPECT_LE(largest_difference(solution.u, expected), 1e-7 * largest(expected));
}

TEST_P(Aggregation, ManySmallSealedPoresWithSourcesKeepTheirMeansAtZero) {
  Problem p = with_random_source(Problem({5000}, MG_GPU_CELL, MG_GPU_NEUMANN));
  Values k = two_phases(p.points(), 0.85, 0, 1);
  const Values exponents = random_values(p.points(), 2, -1.5, 1.5);
  for (size_t i = 0; i < k.size(); i++)
    k[i] *= std::pow(10, exponents[i]);
  p.set_k(k);
  const Solver solver(p, aggregating(options()));
  const Solution solution = solver.solve(p);
  EXPECT_EQ(solution.status, MG_GPU_CONVERGED);
  EXPECT_EQ(solver.info().precision, MG_GPU_PRECISION_MIXED);
  int64_t pores = 0;
  double sum = 0;
  for (size_t i = 0; i < k.size(); i++) {
    sum += solution.u[i];
    pores += i + 1 < k.size() && k[i] > 0 && k[i + 1] > 0 && (i == 0 || k[i - 1] == 0);
    if (k[i] == 0) {
      ASSERT_LE(std::fabs(sum), 1e-12 * largest(solution.u)) << i;
    }
  }
  EXPECT_EQ(solver.info().floating_regions, pores);
}

TEST_P(Aggregation, AStallInFloatIsFinishedInDouble) {
  const Problem p = wild_problem(2863, 500);
  const Solver solver(p, aggregating(options()));
  ASSERT_EQ(solver.info().precision, MG_GPU_PRECISION_MIXED);
  const Solution solution = solver.solve(p);
  const Values expected = solve_directly(p);
  EXPECT_EQ(solver.info().precision, MG_GPU_PRECISION_DOUBLE);
  EXPECT_LE(solution.status, MG_GPU_ROUNDING_FLOOR);
  EXPECT_LE(largest_difference(solution.u, expected), 1e-6 * largest(expected));
}

TEST_P(Aggregation, AFewExtremeCellsDoNotRuleOutFloat) {
  Problem p({12, 12, 12}, MG_GPU_CELL);
  p.drive_along(0);
  Values k(p.points(), 1);
  k[500] = 1e6;
  k[1100] = 1e-6;
  p.set_k(k);
  EXPECT_EQ(Solver(p, options()).info().precision, MG_GPU_PRECISION_MIXED);
  k[501] = 1e6;
  p.set_k(k);
  EXPECT_EQ(Solver(p, options()).info().precision, MG_GPU_PRECISION_DOUBLE);
}

TEST_P(Aggregation, LeavesAChosenSmootherToGalerkinLevelsAndReportsItsOwn) {
  Problem p({9, 9, 9});
  p.set_k(random_values(p.points(), 1, 1, 2));
  mg_gpu_options chosen = options();
  chosen.smoother = MG_GPU_JACOBI;
  EXPECT_EQ(Solver(p, chosen).info().coarse_operator, MG_GPU_GALERKIN);
  const mg_gpu_info info = Solver(p, aggregating(chosen)).info();
  EXPECT_EQ(info.pre, 1);
  EXPECT_EQ(info.omega, 1);
}

} // namespace
