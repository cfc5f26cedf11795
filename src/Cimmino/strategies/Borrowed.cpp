// Solves a transposed system with the factors that were made for the system itself.

#include "Cimmino/planning/Strategy.hpp"

namespace Cimmino::detail {
namespace {

class Borrowed : public Strategy {
 public:
  std::vector<std::string> names() const override { return {"One Block"}; }

  std::vector<Plan> offers(const Situation& situation, double /*priceToBeat*/) const override {
    if (!situation.facts.transposedFactors) return {};
    Plan plan = newPlan(situation, "transposed factors", flexibleGmresMethod);
    plan.label.form = "LU";
    plan.partition.method = PartitionMethod::Rip;  // The user's blocks are of the other system's rows.
    plan.isTrial = plan.hasOwnSetUp = false;
    // The factors are paid for, so the plan costs nothing. They may be inexact, and converge slowly.
    constexpr int reviewEvery = 10, solvesThatNewFactorsCost = 40;
    plan.progress = {reviewEvery, HUGE_VAL, solvesThatNewFactorsCost, solvesThatNewFactorsCost};
    return {plan};
  }

  Assembly build(const Plan& /*plan*/, const Situation& situation, const Matrix& b,
                 const MakeBlocks& /*blocks*/) const override {
    return {situation.facts.transposedFactors(b)};
  }

  bool stillSuits(const Plan& /*plan*/, const Situation& situation) const override {
    return situation.facts.transposedFactors != nullptr;
  }

  bool stallIsConclusive(const Attempt& /*attempt*/) const override { return true; }
};

}  // namespace

const Strategy* borrowedStrategy() { return instanceOf<Borrowed>(); }

}  // namespace Cimmino::detail
