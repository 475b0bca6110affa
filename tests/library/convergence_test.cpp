// Iterations to 1e-8 with the defaults, on grids that only the fast back ends can afford.
#include "support/backends.h"
#include "support/random_problem.h"

#include <cmath>

namespace {

class Convergence : public OnBackend {
protected:
  static void expect_at_most(int64_t iterations, const Problem &p,
                             mg_gpu_coarse_operator levels = MG_GPU_COARSE_AUTO) {
    mg_gpu_options chosen = options();
    chosen.coarse_operator = levels;
    const Solution solution = solve(p, chosen);
    EXPECT_EQ(solution.status, MG_GPU_CONVERGED)
        << p.n[0] << " x " << p.n[1] << " x " << p.n[2] << ": " << solution.message;
    EXPECT_LE(solution.iterations, iterations) << p.n[0] << " x " << p.n[1] << " x " << p.n[2];
  }
};

INSTANTIATE_TEST_SUITE_P(, Convergence,
                         testing::Values(cuda_is_emulated ? MG_GPU_BACKEND_CPU
                                                          : MG_GPU_BACKEND_CUDA),
                         backend_label);

TEST_P(Convergence, FactorDoesNotDependOnTheSize) {
  for (const int64_t n : {33, 129, 513, 2049}) {
    Problem p({n, n});
    p.guess = random_values(p.points(), 1);
    p.stopping.iterations = 12;
    const auto history = solve(p, options(MG_GPU_METHOD_CYCLE)).history;
    EXPECT_NEAR(history[12].residual / history[11].residual, 0.058, 0.007) << n;
  }
}

TEST_P(Convergence, ConstantCoefficientsAtAnySizeWithAnyFaces) {
  for (const auto &sizes : std::vector<std::vector<int64_t>>{{1009},
                                                             {513, 513},
                                                             {514, 514},
                                                             {509, 383},
                                                             {1000, 3},
                                                             {342, 171},
                                                             {33, 33, 33},
                                                             {31, 37, 41},
                                                             {50, 50, 3}})
    for (const auto centering : {MG_GPU_NODE, MG_GPU_CELL})
      for (const auto kind : {MG_GPU_DIRICHLET, MG_GPU_NEUMANN, MG_GPU_ROBIN, MG_GPU_PERIODIC}) {
        Problem p = with_random_source(Problem(sizes, centering, kind));
        p.robin_a.fill(1);
        expect_at_most(8, p);
      }
}

TEST_P(Convergence, StretchedCells) {
  for (const double stretch : {1.4, 1.5, 3.0, 7.0, 100.0})
    for (const Problem &grid :
         {Problem({200, 200}), Problem({40, 40, 40}, MG_GPU_CELL, MG_GPU_NEUMANN)}) {
      Problem p = with_random_source(grid);
      p.length = {1, stretch, std::sqrt(stretch)};
      expect_at_most(8, p);
      p.set_k(p.sample([](double x, double y, double) { return 1 + x + y; }));
      expect_at_most(p.dim == 2 ? 8 : 20, p);
      expect_at_most(8, p, MG_GPU_GALERKIN);
    }
}

TEST_P(Convergence, BubblesAndMasks) {
  for (const Problem &grid :
       {Problem({256, 256}, MG_GPU_CELL, MG_GPU_NEUMANN), Problem({41, 41, 41})}) {
    Problem p = with_random_source(grid);
    const Values radius = p.sample([&](double x, double y, double z) {
      return std::hypot(x - 0.5, y - 0.5, p.dim == 3 ? z - 0.5 : 0);
    });
    for (const double inside : {1e-6, 1e-3, 1e3, 1e6}) {
      Values k = radius;
      for (double &value : k)
        value = value < 0.2 ? inside : 1;
      p.set_k(k);
      const Solution solution = solve(p, options());
      EXPECT_LE(solution.status, inside < 1e6 ? MG_GPU_CONVERGED : MG_GPU_ROUNDING_FLOOR);
      EXPECT_LE(solution.iterations, p.dim == 2 ? 11 : 17);
    }
    p.set_k({});
    for (const double value : radius)
      p.fixed.push_back(value > 0.45);
    expect_at_most(p.dim == 2 ? 8 : 13, p);
  }
}

TEST_P(Convergence, Checkerboard) {
  Problem p = with_random_source(Problem({1025, 1025}));
  p.set_k(p.sample([](double x, double y, double) {
    return (static_cast<int>(7.999 * x) + static_cast<int>(7.999 * y)) % 2 ? 1e4 : 1;
  }));
  expect_at_most(9, p);
  p.stopping.tol = 1e-12;
  const Solution at_floor = solve(p, options());
  EXPECT_EQ(at_floor.status, MG_GPU_ROUNDING_FLOOR);
  EXPECT_LE(at_floor.iterations, 10) << "the floor is to be noticed at once";
}

TEST_P(Convergence, PorousSampleConservesItsFlowInLittleMemory) {
  Problem p({96, 96, 96}, MG_GPU_CELL);
  p.drive_along(2);
  p.set_k(porous_sample(96, 0.45, 1));
  const Solver solver(p, options());
  const Solution solution = solver.solve(p);
  EXPECT_EQ(solution.status, MG_GPU_CONVERGED);
  EXPECT_LE(solution.iterations, 19);
  EXPECT_GT(solver.info().floating_regions, 0);
  EXPECT_GT(solution.flux[MG_GPU_ZLO], 0.05);
  EXPECT_NEAR(solution.flux[MG_GPU_ZLO], -solution.flux[MG_GPU_ZHI], 1e-6);
  const size_t bytes_a_point = GetParam() == MG_GPU_BACKEND_CUDA ? 96 : 72; // with its copies
  EXPECT_LE(solver.info().bytes + solver.info().scratch_bytes, bytes_a_point * p.points());
}

TEST_P(Convergence, OneFullMultigridPassReachesTheDiscretisationError) {
  mg_gpu_options fmg = options(MG_GPU_METHOD_FMG);
  for (const auto &sizes :
       std::vector<std::vector<int64_t>>{{513, 513}, {500, 500}, {65, 65, 65}}) {
    Problem p = sine_problem(sizes);
    fmg.pre = p.dim;
    fmg.post = p.dim == 2 ? 1 : 3;
    const double converged = solve(p, options()).error_max;
    p.stopping.iterations = 1;
    EXPECT_LT(solve(p, fmg).error_max, 2 * converged);
  }
}

TEST_P(Convergence, FloatLevelsCostASmoothSourceNoIteration) {
  for (const int64_t n : {513, 2049})
    expect_at_most(3, sine_problem({n, n}));
}

TEST_P(Convergence, TheLastCycleLeavesOutSweepsThatItDoesNotNeed) {
  Problem p = with_random_source(Problem({65, 65, 65}));
  p.stopping.tol = 2e-6;
  const Solution stopped = solve(p, options());
  p.stopping.iterations = stopped.iterations;
  EXPECT_EQ(stopped.status, MG_GPU_CONVERGED);
  EXPECT_NEAR(solve(p, options()).work_units - stopped.work_units, 2, 1e-9);
}

TEST_P(Convergence, MazesPercolationAndTwoPhasesAtAnySize) {
  for (const auto &sizes :
       std::vector<std::vector<int64_t>>{{129, 129}, {513, 513}, {24, 24, 24}, {56, 56, 56}}) {
    Problem p(sizes, MG_GPU_CELL);
    p.drive_along(0);
    p.set_k(two_phases(p.points(), p.dim == 2 ? 0.62 : 0.34, 0, 1));
    expect_at_most(22, p);
    p.set_k(two_phases(p.points(), p.dim == 2 ? 0.5 : 0.25, 1e-6, 1));
    expect_at_most(28, p);
    if (p.dim == 2) {
      p.set_k(maze(sizes[0], 1));
      expect_at_most(23, p);
    }
  }
}

TEST_P(Convergence, AStrongDirectionThatTurns) {
  Problem p({257, 257});
  p.f = {1};
  p.k[0] = p.sample([](double x, double, double) { return x < 0.5 ? 1e4 : 1; });
  p.k[1] = p.sample([](double x, double, double) { return x < 0.5 ? 1 : 1e4; });
  expect_at_most(25, p);
}

TEST_P(Convergence, ANearInsulatorKeepsTheGalerkinLevels) {
  Problem p({256, 256}, MG_GPU_CELL);
  p.drive_along(0);
  p.set_k(p.sample(
      [](double x, double y, double) { return std::hypot(x - 0.5, y - 0.5) < 0.2 ? 1e-12 : 1; }));
  expect_at_most(6, p);
}

} // namespace
