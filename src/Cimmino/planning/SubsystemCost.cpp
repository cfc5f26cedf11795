
#include "Cimmino/planning/CostModel.hpp"

namespace Cimmino::detail {
namespace {

/// The factors' size until they have been analyzed: that of a network, which fills in little.
Analysis guessFactors(const BlockGraph& blocks, double fill) {
  constexpr double growth = 1.0 / 6;  // Of the fill, as a power of the rows.
  constexpr double unevenness = 3;    // The flops over those of columns of equal length.
  Analysis size;
  for (int k = 0; k < blocks.blocks(); ++k) {
    const auto rows = static_cast<double>(blocks.rows[k]);
    const double entries = fill * static_cast<double>(blocks.entries[k]) * std::pow(rows, growth);
    size.entries += entries;
    size.flops += unevenness * entries * entries / rows;
  }
  return size;
}

double searchWork(const Facts& facts) {
  return rates::subsystemSearch(facts.entries, facts.rows) / facts.ranks;
}

bool maySearch(const Situation& situation) {
  return situation.countIsOpen() && situation.options.partition.seeksSubsystems();
}

}  // namespace

std::shared_ptr<const RatedPartition> likelySubsystems(const Situation& situation, double priceToBeat) {
  if (!maySearch(situation)) return nullptr;
  for (const Attempt& attempt : situation.attempts) {
    if (attempt.plan.subsystems) return attempt.plan.subsystems;
  }
  const Facts& facts = situation.facts;
  const double analysis = rates::subsystemAnalysis(facts.entries, facts.rows) / facts.ranks;
  const bool mayWin = searchWork(facts) + analysis + negligibleWork < priceToBeat;
  const bool searches =
      facts.subsystems.isKnown() || !situation.blocksAreOpen() || (mayWin && facts.hasLongWeakLinks());
  return searches ? facts.subsystems() : nullptr;
}

bool searchIfCheap(const Situation& situation, double price) {
  constexpr double mostShare = 0.03;  // Below 5%, as the price is a forecast that may be high.
  return maySearch(situation) && !situation.facts.subsystems.isKnown() &&
         searchWork(situation.facts) <= mostShare * price && !likelySubsystems(situation, 0) &&
         situation.facts.subsystems();
}

void setSubsystemCost(Plan& plan, const Situation& situation, const FactorOptions& factor, double fill,
                      double iterations) {
  const Facts& facts = situation.facts;
  const BlockGraph& blocks = plan.subsystems->graph;
  Analysis size = guessFactors(blocks, fill);
  // Another plan's analysis of the same blocks can show that the guess is too low.
  for (const Attempt& attempt : situation.attempts) {
    if (attempt.plan.subsystems && attempt.analysis && attempt.analysis->flops > size.flops)
      size = *attempt.analysis;
  }
  for (const Attempt& attempt : situation.attempts) {
    if (attempt.plan.isSameAs(plan) && attempt.analysis) size = *attempt.analysis;
  }
  // Blocks are dealt out whole, so the largest bounds the speed-up.
  const auto largest = static_cast<double>(*std::max_element(blocks.rows.begin(), blocks.rows.end()));
  const double ranks = std::min<double>(facts.ranks, facts.rows / largest);
  const EngineWork work = directWork(facts, size, factor, ranks);
  Cost& cost = plan.cost;
  cost.iteration = work.solve + rates::aroundSolve(facts.entries, facts.rows) / ranks;
  cost.iterations = iterations;
  constexpr double iterationsForCorrection = 8;
  cost.setUp =
      (situation.hasJustAnalyzed(plan) ? 0 : rates::subsystemAnalysis(facts.entries, facts.rows) / ranks) +
      work.setUp + iterationsForCorrection * cost.iteration;
  cost.risk = situation.riskOfInexactAnswer();
  plan.estimateMemory(estimateLoad(facts, 1 / ranks, factorMegabytes(size, factor) / ranks),
                      situation.options, usualDoubt);
}

}  // namespace Cimmino::detail
