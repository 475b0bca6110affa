// The classical results of docs/methods.md.
#include "support/backends.h"

#include <cmath>

namespace {

mg_gpu_options cycles(int pre, int post, mg_gpu_smoother smoother = MG_GPU_RED_BLACK) {
  mg_gpu_options options = options_for(MG_GPU_BACKEND_CPU, MG_GPU_METHOD_CYCLE);
  options.pre = pre;
  options.post = post;
  options.smoother = smoother;
  return options;
}

mg_gpu_options relaxation(mg_gpu_smoother smoother, double omega) {
  mg_gpu_options options = options_for(MG_GPU_BACKEND_CPU, MG_GPU_METHOD_RELAX);
  options.smoother = smoother;
  options.omega = omega;
  return options;
}

TEST(Textbook, A_ConvergenceFactorBySweeps) {
  Problem p({65, 65});
  p.guess = random_values(p.points(), 1);
  p.exact.assign(p.points(), 0);
  p.stopping.iterations = 15;
  struct Row {
    int pre, post;
    double factor;
  };
  std::vector<double> work;
  for (const Row row : {Row{1, 1, 0.1168},
                        {1, 0, 0.3237},
                        {0, 1, 0.3746},
                        {2, 1, 0.0798},
                        {2, 2, 0.0604},
                        {3, 3, 0.0416},
                        {4, 4, 0.0319}}) {
    const auto history = solve(p, cycles(row.pre, row.post)).history;
    const double factor = std::pow(history[15].error_l2 / history[0].error_l2, 1.0 / 15);
    EXPECT_NEAR(factor, row.factor, row.factor * (row.pre + row.post == 1 ? 0.06 : 0.02));
    work.push_back(6 / -std::log10(factor) * 4 / 3 * (7 * (row.pre + row.post) + 13));
  }
  EXPECT_EQ(std::min_element(work.begin(), work.end()), work.begin());
}

Problem cossin(int64_t n) {
  Problem p({n, n});
  const auto u = [](double x, double y, double) { return std::cos(x) * std::sin(y); };
  p.exact = p.sample(u);
  p.f = p.sample([&](double x, double y, double z) { return 2 * u(x, y, z); });
  for (int face = 0; face < 4; face++)
    p.g[face] = p.sample_face(face, u);
  p.stopping.tol = 0;
  p.stopping.atol = 1e-10;
  p.stopping.norm = MG_GPU_NORM_MAX;
  return p;
}

TEST(Textbook, B_FullApproximationScheme) {
  struct Row {
    int64_t n, cycles[3];
    double error;
  };
  for (const Row row : {Row{33, {18, 10, 8}, 5.1505e-6},
                        {65, {19, 10, 8}, 1.2896e-6},
                        {129, {20, 10, 8}, 3.2244e-7},
                        {257, {21, 11, 9}, 8.0621e-8}})
    for (int sweeps = 1; sweeps <= 3; sweeps++) {
      mg_gpu_options options = cycles(sweeps, sweeps, MG_GPU_LEXICOGRAPHIC);
      options.scheme = MG_GPU_FAS;
      options.restriction = MG_GPU_INJECTION;
      const Solution solution = solve(cossin(row.n), options);
      EXPECT_EQ(solution.iterations, row.cycles[sweeps - 1]);
      EXPECT_NEAR(solution.error_max, row.error, 1e-4 * row.error);
    }
}

TEST(Textbook, B_RedBlackConvergesWithHalfInjection) {
  mg_gpu_options options = cycles(2, 2);
  options.restriction = MG_GPU_INJECTION;
  const Solution solution = solve(cossin(129), options);
  EXPECT_EQ(solution.status, MG_GPU_CONVERGED);
  EXPECT_LE(solution.iterations, 11);
}

TEST(Textbook, C_WCycle) {
  struct Row {
    int64_t n;
    int pre, cycles;
    double level;
  };
  for (const Row row :
       {Row{129, 1, 13, 3e-13}, {129, 2, 10, 3e-13}, {17, 1, 18, 3e-15}, {17, 2, 15, 3e-15}}) {
    Problem p({row.n, row.n});
    p.f = p.sample([](double x, double y, double) {
      return 8 * M_PI * M_PI * std::sin(2 * M_PI * x) * std::sin(2 * M_PI * y);
    });
    p.stopping.norm = MG_GPU_NORM_MAX;
    p.stopping.iterations = 20;
    mg_gpu_options options = cycles(row.pre, 1, MG_GPU_LEXICOGRAPHIC);
    options.cycle = MG_GPU_CYCLE_W;
    const auto history = solve(p, options).history;
    EXPECT_GT(history[row.cycles - 2].residual, row.level);
    EXPECT_LT(history[row.cycles + 1].residual, 1.5 * row.level);
    EXPECT_LT(history[20].residual, 1.5 * row.level);
  }
}

Problem poly(int64_t intervals) {
  Problem p({intervals + 1});
  p.exact = p.sample([](double x, double, double) { return std::pow(x * (1 - x), 2); });
  p.f = p.sample([](double x, double, double) { return 12 * x * (1 - x) - 2; });
  p.stopping.tol = 1e-11;
  return p;
}

TEST(Textbook, D_OneDimension) {
  mg_gpu_options options = cycles(2, 1, MG_GPU_JACOBI);
  options.coarse_operator = MG_GPU_GALERKIN;
  for (options.levels = 2; options.levels <= 8; options.levels++)
    EXPECT_NEAR(solve(poly(256), options).error_l2 * 256 * 256 * std::sqrt(30), 1, 1e-4);
  options.method = MG_GPU_METHOD_FMG;
  for (int64_t intervals = 4; intervals <= 256; intervals *= 2) {
    Problem p = poly(intervals);
    p.stopping.iterations = 1;
    EXPECT_NEAR(solve(p, options).error_l2 * static_cast<double>(intervals * intervals) *
                    std::sqrt(30),
                1, 0.15);
  }
}

TEST(Textbook, D_GalerkinEqualsRediscretisedOnlyInOneDimension) {
  for (const auto &[sizes, are_equal] : {std::pair(std::vector<int64_t>{65}, true),
                                         std::pair(std::vector<int64_t>{65, 65}, false)}) {
    Problem p = with_random_source(Problem(sizes));
    p.stopping.iterations = 1;
    mg_gpu_options options = cycles(1, 1, MG_GPU_JACOBI);
    const Values rediscretised = solve(p, options).u;
    options.coarse_operator = MG_GPU_GALERKIN;
    EXPECT_EQ(largest_difference(solve(p, options).u, rediscretised) < 1e-13, are_equal);
  }
}

TEST(Textbook, E_JacobiIsExplicitTimeStepping) {
  constexpr int64_t n = 33;
  constexpr double a = 0.2, h = 1.0 / (n - 1);
  Problem p = with_random_source(Problem({n, n}));
  p.stopping.iterations = 5;
  Values u(p.points());
  for (int step = 0; step < 5; step++) {
    const Values old = u;
    for (int64_t y = 1; y < n - 1; y++)
      for (int64_t i = y * n + 1; i < y * n + n - 1; i++)
        u[i] +=
            a * (old[i - 1] + old[i + 1] + old[i - n] + old[i + n] - 4 * old[i] + h * h * p.f[i]);
  }
  EXPECT_LT(largest_difference(solve(p, relaxation(MG_GPU_JACOBI, 4 * a)).u, u), 1e-17);
}

TEST(Textbook, E_TooLongAStepDivergesAndSaysSo) {
  for (size_t dim = 1; dim <= 3; dim++) {
    const Solution solution = solve(with_random_source(Problem(std::vector<int64_t>(dim, 17))),
                                    relaxation(MG_GPU_JACOBI, 1.04));
    EXPECT_EQ(solution.status, MG_GPU_DIVERGED);
    EXPECT_THAT(solution.message, testing::HasSubstr("omega above 1"));
  }
}

TEST(Textbook, E_AThirdDampsTheOscillatoryHalfBest) {
  const auto worst_damping = [](double a) {
    double worst = 0;
    for (int mode = 64; mode < 128; mode++) {
      Problem p({129});
      p.guess = p.sample([=](double x, double, double) { return std::sin(mode * M_PI * x); });
      p.stopping.iterations = 1;
      worst = std::max(worst, solve(p, relaxation(MG_GPU_JACOBI, 2 * a)).residual);
    }
    return worst;
  };
  EXPECT_NEAR(worst_damping(1.0 / 3), 1.0 / 3, 1e-9);
  EXPECT_GT(std::min(worst_damping(0.32), worst_damping(0.35)), 0.35);
}

TEST(Textbook, F_MultigridAgainstRelaxation) {
  Problem p({129, 129});
  p.f = p.sample([](double x, double y, double) {
    return std::exp(-std::pow(x - 0.25, 2) - std::pow(y - 0.6, 2));
  });
  p.stopping.tol = 1.0 / (128 * 128);
  EXPECT_NEAR(solve(p, relaxation(MG_GPU_JACOBI, 1)).iterations, 31702, 30);
  EXPECT_EQ(solve(p, relaxation(MG_GPU_RED_BLACK, 1)).iterations, 16426);
  EXPECT_EQ(solve(p, relaxation(MG_GPU_RED_BLACK, MG_GPU_OMEGA_OPTIMAL)).iterations, 342);
  mg_gpu_options options = cycles(1, 1);
  EXPECT_EQ(solve(p, options).iterations, 5);
  options.method = MG_GPU_METHOD_FMG;
  EXPECT_EQ(solve(p, options).iterations, 3);
}

} // namespace
