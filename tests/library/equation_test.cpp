// The discrete equation is the documented one, and second-order accurate.
#include "support/backends.h"
#include "support/direct.h"
#include "support/random_problem.h"

#include <cmath>
#include <numeric>

namespace {

SUITE_ON_BACKENDS(Equation);

TEST_P(Equation, RandomProblemsAgreeWithADirectSolve) {
  for (unsigned seed = 0; seed < (is_fast() ? 1200U : 80U); seed++) {
    SCOPED_TRACE(seed);
    Problem p = random_problem(seed, 260);
    const bool has_geometry = seed / 8 % 2;
    p = has_geometry ? with_random_geometry(p, seed) : p;
    p.stopping.tol = 1e-12;
    mg_gpu_options chosen = options();
    // Where a region floats, rounding can stall Galerkin levels of a few very unequal volumes.
    chosen.coarsest =
        seed % 2 || has_geometry ? MG_GPU_DEFAULT : 1 + static_cast<int>(seed / 2 % 4);
    const Solution solution = solve(p, chosen);
    const Values expected = solve_directly(p);
    ASSERT_LE(solution.status, MG_GPU_ROUNDING_FLOOR) << solution.message;
    ASSERT_LE(largest_difference(solution.u, expected), 1e-8 * largest(expected) + 1e-13);
  }
}

TEST_P(Equation, RandomProblemsGiveTheReferencesBytes) {
  for (unsigned seed = 1000; seed < (is_fast() ? 1060U : 1012U); seed++) {
    SCOPED_TRACE(seed);
    Problem p = random_problem(seed, seed % 3 ? 2000 : 14000);
    p = seed % 2 ? with_random_geometry(p, seed) : p;
    p.wants_face_flux = true;
    const Solution solution = solve(p, options()),
                   reference = solve(p, options_for(MG_GPU_BACKEND_REFERENCE));
    ASSERT_LE(solution.status, MG_GPU_ROUNDING_FLOOR) << solution.message;
    ASSERT_TRUE(same_bytes(solution.u, reference.u));
    ASSERT_THAT(solution.flux, testing::ElementsAreArray(reference.flux));
    for (int axis = 0; axis < p.dim; axis++)
      ASSERT_TRUE(same_bytes(solution.face_flux[axis], reference.face_flux[axis]));
    ASSERT_EQ(solution.work_units, reference.work_units);
    ASSERT_NEAR(solution.residual, reference.residual, 1e-12 * reference.residual);
  }
}

// Large enough for the CPU to run several steps in one trip, on any number of threads.
TEST(LargerGrids, GiveTheReferencesBytesWithEverySeam) {
  for (int seams = 1; seams < 8; seams++)
    for (const bool varies : {false, true}) {
      Problem p = with_random_source(Problem({35, 37, 30 + seams % 2}, MG_GPU_CELL));
      for (int axis = 0; axis < 3; axis++)
        p.set_axis(axis, seams >> axis & 1 ? MG_GPU_PERIODIC : MG_GPU_DIRICHLET);
      p.set_k(varies ? random_values(p.points(), 1, 1, 3) : Values{});
      p.stopping.iterations = 2;
      EXPECT_TRUE(same_bytes(solve(p, options_for(MG_GPU_BACKEND_CPU)).u,
                             solve(p, options_for(MG_GPU_BACKEND_REFERENCE)).u))
          << seams << " " << varies;
    }
}

// u = cos(2 pi x + 0.3) cos(2 pi y + 0.7) cos(2 pi z + 1.1) and k = 2 + sin(2 pi x) are periodic,
// so they suit every kind of face.
double wave(int axis, double x, bool slope = false) {
  const double angle = 2 * M_PI * x + 0.3 + 0.4 * axis;
  return slope ? -2 * M_PI * std::sin(angle) : std::cos(angle);
}

Problem manufactured(int dim, int64_t intervals, mg_gpu_centering centering, mg_gpu_face_kind kind,
                     bool varying) {
  Problem p(std::vector<int64_t>(static_cast<size_t>(dim),
                                 intervals + (centering == MG_GPU_NODE && kind != MG_GPU_PERIODIC)),
            centering, kind);
  const auto u = [dim](double x, double y, double z, int slope_along = -1) {
    return wave(0, x, slope_along == 0) * (dim > 1 ? wave(1, y, slope_along == 1) : 1) *
           (dim > 2 ? wave(2, z, slope_along == 2) : 1);
  };
  const auto k = [varying](double x, double = 0, double = 0) {
    return 2 + (varying ? std::sin(2 * M_PI * x) : 0);
  };
  constexpr double shift = 3, a = 1.5;
  p.set_k(p.sample(k));
  p.shift = {shift};
  p.robin_a.fill(a);
  p.exact = p.sample(u);
  p.f = p.sample([&](double x, double y, double z) {
    const double k_slope = varying ? 2 * M_PI * std::cos(2 * M_PI * x) : 0;
    return (k(x) * 4 * M_PI * M_PI * dim + shift) * u(x, y, z) - k_slope * u(x, y, z, 0);
  });
  for (int face = 0; face < 2 * dim; face++)
    p.g[face] = p.sample_face(face, [&](double x, double y, double z) {
      const double inflow = (face % 2 ? 1 : -1) * k(x) * u(x, y, z, face / 2);
      return kind == MG_GPU_DIRICHLET ? u(x, y, z)
             : kind == MG_GPU_ROBIN   ? inflow + a * u(x, y, z)
                                      : inflow;
    });
  return p;
}

TEST_P(Equation, ErrorIsOfSecondOrderForEachCentringAndFace) {
  for (int dim = 1; dim <= (is_fast() ? 3 : 2); dim++)
    for (const auto centering : {MG_GPU_NODE, MG_GPU_CELL})
      for (const auto kind : {MG_GPU_DIRICHLET, MG_GPU_NEUMANN, MG_GPU_ROBIN, MG_GPU_PERIODIC})
        for (const bool varying : {false, true}) {
          SCOPED_TRACE(testing::Message() << dim << "D, centring " << centering << ", kind " << kind
                                          << ", varying " << varying);
          const Solution coarse = solve(manufactured(dim, 21, centering, kind, varying), options());
          const Solution fine = solve(manufactured(dim, 42, centering, kind, varying), options());
          EXPECT_NEAR(std::log2(coarse.error_l2 / fine.error_l2), 2, 0.15);
          EXPECT_NEAR(std::log2(coarse.error_max / fine.error_max), 2, 0.25);
        }
}

TEST_P(Equation, SineErrorIsTheKnownOne) {
  const int64_t n = is_fast() ? 1025 : 129;
  const double angle = M_PI / 2 / static_cast<double>(n - 1),
               expected = std::pow(angle / std::sin(angle), 2) - 1;
  const Solution solution = solve(sine_problem({n, n}), options());
  EXPECT_EQ(solution.status, MG_GPU_CONVERGED);
  EXPECT_NEAR(solution.error_max, expected, 0.01 * expected);
  EXPECT_NEAR(solution.error_l2, expected / 2, 0.01 * expected);
}

TEST_P(Equation, ReportedResidualIsThatOfTheReturnedSolution) {
  for (const auto method :
       {MG_GPU_METHOD_AUTO, MG_GPU_METHOD_CYCLE, MG_GPU_METHOD_PCG, MG_GPU_METHOD_RELAX})
    for (const bool varying : {false, true}) {
      Problem p =
          manufactured(2, 70, MG_GPU_NODE, varying ? MG_GPU_ROBIN : MG_GPU_DIRICHLET, varying);
      p.stopping.iterations = 2;
      const Solution solution = solve(p, options(method));
      EXPECT_NEAR(solution.residual, relative_residual(p, solution.u), 1e-6 * solution.residual);
    }
}

TEST_P(Equation, FluxOfALinearSolutionIsExact) {
  for (const auto centering : {MG_GPU_NODE, MG_GPU_CELL}) {
    Problem p({9, 8, 7}, centering);
    p.length = {2, 3, 5};
    p.set_k({4});
    for (int face = 0; face < 6; face++)
      p.g[face] =
          p.sample_face(face, [](double x, double y, double z) { return x + 2 * y - 3 * z; });
    p.stopping.tol = 1e-13;
    EXPECT_THAT(solve(p, options()).flux,
                testing::Pointwise(testing::DoubleNear(1e-9), {-60, 60, -80, 80, 72, -72}));
  }
}

TEST_P(Equation, FluxesBalanceTheSources) {
  for (unsigned seed = 2000; seed < 2060; seed++) {
    SCOPED_TRACE(seed);
    Problem p = random_problem(seed, 400);
    p.fixed.clear();
    p.shift = {0.5};
    p.stopping.tol = 1e-12;
    const Solution solution = solve(p, options());
    double balance = std::accumulate(solution.flux, solution.flux + 6, 0.0);
    for (size_t i = 0; i < p.points(); i++) {
      double volume = 1;
      for (int axis = 0; axis < p.dim; axis++) {
        const bool on_face = p.kind[2 * axis] != MG_GPU_PERIODIC &&
                             p.place(i)[axis] % std::max<int64_t>(1, p.n[axis] - 1) == 0;
        volume *= p.h(axis) / (p.centering == MG_GPU_NODE && on_face ? 2 : 1);
      }
      balance += (p.f[i] - p.shift[0] * solution.u[i]) * volume;
    }
    EXPECT_NEAR(balance, 0, 1e-7 * (1 + largest({solution.flux, solution.flux + 6})));
  }
}

TEST_P(Equation, LayersInSeriesGiveTheHarmonicMeanConductivity) {
  Problem p({40, 7}, MG_GPU_CELL);
  p.drive_along(0);
  p.set_k(p.sample([](double x, double, double) { return x < 0.25 ? 100 : 1; }));
  p.stopping.tol = 1e-12;
  const Solution solution = solve(p, options());
  EXPECT_NEAR(solution.flux[MG_GPU_XLO], 1 / (0.25 / 100 + 0.75), 1e-9);
  EXPECT_NEAR(solution.flux[MG_GPU_XHI], -solution.flux[MG_GPU_XLO], 1e-9);
}

TEST_P(Equation, FixedPlatesGiveTheirCapacitance) {
  Problem p({17, 41}, MG_GPU_NODE, MG_GPU_NEUMANN);
  p.set_k({3});
  for (size_t i = 0; i < p.points(); i++) {
    p.fixed.push_back(p.place(i)[1] == 10 || p.place(i)[1] == 30);
    p.fixed_value.push_back(p.place(i)[1] == 10 ? 2 : 0);
  }
  const Solution solution = solve(p, options());
  EXPECT_NEAR(solution.fixed_inflow, 3 * 2 / 0.5, 1e-6);
  EXPECT_NEAR(solution.fixed_outflow, 3 * 2 / 0.5, 1e-6);
}

TEST_P(Equation, PeriodicFluxIsWhatCrossesTheSeam) {
  Problem p({64}, MG_GPU_CELL, MG_GPU_PERIODIC);
  p.f = p.sample([](double x, double, double) { return 4 * M_PI * M_PI * std::sin(2 * M_PI * x); });
  const Solution solution = solve(p, options());
  EXPECT_NEAR(solution.flux[MG_GPU_XLO], -2 * M_PI, 0.01);
  EXPECT_NEAR(solution.flux[MG_GPU_XHI], 2 * M_PI, 0.01);
}

} // namespace
