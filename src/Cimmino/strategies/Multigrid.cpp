// For diffusion, graph Laplacians and other matrices near an M-matrix. Projections would square their
// condition number, so these two plans precondition B itself: by ILU(0) alone, or by algebraic multigrid with
// that smoother.

#include "Cimmino/iteration/FlexibleMethods.hpp"
#include "Cimmino/multigrid/MultigridInverse.hpp"
#include "Cimmino/planning/CostModel.hpp"
#include "Cimmino/strategies/Strategies.hpp"

namespace Cimmino::detail {
namespace {

/// The levels count their entries in 32 bits.
bool isTooLarge(const Facts& facts) {
  return facts.entries * facts.fullestShare > std::numeric_limits<int>::max();
}

const Suitability& suitabilityOf(const Facts& facts) {
  return facts.own<Suitability>([&] { return assess(*facts.matrix, *facts.scaling); });
}

bool isPinned(const SolverOptions& options) { return options.strategy == StrategyChoice::Multigrid; }

bool isAllowed(const Situation& situation) {
  const SolverOptions& options = situation.options;
  const bool asksForProjections = options.projection.compression > 0 ||
                                  options.projection.dropTolerance > 0 ||
                                  options.projection.precision == Precision::Double ||
                                  options.replication > 0 || options.projection.relaxation > 0 ||
                                  options.iteration.method != Method::Auto || options.iteration.blockSize > 1;
  return situation.strategyIsOpen() && !asksForProjections && situation.facts.goal == Goal::Solution &&
         !situation.use.linearMap && !isTooLarge(situation.facts);
}

void refuseUnlessPossible(const Situation& situation) {
  const auto refuse = [](const std::string& why) {
    throw InputError("Strategy=Multigrid " + why + "; leave Strategy at Auto");
  };
  if (situation.facts.goal != Goal::Solution) refuse("needs a square system, and no Least Squares");
  if (situation.use.linearMap)
    refuse("is not a linear map, so it cannot serve as a preconditioner or an operator");
  if (isTooLarge(situation.facts)) refuse("takes at most 2147483647 entries on a rank");
  if (suitabilityOf(situation.facts).kind == Suitability::NoDiagonal)
    refuse("needs a nonzero diagonal entry in every row, and the same domain and range map");
}

/// A pass over the matrix and a few vectors.
double passWork(const Facts& facts) {
  return (facts.entries + 3 * facts.rows) * facts.fullestShare + messageWork(facts);
}

Cost relaxationCost(const Situation& situation, const Suitability& found) {
  // Information must cross the graph, unless a dominant diagonal makes it fade on the way.
  const Dominance& d = found.dominance();
  const double margin = d.margin - 2 * d.positive;
  const double fading = d.weakShare < 0.5 && margin > 0 ? 4 / std::sqrt(margin) : HUGE_VAL;
  Cost cost;
  cost.iteration = (found.isSymmetric() ? 2.6 : 3.3) * passWork(situation.facts);
  cost.iterations = situation.digitsWanted() / 8 * (4 + std::min(1.2 * found.radius, fading));
  cost.setUp = 8 * passWork(situation.facts);
  return cost;
}

Cost multigridCost(const Situation& situation, const Suitability& found) {
  Cost cost;
  cost.iteration = (found.isSymmetric() ? 6 : 7) * passWork(situation.facts);
  cost.iterations = situation.digitsWanted() * (1.4 + 4 * std::min(1.0, found.dominance().positive));
  cost.setUp = (found.isSymmetric() ? 30 : 42) * passWork(situation.facts);
  return cost;
}

/// Theory covers a diagonally dominant matrix. Any other is worth a try only if the alternatives take long.
/// CG shows a wrong guess within a few steps, but GCR can slow down late.
double riskOfFailure(const Situation& situation, const Suitability& found) {
  constexpr double rounding = 1e-12;
  const Dominance& d = found.dominance();
  if (d.excess < rounding || d.isStrong()) return 0;
  const Cost trial = multigridCost(situation, found);
  return 5 * negligibleWork +
         (found.isSymmetric() ? 0 : 2 * (trial.setUp + trial.iterations * trial.iteration));
}

class Multigrid : public Strategy {
 public:
  std::vector<Plan> offers(const Situation& situation, double priceToBeat) const override {
    const Facts& facts = situation.facts;
    if (isPinned(situation.options)) {
      refuseUnlessPossible(situation);
      return {plan(situation, true)};
    }
    // A matrix this small is factored in no time, and to full accuracy.
    const bool isSmall = 300 * (facts.entries + 3 * facts.rows) < negligibleWork;
    if (!isAllowed(situation) || isSmall || 20 * passWork(facts) + negligibleWork >= priceToBeat) return {};
    if (situation.lastFailureOf(oneBlockStrategy()) == nullptr && hasNarrowBand(situation)) return {};
    const Suitability::Kind kind = suitabilityOf(facts).kind;
    std::vector<Plan> plans;
    // Where the smoother fails with coarse levels to help it, it fails without them.
    const Attempt* failure = situation.lastFailureOf(this);
    if (failure != nullptr && coarsens(failure->plan) && failure->outcome != Attempt::NoRoom) return {};
    if (kind >= Suitability::Dominant) plans.push_back(plan(situation, false));
    if (kind == Suitability::NearMMatrix) plans.push_back(plan(situation, true));
    return plans;
  }

  Outlook outlook(const Plan& /*plan*/, const BlockGraph& /*graph*/, double /*meanInverseSquare*/,
                  const Situation& /*situation*/) const override {
    Outlook outlook;
    outlook.mayEnlarge = false;
    outlook.oneAtATime = true;
    return outlook;
  }

  bool stillSuits(const Plan& plan, const Situation& situation) const override {
    if (situation.use.linearMap) return false;
    const Suitability& found = suitabilityOf(situation.facts);
    const Suitability::Kind least = isPinned(situation.options) ? Suitability::Unsuitable
                                    : coarsens(plan)            ? Suitability::NearMMatrix
                                                                : Suitability::Dominant;
    return found.kind >= least && plan.iteration.method.make == methodFor(found).make;
  }

  bool stallIsConclusive(const Attempt& /*attempt*/) const override { return false; }

  std::string advice(const Situation& situation) const override {
    return isPinned(situation.options) ? "multigrid does not suit this matrix; try Strategy=Auto" : "";
  }

 private:
  static bool coarsens(const Plan& plan) { return plan.method == "multigrid"; }
  static const NamedMethod& methodFor(const Suitability& found) {
    return found.isSymmetric() ? flexibleCgMethod : gcrMethod;
  }

  Plan plan(const Situation& situation, bool coarsens) const {
    const Facts& facts = situation.facts;
    const Suitability& found = suitabilityOf(facts);
    const char* name = coarsens ? "multigrid" : "relaxation";
    Plan plan = newPlan(situation, name, name);
    plan.split = Plan::Whole;
    plan.partition.blocks = 1;

    ProjectionRecipe& recipe = plan.recipes.emplace_back();
    recipe.form = Form::Whole;
    recipe.formName = coarsens ? "Aggregation" : "ILU(0)";
    recipe.factor.precision = Precision::Single;
    recipe.trialSolves = 0;
    const MultigridInverse::Options options{
        coarsens, isPinned(situation.options),
        [&facts]() -> const Suitability& { return suitabilityOf(facts); }};
    recipe.make = [options](const ProjectionParts& parts) {
      return std::make_unique<MultigridInverse>(options, *parts.workspace.whole);
    };

    plan.iteration.method = methodFor(found);
    plan.iteration.measureEvery = 20;
    plan.cost = coarsens ? multigridCost(situation, found) : relaxationCost(situation, found);
    plan.cost.furtherColumn = 1;
    // The step from relaxation to multigrid takes no new risk.
    if (!isPinned(situation.options) && situation.lastFailureOf(this) == nullptr)
      plan.cost.risk = situation.riskOfInexactAnswer() + riskOfFailure(situation, found);
    // With this cap, a wrong guess costs a tenth of the next plan's price.
    plan.progress = {coarsens ? 10 : 6, 10, coarsens ? 20.0 : 0.0, 1000};

    const double held = MultigridInverse::megabytes(
        facts.rows * facts.fullestShare, facts.entries * facts.fullestShare, coarsens, found.isSymmetric());
    plan.estimateMemory(estimateLoad(facts, facts.fullestShare, held), situation.options);
    return plan;
  }
};

}  // namespace

const Strategy* multigridStrategy() {
  static const Multigrid strategy;
  return &strategy;
}

}  // namespace Cimmino::detail
