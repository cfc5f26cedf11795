// A strategy that the library does not know. It shows all that a new one needs: this file, and one line that
// lists it.

#include "Cimmino/pipeline/Dispatcher.hpp"
#include "Support.hpp"

namespace Cimmino::detail {
namespace {

/// Takes the transpose of the scaled matrix for its inverse, which is exact if the rows are orthogonal.
class TransposeProjection : public LocalProjection {
 public:
  explicit TransposeProjection(const Block& block) : block_(block) {}

  std::optional<Forecast> analyze(const Team& /*group*/) override { return Forecast{}; }
  Verdict factor(double /*megabytes*/, bool /*valuesChanged*/) override { return {}; }
  void reserve(int /*width*/) override {}
  void addProjection(const Panel& /*x*/, Panel& /*y*/) override { FAIL() << "GMRES does not project"; }
  void setMultipliers(const Panel& /*x*/, Panel& /*z*/) override { FAIL() << "nothing is transposed"; }
  void addMinimumNorm(const Panel& f, Panel& y) override {
    for (int i = 0; i < block_.matrix().rows(); ++i) {
      block_.matrix().forRow(i, [&](int c, double value) {
        for (int j = 0; j < f.width(); ++j) y(c, j) += value * f(block_.first + i, j);
      });
    }
  }

 private:
  const Block& block_;
};

class Transpose : public Strategy {
 public:
  std::vector<Plan> offers(const Situation& situation, double /*priceToBeat*/) const override {
    if (!situation.strategyIsOpen()) return {};
    Plan plan = newPlan(situation, "transpose", "");
    plan.split = Plan::InPlace;
    plan.partition.blocks = situation.facts.ranks;
    ProjectionRecipe& recipe = plan.recipes.emplace_back();
    recipe.trialSolves = 0;
    recipe.make = [](const ProjectionParts& parts) {
      return std::make_unique<TransposeProjection>(parts.block);
    };
    plan.iteration.method = flexibleGmresMethod;
    plan.cost.iteration = situation.facts.entries;
    plan.cost.iterations = 1;
    plan.progress = {5, HUGE_VAL, 5};
    return {plan};
  }
};

/// The plans that a solver with the new strategy tries.
std::vector<Statistics::Attempt> plansFor(const Dense& a, const Values& values) {
  static const Transpose transpose;
  const Application application(a);
  Solver solver(application.matrix(), parameters(values));
  dispatcherOf(solver).context().strategies.push_back(&transpose);
  const Dense b = randomDense(a.rows(), 1, 1);
  Dense x;
  EXPECT_TRUE(application.solve(solver, b, x).converged());
  EXPECT_LE(residualOf(a, x, b), 1.001e-8);
  return solver.statistics().plans;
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
