// Row blocks that are weakly coupled subsystems. Each block's square part is factored as it is, and flexible
// GMRES with a coarse correction takes care of the couplings.

#include "Cimmino/accuracy/TrialSolve.hpp"
#include "Cimmino/direct/DirectSolver.hpp"
#include "Cimmino/inverse/Inverses.hpp"
#include "Cimmino/planning/CostModel.hpp"

namespace Cimmino::detail {
namespace {

/// Whether the parameters ask for nothing that only projections and CG can give.
bool isAllowed(const Situation& situation) {
  const ProjectionOptions& projection = situation.options.projection;
  const IterationOptions& iteration = situation.options.iteration;
  const bool asksForProjections = projection.form != Form::Auto ||
                                  projection.precision == Precision::Single ||
                                  situation.asksForFactoredBlocks();
  const bool asksForCg =
      iteration.method != Method::Auto || iteration.blockSize > 1 || iteration.weighting != Weighting::Auto;
  return !asksForProjections && !asksForCg && situation.facts.goal == Goal::Solution &&
         !situation.use.ofProjections;
}

/// Each step gains what a subsystem's inverse makes of the couplings. The constants are from circuits and
/// power grids.
double expectedIterations(const BlockGraph& blocks, const Situation& situation) {
  constexpr double perDigit = 0.7, perCut = 2500;
  return situation.digitsWanted() * (perDigit + perCut * blocks.cut() / situation.facts.rows);
}

class SquareBlocks : public Strategy {
 public:
  std::vector<std::string> names() const override { return {"Blocks"}; }

  std::vector<Plan> offers(const Situation& situation, double priceToBeat) const override {
    if (!isAllowed(situation)) return {};
    for (const Attempt& attempt : situation.attempts) {
      if (attempt.plan.strategy == this && !attempt.plan.subsystems && stillSuits(attempt.plan, situation))
        return {attempt.plan};
    }
    const auto found = likelySubsystems(situation, priceToBeat);
    if (!found || !suits(found->graph, situation)) return {};
    Plan plan = planFor(situation, found->graph);
    plan.subsystems = found;
    constexpr double fillOverGrams = 0.5;
    setSubsystemCost(plan, situation, plan.chosen<FactorOptions>(), fillOverGrams,
                     expectedIterations(found->graph, situation));
    return {plan};
  }

  std::optional<Plan> offerOn(const Plan& other, const BlockGraph& graph,
                              const Situation& situation) const override {
    if (other.subsystems || !isAllowed(situation) || !suits(graph, situation)) return std::nullopt;
    Plan plan = planFor(situation, graph);
    plan.cost = other.cost;
    plan.cost.iterations = std::min(other.cost.iterations / 2, expectedIterations(graph, situation));
    return plan;
  }

  Assembly build(const Plan& plan, const Situation& /*situation*/, const Matrix& b,
                 const MakeBlocks& blocks) const override {
    const auto& factor = plan.chosen<FactorOptions>();
    const MakeInverse ofPart = firstAccurate({{factored({factor}), {1, Trial::usable}}});
    const MakeInverse jacobi = byBlocks(blocks, ofPart);
    InversePointer inverse = (isCorrected(plan) ? withCoarseCorrection(jacobi) : jacobi)(b);
    requireRoomForSolvers(factor.solver, count(inverse->blocks()->blocks()));
    return {std::move(inverse)};
  }

  bool stillSuits(const Plan& plan, const Situation& situation) const override {
    return isAllowed(situation) && (!isCorrected(plan) || mayCorrect(situation));
  }
  void recordChoices(const Plan& plan, SolverOptions& used) const override { recordLabel(plan, used); }

 private:
  static bool isCorrected(const Plan& plan) { return plan.variant[0] > 0; }
  /// The correction is not symmetric, and the application's CG needs a preconditioner that is.
  static bool mayCorrect(const Situation& situation) {
    return !situation.use.linearMap || !situation.facts.isSymmetric();
  }

  bool suits(const BlockGraph& blocks, const Situation& situation) const {
    return blocks.isWeaklyCoupled() && situation.lastFailureOf(this) == nullptr;
  }

  /// It has no cost yet.
  Plan planFor(const Situation& situation, const BlockGraph& blocks) const {
    Plan plan = newPlan(situation, blocksMethod(situation.options), flexibleGmresMethod);
    plan.variant = {mayCorrect(situation) ? 1.0 : 0.0};
    plan.label.form = "LU";
    plan.split = Plan::Partitioned;
    plan.partition.blocks = blocks.blocks();
    plan.hasFactors = true;
    constexpr double solvesOfSetUp = 15;
    FactorOptions factor{situation.solver()};
    factor.solves = solvesOfSetUp + expectedIterations(blocks, situation);
    factor.heavyFlopsPerEntry = heavyFlopsPerEntry;
    plan.choices = factor;
    // GMRES may stand still for some steps, while it finds directions that the correction had no room for.
    constexpr int reviewEvery = 20, forecastCap = 4, tolerated = 100;
    plan.progress = {reviewEvery, forecastCap, tolerated};
    // The blocks' own rows, and the square parts that the direct solver is given.
    plan.footprint = {2, blockBytesPerRow};
    return plan;
  }
};

}  // namespace

const Strategy* squareBlocksStrategy() { return instanceOf<SquareBlocks>(); }

}  // namespace Cimmino::detail
