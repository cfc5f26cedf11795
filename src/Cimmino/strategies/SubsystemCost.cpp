#include "Cimmino/strategies/SubsystemCost.hpp"

#include "Cimmino/partition/Subsystems.hpp"
#include "Cimmino/planning/CostModel.hpp"
#include "Cimmino/planning/PartitionMemory.hpp"

namespace Cimmino::detail {
namespace {

/// The factors' size until they have been analyzed: that of a network, which fills in little. A Gram matrix
/// has about twice the fill of the square part.
Analysis guessFactors(const BlockGraph& blocks, Form form) {
  const double share = form == Form::Square ? 0.5 : 1;
  Analysis size;
  for (int k = 0; k < blocks.blocks(); ++k) {
    const auto rows = static_cast<double>(blocks.rows[k]);
    const double entries = share * static_cast<double>(blocks.entries[k]) * std::pow(rows, 1.0 / 6);
    size.entries += entries;
    size.flops += 3 * entries * entries / rows;
  }
  return size;
}

double searchWork(const Facts& facts) { return (60 * facts.entries + 300 * facts.rows) / facts.ranks; }

/// The move of the rows, and the analysis of the blocks.
double analysisWork(const Facts& facts, double ranks) {
  return (100 * facts.entries + 500 * facts.rows) / ranks;
}

bool maySearch(const Situation& situation) {
  return situation.countIsOpen() && situation.options.partition.seeksSubsystems();
}

std::shared_ptr<const RatedPartition> search(const Situation& situation) {
  const Facts& facts = situation.facts;
  const PartitionOptions& options = situation.options.partition;
  const Load load = estimateLoad(facts, facts.fullestShare, 0);
  if (preparingMegabytes({0, 0, 0, searchMegabytes(load.entries, load.blockRows, facts.rows)}, load) >
      facts.budget)
    return nullptr;
  return facts
      .own<FoundSubsystems>([&] {
        std::optional<RatedPartition> found = findSubsystems(*facts.matrix, options);
        return FoundSubsystems{found ? std::make_shared<const RatedPartition>(std::move(*found)) : nullptr};
      })
      .blocks;
}

}  // namespace

std::shared_ptr<const RatedPartition> likelySubsystems(const Situation& situation, double priceToBeat) {
  if (!maySearch(situation)) return nullptr;
  for (const Attempt& attempt : situation.attempts) {
    if (attempt.plan.subsystems) return attempt.plan.subsystems;
  }
  const Facts& facts = situation.facts;
  const bool mayWin = searchWork(facts) + analysisWork(facts, facts.ranks) + negligibleWork < priceToBeat;
  return !situation.blocksAreOpen() || (mayWin && facts.hasLongWeakLinks()) ? search(situation) : nullptr;
}

std::shared_ptr<const RatedPartition> subsystemsIfCheapToFind(const Situation& situation,
                                                              double priceToBeat) {
  constexpr double mostShare = 0.03;  // Below 5%, as the price is a forecast that may be high.
  return maySearch(situation) && searchWork(situation.facts) <= mostShare * priceToBeat ? search(situation)
                                                                                        : nullptr;
}

void setSubsystemCost(Plan& plan, const Situation& situation, double iterations) {
  const Facts& facts = situation.facts;
  const BlockGraph& blocks = plan.subsystems->graph;
  Analysis size = guessFactors(blocks, plan.recipe().form);
  for (const Attempt& attempt : situation.attempts) {
    if (attempt.plan.isSameAs(plan) && attempt.analysis) size = *attempt.analysis;
  }
  // Blocks are dealt out whole, so the largest bounds the speed-up.
  const auto largest = static_cast<double>(*std::max_element(blocks.rows.begin(), blocks.rows.end()));
  const double ranks = std::min<double>(facts.ranks, facts.rows / largest);
  const FactorOptions& factor = plan.recipe().factor;
  Cost& cost = plan.cost;
  cost.iteration = solveWork(facts, size, factor, ranks) + 6 * facts.entries / ranks;
  cost.iterations = iterations;
  constexpr double iterationsForCorrection = 8;
  const bool isAnalyzed = situation.hasJustAnalyzed(plan);
  cost.setUp = (isAnalyzed ? 0 : analysisWork(facts, ranks)) + factorWork(facts, size, factor, ranks) +
               iterationsForCorrection * cost.iteration;
  cost.risk = situation.riskOfInexactAnswer();
  plan.estimateMemory(estimateLoad(facts, 1 / ranks, factorMegabytes(size, factor) / ranks),
                      situation.options, 1.5);
}

}  // namespace Cimmino::detail
