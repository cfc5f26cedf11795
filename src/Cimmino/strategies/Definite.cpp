// For symmetric matrices that look definite but are far from an M-matrix: solids, mass matrices, high-order,
// discontinuous and edge elements. CG runs with Gauss-Seidel, with smoothed aggregation, or with auxiliary
// spaces.

#include "Cimmino/planning/Preconditioning.hpp"
#include "Cimmino/smoothed/SmoothedInverse.hpp"

namespace Cimmino::detail {
namespace {

enum Kind { Relaxation, Aggregation, Edges };

const Nodes& nodesOf(const Facts& facts) {
  static const Nodes none;  // In tests of the planner.
  const auto& found = facts.own<std::shared_ptr<const Nodes>>([&] {
    std::vector<int> rows(facts.matrix->rows().local());
    std::iota(rows.begin(), rows.end(), 0);
    return std::make_shared<const Nodes>(
        findNodes(*facts.matrix, rows, facts.scaling->columns, *facts.hints));
  });
  return found ? *found : none;
}

bool hasGradient(const Facts& facts) { return facts.hints != nullptr && facts.hints->gradient; }

/// Information must cross the graph, unless the diagonal makes it fade on the way. The Rayleigh quotient of
/// the constant vector bounds the least eigenvalue, and is large for a mass matrix.
double relaxationsPerDigit(const Suitability& found) {
  constexpr double least = 0.5, perLevel = 1, toFade = 2;
  const double quotient = found.balance.total;
  return least + std::min(perLevel * found.radius, quotient > 0 ? toFade / std::sqrt(quotient) : HUGE_VAL);
}

class Definite : public PreconditioningStrategy {
 public:
  std::vector<std::string> names() const override { return {"Multigrid"}; }

  std::vector<Plan> offers(const Situation& situation, double priceToBeat) const override {
    const bool pinned = isPinned(situation.options);
    if (!pinned && !mayPrecondition(situation, priceToBeat)) return {};
    const Facts& facts = situation.facts;
    const Suitability& found = suitabilityOf(facts);
    if (found.kind < Suitability::Symmetric || !found.isSymmetric()) return {};
    // Pairwise aggregation is quicker on a matrix near an M-matrix, unless it has proved slow.
    const bool isLeftToOthers =
        found.kind > Suitability::Symmetric && !hasGradient(facts) &&
        std::none_of(situation.attempts.begin(), situation.attempts.end(),
                     [](const Attempt& a) { return a.hasFailed() && a.plan.servesNewValues; });
    if (isLeftToOthers) return {};
    std::vector<Plan> plans;
    if (hasGradient(facts)) plans.push_back(plan(situation, Edges));
    if ((pinned || (!found.isPlainlyIndefinite() && nodesOf(facts).canCoarsen())) &&
        (plans.empty() || situation.lastFailureOf(this) != nullptr))
      plans.push_back(plan(situation, Aggregation));
    // Where the smoother fails with coarse levels to help it, it fails without them.
    const Attempt* failure = situation.lastFailureOf(this);
    const bool hasCoarsened = failure != nullptr && failure->outcome == Attempt::TooSlow;
    if (!pinned && !hasCoarsened && found.kind == Suitability::Symmetric)
      plans.push_back(plan(situation, Relaxation));
    return plans;
  }

  Assembly build(const Plan& plan, const Situation& situation, const Matrix& b,
                 const MakeBlocks& /*blocks*/) const override {
    const Facts& facts = situation.facts;
    const SmoothedOptions options{[&facts] { return suitabilityOf(facts).weights(); },
                                  [&facts]() -> const Nodes& { return nodesOf(facts); }};
    if (kindOf(plan) != Edges)
      return {(kindOf(plan) == Relaxation ? gaussSeidel : smoothedAggregation)(options)(b)};
    const EdgeOptions edges{[&facts]() -> const Hints& { return *facts.hints; },
                            [&facts]() -> const std::vector<double>& { return facts.scaling->columns; }};
    return {auxiliarySpaces(edges, gaussSeidel(options), smoothedAggregation())(b)};
  }

  bool stillSuits(const Plan& plan, const Situation& situation) const override {
    if (situation.use.ofProjections || (kindOf(plan) == Edges && !hasGradient(situation.facts))) return false;
    const Suitability& found = suitabilityOf(situation.facts);
    return found.kind >= Suitability::Symmetric && found.isSymmetric();
  }

  std::string advice(const Situation& situation) const override {
    return isPinned(situation.options) ? "multigrid does not suit this matrix; try Strategy=Auto" : "";
  }

 private:
  static Kind kindOf(const Plan& plan) { return static_cast<Kind>(plan.variant[0]); }

  Plan plan(const Situation& situation, Kind kind) const {
    const Facts& facts = situation.facts;
    const Nodes& nodes = nodesOf(facts);
    const double rows = facts.rows * facts.fullestShare, entries = facts.entries * facts.fullestShare;
    Forecast memory =
        smoothedForecast(rows, entries, nodes.size, kind == Aggregation ? nodes.nearNullSpace.width() : 0);
    if (kind == Edges) {
      const Forecast spaces = auxiliaryForecast(rows, entries);
      memory.megabytes += spaces.megabytes;
      memory.passingMegabytes = spaces.passingMegabytes;
    }

    constexpr double usual = 3.5, withoutRotations = 10;  // Iterations for each digit.
    const double perDigit = kind == Relaxation       ? relaxationsPerDigit(suitabilityOf(facts))
                            : nodes.lacksRotations() ? withoutRotations
                                                     : usual;
    constexpr rates::Passes passes[] = {rates::symmetricRelaxation, rates::smoothedAggregation,
                                        rates::auxiliarySpaces};
    Cost cost = costOf(passes[kind], facts, situation.digitsWanted() * perDigit);
    // Constant vectors say nothing of the gradients, which make edge elements slow.
    if (hasGradient(facts) && kind != Edges) cost.iterations *= std::max(1.0, suitabilityOf(facts).radius);
    if (!isPinned(situation.options))
      cost.risk =
          situation.riskOfInexactAnswer() + (situation.lastFailureOf(this) == nullptr ? riskOfGuess : 0);

    Plan plan = newTrial(situation, kind == Relaxation ? "relaxation" : "multigrid", flexibleCgMethod,
                         kind != Relaxation, cost, memory);
    plan.variant = {static_cast<double>(kind)};
    constexpr const char* forms[] = {"Gauss-Seidel", "Smoothed aggregation", "Auxiliary spaces"};
    // A body that bends keeps the residual up until CG has found its few slowest modes.
    constexpr double patience = 3;
    if (kind == Aggregation && nodes.lacksRotations()) plan.progress.forecastCap /= patience;
    plan.label = {forms[kind], Precision::Single};
    return plan;
  }
};

}  // namespace

const Strategy* definiteStrategy() { return instanceOf<Definite>(); }

}  // namespace Cimmino::detail
