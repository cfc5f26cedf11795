// A strategy that the library does not know. It shows all that a new one needs: this file, and one line that
// lists it.

#include "Cimmino/parameters/Parameters.hpp"
#include "Cimmino/pipeline/Dispatcher.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

/// Takes the transpose of the scaled matrix for its inverse, which is exact if the rows are orthogonal.
class TransposeInverse : public Inverse {
 public:
  using Inverse::Inverse;

  Forecast analyze() override { return {}; }
  Verdict factor(double /*megabytes*/, bool /*valuesChanged*/) override { return {}; }
  Traits traits() const override { return {}; }
  void reserve(int width) override { system().reserve(width); }
  void apply(const Panel& r, Panel& z) override {
    z.fill(0);
    for (int i = 0; i < r.rows(); ++i) {
      matrix().local().forRow(i, [&](int c, double value) {
        for (int j = 0; j < r.width(); ++j) z(c, j) += value * r(i, j);
      });
    }
    system().exportGhosts(z);
  }
};

class Transpose : public Strategy {
 public:
  std::vector<std::string> names() const override { return {"Transpose"}; }
  const char* conflict(const SolverOptions& options) const override { return conflictWithOneBlock(options); }

  std::vector<Plan> offers(const Situation& situation, double /*priceToBeat*/) const override {
    Plan plan = newPlan(situation, "transpose", flexibleGmresMethod);
    plan.cost.iteration = situation.facts.entries;
    plan.cost.iterations = 1;
    plan.progress = {5, HUGE_VAL, 5};
    return {plan};
  }

  Assembly build(const Plan& /*plan*/, const Situation& /*situation*/, const Matrix& b,
                 const MakeBlocks& /*blocks*/) const override {
    return {std::make_unique<TransposeInverse>(b)};
  }
};

Strategies withTheNewOne() {
  static const Transpose transpose;
  Strategies strategies = allStrategies();
  strategies.push_back(&transpose);
  return strategies;
}

Statistics statisticsFor(const Dense& a, const Values& values, const Strategies& strategies) {
  const Application application(a);
  Solver solver(application.matrix(), parameters({}));
  Context& context = dispatcherOf(solver).context();
  context.strategies = strategies;
  context.options = parseOptions(parameters(values), context.strategies);
  const Dense b = randomDense(a.rows(), 1, 1);
  Dense x;
  EXPECT_TRUE(application.solve(solver, b, x).converged());
  EXPECT_LE(residualOf(a, x, b), 1.001e-8);
  return solver.statistics();
}

/// The plans that a solver with the new strategy tries.
std::vector<Statistics::Attempt> plansFor(const Dense& a, const Values& values) {
  return statisticsFor(a, values, withTheNewOne()).plans;
}

Dense rotations(int n) {
  Dense a(n, n);
  for (int i = 0; i < n / 2; ++i) {
    const int k = n - 1 - i;
    a(i, i) = a(k, k) = 0.6;
    a(i, k) = 0.8;
    a(k, i) = -0.8;
  }
  return a;
}

TEST(NewStrategy, IsChosenWhereItIsCheapest) {
  const auto plans = plansFor(rotations(60), {});
  ASSERT_EQ(plans.size(), 1U);
  EXPECT_EQ(std::tuple(plans[0].method, plans[0].iteration, plans[0].iterations),
            std::tuple("transpose", "Flexible GMRES", 1));
}

TEST(NewStrategy, IsLeftWhereItIsSlow) {
  const auto plans = plansFor(chain(300), {});
  ASSERT_EQ(plans.size(), 2U);
  EXPECT_EQ(std::tuple(plans[0].method, plans[0].outcome, plans[1].method),
            std::tuple("transpose", "converged too slowly", "one block"));
}

/// Offers a plan whose failure deserves a note, and then one that its analysis finds too large.
class SlowThenTooLarge : public Transpose {
 public:
  std::vector<Plan> offers(const Situation& situation, double priceToBeat) const override {
    Plan slow = Transpose::offers(situation, priceToBeat).front();
    slow.isTrial = false;
    Plan large = slow;
    large.method = "too large";
    large.variant = {1};
    large.footprint.bytesPerRow = 1e15;
    return {slow, large};
  }
};

TEST(NewStrategy, NoteOfAFailureNamesThePlanThatThenRan) {
  const SlowThenTooLarge twoPlans;
  Strategies strategies = allStrategies();
  strategies.push_back(&twoPlans);
  const Statistics statistics = statisticsFor(chain(300), {}, strategies);
  ASSERT_EQ(statistics.plans.size(), 3U);
  EXPECT_EQ(statistics.plans[1].method, "too large");
  EXPECT_THAT(statistics.notes, testing::ElementsAre(HasSubstr(
                                    "transpose converged too slowly, so the solver went on with one block")));
}

TEST(NewStrategy, CanBePinned) {
  const auto plans = plansFor(chain(40), {{"Strategy", "transpose"}});
  ASSERT_EQ(plans.size(), 1U);
  EXPECT_EQ(plans[0].method, "transpose");
  EXPECT_GT(plans[0].iterations, 5);
  const auto refusalOf = [](const Values& values) {
    return messageOf([&] { parseOptions(parameters(values), withTheNewOne()); });
  };
  EXPECT_THAT(refusalOf({{"Strategy", "Other"}}), HasSubstr("Sweeps, Transpose"));
  EXPECT_THAT(refusalOf(withBlocks(3, {{"Strategy", "Transpose"}})), HasSubstr("Number of Blocks"));
}

TEST(NewStrategy, YieldsToAnExplicitOne) {
  for (const auto& [strategy, method] : {std::pair{"Sweeps", "sweeps"}, std::pair{"One Block", "one block"},
                                         std::pair{"Blocks", "RIP blocks"}}) {
    const auto plans = plansFor(rotations(60), {{"Strategy", strategy}});
    ASSERT_EQ(plans.size(), 1U);
    EXPECT_EQ(plans[0].method, method);
  }
}

}  // namespace
}  // namespace Cimmino::detail
