// Uneven grids, curved coordinates and walls, against solutions that are known.
#include "support/backends.h"

#include <cmath>

namespace {

using testing::HasSubstr;

const mg_gpu_options cpu = options_for(MG_GPU_BACKEND_CPU);
constexpr mg_gpu_centering centerings[] = {MG_GPU_NODE, MG_GPU_CELL};

Problem cube(int dim, int64_t intervals, mg_gpu_centering centering) {
  Problem p(std::vector<int64_t>(static_cast<size_t>(dim), intervals + (centering == MG_GPU_NODE)),
            centering);
  p.stopping.tol = 1e-11;
  return p;
}

Problem solved_by(Problem p, const Function &u, const Function &f) {
  p.exact = p.sample(u);
  p.f = p.sample(f);
  for (int face = 0; face < 2 * p.dim; face++)
    p.g[face] = p.sample_face(face, u);
  return p;
}

// Of the largest error, over two halvings.
double order_of(const std::function<Problem(int64_t)> &make, int64_t coarsest) {
  const Solution coarse = solve(make(coarsest), cpu), fine = solve(make(4 * coarsest), cpu);
  EXPECT_LE(fine.status, MG_GPU_ROUNDING_FLOOR) << fine.message;
  return std::log2(coarse.error_max / fine.error_max) / 2;
}

// The widest interval, in the middle, is `ratio` times the narrowest.
void grade(Problem &p, double ratio) {
  const double b = std::acosh(std::sqrt(ratio));
  for (int axis = 0; axis < p.dim; axis++)
    p.set_spacing(axis,
                  [=](double s) { return (1 + std::tanh(b * (2 * s - 1)) / std::tanh(b)) / 2; });
}

TEST(Geometry, GradedGridsAreSecondOrder) {
  for (const auto centering : centerings)
    for (int dim = 1; dim <= 3; dim++) {
      const auto make = [&](int64_t n) {
        Problem p = cube(dim, n, centering);
        grade(p, 10);
        const auto u = [](double x, double y, double z) { return std::sin(1 + 3 * x + 2 * y + z); };
        p = solved_by(p, u, [&](double x, double y, double z) {
          return (9 + 4 * (dim > 1) + (dim > 2)) * u(x, y, z);
        });
        p.kind[MG_GPU_XHI] = MG_GPU_NEUMANN;
        p.g[MG_GPU_XHI] = p.sample_face(MG_GPU_XHI, [](double x, double y, double z) {
          return 3 * std::cos(1 + 3 * x + 2 * y + z);
        });
        return p;
      };
      EXPECT_NEAR(order_of(make, 16), 2, 0.05) << dim << " " << centering;
    }
}

TEST(Geometry, CylindricalCoordinatesAreSecondOrderUpToTheAxis) {
  for (const auto centering : centerings)
    for (int dim = 1; dim <= 2; dim++) {
      const auto make = [&](int64_t n) {
        Problem p = cube(dim, n, centering);
        p.coordinates = MG_GPU_CYLINDRICAL;
        const auto u = [](double r, double z, double) {
          return std::exp(-r * r) * std::cos(2 * z);
        };
        return solved_by(p, u, [&](double r, double z, double) {
          return (4 - 4 * r * r + 4 * (dim - 1)) * u(r, z, 0);
        });
      };
      EXPECT_NEAR(order_of(make, 32), 2, 0.05) << dim << " " << centering;
    }
}

// In 2D, a Gaussian beside the centre, so that u has a slope there.
TEST(Geometry, SphericalCoordinatesAreSecondOrderUpToTheCentreAndThePoles) {
  for (const auto centering : centerings)
    for (int dim = 1; dim <= 2; dim++) {
      const auto square = [offset = 0.3 * (dim - 1)](double r, double angle) {
        return r * r - 2 * r * offset * std::cos(angle) + offset * offset;
      };
      const auto make = [&](int64_t n) {
        Problem p = cube(dim, n, centering);
        p.coordinates = MG_GPU_SPHERICAL;
        p.length[1] = M_PI;
        const auto u = [&](double r, double angle, double) { return std::exp(-square(r, angle)); };
        return solved_by(p, u, [&](double r, double angle, double) {
          return (6 - 4 * square(r, angle)) * u(r, angle, 0);
        });
      };
      EXPECT_NEAR(order_of(make, 32), 2, 0.05) << dim << " " << centering;
    }
}

// Johansen and Colella, J. Comput. Phys. 147 (1998).
Problem star(int64_t n, mg_gpu_centering centering) {
  Problem p = cube(2, n, centering);
  p.origin = {-0.5, -0.5};
  const auto power = [](double x, double y, int exponent) {
    return std::pow(std::hypot(x, y), exponent) * std::cos(3 * std::atan2(y, x));
  };
  p = solved_by(
      p, [&](double x, double y, double) { return power(x, y, 4); },
      [&](double x, double y, double) { return -7 * power(x, y, 2); });
  p.fixed_value = p.exact;
  p.surface = p.sample([](double x, double y, double) {
    return 0.3 + 0.15 * std::cos(6 * std::atan2(y, x)) - std::hypot(x, y);
  });
  return p;
}

TEST(Geometry, TheStarIsSecondOrder) {
  for (const auto centering : centerings)
    EXPECT_NEAR(order_of([&](int64_t n) { return star(n, centering); }, 80), 2, 0.1) << centering;
}

TEST(Geometry, AWallMayPassArbitrarilyNearAPoint) {
  for (const double gap : {0.0, 1e-300, 1e-17, 1e-12, 1e-8, 1e-5, -1e-13}) {
    Problem p = cube(2, 64, MG_GPU_NODE);
    const auto u = [=](double x, double y, double) { return (x - 0.25 + gap) * (1 + y); };
    p = solved_by(p, u, [](double, double, double) { return 0; });
    p.surface = p.sample([=](double x, double, double) { return x - 0.25 + gap; });
    p.fixed_value = p.exact;
    p.stopping.tol = 1e-8;
    const Solution solution = solve(p, cpu);
    EXPECT_EQ(solution.status, MG_GPU_CONVERGED) << gap;
    EXPECT_LT(solution.error_max, 1e-7) << gap;
    EXPECT_LE(solution.iterations, 10) << gap;
    EXPECT_NEAR(solution.fixed_outflow, 1.5, 0.02) << gap;
  }
}

TEST(Geometry, TheNafemsHollowCylinder) {
  Problem p({161, 281});
  p.coordinates = MG_GPU_CYLINDRICAL;
  p.origin[0] = 0.02;
  p.length = {0.08, 0.14};
  p.set_k({52});
  p.g.fill({273.15});
  p.kind[MG_GPU_XLO] = MG_GPU_NEUMANN;
  p.g[MG_GPU_XLO] = p.sample_face(MG_GPU_XLO, [&](double, double z, double) {
    return 5e5 * std::fmin(1, std::fmax(0, 0.5 + (0.03 - std::fabs(z - 0.07)) / p.h(1)));
  });
  const Solution solution = solve(p, cpu);
  EXPECT_NEAR(solution.u[80 * 161 + 40], 332.97, 0.005);
  EXPECT_NEAR(solution.flux[MG_GPU_XLO], 5e5 * 2 * M_PI * 0.02 * 0.06, 1e-6);
}

TEST(Geometry, CapacitancesOfCoaxialCylindersAndConcentricSpheres) {
  constexpr double inner = 0.2, outer = 0.9;
  for (const auto centering : centerings)
    for (const bool spheres : {false, true}) {
      const double expected =
          spheres ? 4 * M_PI / (1 / inner - 1 / outer) : 2 * M_PI / std::log(outer / inner);
      for (int dim = 1; dim <= 2; dim++) {
        Problem own = cube(dim, 256, centering);
        own.coordinates = spheres ? MG_GPU_SPHERICAL : MG_GPU_CYLINDRICAL;
        own.origin[0] = inner;
        own.length = {outer - inner, spheres ? M_PI : 1};
        own.drive_along(0);
        EXPECT_NEAR(solve(own, cpu).flux[MG_GPU_XLO] / expected, 1, 7e-5);
      }
      Problem p = cube(spheres ? 3 : 2, spheres ? 64 : 256, centering);
      p.origin = {-1, -1, -1};
      p.length = {2, 2, 2};
      p.surface = p.sample([](double x, double y, double z) {
        return std::fmin(std::hypot(x, y, z) - inner, outer - std::hypot(x, y, z));
      });
      p.fixed_value =
          p.sample([](double x, double y, double z) { return std::hypot(x, y, z) < 0.5; });
      EXPECT_NEAR(solve(p, cpu).fixed_inflow / expected, 1, spheres ? 4e-3 : 1e-4);
    }
}

// Perrins, McKenzie and McPhedran, Proc. R. Soc. A 369 (1979). Sampling k at points is first
// order, so two grids are extrapolated.
TEST(Geometry, ASquareArrayOfCylindersHasItsPublishedConductivity) {
  const auto conductivity = [](int64_t n) {
    Problem p({n, n}, MG_GPU_CELL, MG_GPU_PERIODIC);
    p.set_k(p.sample([](double x, double y, double) {
      return M_PI * std::pow(std::hypot(x - 0.5, y - 0.5), 2) < 0.4 ? 10 : 1;
    }));
    p.gradient[0] = 1;
    const Solution solution = solve(p, cpu);
    EXPECT_NEAR(solution.flux[MG_GPU_YHI], 0, 1e-7);
    return solution.flux[MG_GPU_XHI];
  };
  EXPECT_NEAR(2 * conductivity(1024) - conductivity(512), 1.9806, 5e-4);
}

TEST(Geometry, AGradingOf100TakesFewIterations) {
  for (const auto centering : centerings)
    for (const int dim : {2, 3}) {
      Problem p = with_random_source(cube(dim, dim == 2 ? 1024 : 128, centering));
      p.stopping.tol = 1e-8;
      grade(p, 100);
      const Solution solution = solve(p, cpu);
      EXPECT_EQ(solution.status, MG_GPU_CONVERGED);
      EXPECT_LE(solution.iterations, dim == 2 ? 35 : 28) << dim << " " << centering;
    }
}

TEST(Geometry, AnOriginOrEvenPositionsKeepTheMatrixFreeLevels) {
  Problem p = with_random_source(Problem({65, 33}));
  const Values expected = solve(p, cpu).u;
  p.origin[1] = -3;
  p.set_spacing(0, [](double s) { return 2 + s; });
  EXPECT_EQ(Solver(p, cpu).info().coarse_operator, MG_GPU_REDISCRETIZE);
  EXPECT_TRUE(same_bytes(solve(p, cpu).u, expected));
}

TEST(Geometry, FaceFluxesBalanceTheSourceInEveryCell) {
  Problem p = with_random_source(Problem({12, 9, 7}, MG_GPU_CELL));
  grade(p, 5);
  p.set_axis(1, MG_GPU_PERIODIC);
  p.gradient[1] = 2;
  p.kind[MG_GPU_ZHI] = MG_GPU_ROBIN;
  p.robin_values[MG_GPU_ZHI] = random_values(size_t{12} * 9, 4);
  p.face_k[0] = random_values(p.face_count(0), 5, 1, 9);
  p.wants_face_flux = true;
  p.stopping.tol = 1e-13;
  const Solution solution = solve(p, cpu);
  for (size_t i = 0; i < p.points(); i++) {
    double divergence = 0;
    for (int axis = 0; axis < 3; axis++)
      for (const int side : {0, 1}) {
        auto at = p.place(i);
        const auto sizes = p.faces_across(axis);
        const double width = p.mark(axis, at[axis] + 1) - p.mark(axis, at[axis]);
        at[axis] += side;
        divergence += (2 * side - 1) / width *
                      solution.face_flux[axis][at[0] + sizes[0] * (at[1] + sizes[1] * at[2])];
      }
    ASSERT_NEAR(divergence, p.f[i], 1e-9) << i;
  }
}

TEST(Geometry, WhatMakesNoSenseIsRefusedWithItsPlace) {
  const auto refusal = [](const std::function<void(Problem &)> &spoil) {
    Problem p({4, 3});
    spoil(p);
    return refusal_of(p, cpu);
  };
  EXPECT_THAT(refusal([](Problem &p) { p.grid[0] = {0, 2, 2, 3}; }), HasSubstr("2 at index 2"));
  EXPECT_THAT(refusal([](Problem &p) {
                p.grid[1] = {0, NAN, 1};
              }),
              HasSubstr("y is nan at index 1"));
  EXPECT_THAT(refusal([](Problem &p) { p.coordinates = MG_GPU_CYLINDRICAL, p.origin[0] = -1; }),
              HasSubstr("radius starts at -1"));
  EXPECT_THAT(refusal([](Problem &p) { p.coordinates = MG_GPU_SPHERICAL, p.length[1] = 180; }),
              HasSubstr("radians"));
  EXPECT_THAT(refusal([](Problem &p) { p.gradient[1] = 1; }), HasSubstr("periodic"));
  EXPECT_THAT(refusal([](Problem &p) { p.face_k[0] = {1, 1, 1, 1, 1, -1, 1, 1, 1}; }),
              HasSubstr("[1, 2]"));
  EXPECT_THAT(refusal([](Problem &p) { (p.surface = Values(12, 1))[6] = NAN; }),
              HasSubstr("[1, 2]"));
  EXPECT_THAT(refusal([](Problem &p) {
                p.kind[0] = MG_GPU_ROBIN, p.robin_values[0] = {1, -2, 1};
              }),
              HasSubstr("xlo"));
}

} // namespace
