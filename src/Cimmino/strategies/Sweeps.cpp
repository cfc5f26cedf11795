// Block Cimmino with no factors: each rank's rows are one block, and a forward and a backward Kaczmarz sweep
// stand in for its projection. It needs almost no set-up, so it is often worth a try before factors are made.

#include "Cimmino/planning/CostModel.hpp"
#include "Cimmino/strategies/Strategies.hpp"

namespace Cimmino::detail {
namespace {

bool userChoseSweeps(const SolverOptions& options) {
  return options.projection.form == Form::Sweep || options.strategy == StrategyChoice::Sweeps;
}

bool isAllowed(const Situation& situation) {
  const SolverOptions& options = situation.options;
  const bool asksForFactors =
      options.projection.compression > 0 || options.projection.dropTolerance > 0 || options.replication > 0;
  return userChoseSweeps(options) ||
         (situation.strategyIsOpen() && !asksForFactors && options.iteration.method != Method::Stationary);
}

/// The three figures are iterations for each digit.
double expectedIterations(const Situation& situation, Conditioning conditioning) {
  return situation.digitsWanted() * (conditioning == Conditioning::Good       ? 3
                                     : conditioning == Conditioning::Moderate ? 10
                                                                              : 35);
}

/// On convection and on open-domain waves, 1.3 to 1.5 takes a quarter fewer iterations than 1. The more rows
/// share a column, the sooner a long step overshoots: tomography wants 1. So the step is 1.4 up to 15 entries
/// a column, and then falls to 1.
double usualRelaxation(const Facts& facts) {
  const double entriesPerColumn = facts.entries / std::max(facts.rows, facts.columns);
  return 1 + std::round(4 * std::min(1.0, 15 / entriesPerColumn)) / 10;
}

/// Three passes over the entries, some over the vectors, and the messages.
double iterationWork(const Facts& facts) {
  return (3 * facts.entries + 2.5 * (facts.rows + facts.columns)) * facts.fullestShare + messageWork(facts);
}

class Sweeps : public Strategy {
 public:
  std::vector<Plan> offers(const Situation& situation, double priceToBeat) const override {
    if (!isAllowed(situation)) return {};
    Cost cost;
    cost.iteration = iterationWork(situation.facts);
    cost.furtherColumn = 0.6;
    cost.setUp = 3 * cost.iteration;
    const auto priceWith = [&](Conditioning conditioning) {
      cost.iterations = expectedIterations(situation, conditioning);
      return cost.price(situation.use);
    };
    const auto mayWin = [&] {
      const double probing = 24 * cost.iteration;
      return priceWith(Conditioning::Good) + probing + negligibleWork < priceToBeat;
    };
    if (mayWin() && situation.facts.hasLongWeakLinks()) {
      // No order of the rows keeps such a matrix's products in the cache.
      cost.iteration *= 2.5;
      cost.setUp += 200 * situation.facts.entries;
    }
    if (!mayWin()) return {};
    cost.risk = situation.riskOfInexactAnswer();
    // The conditioning costs 24 products to probe, so it is asked for only where it decides.
    if (priceWith(Conditioning::Poor) >= priceToBeat ||
        (cost.iterations > situation.options.iteration.maximumIterations &&
         !userChoseSweeps(situation.options)))
      cost.iterations = expectedIterations(situation, situation.facts.conditioning());
    // Where even factors have failed, sweeps are expected to need every iteration that they may have.
    if (situation.factorsWereTooWeak()) cost.iterations = situation.options.iteration.maximumIterations;
    if (cost.price(situation.use) >= priceToBeat) return {};

    std::vector<Plan> plans{plan(situation, cost, 1)};
    const bool mayWiden = !userChoseSweeps(situation.options) && situation.facts.goal == Goal::Solution &&
                          situation.options.iteration.blockSize == 0;
    if (mayWiden && situation.lastFailureOf(this) != nullptr) {
      // Eight columns find the slow modes that one cannot. These figures are from 3D waves in a cavity.
      cost.iteration *= 4.5;
      cost.iterations = std::max(cost.iterations, 40 * std::cbrt(situation.facts.rows));
      plans.push_back(plan(situation, cost, 8));
    }
    return plans;
  }

  void tuneIteration(IterationRecipe& recipe, const Situation& situation) const override {
    // With weights on the columns, a wide system or a fit would miss its solution of least norm.
    if (situation.facts.goal == Goal::Solution) recipe.weighting = situation.options.iteration.weighting;
  }

  Outlook outlook(const Plan& plan, const BlockGraph& /*graph*/, double /*meanInverseSquare*/,
                  const Situation& situation) const override {
    return outlookOfBlocks(plan, situation);
  }

  bool stillSuits(const Plan& plan, const Situation& situation) const override {
    const bool choseToRound =
        plan.recipe().factor.isLight() && situation.options.projection.precision == Precision::Auto;
    return !(choseToRound && situation.use.linearMap);
  }

  /// CG's residual is recomputed in double precision as it falls, so single precision causes no stall.
  bool stallIsConclusive(const Attempt& /*attempt*/) const override { return true; }

  std::string advice(const Situation& situation) const override {
    const std::string fault = "sweeps converge too slowly on this matrix";
    if (situation.options.projection.form == Form::Sweep)
      return fault + "; try Projection/Form=Auto, which can factor it, or Gram";
    if (userChoseSweeps(situation.options)) return fault + "; try Strategy=Auto, which can factor it";
    if (situation.factorsWereTooWeak()) return "";
    return fault + ", and factors need a larger Memory Budget, more ranks" +
           (situation.options.scratchFolder.empty() ? " or a Scratch Folder" : " or both");
  }

  void recordChoices(const Plan& plan, SolverOptions& used) const override {
    recordRecipe(plan, used);
    if (plan.split != Plan::Partitioned) used.partition.blocks = 0;
    used.projection.form = Form::Sweep;
    used.projection.relaxation = plan.recipe().relaxation;
  }

 private:
  Plan plan(const Situation& situation, const Cost& cost, int width) const {
    const Facts& facts = situation.facts;
    const SolverOptions& options = situation.options;
    // Rounded entries would make block CG restart, and lose the slow modes that it has found.
    const bool isSingle = options.projection.precision == Precision::Auto
                              ? width == 1 && situation.mayRound()
                              : options.projection.precision == Precision::Single;
    Plan plan = newPlan(situation, "sweeps", width > 1 ? "wide" : isSingle ? "single" : "double");
    plan.width = width;
    plan.replication = std::max(0.0, options.replication);
    plan.partition.blocks = situation.countIsOpen()
                                ? static_cast<int>(std::min<double>(facts.ranks, facts.rows))
                                : situation.askedBlockCount();
    const bool hasOneBlockPerRank =
        situation.countIsOpen() || (facts.ranks == 1 && plan.partition.blocks == 1);
    if (hasOneBlockPerRank && plan.partition.method == PartitionMethod::Rip && plan.replication == 0)
      plan.split = facts.isScattered() ? Plan::Reordered : Plan::InPlace;

    ProjectionRecipe& recipe = plan.recipes.emplace_back();
    recipe.form = Form::Sweep;
    recipe.factor.precision = isSingle ? Precision::Single : Precision::Double;
    recipe.trialSolves = 0;
    recipe.relaxation =
        options.projection.relaxation > 0 ? options.projection.relaxation : usualRelaxation(facts);

    plan.iteration.measureEvery = 10;  // A true residual costs half a sweep.
    plan.iteration.isRounded = isSingle;
    // With this cap, sweeps that turn out to be the wrong choice cost a tenth of the next plan's price. Extra
    // columns show their worth only at the end of a long plateau, so they get three times as long.
    const double cap = width > 1 ? 10.0 / 3 : 10;
    plan.progress = {10, cap, 0, std::max<double>(options.iteration.maximumIterations, 1000)};

    plan.cost = cost;
    plan.footprint.matrixCopies = plan.split == Plan::InPlace ? 0 : 1;
    const double rowCopies = (isSingle ? 8 : 12) * facts.entries * facts.fullestShare / megabyte;
    plan.estimateMemory(estimateLoad(facts, facts.fullestShare, rowCopies), options);
    return plan;
  }
};

}  // namespace

const Strategy* sweepsStrategy() {
  static const Sweeps strategy;
  return &strategy;
}

}  // namespace Cimmino::detail
