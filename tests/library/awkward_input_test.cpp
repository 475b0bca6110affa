// Kinds of input that users of other multigrid solvers have reported as failing.
#include "support/backends.h"
#include "support/direct.h"

#include <cmath>
#include <numeric>

namespace {

using testing::HasSubstr;

SUITE_ON_BACKENDS(AwkwardInput);

constexpr mg_gpu_method all_methods[] = {MG_GPU_METHOD_AUTO, MG_GPU_METHOD_CYCLE,
                                         MG_GPU_METHOD_FMG,  MG_GPU_METHOD_PCG,
                                         MG_GPU_METHOD_CG,   MG_GPU_METHOD_RELAX};

double mean(const Values &values) {
  return static_cast<double>(std::accumulate(values.begin(), values.end(), 0.0L) / values.size());
}

TEST_P(AwkwardInput, AToleranceBelowRoundingEndsAtTheFloor) {
  Problem p(is_fast() ? std::vector<int64_t>{1025, 1025} : std::vector<int64_t>{65, 65});
  p.f = {1};
  p.stopping.tol = 1e-15;
  for (const auto norm : {MG_GPU_NORM_L2, MG_GPU_NORM_MAX})
    for (const auto method : {MG_GPU_METHOD_AUTO, MG_GPU_METHOD_CYCLE, MG_GPU_METHOD_PCG}) {
      p.stopping.norm = norm;
      const Solution solution = solve(p, options(method));
      EXPECT_EQ(solution.status, MG_GPU_ROUNDING_FLOOR);
      EXPECT_THAT(solution.message, HasSubstr("rounding error"));
      const auto stall = std::find_if(
          solution.history.begin(), solution.history.end(),
          [&](const mg_gpu_progress &at) { return at.residual <= 2 * solution.residual; });
      EXPECT_LE(solution.iterations - stall->iteration, 3);
      EXPECT_LT(solution.residual, 3e-10);
    }
}

TEST_P(AwkwardInput, NoSourceGivesZeroAtOnce) {
  for (const auto method : all_methods)
    for (const Values &guess : {Values(), Values{3}}) {
      Problem p({33, 33});
      p.f.assign(p.points(), 0);
      p.guess = guess;
      const Solution solution = solve(p, options(method));
      EXPECT_EQ(solution.status, MG_GPU_CONVERGED);
      EXPECT_EQ(solution.iterations, 0);
      EXPECT_EQ(solution.residual, 0);
      EXPECT_EQ(largest(solution.u), 0);
    }
}

TEST_P(AwkwardInput, IteratingOnNothingMakesNoNaN) {
  for (const auto method : all_methods)
    for (const int64_t n : {2, 3, 33}) {
      Problem p({n, n});
      p.stopping.iterations = 3;
      const Solution solution = solve(p, options(method));
      EXPECT_EQ(solution.status, MG_GPU_COMPLETED);
      EXPECT_EQ(largest(solution.u), 0);
    }
}

TEST_P(AwkwardInput, SolvingAgainFromTheAnswerTakesNoIteration) {
  Problem p({65, 65});
  p.g[MG_GPU_XHI] = {100};
  const Solver solver(p, options());
  p.guess = solver.solve(p).u;
  const Solution again = solver.solve(p);
  EXPECT_EQ(again.status, MG_GPU_CONVERGED);
  EXPECT_EQ(again.iterations, 0);
  EXPECT_TRUE(same_bytes(again.u, p.guess));
}

TEST_P(AwkwardInput, AValueThatIsNotFiniteIsRefusedByItsIndex) {
  for (const double bad : {NAN, INFINITY, -INFINITY})
    for (const bool has_fixed_points : {false, true})
      for (const auto &[index, place] : {std::pair(0, "[0, 0]"), std::pair(3 * 70 + 5, "[3, 5]"),
                                         std::pair(70 * 66 - 2, "[65, 68]")}) {
        Problem good = with_random_source(Problem({70, 66}));
        good.guess = good.shift = good.f;
        good.shift = has_fixed_points ? good.f : Values();
        good.fixed.assign(has_fixed_points ? good.points() : 0, 0);
        if (has_fixed_points)
          good.fixed[70 * 30 + 30] = 1;
        for (const auto &[array, name] :
             {std::pair(&Problem::f, "f is"), std::pair(&Problem::guess, "the guess is"),
              std::pair(&Problem::exact, "the exact solution is"),
              std::pair(&Problem::shift, "the shift is")}) {
          Problem p = good;
          p.*array = good.f;
          (p.*array)[index] = bad;
          if (array == &Problem::guess && index != 3 * 70 + 5) // a Dirichlet node has no guess
            EXPECT_TRUE(same_bytes(solve(p, options()).u, solve(good, options()).u));
          else
            EXPECT_THAT(refusal_of(p, options()),
                        AllOf(testing::StartsWith(name), HasSubstr(place)));
        }
      }
}

TEST_P(AwkwardInput, BadCoefficientsAndFaceValuesAreRefusedByTheirIndex) {
  Problem p({6, 5, 4});
  p.g[MG_GPU_YHI].assign(24, 1);
  p.g[MG_GPU_YHI][2 * 6 + 3] = NAN;
  EXPECT_EQ(refusal_of(p, options()), "the value on yhi is nan at index [2, 3]; it must be finite");
  p.g[MG_GPU_YHI] = {INFINITY};
  EXPECT_EQ(refusal_of(p, options()), "the value on yhi is inf; it must be finite");
  p.k[2].assign(p.points(), 1);
  p.k[2][2 * 30 + 6 + 5] = -2;
  EXPECT_EQ(refusal_of(p, options()), "kz is -2 at index [2, 1, 5]; it must be at least 0");
  p.k[2][1] = NAN;
  p.set_k(Values(p.k[2]));
  EXPECT_EQ(refusal_of(p, options()), "k is nan at index [0, 0, 1]; it must be finite");
}

TEST_P(AwkwardInput, ExtremeScalesGiveTheScaledAnswerAsQuickly) {
  for (const auto &[varying, precision] : {std::pair(false, MG_GPU_PRECISION_DOUBLE),
                                           {true, MG_GPU_PRECISION_DOUBLE},
                                           {false, MG_GPU_PRECISION_MIXED},
                                           {true, MG_GPU_PRECISION_MIXED}}) {
    mg_gpu_options chosen = options();
    chosen.precision = precision;
    // Each scale rounds to other floats, which changes the error that the tolerance leaves.
    const double agreement = precision == MG_GPU_PRECISION_MIXED ? 2e-10 : 1e-11;
    Problem base = with_random_source(Problem({70, 67}));
    base.shift = {1};
    base.set_k(varying ? random_values(base.points(), 2, 1, 5) : Values{1});
    const Solution expected = solve(base, chosen);
    struct Scaling {
      double f, k, length;
    };
    for (const Scaling s : {Scaling{1e200, 1, 1},
                            {1e-200, 1, 1},
                            {1, 1e-20, 1},
                            {1, 1, 1e-8},
                            {1e150, 1e-100, 1e10}}) {
      Problem p = base;
      for (double &value : p.f)
        value *= s.f;
      for (Values &k : p.k)
        for (double &value : k)
          value *= s.k;
      p.shift[0] *= s.k / s.length / s.length;
      p.length.fill(s.length);
      Solution solution = solve(p, chosen);
      for (double &value : solution.u)
        value *= s.k / s.f / s.length / s.length;
      EXPECT_EQ(solution.status, MG_GPU_CONVERGED);
      EXPECT_EQ(solution.iterations, expected.iterations);
      EXPECT_LT(largest_difference(solution.u, expected.u), agreement * largest(expected.u));
    }
  }
}

TEST_P(AwkwardInput, ASolutionBeyondDoublePrecisionIsNeverConverged) {
  Problem p({33, 33});
  p.f = {1e308};
  p.set_k({1e-300});
  EXPECT_THAT(refusal_of(p, options()), HasSubstr("beyond the range"));
  p.set_k({1e-3});
  EXPECT_EQ(solve(p, options()).status, MG_GPU_DIVERGED);
}

TEST_P(AwkwardInput, RepeatsAndThreadCountsGiveTheSameBytes) {
  const int64_t n = is_fast() ? 300 : 70;
  Problem constant = with_random_source(Problem({n, n}, MG_GPU_CELL, MG_GPU_NEUMANN)),
          varying = constant;
  varying.set_k(random_values(varying.points(), 3, 1, 9));
  for (const Problem &p : {constant, varying}) {
    const Solver solver(p, options());
    const Solution first = solver.solve(p);
    EXPECT_TRUE(same_bytes(solver.solve(p).u, first.u));
    mg_gpu_options chosen = options();
    for (chosen.threads = 1; chosen.threads <= 3; chosen.threads++) {
      const Solution other = solve(p, chosen);
      EXPECT_TRUE(same_bytes(other.u, first.u));
      EXPECT_EQ(other.residual, first.residual);
    }
  }
}

TEST_P(AwkwardInput, AGridBeyondMemoryIsRefusedWithTheBytes) {
  for (const auto &sizes : std::vector<std::vector<int64_t>>{
           {1 << 19, 1 << 19}, {1 << 22, 1 << 21, 1 << 21}, {INT64_MAX, INT64_MAX}}) {
    const mg_gpu_problem problem = Problem(sizes).definition();
    const mg_gpu_options chosen = options();
    mg_gpu_solver *solver = nullptr;
    mg_gpu_error error;
    EXPECT_EQ(mg_gpu_create(&problem, &chosen, &solver, &error), MG_GPU_ERROR_MEMORY);
    EXPECT_THAT(error.message,
                testing::ContainsRegex("[0-9]{13,} bytes .* needed, [0-9]+ bytes .* available"));
    EXPECT_EQ(solver, nullptr);
  }
}

TEST_P(AwkwardInput, ANeumannBoxCoarsenedToOnePointHasZeroMean) {
  mg_gpu_options chosen = options();
  chosen.coarsest = 1;
  for (const auto coarse_operator : {MG_GPU_REDISCRETIZE, MG_GPU_GALERKIN}) {
    chosen.coarse_operator = coarse_operator;
    const Solution solution =
        solve(with_random_source(Problem({24, 20, 24}, MG_GPU_CELL, MG_GPU_NEUMANN)), chosen);
    EXPECT_EQ(solution.status, MG_GPU_CONVERGED);
    EXPECT_LE(solution.iterations, 9);
    EXPECT_NEAR(mean(solution.u), 0, 1e-14 * largest(solution.u));
  }
}

TEST_P(AwkwardInput, ANetSourceIsRemovedWithAWarningOnlyIfItIsMoreThanRounding) {
  Problem p({65, 65}, MG_GPU_NODE, MG_GPU_NEUMANN);
  const double plain_mean = mean(p.sample([](double x, double, double) { return x * x; }));
  const Values off_balance = p.sample([=](double x, double, double) { return x * x - plain_mean; });
  const Values balanced = p.sample([](double x, double, double) { return std::cos(M_PI * x); });
  for (const auto &[f, warns] : {std::pair(off_balance, true),
                                 {Values{1}, true},
                                 {Values(p.points(), 0.1), true},
                                 {balanced, false}}) {
    p.f = f;
    const Solution solution = solve(p, options());
    EXPECT_EQ(solution.status, MG_GPU_CONVERGED);
    EXPECT_EQ(*solution.warning != '\0', warns);
  }
}

TEST_P(AwkwardInput, OddSizesConvergeLikeAnyOther) {
  for (const Problem &grid : {Problem({97, 101}, MG_GPU_NODE, MG_GPU_PERIODIC), Problem({96, 65}),
                              Problem({1000, 3}), Problem({3, 1000}), Problem({2, 2}, MG_GPU_CELL),
                              Problem({3, 3}), Problem({1, 50, 1}, MG_GPU_CELL, MG_GPU_PERIODIC)}) {
    const Solution solution = solve(with_random_source(grid), options());
    EXPECT_EQ(solution.status, MG_GPU_CONVERGED);
    EXPECT_LE(solution.iterations, 7);
  }
}

TEST_P(AwkwardInput, LongCellsTakeAsFewIterationsAsSquareOnes) {
  Problem p = with_random_source(Problem({129, 129}));
  const int64_t square = solve(p, options()).iterations;
  for (const auto &length : {std::array<double, 3>{100, 1, 1}, {1, 100, 1}}) {
    p.length = length;
    EXPECT_LE(solve(p, options()).iterations, square + 1);
  }
}

TEST_P(AwkwardInput, ABubbleInANeumannBoxConverges) {
  Problem p = with_random_source(Problem({128, 128}, MG_GPU_CELL, MG_GPU_NEUMANN));
  for (const double inside : {1e-3, 1e6}) {
    p.set_k(p.sample([=](double x, double y, double) {
      return std::hypot(x - 0.5, y - 0.5) < 0.2 ? inside : 1;
    }));
    const Solution solution = solve(p, options());
    EXPECT_LE(solution.status, MG_GPU_ROUNDING_FLOOR);
    EXPECT_LE(solution.iterations, 10);
  }
}

TEST_P(AwkwardInput, ThinPlatesAtOddIndicesConverge) {
  Problem p({128, 128}, MG_GPU_NODE, MG_GPU_NEUMANN);
  for (size_t i = 0; i < p.points(); i++) {
    const auto [x, y, z] = p.place(i);
    p.fixed.push_back((y == 41 || y == 87) && x >= 30 && x < 98);
    p.fixed_value.push_back(y == 87);
  }
  const Solution solution = solve(p, options());
  EXPECT_EQ(solution.status, MG_GPU_CONVERGED);
  EXPECT_LE(solution.iterations, 10);
}

TEST_P(AwkwardInput, AWallStopsTheFluxAndASealedCavityFloats) {
  Problem p({32, 32, 32}, MG_GPU_CELL);
  p.drive_along(0);
  p.set_k(p.sample([](double x, double y, double z) {
    const double distance = std::max({std::fabs(x - 0.25), std::fabs(y - 0.5), std::fabs(z - 0.5)});
    return (x > 0.6 && x < 0.63) || (distance > 0.08 && distance < 0.12) ? 0 : 1;
  }));
  const Solver solver(p, options());
  const Solution solution = solver.solve(p);
  EXPECT_EQ(solver.info().floating_regions, 1);
  EXPECT_EQ(solution.status, MG_GPU_CONVERGED);
  EXPECT_NEAR(solution.flux[MG_GPU_XLO], 0, 1e-6);
  EXPECT_NEAR(solution.flux[MG_GPU_XHI], 0, 1e-6);
  EXPECT_NEAR(solution.u[(16 * 32 + 16) * 32 + 8], 0, 1e-12);
  EXPECT_NEAR(solution.u[16], 1, 1e-6);
  EXPECT_STREQ(solution.warning, "");
}

TEST_P(AwkwardInput, NewCoefficientsGiveAFreshSolversBytes) {
  Problem p = with_random_source(Problem({70, 65}, MG_GPU_CELL, MG_GPU_ROBIN));
  p.robin_a.fill(2);
  const Solver solver(p, options());
  solver.solve(p);
  Values holes = random_values(p.points(), 5, -0.5, 1);
  for (double &value : holes)
    value = std::max(value, 0.0);
  for (const Values &k : {Values{7}, random_values(p.points(), 4, 1, 100), holes, Values{1}}) {
    p.set_k(k);
    solver.update(p);
    EXPECT_TRUE(same_bytes(solver.solve(p).u, solve(p, options()).u));
  }
}

} // namespace
