// For diffusion, graph Laplacians and other matrices near an M-matrix, and for symmetric ones that look
// definite. Projections would square their condition number, so these two plans precondition B itself: by a
// smoother alone, or by algebraic multigrid with that smoother.

#include "Cimmino/multigrid/MultigridInverse.hpp"
#include "Cimmino/planning/CostModel.hpp"

namespace Cimmino::detail {
namespace {

/// The levels count their entries in 32 bits.
bool isTooLarge(const Facts& facts) {
  return facts.entries * facts.fullestShare > std::numeric_limits<int>::max();
}

const Suitability& suitabilityOf(const Facts& facts) {
  return facts.own<Suitability>([&] { return assess(*facts.matrix, *facts.scaling); });
}

bool isAllowed(const Situation& situation) {
  const SolverOptions& options = situation.options;
  const bool asksForProjections = situation.asksForFactoredBlocks() ||
                                  options.projection.precision == Precision::Double ||
                                  options.projection.relaxation > 0 ||
                                  options.iteration.method != Method::Auto || options.iteration.blockSize > 1;
  return situation.strategyIsOpen() && !asksForProjections && situation.facts.goal == Goal::Solution &&
         !situation.use.ofProjections && !isTooLarge(situation.facts);
}

void refuseUnlessPossible(const Situation& situation) {
  const auto refuse = [](const std::string& why) {
    throw InputError("Strategy=Multigrid " + why + "; leave Strategy at Auto");
  };
  if (situation.facts.goal != Goal::Solution) refuse("needs a square system, and no Least Squares");
  if (situation.use.ofProjections)
    refuse("is not a linear map made of projections, as the operator H and Preconditioner/Sweeps need");
  if (isTooLarge(situation.facts)) refuse("takes at most 2147483647 entries on a rank");
  if (suitabilityOf(situation.facts).kind == Suitability::NoDiagonal)
    refuse("needs a nonzero diagonal entry in every row, and the same domain and range map");
}

/// A pass over the matrix and a few vectors.
double passWork(const Facts& facts) {
  return rates::pass(facts.entries, facts.rows) * facts.fullestShare + messageWork(facts);
}

Cost costOf(const rates::Passes& passes, const Facts& facts, double iterations) {
  return {passes.setUp * passWork(facts), passes.iteration * passWork(facts), 1, iterations};
}

/// Information must cross the graph, unless the diagonal makes it fade on the way.
double relaxationsPerDigit(const Suitability& found) {
  constexpr double least = 0.5;
  if (found.kind == Suitability::Symmetric) {
    // The Rayleigh quotient of the constant vector bounds the least eigenvalue. It is large for a mass
    // matrix.
    constexpr double perLevel = 1, toFade = 2;
    const double quotient = found.balance.total;
    return least + std::min(perLevel * found.radius, quotient > 0 ? toFade / std::sqrt(quotient) : HUGE_VAL);
  }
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

class Multigrid : public Strategy {
 public:
  std::vector<std::string> names() const override { return {"Multigrid"}; }

  const char* conflict(const SolverOptions& options) const override {
    if (options.projection.form != Form::Auto) return "Projection/Form";
    if (const char* name = conflictWithOneBlock(options)) return name;
    if (const char* name = conflictWithoutFactors(options)) return name;
    return options.iteration.method != Method::Auto ? "Iteration/Method" : nullptr;
  }

  std::vector<Plan> offers(const Situation& situation, double priceToBeat) const override {
    const Facts& facts = situation.facts;
    if (isPinned(situation.options)) {
      refuseUnlessPossible(situation);
      return {plan(situation, true)};
    }
    // The analysis of a small matrix comes first, and mostly shows that exact factors take no time.
    const bool waits = isSmall(facts) && situation.attempts.empty();
    if (!isAllowed(situation) || negligibleWork >= priceToBeat || waits || narrowBand(situation)) return {};
    const Suitability::Kind kind = suitabilityOf(facts).kind;
    std::vector<Plan> plans;
    // Where the smoother fails with coarse levels to help it, it fails without them.
    const Attempt* failure = situation.lastFailureOf(this);
    if (failure != nullptr && coarsens(failure->plan) && failure->outcome != Attempt::NoRoom) return {};
    if (kind >= Suitability::Symmetric) plans.push_back(plan(situation, false));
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
                                                                : Suitability::Symmetric;
    return found.kind >= least && plan.iteration.method.run == methodFor(found).run &&
           plan.label.form == formOf(found, coarsens(plan));
  }

  std::string advice(const Situation& situation) const override {
    return isPinned(situation.options) ? "multigrid does not suit this matrix; try Strategy=Auto" : "";
  }

 private:
  static bool coarsens(const Plan& plan) { return plan.variant[0] > 0; }
  static bool isLinear(const Plan& plan) { return plan.variant[1] > 0; }
  static const char* formOf(const Suitability& found, bool coarsens) {
    return coarsens ? "Aggregation" : found.kind == Suitability::Symmetric ? "Gauss-Seidel" : "ILU(0)";
  }
  static const NamedMethod& methodFor(const Suitability& found) {
    return found.isSymmetric() ? flexibleCgMethod : gcrMethod;
  }

  Plan plan(const Situation& situation, bool coarsens) const {
    const Facts& facts = situation.facts;
    const Suitability& found = suitabilityOf(facts);
    Plan plan = newPlan(situation, coarsens ? "multigrid" : "relaxation", methodFor(found));
    const bool isLinear = situation.use.linearMap;
    plan.variant = {coarsens ? 1.0 : 0.0, isLinear ? 1.0 : 0.0};
    plan.servesNewValues = coarsens;
    plan.label = {formOf(found, coarsens), isLinear ? Precision::Double : Precision::Single};
    constexpr int usualSolve = 20;  // Iterations of multigrid.
    plan.iteration.measureEvery = usualSolve;
    plan.cost = coarsens ? multigridCost(situation, found) : relaxationCost(situation, found);
    if (isLinear) plan.cost.iteration *= rates::linearCycle;
    // The step from relaxation to multigrid takes no new risk.
    if (!isPinned(situation.options) && situation.lastFailureOf(this) == nullptr)
      plan.cost.risk = situation.riskOfInexactAnswer() + riskOfFailure(situation, found);
    constexpr ProgressRule withLevels{usualSolve / 2, ProgressRule::trialCap, usualSolve,
                                      ProgressRule::endless};
    constexpr ProgressRule without{4, ProgressRule::trialCap, 0, ProgressRule::endless};
    plan.progress = coarsens ? withLevels : without;

    const double held =
        multigridMegabytes(facts.rows * facts.fullestShare, facts.entries * facts.fullestShare, coarsens,
                           found.isSymmetric(), isLinear);
    // Those of the scaling and of the Krylov basis. A linear map's doubles are counted amply, and leave room
    // for them.
    constexpr double furtherVectors = 16;
    plan.footprint.bytesPerRow = isLinear ? 0 : sizeof(double) * furtherVectors;
    plan.estimateMemory(estimateLoad(facts, facts.fullestShare, held), situation.options);
    return plan;
  }
};

}  // namespace

const Strategy* multigridStrategy() { return instanceOf<Multigrid>(); }

}  // namespace Cimmino::detail
