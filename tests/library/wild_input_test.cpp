// Coefficients for which a small residual is no small error, and the aggregation that solves them.
#include "support/backends.h"
#include "support/direct.h"
#include "support/random_problem.h"

#include <cmath>
#include <numeric>

namespace {

using testing::HasSubstr;

SUITE_ON_BACKENDS(WildInput);

bool is_right(mg_gpu_status status) {
  return status == MG_GPU_CONVERGED || status == MG_GPU_ROUNDING_FLOOR;
}

Problem driven(std::vector<int64_t> sizes, const Values &k) {
  Problem p(std::move(sizes), MG_GPU_CELL);
  p.drive_along(0);
  p.set_k(k);
  return p;
}

mg_gpu_options with_levels(mg_gpu_options options, mg_gpu_coarse_operator levels) {
  options.coarse_operator = levels;
  return options;
}

// Returns how many were solved.
int count_right(const mg_gpu_options &options, unsigned cases, bool has_geometry = false) {
  // Where a source cancels exactly, the direct solve leaves this much of its own rounding.
  constexpr double noise = 1e-19;
  int solved = 0;
  for (unsigned seed = 0; seed < cases; seed++) {
    const Problem plain = wild_problem(seed, 500),
                  p = has_geometry ? with_random_geometry(plain, seed) : plain;
    const Solution solution = solve(p, options);
    if (!is_right(solution.status))
      continue;
    const Values expected = solve_directly(p);
    EXPECT_LE(largest_difference(solution.u, expected), 1e-6 * largest(expected) + noise) << seed;
    solved++;
  }
  return solved;
}

TEST_P(WildInput, ASolvedStatusAlwaysComesWithTheRightU) {
  const int cases = is_fast() ? 1500 : 20;
  EXPECT_GE(count_right(options(), cases), cases - cases / 500);
}

TEST_P(WildInput, SoItDoesInAnyGeometry) {
  const int cases = is_fast() ? 1600 : 20;
  EXPECT_GE(count_right(options(), cases, true), cases - cases / 500);
}

// A period of a medium, driven by a gradient of 2 along x.
Problem periodic_cell(int64_t n, const std::function<double(double, double, double)> &k) {
  Problem p({n, n}, MG_GPU_CELL, MG_GPU_PERIODIC);
  p.set_k(p.sample(k));
  p.gradient[0] = 2;
  p.stopping.tol = 1e-8;
  return p;
}

TEST_P(WildInput, AGradientAcrossLayersGivesTheirHarmonicMeanThoughTheSeamLiesInTheStrongOne) {
  for (const double contrast : {1e5, 1e8, 1e12}) {
    const Problem p = periodic_cell(is_fast() ? 256 : 16, [&](double x, double, double) {
      return std::fabs(x - 0.5) < 0.25 ? 1 : contrast;
    });
    const Solution solution = solve(p, options());
    EXPECT_TRUE(is_right(solution.status)) << solution.message;
    EXPECT_NEAR(solution.flux[MG_GPU_XHI], 4 / (1 + 1 / contrast), 1e-9) << contrast;
    EXPECT_TRUE(std::fabs(solution.flux[MG_GPU_YHI]) < 1e-5 ||
                solution.warning_kinds == MG_GPU_WARNS_OF_FLUXES)
        << contrast;
  }
}

TEST_P(WildInput, AGradientsFluxDoesNotDependOnWhereTheSeamCutsTheMedium) {
  const auto flux = [&](double centre) {
    const Problem p = periodic_cell(is_fast() ? 128 : 16, [&](double x, double y, double) {
      return std::hypot(std::remainder(x - centre, 1), y - 0.5) < 0.3 ? 1e12 : 1;
    });
    const Solution solution = solve(p, options());
    EXPECT_STREQ(solution.warning, "");
    return solution.flux[MG_GPU_XHI];
  };
  EXPECT_NEAR(flux(0), flux(0.5), 1e-9);
}

// With the faces at 0, u keeps its digits in the strong phase that touches them.
TEST_P(WildInput, FluxesWhoseErrorsCancelInTheBalanceAreRightOrWarnedOf) {
  const unsigned cases = is_fast() ? 400 : 10;
  unsigned warned = 0;
  for (unsigned seed = 0; seed < cases; seed++) {
    Problem p({9, 8}, MG_GPU_CELL, MG_GPU_NEUMANN);
    p.set_axis(0, seed % 2 ? MG_GPU_PERIODIC : MG_GPU_DIRICHLET);
    p.kind[MG_GPU_YLO] = MG_GPU_DIRICHLET;
    p.set_k(two_phases(p.points(), 0.3, std::pow(10, 5 + seed % 7), seed));
    p.f = {1};
    const Solution expected = solve(p, options());
    for (int face = 0; face < 4; face++)
      p.g[face] = {p.kind[face] == MG_GPU_DIRICHLET ? 2.5 : 0};
    p.stopping.tol = 1e-8;
    const Solution raised = solve(p, options());
    warned += *raised.warning != 0;
    for (int face = 0; face < 4 && !*raised.warning; face++)
      EXPECT_NEAR(raised.flux[face], expected.flux[face], 1e-4) << seed << " " << face;
  }
  EXPECT_LE(warned, cases / 7) << "only the highest contrast is beyond double precision";
}

TEST_P(WildInput, SoAreThoseOfFixedPointsAndThoseThatAWeakRobinFaceMakesFaint) {
  for (unsigned seed = 0; seed < (is_fast() ? 200U : 6U); seed++) {
    const auto solve_at = [&](double level) {
      Problem p({12, 10}, MG_GPU_CELL, MG_GPU_PERIODIC);
      p.set_k(two_phases(p.points(), 0.4, seed % 2 ? 1e9 : 20, seed));
      p.stopping.tol = level == 0 ? 1e-12 : 1e-8;
      if (seed % 2) {
        p.f = {1};
        for (size_t i = 0; i < p.points(); i++)
          p.fixed.push_back(i % 23 == 0);
        p.fixed_value = {level};
      } else {
        p.set_axis(0, MG_GPU_ROBIN);
        p.robin_a[MG_GPU_XLO] = 1e-7;
        p.robin_a[MG_GPU_XHI] = 1e6;
        p.g[MG_GPU_XLO] = {1e-7 * (level - 1)};
        p.g[MG_GPU_XHI] = {1e6 * level};
      }
      return solve(p, options());
    };
    const Solution expected = solve_at(0), raised = solve_at(1);
    const double limit = 2e-5 * std::fabs(seed % 2 ? expected.fixed_outflow : expected.flux[0]);
    EXPECT_STREQ(raised.warning, "") << seed;
    EXPECT_NEAR(raised.fixed_outflow, expected.fixed_outflow, limit) << seed;
    EXPECT_NEAR(raised.flux[MG_GPU_YLO], expected.flux[MG_GPU_YLO], limit) << seed;
  }
}

TEST_P(WildInput, ANetFluxIsRightBesideHugeFlowsInAndOutOfTheSameFace) {
  Problem p({32, 32}, MG_GPU_CELL);
  p.drive_along(0);
  p.set_k(p.sample([](double x, double, double) { return x < 0.5 ? 1e7 : 1; }));
  p.g[MG_GPU_XLO] = random_values(32, 1);
  p.stopping.tol = 1e-8;
  const double mean = std::accumulate(p.g[MG_GPU_XLO].begin(), p.g[MG_GPU_XLO].end(), 0.0) / 32;
  EXPECT_NEAR(solve(p, options()).flux[MG_GPU_XLO], 2 * mean / (1 + 1e-7), 1e-6);
}

TEST_P(WildInput, LevelsThatCannotCopeSaySo) {
  const int cases = is_fast() ? 400 : 4,
            solved = count_right(with_levels(options(), MG_GPU_GALERKIN), cases);
  EXPECT_GE(solved, 3 * cases / 4);
  Problem p({32, 32}, MG_GPU_CELL, MG_GPU_NEUMANN);
  p.set_k(p.sample([](double x, double, double) { return std::fabs(x - 0.5) < 0.05 ? 0 : 1; }));
  p.f = p.sample([](double x, double, double) { return x < 0.5 ? 1 : 2; });
  p.shift =
      p.sample([](double x, double, double) { return std::fabs(x - 0.5) < 0.05 ? 0 : 1e-18; });
  const Solution solution = solve(p, with_levels(options(), MG_GPU_GALERKIN));
  EXPECT_EQ(solution.status, MG_GPU_STALLED);
  EXPECT_THAT(solution.message, HasSubstr("aggregation"));
  EXPECT_TRUE(std::isnan(solution.error_estimate));
}

TEST_P(WildInput, AggregationGivesTheReferencesBytesWhereverTheCoarsestIsSolved) {
  for (unsigned seed = 0; seed < (is_fast() ? 60U : 6U); seed++) {
    Problem p = wild_problem(seed, 9000);
    p.stopping.iterations = 2;
    mg_gpu_options chosen = with_levels(options(), seed % 3 ? MG_GPU_AGGREGATION : MG_GPU_GALERKIN);
    chosen.coarse_solve = seed % 2 ? MG_GPU_COARSE_SOLVE_HOST : MG_GPU_COARSE_SOLVE_DEVICE;
    const Solution solution = solve(p, chosen);
    chosen.backend = MG_GPU_BACKEND_REFERENCE;
    EXPECT_TRUE(same_bytes(solution.u, solve(p, chosen).u)) << seed;
  }
}

TEST_P(WildInput, TheFluxThroughTwoMembranesIsRecoveredWhereItHasNoDigits) {
  Problem p = driven({64, 8}, {});
  for (const double k : {1e-12, 1e-25}) {
    p.set_k(p.sample([=](double x, double, double) {
      return std::fabs(std::fabs(x - 0.5) - 0.17) < 0.016 ? k : 1;
    }));
    const Solution solution = solve(p, options());
    EXPECT_EQ(solution.status, MG_GPU_CONVERGED);
    EXPECT_NEAR(solution.u[32], 0.5, 1e-6);
    EXPECT_NEAR(solution.flux[MG_GPU_XLO] / k, 16, 1e-4);
    EXPECT_NEAR(solution.flux[MG_GPU_XHI] / k, -16, 1e-4);
    EXPECT_STREQ(solution.warning, "");
  }
  p.g[MG_GPU_XHI] = {2};
  p.set_k(p.sample([](double x, double y, double) {
    return std::fabs(y - 0.5) < 0.1 ? 0 : std::fabs(x - 0.5) < 0.016 ? 1e-14 : 1;
  }));
  EXPECT_NEAR(solve(p, options()).flux[MG_GPU_XHI] / 1e-14, 24, 1e-4);
  // The second of two channels has neither end near the datum, so neither flux can stand in.
  p.g[MG_GPU_XLO] = {1, 1, 1, 1, 5, 5, 5, 5};
  p.g[MG_GPU_XHI] = {2, 2, 2, 2, 7, 7, 7, 7};
  const Solution solution = solve(p, options());
  EXPECT_TRUE(is_right(solution.status));
  EXPECT_THAT(solution.warning, HasSubstr("has lost its digits"));
}

TEST_P(WildInput, AVeryStrongRobinFaceActsAsDirichlet) {
  for (const bool varying : {false, true}) {
    Problem p({33, 33});
    p.f = p.g[MG_GPU_XLO] = {1};
    p.set_axis(1, MG_GPU_NEUMANN);
    p.set_k(p.sample([=](double x, double, double) { return 1 + varying * x; }));
    const Solution expected = solve(p, options());
    p.kind[MG_GPU_XLO] = MG_GPU_ROBIN;
    for (const double a : {1e10, 1e16}) {
      p.g[MG_GPU_XLO] = {p.robin_a[MG_GPU_XLO] = a};
      const Solution solution = solve(p, options());
      EXPECT_LT(largest_difference(solution.u, expected.u), 2e-7);
      EXPECT_NEAR(solution.flux[MG_GPU_XLO], expected.flux[MG_GPU_XLO], 1e-6);
    }
  }
}

TEST_P(WildInput, AVeryWeakAnchorStillCounts) {
  Problem robin({24, 24}, MG_GPU_CELL, MG_GPU_NEUMANN);
  robin.f = {1};
  Problem shifted = robin;
  robin.kind[MG_GPU_XLO] = MG_GPU_ROBIN;
  for (const double anchor : {1e-5, 1e-12, 1e-20}) {
    shifted.shift = {robin.robin_a[MG_GPU_XLO] = anchor};
    for (const Problem &p : {robin, shifted}) {
      const Solution solution = solve(p, options());
      EXPECT_TRUE(is_right(solution.status));
      EXPECT_NEAR(solution.u[0] * anchor, 1, 1e-6);
      EXPECT_LT(solution.flux_imbalance, 1e-6);
    }
  }
}

TEST_P(WildInput, AWholeLineMayHangOnTheWeakAxis) {
  Problem p({24, 9}, MG_GPU_CELL);
  p.set_axis(0, MG_GPU_PERIODIC);
  p.k = {random_values(p.points(), 1, 1, 100), Values{1e-17}, Values{}};
  for (size_t i = 0; i < p.points(); i++)
    p.fixed.push_back(p.place(i)[0] == 3 && p.place(i)[1] != 4);
  p.fixed_value = p.sample([](double, double y, double) { return y; });
  const Solution solution = solve(p, options());
  EXPECT_TRUE(is_right(solution.status));
  EXPECT_NEAR(solution.u[4 * 24], 0.5, 1e-6);
}

TEST_P(WildInput, OneSmallIslandOfHighKIsNotOverlooked) {
  Problem p = driven({40, 36}, Values(40 * 36, 1));
  for (const double contrast : {1e3, 1e7}) {
    for (int x = 10; x < 16; x++)
      p.k[0][40 * 20 + x] = p.k[1][40 * 20 + x] = contrast;
    const Values expected = solve_directly(p);
    p.guess = expected;
    for (int x = 10; x < 16; x++)
      p.guess[40 * 20 + x] += 1e-4;
    EXPECT_LT(largest_difference(solve(p, options()).u, expected), 1e-6);
  }
}

TEST_P(WildInput, AGoodGuessTakesNoIterationUnlessItIsTheReference) {
  for (const Values &k :
       {Values{1}, random_values(1024, 1, 1, 3), two_phases(1024, 0.5, 1e-3, 1)}) {
    Problem p = driven({32, 32}, k);
    const Solver solver(p, options());
    p.guess = solver.solve(p).u;
    EXPECT_EQ(solver.solve(p).iterations, 0);
    p.g[MG_GPU_XLO] = {1 + 1e-9};
    EXPECT_EQ(solver.solve(p).iterations, 0);
    p.stopping.tol = 1e-3;
    p.stopping.tol_reference = MG_GPU_RELATIVE_TO_GUESS;
    const Solution step = solver.solve(p);
    EXPECT_EQ(step.history[0].residual, 1);
    EXPECT_LT(largest_difference(step.u, solve_directly(p)), 3e-11);
  }
}

TEST_P(WildInput, SlowGalerkinLevelsGiveWayToAggregationWithTheSameBytes) {
  Problem p = driven({105, 105}, {});
  p.set_k(slow_for_galerkin(p));
  p.guess = {0.5};
  const Solver solver(p, options());
  ASSERT_EQ(solver.info().coarse_operator, MG_GPU_GALERKIN);
  Values u(p.points(), 0.5);
  mg_gpu_input in_place = p.input();
  in_place.guess.values = u.data();
  mg_gpu_result first;
  MG_GPU_INIT(result, &first);
  ASSERT_EQ(mg_gpu_solve(solver.handle, &in_place, u.data(), &first, nullptr), MG_GPU_OK);
  EXPECT_EQ(first.status, MG_GPU_CONVERGED);
  EXPECT_EQ(solver.info().coarse_operator, MG_GPU_AGGREGATION);
  const Solution on_cpu = solve(p, options_for(MG_GPU_BACKEND_CPU)), again = solver.solve(p);
  EXPECT_EQ(first.iterations, on_cpu.iterations);
  EXPECT_EQ(on_cpu.history.size(), on_cpu.iterations + 1);
  EXPECT_LE(first.iterations, 21);
  EXPECT_LT(again.iterations, first.iterations);
  EXPECT_TRUE(same_bytes(u, on_cpu.u));
  EXPECT_TRUE(same_bytes(u, again.u));
}

TEST_P(WildInput, UpdatesMoveBetweenKindsOfLevels) {
  Problem p = driven({33, 33}, {});
  const Solver solver(p, options());
  for (const auto &[k, levels] : {std::pair(maze(33, 1), MG_GPU_AGGREGATION),
                                  {random_values(p.points(), 1, 1, 2), MG_GPU_GALERKIN},
                                  {two_phases(p.points(), 0.5, 1e-9, 1), MG_GPU_AGGREGATION},
                                  {Values{2}, MG_GPU_REDISCRETIZE}}) {
    p.set_k(k);
    solver.update(p);
    EXPECT_EQ(solver.info().coarse_operator, levels);
    EXPECT_TRUE(same_bytes(solver.solve(p).u, solve(p, options()).u));
  }
}

TEST_P(WildInput, ThePreconditionerIsSymmetricAndLinearForAnyProblem) {
  for (unsigned seed = 0; seed < (is_fast() ? 150U : 6U); seed++) {
    const Problem p = random_problem(seed, 900);
    const Solver solver(p,
                        with_levels(options(), seed % 2 ? MG_GPU_AGGREGATION : MG_GPU_COARSE_AUTO));
    const auto apply = [&](const Values &r) {
      Values z(r.size());
      EXPECT_EQ(
          mg_gpu_precondition(solver.handle, r.data(), z.data(), MG_GPU_HOST, nullptr, nullptr),
          MG_GPU_OK);
      return z;
    };
    const Values a = random_values(p.points(), 2, -1, 1), b = random_values(p.points(), 3, -1, 1),
                 ma = apply(a), mb = apply(b);
    Values sum(a.size()), expected(a.size());
    for (size_t i = 0; i < a.size(); i++) {
      sum[i] = a[i] + 3 * b[i];
      expected[i] = ma[i] + 3 * mb[i];
    }
    const double rounding = 1e-10 * (largest(ma) + largest(mb));
    EXPECT_NEAR(std::inner_product(a.begin(), a.end(), mb.begin(), 0.0),
                std::inner_product(b.begin(), b.end(), ma.begin(), 0.0), rounding)
        << seed;
    EXPECT_LE(largest_difference(apply(sum), expected), rounding) << seed;
  }
}

TEST_P(WildInput, AggregationRefusesWhatItCannotHonour) {
  const Problem p({17, 17});
  mg_gpu_options chosen = with_levels(options(MG_GPU_METHOD_CYCLE), MG_GPU_AGGREGATION);
  EXPECT_THAT(refusal_of(p, chosen), HasSubstr("needs conjugate gradients"));
  chosen.method = MG_GPU_METHOD_PCG;
  chosen.levels = 2;
  EXPECT_THAT(refusal_of(p, chosen), HasSubstr("chooses its own levels"));
}

TEST(Threads, GroupsDoNotDependOnTheThreads) {
  Problem p = driven({700, 600}, two_phases(700 * 600, 0.6, 1e-5, 1));
  p.stopping.iterations = 1;
  mg_gpu_options chosen = options_for(MG_GPU_BACKEND_CPU);
  chosen.threads = 1;
  const Values expected = solve(p, chosen).u;
  chosen.threads = 3;
  EXPECT_TRUE(same_bytes(solve(p, chosen).u, expected));
}

} // namespace
