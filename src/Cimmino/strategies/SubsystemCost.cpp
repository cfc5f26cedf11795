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

/// Whether the factors have longer fronts than a mesh's, and the matrix is ill-conditioned. A plan without
/// factors is then likely to cost many times its price.
bool isHardNetwork(const Facts& facts) {
  const std::optional<FactorSize>& size = facts.factorSize();
  return size && size->flops > 2.5 * std::pow(facts.rows, 2.0 / 3) * size->entries &&
         facts.conditioning() == Conditioning::Poor;
}

}  // namespace

std::shared_ptr<const RatedPartition> lookForSubsystems(const Situation& situation, double priceToBeat) {
  const Facts& facts = situation.facts;
  const PartitionOptions& options = situation.options.partition;
  if (!situation.countIsOpen() || !options.seeksSubsystems()) return nullptr;
  for (const Attempt& attempt : situation.attempts) {
    if (attempt.plan.subsystems) return attempt.plan.subsystems;
  }
  if (!situation.blocksAreOpen()) priceToBeat = HUGE_VAL;
  constexpr double mostShare = 0.05;
  const double work = (100 * facts.entries + 600 * facts.rows) / facts.ranks;
  const Load load = estimateLoad(facts, facts.fullestShare, 0);
  const double megabytes = preparingMegabytes({0, 0, 0, searchMegabytes(load.entries, load.blockRows)}, load);
  const bool pays = work <= mostShare * priceToBeat || (work <= priceToBeat && isHardNetwork(facts));
  if (!pays || megabytes > facts.budget) return nullptr;
  return facts
      .own<FoundSubsystems>([&] {
        std::optional<RatedPartition> found = findSubsystems(*facts.matrix, options);
        return FoundSubsystems{found ? std::make_shared<const RatedPartition>(std::move(*found)) : nullptr};
      })
      .blocks;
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
  cost.setUp = (200 * facts.entries + 1000 * facts.rows) / ranks + factorWork(facts, size, factor, ranks) +
               iterationsForCorrection * cost.iteration;
  cost.risk = situation.riskOfInexactAnswer();
  plan.estimateMemory(estimateLoad(facts, 1 / ranks, factorMegabytes(size, factor) / ranks),
                      situation.options, 1.5);
}

}  // namespace Cimmino::detail
