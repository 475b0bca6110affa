// Open faces, conductors and polar coordinates on every back end.
// tests/python/test_electrostatics.py holds them to closed forms.
#include "support/backends.h"
#include "support/random_problem.h"
#include "support/ranks.h"

extern "C" {
#include "host/problem/ladder.h"
}

#include <algorithm>
#include <cmath>
#include <random>

namespace {

using testing::HasSubstr;

SUITE_ON_BACKENDS(Electrostatics);

void open_some_faces(Problem &p, std::mt19937 &random) {
  const bool opens_all = random() % 3 == 0, has_angle = p.coordinates >= MG_GPU_SPHERICAL;
  const double far_value = random() % 2 ? 0 : 0.7;
  for (int face = 0; face < 2 * p.dim; face++)
    if (p.kind[face] != MG_GPU_PERIODIC && !(has_angle && face / 2 == 1) &&
        (opens_all || random() % 2)) {
      p.kind[face] = MG_GPU_OPEN;
      p.g[face] = {far_value};
    }
}

// Single points, with free ones round them. The first is held, and no insulator cuts any off.
void add_conductors(Problem &p, std::mt19937 &random) {
  p.fixed = {};
  p.surface = {};
  for (auto *all : {&p.k, &p.face_k})
    for (Values &k : *all)
      std::replace(k.begin(), k.end(), 0.0, 1.0);
  p.conductors.assign(p.points(), 0);
  for (size_t i = 0; i < p.points() && p.conductor_states.size() < 4; i++) {
    const auto [x, y, z] = p.place(i);
    const bool is_apart = (x + y + z) % 2 == 0 && (x + 1 < p.n[0] || x == 0) &&
                          (y + 1 < p.n[1] || y == 0) && (z + 1 < p.n[2] || z == 0);
    if (is_apart && (i == 0 || random() % p.points() < 12)) {
      p.conductor_states.push_back({static_cast<double>(random() % 5), 0, i > 0 && random() % 2});
      p.conductors[i] = static_cast<uint8_t>(p.conductor_states.size());
    }
  }
}

Problem random_open_problem(unsigned seed, int most_points) {
  std::mt19937 random(seed);
  Problem p = random_problem(seed, most_points);
  p = seed % 2 ? with_random_geometry(p, seed) : p;
  if (seed % 5 == 0 && p.dim > 1 && p.kind[0] != MG_GPU_PERIODIC)
    p.coordinates = MG_GPU_POLAR;
  open_some_faces(p, random);
  if (seed % 3 == 0)
    add_conductors(p, random);
  p.wants_face_flux = true;
  return p;
}

TEST(Ladders, MatchTheEndlessLattice) {
  for (const int count : {24, 25, 26}) {
    double rungs[MG_MOST_RUNGS];
    mg_fill_ladder(count, 1.0 / 128, rungs);
    EXPECT_NEAR(rungs[0], 0.5, 1e-14);
    for (const auto &[wave_number, allowed] : {std::pair{1e-4, 1e-3}, {1e-2, 7e-5}, {1.0, 6e-2}}) {
      const double l = wave_number * wave_number;
      double admittance = count % 2 ? 0 : INFINITY;
      for (int j = count - 1; j >= 0; j--)
        admittance = j % 2 ? 1 / (rungs[j] + 1 / admittance) : rungs[j] * l + admittance;
      EXPECT_NEAR(admittance / std::sqrt(l + l * l / 4), 1, allowed) << count;
    }
  }
}

TEST_P(Electrostatics, RandomProblemsBalanceAndHaveTheReferencesBytes) {
  for (unsigned seed = 0; seed < (is_fast() ? 60U : 4U); seed++) {
    const Problem p = random_open_problem(seed, 600);
    const Solution found = solve(p, options()),
                   expected = solve(
                       p, options_for(is_fast() ? MG_GPU_BACKEND_REFERENCE : MG_GPU_BACKEND_CPU));
    EXPECT_LE(found.status, MG_GPU_ROUNDING_FLOOR) << seed;
    EXPECT_LT(found.flux_imbalance, 1e-5) << seed;
    EXPECT_TRUE(same_bytes(found.u, expected.u)) << seed;
    EXPECT_TRUE(same_bytes(found.face_flux[0], expected.face_flux[0])) << seed;
    EXPECT_TRUE(same_bytes({found.flux, found.flux + 6}, {expected.flux, expected.flux + 6}));
    for (size_t i = 0; i < p.conductor_states.size(); i++)
      EXPECT_EQ(found.conductors[i].charge, expected.conductors[i].charge) << seed;
  }
}

TEST(OpenFaces, FloatKeepsTheToleranceInSpiteOfTheMarginsContrast) {
  for (unsigned seed = 100; seed < 200; seed++) {
    Problem p = random_open_problem(seed, 2000);
    mg_gpu_options chosen = options_for(MG_GPU_BACKEND_CPU);
    const Solution found = solve(p, chosen);
    chosen.precision = MG_GPU_PRECISION_DOUBLE;
    p.stopping.tol = 1e-11;
    const Values expected = solve(p, chosen).u;
    EXPECT_LE(found.status, MG_GPU_ROUNDING_FLOOR) << seed;
    EXPECT_LE(largest_difference(found.u, expected), 1e-6 * largest(expected)) << seed;
  }
}

TEST_P(Electrostatics, RanksGiveTheAnswerOfOneProcess) {
  for (unsigned seed = 0; seed < (is_fast() ? 36U : 1U); seed++) {
    Problem p = random_open_problem(seed, 1500);
    p.exact = Values(p.points(), 1);
    std::array<int, 3> along = {1, 1, 1};
    for (int axis = 0; axis < p.dim; axis++)
      along[axis] = p.n[axis] < 6 ? 1 : 1 + static_cast<int>(seed + 1 + axis) % 3;
    mg_gpu_options chosen = options();
    chosen.threads = 1;
    const Solution shared = solve_on_ranks(p, even_cuts(p, along), chosen),
                   alone = solve(p, options_for(MG_GPU_BACKEND_CPU));
    const Values fluxes(alone.flux, alone.flux + 6);
    EXPECT_LE(largest_difference(shared.u, alone.u), 1e-6 * largest(alone.u)) << seed;
    EXPECT_NEAR(shared.error_l2, alone.error_l2, 1e-6 * alone.error_l2) << seed;
    EXPECT_LE(largest_difference({shared.flux, shared.flux + 6}, fluxes),
              2e-5 * (largest(fluxes) + alone.fixed_inflow) + 1e-8)
        << seed;
    EXPECT_LE(largest_difference(shared.face_flux[0], alone.face_flux[0]),
              2e-5 * largest(alone.face_flux[0]))
        << seed;
  }
}

// A patch of resistance R on a half space. Its current is G / (R + the spreading resistance), and
// for a square of side s that is about 0.473 / s.
TEST_P(Electrostatics, ARobinPatchThatEndsInTheBoxDrawsFromInfinity) {
  if (!is_fast())
    GTEST_SKIP() << "too slow here";
  for (const mg_gpu_centering centering : {MG_GPU_CELL, MG_GPU_NODE}) {
    const int64_t n = centering == MG_GPU_CELL ? 20 : 21;
    const double side = centering == MG_GPU_CELL ? 0.4 : 0.45, a = 2;
    Problem p({n, n, n}, centering, MG_GPU_OPEN);
    p.g.fill({1});
    p.kind[MG_GPU_ZLO] = MG_GPU_ROBIN;
    p.g[MG_GPU_ZLO] = {0};
    p.robin_a[MG_GPU_ZLO] = centering == MG_GPU_CELL ? 0 : 7; // not read
    p.robin_values[MG_GPU_ZLO] = p.sample_face(MG_GPU_ZLO, [&](double x, double y, double) {
      return std::max(std::abs(x - 0.5), std::abs(y - 0.5)) < 0.21 ? a : 0;
    });
    const Solution alone = solve(p, options());
    EXPECT_NEAR(-alone.flux[MG_GPU_ZLO] * (1 / (a * side * side) + 0.473 / side), 1, 0.01);
    const Solution shared = solve_on_ranks(p, even_cuts(p, {2, 1, 2}), options());
    EXPECT_LE(largest_difference(shared.u, alone.u), 1e-7);
  }
}

Problem three_points_in_space() {
  Problem p({9, 8, 7}, MG_GPU_CELL, MG_GPU_OPEN);
  p.conductors.assign(p.points(), 0);
  p.conductors[2 + 9 * (3 + 8 * 3)] = 1;
  p.conductors[4 + 9 * (3 + 8 * 3)] = 2;
  p.conductors[6 + 9 * (5 + 8 * 2)] = 3;
  p.conductor_states.resize(3);
  return p;
}

TEST_P(Electrostatics, TheMaxwellMatrixGivesTheChargesOfSeparateSolves) {
  Problem p = three_points_in_space();
  const Solver solver(p, options());
  double maxwell[3][3], mutual[3][3];
  mg_gpu_result result;
  MG_GPU_INIT(result, &result);
  ASSERT_EQ(mg_gpu_capacitance(solver.handle, nullptr, maxwell[0], mutual[0], &result, nullptr),
            MG_GPU_OK);
  p.conductor_states[1].potential = 1;
  const Solution found = solver.solve(p);
  for (int i = 0; i < 3; i++)
    EXPECT_NEAR(found.conductors[i].charge, maxwell[i][1], 5e-8 * maxwell[1][1]);
  EXPECT_NEAR(mutual[1][1], maxwell[1][0] + maxwell[1][1] + maxwell[1][2], 1e-15);
}

TEST_P(Electrostatics, AnUpdateForgetsTheCapacitancesAndKeepsTheOpenFaces) {
  Problem p = three_points_in_space();
  p.conductors.assign(p.points(), 0);
  p.conductors[4 + 9 * (3 + 8 * 3)] = 1;
  p.conductor_states = {{0, 1, true}};
  const Solver solver(p, options());
  const double in_vacuum = solver.solve(p).conductors[0].potential;
  p.set_k({4});
  solver.update(p);
  EXPECT_NEAR(solver.solve(p).conductors[0].potential / in_vacuum, 0.25, 1e-8);
  p.kind[MG_GPU_ZLO] = MG_GPU_DIRICHLET;
  EXPECT_THROW(solver.update(p), Refusal);
}

TEST_P(Electrostatics, BadInputIsNamedByTheCallersIndices) {
  Problem p = three_points_in_space();
  p.conductors[3 + 9 * (3 + 8 * 3)] = 1;
  EXPECT_THAT(refusal_of(p, options()), HasSubstr("conductor 1 overlaps or touches conductor 2"));
  p = three_points_in_space();
  p.conductor_states.resize(4);
  EXPECT_THAT(refusal_of(p, options()), HasSubstr("conductor 4 holds no point"));
  p.conductor_states.resize(2);
  EXPECT_THAT(refusal_of(p, options()), HasSubstr("conductor_count is 2"));
  p = three_points_in_space();
  p.g[MG_GPU_YHI] = {1};
  EXPECT_THAT(refusal_of(p, options()), HasSubstr("one number for all open faces"));
  p = three_points_in_space();
  p.f = Values(p.points());
  p.f[8 + 9 * 2] = NAN;
  EXPECT_THAT(refusal_of(p, options()), HasSubstr("f is nan at index [0, 2, 8]"));
  p.set_k(p.f);
  EXPECT_THAT(refusal_of(p, options()), HasSubstr("k is nan at index [0, 2, 8]"));
}

} // namespace
