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

}  // namespace

Analysis leastFactor(const Facts& facts) {
  constexpr double flopsPerEntry = 20;
  return {flopsPerEntry * facts.entries, facts.entries};
}

Analysis estimatedFactor(const Facts& facts) {
  const Analysis least = leastFactor(facts);
  const FactorSize size = facts.factorSize().value_or(FactorSize{});
  const double triangles = facts.goal != Goal::Solution || facts.isSymmetric() ? 1 : 2;
  return {triangles * std::max(size.flops, least.flops), triangles * std::max(size.entries, least.entries)};
}

EngineWork directWork(const Facts& facts, const Analysis& size, const FactorOptions& factor, double ranks) {
  const auto byMumps = [&](double entries, double flops) {
    return mumpsWork(facts.rows, entries, flops, true, factor.precision);
  };
  EngineWork work = byMumps(size.entries, size.flops * std::pow(compressedShare(size, factor), 2));
  work.solve = byMumps(size.entries * storedShare(size, factor), 0).solve;
  const EngineWork byKlu = kluWork(facts.rows, size.entries, size.flops);
  const bool mayChoose = factor.solver == "Auto" && !factor.needsMumps() && !factor.isComplex;
  if (mayChoose && byKlu.total(factor.solves) <= work.total(factor.solves)) work = byKlu;
  // The factors are written once, and each solve reads them forward and backward.
  const double disk = factor.scratchFolder.empty() ? 0 : rates::diskPerByte * bytesOf(factor) * size.entries;
  return {work.setUp / ranks + disk, work.solve / ranks + 2 * disk};
}

double factorMegabytes(const Analysis& size, const FactorOptions& factor) {
  return bytesOf(factor) * size.entries * storedShare(size, factor) / megabyte;
}

double leastDirectWork(const Facts& facts) {
  return rates::wholeAnalysis(facts.entries, facts.rows) +
         directWork(facts, leastFactor(facts), {}, facts.ranks).setUp;
}

bool factorsComplex(const SolverOptions& options) {
  return options.partition.pairs &&
         (allowsMumps(options.projection.solver) || options.projection.solver == "Band");
}

std::optional<NarrowBand> narrowBand(const Situation& situation) {
  const Facts& facts = situation.facts;
  const ProjectionOptions& asked = situation.options.projection;
  if (asked.solver != "Auto" || asked.precision == Precision::Single || asked.compression > 0 ||
      std::any_of(situation.attempts.begin(), situation.attempts.end(), std::mem_fn(&Attempt::hasFailed)))
    return std::nullopt;
  const bool complex = factorsComplex(situation.options);
  const auto& shape = facts.own<BandShape>([&] { return naturalBandOf(*facts.matrix, complex ? 2 : 1); });
  const BandKind kind = complex ? BandKind::Complex : BandKind::Real;
  const EngineWork work = bandWork(shape, kind);
  if (shape.size == 0 || work.setUp > leastDirectWork(facts) / 2) return std::nullopt;
  const Forecast factors = bandForecast(shape, kind);
  return NarrowBand{{factors.flops, factors.entries}, work};
}

}  // namespace Cimmino::detail
