// Block Cimmino with no factors: each rank's rows are one block, and a forward and a backward Kaczmarz sweep
// stand in for its projection. It needs almost no set-up, so it is often worth a try before factors are made.

#include "Cimmino/planning/Preconditioning.hpp"

namespace Cimmino::detail {
namespace {

double expectedIterations(const Situation& situation, Conditioning conditioning) {
  constexpr double ifGood = 3, ifModerate = 10, ifPoor = 35;  // For each digit.
  return situation.digitsWanted() * (conditioning == Conditioning::Good       ? ifGood
                                     : conditioning == Conditioning::Moderate ? ifModerate
                                                                              : ifPoor);
}

/// The iterations on 3D waves in a cavity.
double iterationsOnCavity(const Facts& facts) {
  constexpr double perSide = 40;
  return perSide * std::cbrt(facts.rows);
}

/// Sweeps owe their speed to convection or to absorption, which keep the singular values away from zero. A
/// symmetric matrix has neither. One that is so only up to the signs of its rows may be a complex one that
/// absorbs.
bool isLossless(const Facts& facts) {
  const std::shared_ptr<const Symmetrizer>& factors = facts.symmetrizer();
  return factors != nullptr && !factors->flipsRows;
}

/// On convection and on open-domain waves, 1.3 to 1.5 takes a quarter fewer iterations than 1. The more rows
/// share a column, the sooner a long step overshoots: tomography wants 1.
double usualRelaxation(const Facts& facts) {
  constexpr double mostTenths = 4, fewEntries = 15;
  const double entriesPerColumn = facts.entries / std::max(facts.rows, facts.columns);
  return 1 + std::round(mostTenths * std::min(1.0, fewEntries / entriesPerColumn)) / 10;
}

class Sweeps : public Strategy {
 public:
  std::vector<std::string> names() const override { return {"Sweeps"}; }

  const char* conflict(const SolverOptions& options) const override {
    const Form form = options.projection.form;
    return form != Form::Auto && form != Form::Sweep ? "Projection/Form" : conflictWithoutFactors(options);
  }

  std::vector<Plan> offers(const Situation& situation, double priceToBeat) const override {
    const Facts& facts = situation.facts;
    const bool isOpen = situation.strategyIsOpen() && !situation.asksForFactoredBlocks() &&
                        situation.options.iteration.method != Method::Stationary;
    if (!isOpen && !userChoseSweeps(situation.options)) return {};
    Cost cost;
    cost.iteration =
        rates::sweep(facts.entries, facts.rows + facts.columns) * facts.fullestShare + messageWork(facts);
    if (facts.hasLongWeakLinks.isKnown() && facts.hasLongWeakLinks()) cost.iteration *= rates::withLongLinks;
    cost.furtherColumn = rates::sweepFurtherColumn;
    cost.setUp = rates::sweepsInSetUp * cost.iteration;
    cost.iterations = expectedIterations(situation, Conditioning::Good);
    if (cost.price(situation.use) + Facts::probeProducts * cost.iteration + negligibleWork >= priceToBeat)
      return {};
    cost.risk = situation.riskOfInexactAnswer();
    const double ifPoor = std::max(expectedIterations(situation, Conditioning::Poor),
                                   isOpen && isLossless(facts) ? iterationsOnCavity(facts) : 0);
    cost.iterations = ifPoor;
    // The conditioning is costly to probe, so it is asked for only where it decides.
    const bool decides =
        cost.price(situation.use) + riskOfGuess >= priceToBeat ||
        (ifPoor > situation.options.iteration.maximumIterations && !userChoseSweeps(situation.options));
    // CG on a definite matrix feels only the square root of the condition number that sweeps do.
    const bool favoursCg = priceToBeat < HUGE_VAL && situation.attempts.empty() &&
                           mayPrecondition(situation, priceToBeat) &&
                           suitabilityOf(facts).kind == Suitability::Symmetric;
    if (decides && !favoursCg && facts.conditioning() != Conditioning::Poor)
      cost.iterations = expectedIterations(situation, facts.conditioning());
    if (cost.iterations == ifPoor) cost.risk += riskOfGuess;
    // Where even factors have failed, sweeps are expected to need every iteration that they may have.
    if (situation.factorsWereTooWeak()) cost.iterations = situation.options.iteration.maximumIterations;
    if (cost.price(situation.use) >= priceToBeat) return {};

    std::vector<Plan> plans{plan(situation, cost, 1)};
    const bool mayWiden = !userChoseSweeps(situation.options) && situation.facts.goal == Goal::Solution &&
                          situation.options.iteration.blockSize == 0;
    if (mayWiden && situation.lastFailureOf(this) != nullptr) {
      // Eight columns find the slow modes that one cannot.
      cost.iteration *= rates::eightColumnSweep;
      cost.iterations = std::max(cost.iterations, iterationsOnCavity(facts));
      plans.push_back(plan(situation, cost, BlockWidth::usual));
    }
    return plans;
  }

  Assembly build(const Plan& plan, const Situation& /*situation*/, const Matrix& b,
                 const MakeBlocks& blocks) const override {
    return projecting(b, blocks, {plan.chosen<ProjectionRecipe>()});
  }

  void tuneIteration(IterationRecipe& recipe, const Situation& situation) const override {
    // With weights on the columns, a wide system or a fit would miss its solution of least norm.
    if (situation.facts.goal == Goal::Solution) recipe.weighting = situation.options.iteration.weighting;
  }

  Outlook outlook(const Plan& plan, const BlockGraph& /*graph*/, double /*meanInverseSquare*/,
                  const Situation& situation) const override {
    return outlookOfBlocks(plan, situation);
  }

  /// CG's residual is recomputed in double precision as it falls, so single precision causes no stall.
  bool stallIsConclusive(const Attempt& /*attempt*/) const override { return true; }

  std::string advice(const Situation& situation) const override {
    const std::string fault = "sweeps converge too slowly on this matrix";
    if (situation.options.projection.form == Form::Sweep)
      return fault + "; try Projection/Form=Auto, which can factor it, or Gram";
    if (userChoseSweeps(situation.options)) return fault + "; try Strategy=Auto, which can factor it";
    if (situation.factorsWereTooWeak()) return "";
    return fault + ", and factors need more than the Memory Budget; " + situation.waysToFactors();
  }

  void recordChoices(const Plan& plan, SolverOptions& used) const override {
    recordLabel(plan, used);
    if (plan.split != Plan::Partitioned) used.partition.blocks = 0;
    used.projection.form = Form::Sweep;
    used.projection.relaxation = plan.chosen<ProjectionRecipe>().relaxation;
  }

 private:
  bool userChoseSweeps(const SolverOptions& options) const {
    return options.projection.form == Form::Sweep || isPinned(options);
  }

  Plan plan(const Situation& situation, const Cost& cost, int width) const {
    const Facts& facts = situation.facts;
    const SolverOptions& options = situation.options;
    // Rounded entries would make block CG restart, and lose the slow modes that it has found.
    const bool isSingle = options.projection.precision == Precision::Auto
                              ? width == 1 && situation.mayRound()
                              : options.projection.precision == Precision::Single;
    Plan plan = newPlan(situation, "sweeps", blockCgMethod);
    plan.variant = {static_cast<double>(width), isSingle ? 1.0 : 0.0};
    plan.split = Plan::Partitioned;
    plan.width = width;
    plan.replication = std::max(0.0, options.replication);
    plan.partition.blocks = situation.countIsOpen()
                                ? static_cast<int>(std::min<double>(facts.ranks, facts.rows))
                                : situation.askedBlockCount();
    const bool hasOneBlockPerRank =
        situation.countIsOpen() || (facts.ranks == 1 && plan.partition.blocks == 1);
    if (hasOneBlockPerRank && plan.partition.method == PartitionMethod::Rip && plan.replication == 0)
      plan.split = facts.isScattered() ? Plan::Reordered : Plan::InPlace;

    ProjectionRecipe recipe;
    recipe.form = Form::Sweep;
    recipe.factor.precision = isSingle ? Precision::Single : Precision::Double;
    recipe.trial.solves = 0;
    recipe.relaxation =
        options.projection.relaxation > 0 ? options.projection.relaxation : usualRelaxation(facts);
    plan.label = recipe.description();
    plan.choices = recipe;

    constexpr int reviewEvery = 10;
    plan.iteration.measureEvery = reviewEvery;  // A true residual costs half a sweep.
    plan.iteration.isRounded = isSingle;
    // Extra columns show their worth only at the end of a long plateau, so they get longer.
    constexpr double patience = 3;
    const double cap = ProgressRule::trialCap / (width > 1 ? patience : 1);
    plan.progress = {reviewEvery, cap, 0,
                     std::max<double>(options.iteration.maximumIterations, ProgressRule::endless)};

    plan.cost = cost;
    plan.footprint.matrixCopies = plan.split == Plan::InPlace ? 0 : 1;
    // A fit frees vectors of two lengths, and the heap cannot use all the gaps that they leave.
    constexpr double vectorsInGaps = 4;
    if (facts.goal == Goal::LeastSquares) plan.footprint.bytesPerRow = sizeof(double) * vectorsInGaps;
    const double rowCopies =
        (sizeof(int) + bytesOf(recipe.factor)) * facts.entries * facts.fullestShare / megabyte;
    plan.estimateMemory(estimateLoad(facts, facts.fullestShare, rowCopies), options);
    return plan;
  }
};

}  // namespace

const Strategy* sweepsStrategy() { return instanceOf<Sweeps>(); }

}  // namespace Cimmino::detail
