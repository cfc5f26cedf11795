// Row blocks that are weakly coupled subsystems. Each block's square part is factored as it is, and flexible
// GMRES with a coarse correction takes care of the couplings. If that fails, the same blocks are projected.

#include "Cimmino/planning/CostModel.hpp"
#include "Cimmino/strategies/Strategies.hpp"
#include "Cimmino/strategies/SubsystemCost.hpp"

namespace Cimmino::detail {
namespace {

/// Whether the parameters ask for nothing that only projections and CG can give.
bool isAllowed(const Situation& situation) {
  const SolverOptions& options = situation.options;
  const ProjectionOptions& projection = options.projection;
  const IterationOptions& iteration = options.iteration;
  const bool asksForProjections = projection.form != Form::Auto || projection.dropTolerance > 0 ||
                                  projection.precision == Precision::Single || projection.compression > 0 ||
                                  options.replication > 0;
  const bool asksForCg =
      iteration.method != Method::Auto || iteration.blockSize > 1 || iteration.weighting != Weighting::Auto;
  const bool isChosen =
      options.strategy == StrategyChoice::Auto || options.strategy == StrategyChoice::Blocks;
  return isChosen && !asksForProjections && !asksForCg && situation.facts.goal == Goal::Solution &&
         !situation.use.linearMap;
}

/// Each step gains what a subsystem's inverse makes of the couplings. The constants are from circuits and
/// power grids.
double expectedIterations(const BlockGraph& blocks, const Situation& situation) {
  return situation.digitsWanted() * (0.7 + 2500 * blocks.cut() / situation.facts.rows);
}

class SquareBlocks : public Strategy {
 public:
  std::vector<Plan> offers(const Situation& situation, double priceToBeat) const override {
    if (!isAllowed(situation)) return {};
    for (const Attempt& attempt : situation.attempts) {
      if (attempt.plan.strategy == this && !attempt.plan.subsystems) return {attempt.plan};
    }
    if (situation.strategyIsOpen() && hasNarrowBand(situation)) return {};
    std::optional<Plan> plan = planOn(likelySubsystems(situation, priceToBeat), situation);
    return plan ? std::vector{std::move(*plan)} : std::vector<Plan>();
  }

  bool suits(const BlockGraph& blocks, const Situation& situation) const {
    return blocks.isWeaklyCoupled() && isAllowed(situation) && situation.lastFailureOf(this) == nullptr;
  }

  std::optional<Plan> planOn(std::shared_ptr<const RatedPartition> found, const Situation& situation) const {
    if (!found || !suits(found->graph, situation)) return std::nullopt;
    Plan plan = planFor(situation, found->graph);
    plan.subsystems = std::move(found);
    setSubsystemCost(plan, situation, expectedIterations(plan.subsystems->graph, situation));
    return plan;
  }

  bool stillSuits(const Plan& /*plan*/, const Situation& situation) const override {
    return isAllowed(situation);
  }
  bool stallIsConclusive(const Attempt& /*attempt*/) const override { return false; }
  void recordChoices(const Plan& plan, SolverOptions& used) const override { recordRecipe(plan, used); }

  /// It has no cost yet.
  Plan planFor(const Situation& situation, const BlockGraph& blocks) const {
    Plan plan = newPlan(situation, blocksMethod(situation.options), "square");
    plan.partition.blocks = blocks.blocks();
    plan.isTrial = true;
    ProjectionRecipe& recipe = plan.recipes.emplace_back();
    recipe.form = Form::Square;
    recipe.factor.solver = situation.options.projection.solver;
    recipe.factor.solves = 15 + expectedIterations(blocks, situation);
    recipe.factor.heavyFlopsPerEntry = heavyFlopsPerEntry;
    recipe.accuracy = 0.2;
    plan.iteration.method = flexibleGmresMethod;
    // GMRES may stand still for some steps, while it finds directions that the correction had no room for.
    plan.progress = {20, 4, 100};
    // The blocks' own rows, and the square parts that the direct solver is given.
    plan.footprint = {2, blockBytesPerRow, 0, 0};
    return plan;
  }
};

const SquareBlocks& instance() {
  static const SquareBlocks strategy;
  return strategy;
}

}  // namespace

std::optional<Plan> onSquareParts(const Plan& projected, const BlockGraph& blocks,
                                  const Situation& situation) {
  if (!instance().suits(blocks, situation) || projected.subsystems) return std::nullopt;
  Plan plan = instance().planFor(situation, blocks);
  plan.cost = projected.cost;
  plan.cost.iterations = std::min(projected.cost.iterations / 2, expectedIterations(blocks, situation));
  return plan;
}

std::optional<Plan> squarePlanOn(std::shared_ptr<const RatedPartition> subsystems,
                                 const Situation& situation) {
  return instance().planOn(std::move(subsystems), situation);
}

const Strategy* squareBlocksStrategy() { return &instance(); }

}  // namespace Cimmino::detail
