// mg_gpu_effective, alone and on ranks.
#include "support/backends.h"
#include "support/ranks.h"

#include <cmath>
#include <random>

namespace {

using testing::HasSubstr;

SUITE_ON_BACKENDS(Effective);

mg_gpu_effective_input request(bool is_periodic = false) {
  mg_gpu_effective_input input;
  MG_GPU_INIT(effective_input, &input);
  input.periodic = is_periodic;
  return input;
}

mg_gpu_effective_result effective(const Problem &p, const mg_gpu_options &options,
                                  const mg_gpu_effective_input &input = request()) {
  const mg_gpu_problem sample = p.definition();
  mg_gpu_effective_result result;
  mg_gpu_error error;
  MG_GPU_INIT(effective_result, &result);
  if (mg_gpu_effective(&sample, &options, &input, &result, &error))
    throw Refusal(error);
  return result;
}

std::vector<mg_gpu_effective_result>
effective_on_ranks(const Problem &p, const Cuts &cuts, mg_gpu_options options,
                   const std::function<mg_gpu_effective_input(int rank)> &input_of) {
  const std::vector<mg_gpu_box> boxes = boxes_of(p, cuts);
  std::vector<mg_gpu_effective_result> results(boxes.size());
  options.threads = 1;
  on_ranks(static_cast<int>(boxes.size()), [&](const mg_gpu_ranks &ranks, const Traffic &) {
    const Part part(p, boxes[ranks.rank]);
    const mg_gpu_problem sample = part.definition();
    const mg_gpu_effective_input input = input_of(ranks.rank);
    mg_gpu_error error;
    MG_GPU_INIT(effective_result, &results[ranks.rank]);
    if (mg_gpu_effective_shared(&ranks, &part.box, &sample, &options, &input, &results[ranks.rank],
                                &error))
      throw Refusal(error);
  });
  return results;
}

// Near the share of pores at which a way across opens.
Problem random_pores(std::vector<int64_t> sizes, unsigned seed) {
  Problem p(std::move(sizes), MG_GPU_CELL);
  for (const double value : random_values(p.points(), seed))
    p.labels.push_back(value < (p.dim == 2 ? 0.6 : 0.33));
  return p;
}

template <typename Call> std::string refusal_from(const Call &call) {
  try {
    call();
  } catch (const Refusal &refusal) {
    return refusal.what();
  }
  return "nothing was refused";
}

TEST_P(Effective, LayersConductInSeriesAndSideBySide) {
  Problem p({7, 12, 5}, MG_GPU_CELL);
  p.length = {7e-6, 3e-6, 20e-6};
  p.set_k(p.sample([](double, double y, double) { return y < 1e-6 ? 400 : 0.6; }));
  const double mean = (400 + 2 * 0.6) / 3, in_series = 3 / (1 / 400.0 + 2 / 0.6);
  for (const bool is_periodic : {false, true}) {
    const mg_gpu_effective_result found = effective(p, options(), request(is_periodic));
    EXPECT_NEAR(found.k_eff[0] / mean, 1, 1e-7);
    EXPECT_NEAR(found.k_eff[1] / in_series, 1, 1e-7);
    EXPECT_NEAR(found.tortuosity[2], 1, 1e-7);
    EXPECT_EQ(std::isnan(found.tensor[0][1]), !is_periodic);
  }
}

TEST_P(Effective, HasTheBytesOfTheReferenceAndOfPlainSolves) {
  Problem p({13, 10, 11}, MG_GPU_CELL);
  p.set_k(random_values(p.points(), 1, 0.01, 1));
  const mg_gpu_effective_result found = effective(p, options());
  for (int axis = 0; axis < 3; axis++) {
    Problem driven = p;
    driven.drive_along(axis);
    EXPECT_EQ(found.k_eff[axis],
              solve(driven, options_for(MG_GPU_BACKEND_REFERENCE)).flux[2 * axis]);
  }
}

TEST_P(Effective, RanksFindTheSameWaysAcross) {
  int blocked = 0, open = 0;
  for (unsigned seed = 0; seed < (is_fast() ? 60U : 3U); seed++) {
    const Problem p = seed % 2 ? random_pores({15, 18}, seed) : random_pores({9, 8, 10}, seed);
    std::mt19937 random(seed);
    Cuts cuts;
    for (int axis = 0; axis < p.dim; axis++)
      for (int64_t at = 0; (at += 1 + static_cast<int64_t>(random() % 20)) < p.n[axis];)
        cuts[axis].push_back(at);
    const mg_gpu_effective_input input = request(seed / 2 % 2);
    const mg_gpu_effective_result alone = effective(p, options(), input);
    for (const auto &shared : effective_on_ranks(p, cuts, options(), [&](int) { return input; }))
      for (int axis = 0; axis < p.dim; axis++) {
        EXPECT_EQ(shared.connected_porosity[axis], alone.connected_porosity[axis]) << seed;
        EXPECT_NEAR(shared.k_eff[axis], alone.k_eff[axis], 3e-6 * alone.k_eff[axis]) << seed;
        (alone.percolates[axis] ? open : blocked)++;
      }
  }
  EXPECT_GT(blocked, 0);
  EXPECT_GT(open, 0);
}

TEST_P(Effective, AnyRankMayCancelAndNoneMayAskForSomethingElse) {
  const Problem p({12, 12, 12}, MG_GPU_CELL);
  const Cuts cuts = {{{}, {}, {6}}};
  for (const auto &result : effective_on_ranks(p, cuts, options(), [](int rank) {
         mg_gpu_effective_input input = request();
         if (rank == 1)
           input.callback = [](const mg_gpu_effective_progress *now, void *) {
             return now->is_finished;
           };
         return input;
       }))
    EXPECT_EQ(result.status, MG_GPU_CANCELLED);
  const auto own_axis = [](int rank) {
    mg_gpu_effective_input input = request();
    input.axes = 1 << rank;
    return input;
  };
  EXPECT_THAT(refusal_from([&] { effective_on_ranks(p, cuts, options(), own_axis); }),
              HasSubstr("differ"));
}

TEST_P(Effective, WhatIsNoSampleIsRefused) {
  Problem p({9, 8}, MG_GPU_CELL);
  mg_gpu_effective_input along_z = request();
  along_z.axes = 4;
  EXPECT_THAT(refusal_from([&] { effective(p, options(), along_z); }), HasSubstr("lacks"));
  p.shift = {1};
  EXPECT_THAT(refusal_from([&] { effective(p, options()); }), HasSubstr("no shift"));
  p.shift = {};
  p.set_k(random_values(p.points(), 1, -1, 1));
  EXPECT_THAT(refusal_from([&] { effective(p, options()); }), HasSubstr("k is -"));
}

} // namespace
