// Several ranks, as threads, against one process.
#include "support/backends.h"
#include "support/direct.h"
#include "support/random_problem.h"
#include "support/ranks.h"

#include <cmath>
#include <random>
#include <set>

namespace {

using testing::HasSubstr;

SUITE_ON_BACKENDS(Ranks);

mg_gpu_options on_one_thread(mg_gpu_backend backend) {
  mg_gpu_options options = options_for(backend);
  options.threads = 1;
  return options;
}

const mg_gpu_options cpu = on_one_thread(MG_GPU_BACKEND_CPU);

Cuts random_cuts(const Problem &p, unsigned seed, bool slabs) {
  std::mt19937 random(seed);
  Cuts cuts;
  for (int axis = slabs ? p.dim - 1 : 0; axis < p.dim; axis++) {
    std::set<int64_t> places;
    for (auto count = slabs ? 1 + random() % 6 : random() % 3; count > 0 && p.n[axis] > 1; count--)
      places.insert(1 + static_cast<int64_t>(random()) % (p.n[axis] - 1));
    cuts[axis].assign(places.begin(), places.end());
  }
  return cuts;
}

void expect_same_bytes(const Solution &shared, const Solution &alone) {
  EXPECT_TRUE(same_bytes(shared.u, alone.u));
  EXPECT_THAT(shared.flux, testing::ElementsAreArray(alone.flux));
  EXPECT_EQ(shared.iterations, alone.iterations);
  EXPECT_EQ(shared.work_units, alone.work_units);
  for (int axis = 0; axis < 3; axis++)
    EXPECT_TRUE(same_bytes(shared.face_flux[axis], alone.face_flux[axis]));
}

TEST_P(Ranks, SlabsGiveTheBytesOfOneProcess) {
  const int64_t last = is_fast() ? 150 : 60;
  const std::vector<std::vector<int64_t>> uneven = {
      {}, {37}, {1, 44}, {2, 3, 20, 21, 24, last - 1}};
  for (const auto &sizes :
       {std::vector<int64_t>{is_fast() ? 300 : 100, last}, {is_fast() ? 33 : 11, 10, last + 1}})
    for (const mg_gpu_face_kind kind : {MG_GPU_DIRICHLET, MG_GPU_PERIODIC})
      for (const bool varies : {false, true}) {
        Problem p = with_random_source(Problem(sizes, varies ? MG_GPU_CELL : MG_GPU_NODE, kind));
        p.length = {static_cast<double>(p.n[0]), static_cast<double>(p.n[1]),
                    static_cast<double>(p.n[2])};
        p.set_k(varies ? random_values(p.points(), 2, 1, 5) : Values{2});
        p.wants_face_flux = true;
        p.stopping.iterations = is_fast() ? MG_GPU_DEFAULT : 2;
        mg_gpu_options on_one = cpu, on_each = on_one_thread(GetParam());
        on_one.coarse_operator = on_each.coarse_operator =
            varies ? MG_GPU_GALERKIN : MG_GPU_COARSE_AUTO;
        const Solution alone = solve(p, on_one);
        for (size_t i = is_fast() ? 0 : 2; i < (is_fast() ? 4 : 3); i++) {
          SCOPED_TRACE(testing::Message() << p.dim << " " << kind << " " << varies << " " << i);
          Cuts cuts;
          cuts[p.dim - 1] = uneven[i];
          expect_same_bytes(solve_on_ranks(p, cuts, on_each), alone);
        }
      }
}

TEST_P(Ranks, BlocksWithAggregationAndSealedPoresGiveTheReferencesBytes) {
  Problem p({34, 32, 30}, MG_GPU_CELL);
  p.drive_along(0);
  p.set_k(two_phases(p.points(), 0.6, 0, 1));
  p.f = random_values(p.points(), 3);
  p.stopping.iterations = 2;
  mg_gpu_options options = on_one_thread(GetParam()),
                 reference = on_one_thread(MG_GPU_BACKEND_REFERENCE);
  options.coarse_operator = reference.coarse_operator = MG_GPU_AGGREGATION;
  const Cuts cuts = {{{20}, {}, {13}}};
  EXPECT_TRUE(same_bytes(solve_on_ranks(p, cuts, options).u, solve_on_ranks(p, cuts, reference).u));
}

TEST(SharedProblems, ARankAmidOthersTalksToSixOfThem) {
  const Problem p = with_random_source(Problem({96, 96, 96}, MG_GPU_CELL));
  const std::vector<mg_gpu_box> boxes = boxes_of(p, even_cuts(p, {3, 3, 3}));
  Solution whole = room_for_solution(p);
  Traffic middle;
  on_ranks(27, [&](const mg_gpu_ranks &ranks, const Traffic &traffic) {
    const Part part(p, boxes[static_cast<size_t>(ranks.rank)]);
    SharedSolver(ranks, part, cpu).solve(part, whole);
    if (ranks.rank == 13)
      middle = traffic;
  });
  EXPECT_EQ(middle.messages, 2 * middle.exchanges);
  EXPECT_LE(middle.messages, 300);
  EXPECT_LE(middle.bytes, 4100000);
  EXPECT_TRUE(same_bytes(whole.u, solve(p, cpu).u));
}

TEST(SharedProblems, ARankOfTwoHoldsLittleMoreThanHalfAndItsOwnU) {
  const Problem p = with_random_source(Problem({65, 65, 513}));
  const std::vector<mg_gpu_box> boxes = boxes_of(p, even_cuts(p, {1, 1, 2}));
  const auto alone = static_cast<double>(Solver(p, cpu).info().bytes);
  Solution whole = room_for_solution(p);
  on_ranks(2, [&](const mg_gpu_ranks &ranks, const Traffic &) {
    const Part part(p, boxes[static_cast<size_t>(ranks.rank)]);
    const SharedSolver solver(ranks, part, cpu);
    solver.solve(part, whole);
    EXPECT_LT(static_cast<double>(solver.info().bytes) / alone, 0.7);
  });
}

TEST(SharedProblems, RanksTakeTheGpusOfTheirNodeInTurn) {
  const Problem p({20, 20});
  const std::vector<mg_gpu_box> boxes = boxes_of(p, even_cuts(p, {1, 3, 1}));
  std::vector<int> devices(3);
  on_ranks(3, [&](const mg_gpu_ranks &ranks, const Traffic &) {
    devices[ranks.rank] =
        SharedSolver(ranks, Part(p, boxes[ranks.rank]), options_for(MG_GPU_BACKEND_AUTO))
            .info()
            .device;
  });
  EXPECT_THAT(devices, testing::ElementsAre(0, 1, 0)); // the emulator has two
}

TEST(SharedProblems, RandomOnesOnRandomBoxesAgreeWithOneProcess) {
  int64_t shared_iterations = 0, own_iterations = 0;
  for (unsigned seed = 0; seed < 90; seed++) {
    SCOPED_TRACE(seed);
    Problem p = (seed % 3 == 2 ? wild_problem : random_problem)(seed, 40000);
    p = seed % 3 == 1 ? with_random_geometry(p, seed) : p;
    p.wants_face_flux = true;
    const Solver one(p, cpu);
    const Solution alone = one.solve(p),
                   shared = solve_on_ranks(p, random_cuts(p, seed, seed % 2), cpu);
    ASSERT_LE(alone.status, MG_GPU_ROUNDING_FLOOR);
    ASSERT_LE(shared.status, MG_GPU_ROUNDING_FLOOR) << shared.message;
    EXPECT_LE(largest_difference(shared.u, alone.u), 1e-6 * largest(alone.u));
    EXPECT_LE(3 * shared.iterations, 5 * alone.iterations + 2);
    if (seed % 2 && p.dim > 1 && one.info().coarse_operator != MG_GPU_AGGREGATION &&
        one.info().floating_regions == 0)
      expect_same_bytes(shared, alone);
    shared_iterations += shared.iterations;
    own_iterations += alone.iterations;
  }
  EXPECT_LE(100 * shared_iterations, 105 * own_iterations);
}

TEST(SharedProblems, WildOnesAreRightByADirectSolve) {
  int solved = 0;
  for (unsigned seed = 0; seed < 150; seed++) {
    const Problem p = wild_problem(seed, 400);
    const Solution shared = solve_on_ranks(p, random_cuts(p, seed, false), cpu);
    if (shared.status > MG_GPU_ROUNDING_FLOOR)
      continue;
    const Values expected = solve_directly(p);
    EXPECT_LE(largest_difference(shared.u, expected), 1e-6 * largest(expected) + 1e-19) << seed;
    solved++;
  }
  EXPECT_GE(solved, 149);
}

TEST(SharedProblems, HardMediaTakeFewMoreIterations) {
  Problem maze_of_cells({257, 257}, MG_GPU_CELL), phases({48, 48, 48}, MG_GPU_CELL);
  maze_of_cells.set_k(maze(257, 1));
  phases.set_k(two_phases(phases.points(), 0.3, 1e-8, 1));
  for (Problem p : {maze_of_cells, phases}) {
    p.drive_along(0);
    const Solution alone = solve(p, cpu);
    for (const std::array<int, 3> ranks : {std::array<int, 3>{1, 7, 1}, {2, 3, p.dim - 1}}) {
      const Solution shared = solve_on_ranks(p, even_cuts(p, ranks), cpu);
      EXPECT_EQ(shared.status, MG_GPU_CONVERGED);
      EXPECT_NEAR(shared.flux[MG_GPU_XLO] / alone.flux[MG_GPU_XLO], 1, 2e-5); // each has 1e-5
      EXPECT_LE(2 * shared.iterations, 3 * alone.iterations);
    }
  }
}

TEST(SharedProblems, ClassicalMethodsKeepTheirBytesOrSayWhyNot) {
  Problem p = sine_problem({97, 113});
  p.g[MG_GPU_YHI] = {1};
  p.stopping.iterations = 3;
  const Cuts cuts = {{{40}, {30, 33}, {}}};
  const std::function<void(mg_gpu_options &)> choices[] = {
      [](mg_gpu_options &o) { o.method = MG_GPU_METHOD_FMG, o.cycle = MG_GPU_CYCLE_F; },
      [](mg_gpu_options &o) { o.cycle = MG_GPU_CYCLE_W, o.smoother = MG_GPU_JACOBI; },
      [](mg_gpu_options &o) { o.scheme = MG_GPU_FAS, o.restriction = MG_GPU_INJECTION; },
      [](mg_gpu_options &o) { o.pre = 9, o.post = 0; },
      [](mg_gpu_options &o) { o.method = MG_GPU_METHOD_RELAX; }};
  for (const auto &choose : choices) {
    mg_gpu_options options = cpu;
    options.method = MG_GPU_METHOD_CYCLE;
    choose(options);
    const Solution shared = solve_on_ranks(p, cuts, options), alone = solve(p, options);
    EXPECT_TRUE(same_bytes(shared.u, alone.u)) << &choose - choices;
    EXPECT_NEAR(shared.error_l2 / alone.error_l2, 1, 1e-12);
  }
  mg_gpu_options in_order = cpu;
  in_order.smoother = MG_GPU_LEXICOGRAPHIC;
  EXPECT_THAT([&] { solve_on_ranks(p, cuts, in_order); },
              testing::ThrowsMessage<Refusal>(HasSubstr("one point after another")));
}

// The message that every rank must get when one is spoilt.
std::string refusal_on_all(const Problem &p, int spoilt, const std::function<void(Part &)> &spoil) {
  const std::vector<mg_gpu_box> boxes = boxes_of(p, even_cuts(p, {2, 2, 1}));
  std::vector<std::string> messages(boxes.size());
  Solution whole = room_for_solution(p);
  on_ranks(4, [&](const mg_gpu_ranks &ranks, const Traffic &) {
    Part part(p, boxes[ranks.rank]);
    if (ranks.rank == spoilt)
      spoil(part);
    try {
      SharedSolver(ranks, part, cpu).solve(part, whole);
    } catch (const Refusal &refusal) {
      messages[ranks.rank] = std::to_string(refusal.code) + " " + refusal.what();
    }
  });
  EXPECT_THAT(messages, testing::Each(messages[0]));
  return messages[0];
}

TEST(SharedProblems, OneRanksErrorIsEveryRanks) {
  Problem p = with_random_source(Problem({100, 90}, MG_GPU_CELL));
  p.set_k(random_values(p.points(), 1, 1, 2));
  const int inner = 20 * 50 + 30; // rank 1 has the box from (0, 45)
  EXPECT_THAT(refusal_on_all(p, 1, [&](Part &part) { part.arrays.f[inner] = NAN; }),
              HasSubstr("1 f is nan at index [65, 30]"));
  EXPECT_THAT(
      refusal_on_all(p, 1,
                     [&](Part &part) { part.arrays.k[0][inner] = part.arrays.k[1][inner] = -1; }),
      HasSubstr("k is -1 at index [65, 30]"));
  EXPECT_THAT(refusal_on_all(p, 2, [](Part &part) { part.box.n[0]--; }), HasSubstr("do not tile"));
  EXPECT_THAT(refusal_on_all(p, 3, [](Part &part) { part.box.first[0] = 50; }),
              HasSubstr("do not tile"));
  EXPECT_THAT(refusal_on_all(p, 0, [](Part &part) { part.box.n[1] = 0; }),
              HasSubstr("rank 0 has 0 points"));
  EXPECT_THAT(refusal_on_all(p, 3, [](Part &part) { part.arrays.n[1] = 91; }),
              HasSubstr("do not tile"));
  EXPECT_THAT(refusal_on_all(p, 2, [](Part &part) { part.arrays.kind[0] = MG_GPU_NEUMANN; }),
              HasSubstr("differ on the kinds"));
  EXPECT_THAT(refusal_on_all(p, 2, [](Part &part) { part.arrays.f = {1}; }),
              HasSubstr("differ on f"));
  EXPECT_THAT(refusal_on_all(p, 2, [](Part &part) { part.arrays.stopping.tol = 1e-3; }),
              HasSubstr("when to stop"));
  EXPECT_THAT(refusal_on_all(p, 3, [](Part &part) { part.arrays.stopping.tol = -1; }),
              HasSubstr("tol is -1"));
}

TEST(SharedProblems, UpdatesCancellingAndThePreconditionerWorkTogether) {
  Problem first = with_random_source(Problem({90, 120})), second = first, refused = first;
  second.set_axis(1, MG_GPU_PERIODIC);
  second.set_k(random_values(first.points(), 4, 1, 3));
  refused.shift = random_values(first.points(), 5);
  refused.shift.back() = -1;
  const std::vector<mg_gpu_box> boxes = boxes_of(first, even_cuts(first, {1, 3, 1}));
  Solution whole = room_for_solution(first);
  Values z(first.points()), expected = z, image = z;
  on_ranks(3, [&](const mg_gpu_ranks &ranks, const Traffic &) {
    const mg_gpu_box &box = boxes[ranks.rank];
    const Part before(first, box), spoilt(refused, box);
    Part after(second, box);
    const SharedSolver solver(ranks, before, cpu);
    solver.solve(before, whole);
    const mg_gpu_problem good = after.definition(), bad = spoilt.definition();
    EXPECT_EQ(mg_gpu_update(solver.handle, &good, nullptr), MG_GPU_OK);
    EXPECT_EQ(mg_gpu_update(solver.handle, &bad, nullptr), MG_GPU_ERROR_INPUT);
    EXPECT_EQ(mg_gpu_precondition(solver.handle, after.arrays.f.data(), &z[90 * box.first[1]],
                                  MG_GPU_HOST, nullptr, nullptr),
              MG_GPU_OK);
    EXPECT_EQ(mg_gpu_apply(solver.handle, after.arrays.f.data(), &image[90 * box.first[1]],
                           MG_GPU_HOST, nullptr, nullptr),
              MG_GPU_OK);
    if (ranks.rank == 1)
      after.arrays.stopping.callback = [](const mg_gpu_progress *now, void *) {
        return int{now->iteration == 1};
      };
    EXPECT_EQ(solver.solve(after, whole).status, MG_GPU_CANCELLED);
    after.arrays.stopping.callback = nullptr;
    solver.solve(after, whole);
  });
  const Solver alone(second, cpu);
  mg_gpu_precondition(alone.handle, second.f.data(), expected.data(), MG_GPU_HOST, nullptr,
                      nullptr);
  EXPECT_TRUE(same_bytes(whole.u, alone.solve(second).u));
  EXPECT_TRUE(same_bytes(z, expected));
  mg_gpu_apply(alone.handle, second.f.data(), expected.data(), MG_GPU_HOST, nullptr, nullptr);
  EXPECT_TRUE(same_bytes(image, expected));
}

TEST(SharedProblems, SlowGalerkinLevelsGiveWayOnAllRanks) {
  Problem p({123, 123}, MG_GPU_CELL);
  p.drive_along(0);
  p.set_k(slow_for_galerkin(p));
  const std::vector<mg_gpu_box> boxes = boxes_of(p, even_cuts(p, {2, 2, 1}));
  Solution whole = room_for_solution(p);
  on_ranks(4, [&](const mg_gpu_ranks &ranks, const Traffic &) {
    const Part part(p, boxes[ranks.rank]);
    const SharedSolver solver(ranks, part, cpu);
    EXPECT_EQ(solver.info().coarse_operator, MG_GPU_GALERKIN);
    EXPECT_EQ(solver.solve(part, whole).status, MG_GPU_CONVERGED);
    EXPECT_EQ(solver.info().coarse_operator, MG_GPU_AGGREGATION);
  });
  EXPECT_LT(largest_difference(whole.u, solve(p, cpu).u), 1e-6);
}

TEST(SharedProblems, ProposedBoxesTileTheGrid) {
  const mg_gpu_problem p = Problem({100, 7, 50}).definition();
  int64_t points = 0;
  mg_gpu_box box;
  for (int rank = 0; rank < 12; rank++) {
    int along[3] = {0, 0, 0};
    ASSERT_EQ(mg_gpu_propose_box(&p, rank, 12, along, &box, nullptr), MG_GPU_OK);
    EXPECT_THAT(along, testing::ElementsAre(4, 1, 3));
    points += box.n[0] * box.n[1] * box.n[2];
  }
  EXPECT_EQ(points, 100 * 7 * 50);
  int too_many[3] = {1, 12, 0};
  EXPECT_EQ(mg_gpu_propose_box(&p, 0, 12, too_many, &box, nullptr), MG_GPU_ERROR_INPUT);
}

} // namespace
