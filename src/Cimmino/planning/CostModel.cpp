#include "Cimmino/planning/CostModel.hpp"

namespace Cimmino::detail {
namespace {

/// The share of a 3D factor's entries that low-rank compression leaves. Of the flops it leaves the square.
double compressedShare(const Analysis& size, const FactorOptions& factor) {
  constexpr double smallestFront = 600, power = -0.35;
  return factor.compression > 0 ? std::min(1.0, std::pow(size.flops / size.entries / smallestFront, power))
                                : 1;
}

/// The same for the factors that are kept. Those on disk are not compressed.
double storedShare(const Analysis& size, const FactorOptions& factor) {
  return factor.scratchFolder.empty() ? compressedShare(size, factor) : 1;
}

/// The band of the matrix as it stands, which one pass over the rows finds.
BandShape naturalBandOf(const Matrix& b, int parts) {
  Id lower = 0;
  Id upper = 0;
  const Csr& rows = b.local();
  for (int i = 0; i < rows.rows(); ++i) {
    if (rows.length(i) == 0) continue;
    const Id row = (b.rows().first() + i) / parts;
    lower = std::max(lower, row - b.columnId(rows.index[rows.start[i]]) / parts);
    upper = std::max(upper, b.columnId(rows.index[rows.start[i + 1] - 1]) / parts - row);
  }
  if (b.rows().global() > std::numeric_limits<int>::max()) return {};
  return {static_cast<int>(b.rows().global() / parts), static_cast<int>(b.team().max(lower)),
          static_cast<int>(b.team().max(upper))};
}

const BandShape& bandOf(const Situation& situation) {
  const int parts = factorsComplex(situation.options) ? 2 : 1;
  return situation.facts.own<BandShape>([&] { return naturalBandOf(*situation.facts.matrix, parts); });
}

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

Analysis leastFactor(const Facts& facts) {
  constexpr double flopsPerEntry = 20;
  return {flopsPerEntry * facts.entries, facts.entries};
}

Analysis estimatedFactor(const Facts& facts) {
  const Analysis least = leastFactor(facts);
  FactorSize size = facts.factorSize();
  if (facts.factorSizeOfWhole.isKnown()) size = facts.factorSizeOfWhole().value_or(size);
  const double triangles = facts.goal != Goal::Solution || facts.isSymmetric() ? 1 : 2;
  return {triangles * std::max(size.flops, least.flops), triangles * std::max(size.entries, least.entries)};
}

EngineWork directWork(const Facts& facts, const Analysis& size, const FactorOptions& factor, double ranks) {
  const auto byMumps = [&](double entries, double flops) {
    return mumpsWork(facts.rows, entries, flops, factor.precision);
  };
  EngineWork work = byMumps(size.entries, size.flops * std::pow(compressedShare(size, factor), 2));
  work.solve = byMumps(size.entries * storedShare(size, factor), 0).solve;
  const EngineWork bySupernodes = supernodalWork(facts.rows, size.entries, size.flops);
  if (!factor.isLeftToMumps() && bySupernodes.total(factor.solves) <= work.total(factor.solves))
    work = bySupernodes;
  // The factors are written once, and each solve reads them forward and backward.
  const double disk = factor.scratchFolder.empty() ? 0 : rates::diskPerByte * bytesOf(factor) * size.entries;
  return {work.setUp / ranks + disk, work.solve / ranks + 2 * disk, work.furtherColumn, work.analysis};
}

double factorMegabytes(const Analysis& size, const FactorOptions& factor) {
  return bytesOf(factor) * size.entries * storedShare(size, factor) / megabyte;
}

double leastDirectWork(const Facts& facts) {
  return rates::wholeAnalysis(facts.entries, facts.rows) +
         directWork(facts, leastFactor(facts), {"Auto"}, facts.ranks).total(0);
}

bool ordersAtOnce(const Situation& situation, double priceToBeat) {
  const Facts& facts = situation.facts;
  const auto& attempts = situation.attempts;
  if (situation.options.memoryBudget > 0 ||
      std::any_of(attempts.begin(), attempts.end(), std::mem_fn(&Attempt::wasReady)))
    return isSmall(facts);
  constexpr double mostLoss = 5 * negligibleWork, mostShare = 0.25;
  return isSmall(facts) || leastDirectWork(facts) < std::min(mostLoss, mostShare * priceToBeat);
}

bool factorsComplex(const SolverOptions& options) {
  return options.partition.pairs &&
         (factorsAnyKind(options.projection.solver) || options.projection.solver == "Band");
}

bool isTriangular(const Situation& situation) {
  const BandShape& shape = bandOf(situation);
  return shape.size > 0 && (shape.lower == 0 || shape.upper == 0);
}

std::optional<NarrowBand> narrowBand(const Situation& situation) {
  const Facts& facts = situation.facts;
  const ProjectionOptions& asked = situation.options.projection;
  if (situation.solver() != "Auto" || asked.precision == Precision::Single || asked.compression > 0 ||
      std::any_of(situation.attempts.begin(), situation.attempts.end(), std::mem_fn(&Attempt::hasFailed)))
    return std::nullopt;
  const bool complex = factorsComplex(situation.options);
  const BandShape& shape = bandOf(situation);
  const BandKind kind = complex ? BandKind::Complex : BandKind::Real;
  const EngineWork work = bandWork(shape, kind);
  if (shape.size == 0 || work.setUp > leastDirectWork(facts) / 2) return std::nullopt;
  const Forecast factors = bandForecast(shape, kind);
  return NarrowBand{{factors.flops, factors.entries}, work};
}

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
