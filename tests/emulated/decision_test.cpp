// The stopping rule on recorded histories, with no grid at all.
extern "C" {
#include "host/backend/traits.h"
#include "host/method/decision.h"
}

#include <gmock/gmock.h>

#include <cmath>

namespace {

// What a solve measured after each step, and what it found when asked for more.
struct Recording {
  std::vector<double> residuals;
  std::vector<double> errors =
      {}; // forecast and checked alike; the last value of each list repeats
  double floor = 1e-15;
  std::vector<double> flux_errors = {0};
  std::vector<double> true_residuals = {}; // if there are any, the steps' are provisional
  double float_scale = 0, error_factor = 0, noise = 0;
};

double entry(const std::vector<double> &list, size_t i) {
  return list.empty() ? 0 : list[std::min(i, list.size() - 1)];
}

mg_goals usual_goals() {
  mg_goals goals = {};
  goals.start = goals.b = 1;
  goals.target = goals.promised = 1e-8;
  goals.asked_error = 2e-7;
  goals.flux_error = 1e-5;
  goals.limit = 500;
  goals.steps_between_reviews = 4;
  goals.checks_error = true;
  return goals;
}

// A letter for each action, and the status.
std::string replay(Recording r, const mg_goals &goals = usual_goals()) {
  mg_history h = mg_begin_history({1, true, 0, 0, 0, 0, false, 0, NAN, NAN}, 0);
  std::string actions;
  for (size_t renewals = 0;;) {
    const mg_verdict verdict = mg_decide(&goals, &h);
    const auto step = static_cast<size_t>(h.iteration);
    mg_reading now = h.now;
    if (verdict.action == MG_STOP || verdict.action == MG_CHANGE_LEVELS || actions.size() > 999)
      return actions + " " +
             (verdict.action == MG_STOP ? mg_gpu_status_name(verdict.status) : "other levels");
    actions += ".rcfexd"[verdict.action];
    r.float_scale *= verdict.action != MG_LEAVE_FLOAT;
    if (verdict.action == MG_STEP)
      now = {entry(r.residuals, step),
             r.true_residuals.empty(),
             r.noise,
             r.float_scale * entry(r.residuals, step),
             entry(r.errors, step),
             1,
             false,
             r.error_factor,
             NAN,
             NAN};
    else if (verdict.action == MG_MEASURE_FLOOR)
      now.floor = r.floor;
    else if (verdict.action == MG_CHECK_ERROR)
      now.is_error_checked = true;
    else if (verdict.action == MG_REVIEW_FLUXES)
      now.flux_error = entry(r.flux_errors, static_cast<size_t>(h.reviews));
    else
      now = {r.true_residuals.empty() ? now.residual : entry(r.true_residuals, renewals++),
             true,
             0,
             r.float_scale * now.residual,
             now.error,
             1,
             false,
             0,
             NAN,
             NAN};
    mg_record(&h, verdict.action, now);
  }
}

TEST(Decision, AQuickSolveMeasuresNothingUntilItsResidualIsMet) {
  EXPECT_EQ(replay({{7e-4, 8e-7, 2e-9}}), "...ex converged");
}

TEST(Decision, ASmallResidualIsNotEnoughWhileTheErrorIsLarge) {
  EXPECT_EQ(replay({{1e-9, 1e-10, 1e-11, 1e-12}, {1e-2, 1e-4, 1e-6, 1e-8}}), "....ex converged");
}

TEST(Decision, AProvisionalResidualIsConfirmedAndMayProveFalse) {
  EXPECT_EQ(replay({{1e-4, 5e-9, 1e-10}, {}, 1e-15, {0}, {1.5e-8, 1e-10}}), "..c.cex converged");
}

TEST(Decision, ANoisyProvisionalResidualIsRenewed) {
  EXPECT_EQ(replay({{1e-2, 1e-4, 1e-9}, {}, 1e-15, {0}, {1e-4, 1e-9}, 1, 0, 1e-6}),
            "..r.cex converged");
}

TEST(Decision, TheFloorIsFoundWhenTheResidualSlowsOrRestsOrIsRenewed) {
  EXPECT_EQ(replay({{1e-3, 1e-6, 4e-7}, {}, 2e-6}), "...fex rounding_floor");
  EXPECT_EQ(replay({{1e-3, 1e-6, 1.1e-6}, {}, 1e-6}), "...f.fex rounding_floor");
  EXPECT_EQ(replay({{1e-4, 1e-9}, {}, 1e-6, {0}, {1e-6}}), "..cfex rounding_floor");
}

TEST(Decision, AnErrorThatRoundingKeepsAboveTheToleranceIsNotConverged) {
  mg_goals goals = usual_goals();
  goals.least_error = 5e-7;
  EXPECT_EQ(replay({{1e-9}, {4e-7}}, goals), ".ex rounding_floor");
}

TEST(Decision, WithoutProgressLessIsAskedAndThenTheSolveStalls) {
  EXPECT_EQ(replay({{1e-9}, {5e-7}}), std::string(16, '.') + "ex rounding_floor");
  EXPECT_EQ(replay({{1e-9}, {1e-3}}), std::string(32, '.') + " stalled");
}

TEST(Decision, FloatIsLeftWhenItRunsOutOfDigitsOrRange) {
  EXPECT_EQ(
      replay(
          {{1e-3, 1e-3, 1e-3, 1e-3, 1e-3, 1e-3, 1e-9}, {1, 1, 1, 1, 1, 1, 0}, 1e-15, {0}, {}, 1}),
      "......d.ex converged");
  EXPECT_EQ(replay({{1e-7, 1e-9}, {}, 1e-15, {0}, {}, 1e-20}), ".d.ex converged");
}

TEST(Decision, PoorFluxesGetFurtherSteps) {
  EXPECT_EQ(replay({{1e-9}, {}, 1e-15, {1, 1e-3, 1e-7}}), ".ex....ex....ex converged");
}

TEST(Decision, SlowLevelsAreChangedOnlyWhereThatIsAllowed) {
  mg_goals goals = usual_goals();
  goals.may_change_levels = goals.is_trial = true;
  EXPECT_EQ(replay({{0.5}, {0.5}, 1e-15, {0}, {}, 0, 0.8}, goals), "...... other levels");
  goals.may_change_levels = false;
  goals.limit = 8;
  EXPECT_EQ(replay({{0.5}, {0.5}, 1e-15, {0}, {}, 0, 0.8}, goals), "........ max_iterations");
}

TEST(Decision, GrowthIsDivergenceUnlessTheCountIsExact) {
  mg_goals goals = usual_goals();
  goals.may_diverge = true;
  EXPECT_EQ(replay({{20, 400, 8e3, 2e5}, {1}}, goals), ".... diverged");
  EXPECT_EQ(replay({{0.1, NAN}}, goals), ".. diverged");
  goals.runs_to_limit = true;
  goals.limit = 5;
  EXPECT_EQ(replay({{20, 400, 8e3, 2e5}, {1}}, goals), "..... completed");
}

TEST(Traits, EveryKernelHasANameAndMapsSayWhatTheyRead) {
  for (int kernel = 0; kernel < MG_KERNELS; kernel++) {
    const mg_traits traits = mg_traits_of(kernel);
    EXPECT_GT(traits.traffic, 0) << traits.name;
    // A result that depends on neighbours is right for one point less than they are.
    EXPECT_FALSE(traits.validity == MG_AS_ITS_INPUTS &&
                 (traits.reads_near || mg_is_reduction(kernel)))
        << traits.name;
    EXPECT_EQ(traits.validity == MG_AS_ITS_INPUTS && traits.writes[0], traits.reads[0] != 0)
        << traits.name;
  }
}

TEST(Decision, LevelsThatAreNotOnTrialAreChangedOnlyWhenProgressEnds) {
  mg_goals goals = usual_goals();
  goals.may_change_levels = true;
  EXPECT_THAT(replay({{1e-3}, {1e-3}, 1e-15, {0}, {}, 0, 0.8}, goals),
              testing::MatchesRegex("(f?[.]){16}f? other levels"));
}

} // namespace
