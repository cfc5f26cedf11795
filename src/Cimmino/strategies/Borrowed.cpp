// Solves a transposed system with the factors that were made for the system itself.

#include <stdexcept>

#include "Cimmino/strategies/Strategies.hpp"

namespace Cimmino::detail {
namespace {

/// The inverse of all of B, by factors that another pipeline holds.
class BorrowedProjection : public LocalProjection {
 public:
  explicit BorrowedProjection(PanelMap inverse) : inverse_(std::move(inverse)) {}

  std::optional<Forecast> analyze(const Team& /*group*/) override { return Forecast{}; }
  Verdict factor(double /*megabytes*/, bool /*valuesChanged*/) override { return {}; }
  void reserve(int /*width*/) override {}
  void addProjection(const Panel& x, Panel& y) override { axpby(1, x, 1, y); }
  void addMinimumNorm(const Panel& f, Panel& y) override {
    Panel solution = y.withWidth(y.width());
    inverse_(f, solution);
    axpby(1, solution, 1, y);
  }
  void setMultipliers(const Panel& /*x*/, Panel& /*z*/) override {
    throw std::logic_error("borrowed factors are not lent on");
  }

 private:
  PanelMap inverse_;
};

class Borrowed : public Strategy {
 public:
  std::vector<Plan> offers(const Situation& situation, double /*priceToBeat*/) const override {
    const PanelMap& inverse = situation.facts.borrowedInverse;
    if (!inverse) return {};
    Plan plan = newPlan(situation, "transposed factors", "");
    plan.split = Plan::Whole;
    plan.partition.blocks = 1;
    plan.isBorrowed = true;
    ProjectionRecipe& recipe = plan.recipes.emplace_back();
    recipe.form = Form::Whole;
    recipe.trialSolves = 0;
    recipe.formName = "LU";
    recipe.make = [inverse](const ProjectionParts&) { return std::make_unique<BorrowedProjection>(inverse); };
    if (situation.options.iteration.method == Method::Auto) plan.iteration.method = flexibleGmresMethod;
    // The factors are paid for, so the plan costs nothing. If they are inexact and converge slowly, 40 solves
    // are about the price of new ones.
    plan.progress = {10, HUGE_VAL, 40, 40};
    return {plan};
  }

  bool stallIsConclusive(const Attempt& /*attempt*/) const override { return true; }
};

}  // namespace

const Strategy* borrowedStrategy() {
  static const Borrowed strategy;
  return &strategy;
}

}  // namespace Cimmino::detail
