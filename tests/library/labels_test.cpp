// k as one byte a point, with a table.
#include "support/backends.h"
#include "support/random_problem.h"
#include "support/ranks.h"

#include <cmath>

namespace {

using testing::HasSubstr;

SUITE_ON_BACKENDS(Labels);

// Gives the problem labels, and returns it with the same k as doubles.
Problem label(Problem &p, const Values &table, unsigned seed) {
  Values k = random_values(p.points(), seed, 0, static_cast<double>(table.size()));
  p.face_k = {};
  p.set_k({});
  Problem in_doubles = p;
  p.label_k = table;
  for (double &value : k) {
    p.labels.push_back(static_cast<uint8_t>(value));
    value = table[p.labels.back()];
  }
  in_doubles.set_k(k);
  return in_doubles;
}

TEST_P(Labels, GiveTheBytesOfTheSameKInDoubles) {
  for (unsigned seed = 0; seed < (is_fast() ? 120U : 8U); seed++) {
    Problem p = random_problem(seed, 3000);
    p = seed % 2 ? with_random_geometry(p, seed) : p;
    p.wants_face_flux = true;
    const Problem in_doubles = label(p, seed % 3 ? Values{2, 0, 1e-3, 5} : Values{1, 3}, seed);
    const Solution found = solve(p, options()), expected = solve(in_doubles, options());
    EXPECT_LE(found.status, MG_GPU_ROUNDING_FLOOR) << seed;
    EXPECT_TRUE(same_bytes(found.u, expected.u)) << seed;
    EXPECT_TRUE(same_bytes(found.face_flux[0], expected.face_flux[0])) << seed;
  }
}

TEST_P(Labels, WithoutATableAreKThemselvesAndLayersConductInSeries) {
  Problem p({12, 5, 4}, MG_GPU_CELL);
  p.drive_along(0);
  for (size_t i = 0; i < p.points(); i++)
    p.labels.push_back(p.place(i)[0] < 3 ? 200 : 1);
  EXPECT_NEAR(solve(p, options()).flux[MG_GPU_XLO], 1 / (0.25 / 200 + 0.75), 3e-7);
}

TEST_P(Labels, MayBeSharedAmongRanks) {
  Problem p({17, 12, 14}, MG_GPU_CELL);
  p.drive_along(1);
  const Problem in_doubles = label(p, {1, 0, 0.1}, 1);
  mg_gpu_options chosen = options();
  chosen.threads = 1;
  const Cuts cuts = {{{7}, {}, {6}}};
  EXPECT_TRUE(
      same_bytes(solve_on_ranks(p, cuts, chosen).u, solve_on_ranks(in_doubles, cuts, chosen).u));
}

TEST_P(Labels, ThatHaveNoKAreRefused) {
  Problem p({9, 8, 7}, MG_GPU_CELL);
  label(p, {1, 2, 3}, 1);
  p.label_k = {1, 2};
  EXPECT_THAT(refusal_of(p, options()), HasSubstr("beyond the end of the table"));
  p.label_k = {1, NAN, 3};
  EXPECT_THAT(refusal_of(p, options()), HasSubstr("k is nan for label 1"));
  p.label_k.assign(257, 1);
  EXPECT_THAT(refusal_of(p, options()), HasSubstr("from 1 to 256"));
}

TEST(LabelledScans, TakeFewBytesAVoxel) {
  Problem p({96, 96, 96}, MG_GPU_CELL);
  p.drive_along(0);
  for (const double pore : porous_sample(96, 0.45, 1))
    p.labels.push_back(pore > 0);
  const size_t fixed_cost = Solver(Problem({3}), options_for(MG_GPU_BACKEND_CPU)).info().bytes;
  EXPECT_LE(Solver(p, options_for(MG_GPU_BACKEND_CPU)).info().bytes - fixed_cost, 42 * p.points());
}

} // namespace
