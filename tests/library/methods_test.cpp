// Every method option, on every back end.
#include "support/backends.h"
#include "support/direct.h"
#include "support/random_problem.h"

#include <cmath>
#include <numeric>
#include <random>

namespace {

using testing::HasSubstr;

SUITE_ON_BACKENDS(Methods);

mg_gpu_options random_options(mg_gpu_backend backend, std::mt19937 &random, bool allows_injection) {
  const auto below = [&](unsigned count) { return static_cast<int>(random() % count); };
  mg_gpu_options o = options_for(backend, static_cast<mg_gpu_method>(below(6)));
  o.smoother = static_cast<mg_gpu_smoother>(below(3));
  if (backend == MG_GPU_BACKEND_CUDA && o.smoother == MG_GPU_LEXICOGRAPHIC)
    o.smoother = MG_GPU_RED_BLACK;
  o.omega = below(2) ? MG_GPU_DEFAULT : o.smoother == MG_GPU_JACOBI ? 0.7 : 1.1;
  if (o.method >= MG_GPU_METHOD_CG)
    return o;
  const bool symmetric = o.method == MG_GPU_METHOD_PCG;
  o.cycle = static_cast<mg_gpu_cycle>(below(symmetric ? 2 : 3));
  o.restriction =
      allows_injection && !symmetric && below(3) == 0 ? MG_GPU_INJECTION : MG_GPU_FULL_WEIGHTING;
  o.pre = o.restriction == MG_GPU_INJECTION ? 2 + below(2) : symmetric + below(6);
  o.post = symmetric ? o.pre : (o.pre < 2 || o.restriction == MG_GPU_INJECTION) + below(3);
  o.coarse_operator = below(2) ? MG_GPU_COARSE_AUTO : MG_GPU_GALERKIN;
  o.scheme = static_cast<mg_gpu_scheme>(below(2));
  o.levels = below(2) ? MG_GPU_DEFAULT : 1 + below(4);
  return o;
}

TEST_P(Methods, RandomCombinationsReachTheDirectSolution) {
  Problem square = with_random_source(Problem({17, 17}));
  square.g[MG_GPU_XLO] = {0.1};
  Problem mixed = with_random_source(Problem({7, 9, 6}, MG_GPU_CELL));
  mixed.set_axis(1, MG_GPU_PERIODIC);
  mixed.kind[MG_GPU_ZHI] = MG_GPU_NEUMANN;
  mixed.set_k(random_values(mixed.points(), 2, 1, 4));
  std::mt19937 random(1);
  for (const Problem &p : {square, mixed}) {
    const Values expected = solve_directly(p);
    for (int trial = 0; trial < (is_fast() ? 150 : 25); trial++) {
      SCOPED_TRACE(trial);
      const Solution solution = solve(p, random_options(GetParam(), random, p.dim == 2));
      ASSERT_EQ(solution.status, MG_GPU_CONVERGED) << solution.message;
      ASSERT_LT(largest_difference(solution.u, expected), 1e-6 * largest(expected));
    }
  }
}

TEST_P(Methods, RandomCombinationsGiveTheReferencesBytes) {
  std::mt19937 random(2);
  for (const Problem &grid : {Problem({73, 65}), Problem({20, 19, 18})})
    for (int trial = 0; trial < (is_fast() ? 60 : 12); trial++) {
      SCOPED_TRACE(trial);
      Problem p = with_random_source(grid);
      p.g[MG_GPU_YHI] = trial % 2 ? Values{0.1} : Values();
      p.stopping.iterations = 2;
      mg_gpu_options chosen = random_options(GetParam(), random, true);
      chosen.levels = chosen.levels == MG_GPU_DEFAULT ? chosen.levels : chosen.levels + 2;
      const Solution solution = solve(p, chosen);
      chosen.backend = MG_GPU_BACKEND_REFERENCE;
      ASSERT_TRUE(same_bytes(solution.u, solve(p, chosen).u));
    }
}

TEST_P(Methods, FasEqualsTheCorrectionSchemeOnALinearProblem) {
  Problem p = with_random_source(Problem({33, 40}));
  p.stopping.iterations = 2;
  mg_gpu_options chosen = options(MG_GPU_METHOD_CYCLE);
  const Values correction = solve(p, chosen).u;
  chosen.scheme = MG_GPU_FAS;
  const Values fas = solve(p, chosen).u;
  EXPECT_LT(largest_difference(fas, correction), 1e-13 * largest(correction));
  EXPECT_FALSE(same_bytes(fas, correction));
}

TEST_P(Methods, WorkUnitsCountTheSweepsOfEachCycleShape) {
  Problem p = with_random_source(Problem({17, 17}));
  p.stopping.iterations = 1;
  mg_gpu_options chosen = options(MG_GPU_METHOD_CYCLE);
  // Levels of 225, 49 and 9 unknowns, above the one that the LU solves.
  for (const auto &[cycle, visited] : {std::pair(MG_GPU_CYCLE_V, 225 + 49 + 9),
                                       {MG_GPU_CYCLE_W, 225 + 2 * 49 + 4 * 9},
                                       {MG_GPU_CYCLE_F, 225 + 2 * 49 + 3 * 9}}) {
    chosen.cycle = cycle;
    EXPECT_NEAR(solve(p, chosen).work_units, 4.0 * visited / 225, 1e-12);
  }
}

TEST_P(Methods, FullMultigridHonoursBoundaryValues) {
  for (const auto &sizes : std::vector<std::vector<int64_t>>{{65, 65}, {50, 61}, {17, 17, 17}}) {
    Problem p(sizes);
    const auto plane = [](double x, double y, double z) { return 5 + x - 2 * y + z; };
    p.exact = p.sample(plane);
    for (int face = 0; face < 2 * p.dim; face++)
      p.g[face] = p.sample_face(face, plane);
    p.stopping.iterations = 1;
    EXPECT_LT(solve(p, options(MG_GPU_METHOD_FMG)).error_max, 1e-3);
  }
}

TEST_P(Methods, ThePreconditionerIsSymmetricAndTheIdentityOnGivenPoints) {
  for (const bool varying : {false, true}) {
    Problem p({70, 67});
    p.set_k(varying ? random_values(p.points(), 1, 1, 10) : Values());
    p.fixed.assign(varying ? p.points() : 0, 0);
    if (varying)
      p.fixed[500] = 1;
    const Solver solver(p, options());
    const Values a = random_values(p.points(), 2, -1, 1), b = random_values(p.points(), 3, -1, 1);
    Values ma(a.size()), mb(a.size());
    ASSERT_EQ(
        mg_gpu_precondition(solver.handle, a.data(), ma.data(), MG_GPU_HOST, nullptr, nullptr),
        MG_GPU_OK);
    ASSERT_EQ(
        mg_gpu_precondition(solver.handle, b.data(), mb.data(), MG_GPU_HOST, nullptr, nullptr),
        MG_GPU_OK);
    EXPECT_NEAR(std::inner_product(a.begin(), a.end(), mb.begin(), 0.0),
                std::inner_product(b.begin(), b.end(), ma.begin(), 0.0), 1e-12);
    EXPECT_EQ(ma[3], a[3]);
    EXPECT_EQ(ma[500] == a[500], varying);
  }
}

Values image_of(const Solver &solver, const Values &x) {
  Values y(x.size(), NAN);
  mg_gpu_error error;
  if (mg_gpu_apply(solver.handle, x.data(), y.data(), MG_GPU_HOST, nullptr, &error))
    throw Refusal(error);
  return y;
}

// On a single level the preconditioner is a direct solve.
TEST_P(Methods, TheMatrixIsWhatThePreconditionerInverts) {
  for (unsigned seed = 0; seed < (is_fast() ? 60U : 6U); seed++) {
    Problem p = with_random_geometry(random_problem(seed, 150), seed);
    p.shift = {3};
    mg_gpu_options direct = options(MG_GPU_METHOD_CYCLE);
    direct.levels = 1;
    const Values x = random_values(p.points(), seed, -1, 1), y = image_of(Solver(p, options()), x);
    Values back(x.size());
    ASSERT_EQ(mg_gpu_precondition(Solver(p, direct).handle, y.data(), back.data(), MG_GPU_HOST,
                                  nullptr, nullptr),
              MG_GPU_OK);
    EXPECT_LE(largest_difference(back, x), 1e-9) << seed;
    EXPECT_TRUE(same_bytes(y, image_of(Solver(p, options_for(MG_GPU_BACKEND_REFERENCE)), x)))
        << seed;
  }
}

TEST_P(Methods, TheMatrixHasTheTextbookRowsAndRefusesWhatItCannotDo) {
  Problem p({5, 3});
  p.kind[MG_GPU_XHI] = MG_GPU_NEUMANN;
  const Solver solver(p, options());
  Values x(p.points(), 7);
  std::iota(x.begin() + 6, x.begin() + 10, 1);
  const Values y = image_of(solver, x);
  EXPECT_THAT(Values(y.begin() + 4, y.begin() + 11), testing::ElementsAre(7, 7, 8, 16, 24, 32, 7));
  x[7] = NAN;
  EXPECT_THAT([&] { image_of(solver, x); },
              testing::ThrowsMessage<Refusal>(HasSubstr("nan at index [1, 2]")));
  p.kind[MG_GPU_XHI] = MG_GPU_OPEN;
  EXPECT_THAT([&] { image_of(Solver(p, options()), x); },
              testing::ThrowsMessage<Refusal>(HasSubstr("open faces")));
}

TEST_P(Methods, WhatCannotWorkIsRefusedWithTheReason) {
  const Problem constant({17, 17}), sealed({17, 17}, MG_GPU_NODE, MG_GPU_NEUMANN);
  Problem varying = constant;
  varying.set_k(random_values(varying.points(), 1, 1, 2));
  const auto reason = [](const Problem &p, mg_gpu_method method,
                         const std::function<void(mg_gpu_options &)> &change) {
    mg_gpu_options chosen = options(method);
    change(chosen);
    return refusal_of(p, chosen);
  };
  EXPECT_THAT(reason(constant, MG_GPU_METHOD_PCG, [](auto &o) { o.pre = 1, o.post = 2; }),
              HasSubstr("pre and post must be equal"));
  EXPECT_THAT(reason(constant, MG_GPU_METHOD_PCG, [](auto &o) { o.cycle = MG_GPU_CYCLE_F; }),
              HasSubstr("symmetric"));
  EXPECT_THAT(
      reason(constant, MG_GPU_METHOD_PCG, [](auto &o) { o.restriction = MG_GPU_INJECTION; }),
      HasSubstr("symmetric"));
  EXPECT_THAT(reason(constant, MG_GPU_METHOD_CYCLE, [](auto &o) { o.pre = o.post = 0; }),
              HasSubstr("no sweeps"));
  EXPECT_THAT(
      reason(constant, MG_GPU_METHOD_CYCLE, [](auto &o) { o.omega = MG_GPU_OMEGA_OPTIMAL; }),
      HasSubstr("method relax"));
  EXPECT_THAT(reason(constant, MG_GPU_METHOD_RELAX, [](auto &o) { o.omega = 2; }),
              HasSubstr("2 or more"));
  EXPECT_THAT(reason(constant, MG_GPU_METHOD_CG, [](auto &o) { o.cycle = MG_GPU_CYCLE_W; }),
              HasSubstr("one grid"));
  EXPECT_THAT(reason(varying, MG_GPU_METHOD_RELAX, [](auto &o) { o.omega = MG_GPU_OMEGA_OPTIMAL; }),
              HasSubstr("constant"));
  EXPECT_THAT(
      reason(varying, MG_GPU_METHOD_AUTO, [](auto &o) { o.coarse_operator = MG_GPU_REDISCRETIZE; }),
      HasSubstr("use galerkin"));
  EXPECT_THAT(
      reason(sealed, MG_GPU_METHOD_CYCLE, [](auto &o) { o.restriction = MG_GPU_INJECTION; }),
      HasSubstr("Dirichlet"));
  EXPECT_THAT(reason(Problem({200, 200}), MG_GPU_METHOD_CYCLE, [](auto &o) { o.levels = 2; }),
              HasSubstr("at most 5000"));
}

TEST(LexicographicGaussSeidel, RunsOnTheCpuOnly) {
  mg_gpu_options options = options_for(MG_GPU_BACKEND_AUTO);
  options.smoother = MG_GPU_LEXICOGRAPHIC;
  const Solver solver(Problem({9, 9}), options);
  EXPECT_EQ(solver.info().backend, MG_GPU_BACKEND_CPU);
  EXPECT_THAT(solver.info().note, HasSubstr("one point after another"));
  options.backend = MG_GPU_BACKEND_CUDA;
  EXPECT_THAT(refusal_of(Problem({9, 9}), options), HasSubstr("CPU only"));
}

TEST_P(Methods, MixedPrecisionTakesNoMoreIterationsAndLosesNothing) {
  const int64_t n = is_fast() ? 513 : 65, m = is_fast() ? 65 : 17;
  Problem varying = with_random_source(Problem({n, n})), rough({n, n}, MG_GPU_CELL);
  varying.set_k(random_values(varying.points(), 1, 1, 9));
  rough.drive_along(0);
  rough.set_k(two_phases(rough.points(), 0.62, 0, 1));
  for (const Problem &p :
       {sine_problem({n, n}), sine_problem({m, m, m}),
        with_random_source(Problem({n, n - 9}, MG_GPU_CELL, MG_GPU_NEUMANN)), varying, rough}) {
    mg_gpu_options in_double = options();
    in_double.precision = MG_GPU_PRECISION_DOUBLE;
    const Solver mixed_solver(p, options()), double_solver(p, in_double);
    ASSERT_EQ(mixed_solver.info().precision, MG_GPU_PRECISION_MIXED);
    ASSERT_EQ(double_solver.info().precision, MG_GPU_PRECISION_DOUBLE);
    const Solution mixed = mixed_solver.solve(p), expected = double_solver.solve(p);
    EXPECT_EQ(mixed.status, MG_GPU_CONVERGED);
    EXPECT_LE(mixed.iterations, expected.iterations);
    EXPECT_LT(largest_difference(mixed.u, expected.u), 3e-9 * largest(expected.u));
  }
}

TEST_P(Methods, MixedPrecisionReachesWhatFloatCannotHold) {
  Problem p = with_random_source(Problem({33, 33}));
  p.stopping.tol = 1e-13;
  const Solution solution = solve(p, options());
  EXPECT_EQ(solution.status, MG_GPU_CONVERGED);
  EXPECT_LT(largest_difference(solution.u, solve_directly(p)), 1e-13 * largest(solution.u));
}

TEST_P(Methods, CoefficientsBeyondFloatStayInDouble) {
  Problem p({32, 32}, MG_GPU_CELL);
  p.set_k(two_phases(p.points(), 0.5, 1e-30, 1));
  mg_gpu_options mixed = options();
  mixed.precision = MG_GPU_PRECISION_MIXED;
  EXPECT_EQ(Solver(p, mixed).info().precision, MG_GPU_PRECISION_DOUBLE);
}

} // namespace
