// For diffusion, graph Laplacians and other matrices near an M-matrix. Projections would square their
// condition number, so these two plans precondition B itself: by a smoother alone, or by pairwise aggregation
// multigrid with that smoother.

#include "Cimmino/multigrid/MultigridInverse.hpp"
#include "Cimmino/planning/Preconditioning.hpp"

namespace Cimmino::detail {
namespace {

/// Information must cross the graph, unless the diagonal makes it fade on the way.
double relaxationsPerDigit(const Suitability& found) {
  constexpr double least = 0.5;
  // This is hopeful on purpose. A short try costs little, and coarsening a graph with hubs can take ten
  // solves.
  constexpr double perLevel = 0.15, toFade = 0.5;
  const Dominance& d = found.dominance();
  const double margin = d.margin - 2 * d.positive;
  const double fading = 2 * d.weakShare < 1 && margin > 0 ? toFade / std::sqrt(margin) : HUGE_VAL;
  return least + std::min(perLevel * found.radius, fading);
}

Cost relaxationCost(const Situation& situation, const Suitability& found) {
  return costOf(found.isSymmetric() ? rates::symmetricRelaxation : rates::generalRelaxation, situation.facts,
                situation.digitsWanted() * relaxationsPerDigit(found));
}

Cost multigridCost(const Situation& situation, const Suitability& found) {
  constexpr double ofMMatrix = 1.4, forPositiveEntries = 4;  // Iterations for each digit.
  const double perDigit = ofMMatrix + forPositiveEntries * std::min(1.0, found.dominance().positive);
  return costOf(found.isSymmetric() ? rates::symmetricMultigrid : rates::generalMultigrid, situation.facts,
                situation.digitsWanted() * perDigit);
}

/// Theory covers a diagonally dominant matrix. Any other is a guess.
/// CG shows a wrong guess within a few steps, but GCR can slow down late. With little dominance its probe of
/// the error can be long too, which is not worth risking where factors cost hardly more.
double riskOfFailure(const Situation& situation, const Suitability& found) {
  constexpr double rounding = 1e-12;
  const Dominance& d = found.dominance();
  if (d.isStrong()) return 0;
  if (d.excess < rounding) return found.isSymmetric() ? 0 : negligibleWork;
  const Cost trial = multigridCost(situation, found);
  return riskOfGuess + (found.isSymmetric() ? 0 : 2 * (trial.setUp + trial.iterations * trial.iteration));
}

class Multigrid : public PreconditioningStrategy {
 public:
  std::vector<std::string> names() const override { return {"Multigrid"}; }

  std::vector<Plan> offers(const Situation& situation, double priceToBeat) const override {
    const Facts& facts = situation.facts;
    if (isPinned(situation.options)) {
      refuseUnlessSquare(situation);
      if (suitabilityOf(facts).kind == Suitability::NoDiagonal) {
        throw InputError(
            "Strategy=Multigrid needs a nonzero diagonal entry in every row, and the same domain and range "
            "map; leave Strategy at Auto");
      }
      return {plan(situation, true)};
    }
    if (!mayPrecondition(situation, priceToBeat)) return {};
    const Suitability::Kind kind = suitabilityOf(facts).kind;
    std::vector<Plan> plans;
    // Where the smoother fails with coarse levels to help it, it fails without them.
    const Attempt* failure = situation.lastFailureOf(this);
    if (failure != nullptr && coarsens(failure->plan) && failure->outcome != Attempt::NoRoom) return {};
    if (kind >= Suitability::Dominant) plans.push_back(plan(situation, false));
    if (kind == Suitability::NearMMatrix) plans.push_back(plan(situation, true));
    return plans;
  }

  Assembly build(const Plan& plan, const Situation& situation, const Matrix& b,
                 const MakeBlocks& /*blocks*/) const override {
    const auto suitability = [&facts = situation.facts]() -> const Suitability& {
      return suitabilityOf(facts);
    };
    return {(coarsens(plan) ? multigrid
                            : relaxation)({isPinned(situation.options), suitability, isLinear(plan)})(b)};
  }

  bool stillSuits(const Plan& plan, const Situation& situation) const override {
    if (situation.use.ofProjections || (situation.use.linearMap && !isLinear(plan))) return false;
    const Suitability& found = suitabilityOf(situation.facts);
    const Suitability::Kind least = isPinned(situation.options) ? Suitability::Unsuitable
                                    : coarsens(plan)            ? Suitability::NearMMatrix
                                                                : Suitability::Dominant;
    return found.kind >= least && plan.iteration.method.run == methodFor(found).run;
  }

  std::string advice(const Situation& situation) const override {
    return isPinned(situation.options) ? "multigrid does not suit this matrix; try Strategy=Auto" : "";
  }

 private:
  static bool coarsens(const Plan& plan) { return plan.variant[0] > 0; }
  static bool isLinear(const Plan& plan) { return plan.variant[1] > 0; }
  static const NamedMethod& methodFor(const Suitability& found) {
    return found.isSymmetric() ? flexibleCgMethod : gcrMethod;
  }

  Plan plan(const Situation& situation, bool coarsens) const {
    const Facts& facts = situation.facts;
    const Suitability& found = suitabilityOf(facts);
    const bool isLinear = situation.use.linearMap;
    Cost cost = coarsens ? multigridCost(situation, found) : relaxationCost(situation, found);
    if (isLinear) cost.iteration *= rates::linearCycle;
    // The step from relaxation to multigrid takes no new risk.
    if (!isPinned(situation.options) && situation.lastFailureOf(this) == nullptr)
      cost.risk = situation.riskOfInexactAnswer() + riskOfFailure(situation, found);
    // Pinned, it is the last resort for a matrix that only looks definite.
    if (found.kind == Suitability::Symmetric) cost.risk = aboveAnyWork;
    Forecast memory;
    memory.megabytes = multigridMegabytes(facts.rows * facts.fullestShare, facts.entries * facts.fullestShare,
                                          coarsens, found.isSymmetric(), isLinear);
    Plan plan =
        newTrial(situation, coarsens ? "multigrid" : "relaxation", methodFor(found), coarsens, cost, memory);
    plan.variant = {coarsens ? 1.0 : 0.0, isLinear ? 1.0 : 0.0};
    plan.label = {coarsens ? "Aggregation" : "ILU(0)", isLinear ? Precision::Double : Precision::Single};
    return plan;
  }
};

}  // namespace

const Strategy* multigridStrategy() { return instanceOf<Multigrid>(); }

}  // namespace Cimmino::detail
