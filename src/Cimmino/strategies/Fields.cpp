// For saddle points and coupled physics: a block triangular preconditioner, with an inverse for each field.

#include "Cimmino/multigrid/MultigridInverse.hpp"
#include "Cimmino/planning/Preconditioning.hpp"
#include "Cimmino/smoothed/FieldSplit.hpp"
#include "Cimmino/smoothed/SmoothedInverse.hpp"

namespace Cimmino::detail {
namespace {

/// GCR's directions between two restarts.
constexpr int basis = 16;

const FieldSplit& splitOf(const Facts& facts) {
  return facts.own<FieldSplit>([&] { return splitIntoFields(*facts.matrix, *facts.scaling, *facts.hints); });
}

bool coarsens(const FieldSplit::Traits& field) {
  return !field.isPrescribed && (field.isConstraint || field.nodes.canCoarsen());
}

/// Whether theory says that the method converges quickly. Every field must be symmetric and elliptic, or else
/// a mass matrix whose constraints form a graph, as in a mixed method for diffusion.
bool isCovered(const FieldSplit& split) {
  constexpr double ofGraph = 2;
  for (int f = 0; f < count(split.fields); ++f) {
    const FieldSplit::Traits& field = *split.traits[f];
    // A negative shift makes a mesh indefinite once it passes the least eigenvalue.
    const bool isIndefinite =
        !field.isConstraint && field.nodes.signedRowSum * std::pow(field.rows, 2.0 / 3) < -1;
    if (!field.isSymmetric || isIndefinite) return false;
    const bool isMassLike = split.fields[f].isEliminated && split.fields[f].isNearDiagonal;
    if (isMassLike && split.constraintsPerUnknown > ofGraph) return false;
  }
  return true;
}

/// Whether exact factors are about to be analyzed, or their analysis has just beaten this price. The search
/// for fields would then only add a tenth to a quick solve.
bool yieldsToFactors(const Situation& situation, double price) {
  if (situation.attempts.empty()) return ordersAtOnce(situation, price);
  const Attempt& last = situation.attempts.back();
  return last.outcome == Attempt::Running && last.plan.isExact && last.analysis && !last.wasReady &&
         directWork(situation.facts, *last.analysis, {"Auto"}, 1).total(situation.use.rightHandSides) < price;
}

/// On the fullest rank.
Forecast memoryOf(const Facts& facts, bool isLinear) {
  const FieldSplit& split = splitOf(facts);
  const double share = facts.fullestShare;
  constexpr double bytesPerEntry = 12, bytesPerRow = 130;
  Forecast all;
  double between = facts.entries;
  for (const auto& field : split.traits) {
    const double rows = share * field->rows;
    const double entries =
        share * (field->entries +
                 (field->isConstraint ? field->rows * std::pow(split.constraintsPerUnknown + 1, 2) : 0));
    Forecast own = smoothedForecast(rows, entries, field->nodes.size,
                                    coarsens(*field) ? field->nodes.nearNullSpace.width() : 0);
    if (!field->isSymmetric) own.megabytes = multigridMegabytes(rows, entries, true, false, isLinear);
    all.megabytes += own.megabytes;
    all.passingMegabytes =
        std::max(all.passingMegabytes, own.passingMegabytes + bytesPerEntry * entries / megabyte);
    between -= field->entries;
  }
  const double vectors = isLinear ? 0 : 2 * basis * sizeof(double);
  all.megabytes += share * (bytesPerEntry * between + (bytesPerRow + vectors) * facts.rows) / megabyte;
  return all;
}

class Fields : public PreconditioningStrategy {
 public:
  std::vector<std::string> names() const override { return {"Fields"}; }

  std::vector<Plan> offers(const Situation& situation, double priceToBeat) const override {
    const Facts& facts = situation.facts;
    const bool pinned = isPinned(situation.options);
    constexpr double perDigit = 6;
    Cost cost = costOf(rates::fields, facts, situation.digitsWanted() * perDigit);
    if (pinned) {
      refuseUnlessSquare(situation);
      if (splitOf(facts).fields.empty())
        throw InputError(
            "Strategy=Fields finds only one field in this matrix; give the fields, or leave Strategy at "
            "Auto");
    } else {
      cost.risk = situation.riskOfInexactAnswer() + riskOfGuess;
      // The two parts of a complex unknown would look like two fields.
      if (situation.options.partition.pairs || !mayPrecondition(situation, priceToBeat) ||
          cost.price(situation.use) >= priceToBeat || yieldsToFactors(situation, cost.price(situation.use)) ||
          suitabilityOf(facts).kind >= Suitability::Symmetric || splitOf(facts).fields.empty())
        return {};
      // Any other matrix gets a try only where its failure would add a tenth.
      if (!isCovered(splitOf(facts))) cost.risk += ProgressRule::trialCap * cost.price(situation.use);
    }
    const bool isLinear = situation.use.linearMap;
    Plan plan = newTrial(situation, "fields", gcrMethod, true, cost, memoryOf(facts, isLinear));
    plan.variant = {isLinear ? 1.0 : 0.0};
    plan.label = {"Block triangular", Precision::Single};
    plan.iteration.basis = basis;
    return {plan};
  }

  Assembly build(const Plan& plan, const Situation& situation, const Matrix& b,
                 const MakeBlocks& /*blocks*/) const override {
    const Facts& facts = situation.facts;
    const bool isLinear = plan.variant[0] > 0;
    const auto inner = [&facts, isLinear](int f) {
      const std::shared_ptr<const FieldSplit::Traits> field = splitOf(facts).traits[f];
      if (!field->isSymmetric) return multigrid({true, {}, isLinear});
      return (coarsens(*field) ? smoothedAggregation
                               : gaussSeidel)({{}, [field]() -> const Nodes& { return field->nodes; }});
    };
    const auto fields = [&facts]() -> const std::vector<Field>& { return splitOf(facts).fields; };
    return {byFields({fields, inner, memoryOf(facts, isLinear)})(b)};
  }

  bool stillSuits(const Plan& plan, const Situation& situation) const override {
    return !situation.use.ofProjections && (plan.variant[0] > 0 || !situation.use.linearMap) &&
           !splitOf(situation.facts).fields.empty();
  }

  std::string advice(const Situation& situation) const override {
    return isPinned(situation.options)
               ? "an inverse for each field does not suit this matrix; try Strategy=Auto"
               : "";
  }
};

}  // namespace

const Strategy* fieldsStrategy() { return instanceOf<Fields>(); }

}  // namespace Cimmino::detail
