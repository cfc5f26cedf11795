#include "Cimmino/planning/CostModel.hpp"

#include "Cimmino/direct/EngineCosts.hpp"

namespace Cimmino::detail {

namespace {

double bytesOf(const FactorOptions& factor) { return factor.precision == Precision::Single ? 4 : 8; }

/// The share of a 3D factor's entries that low-rank compression leaves. Of the flops it leaves the square.
double compressedShare(const Analysis& size, const FactorOptions& factor) {
  return factor.compression > 0 ? std::min(1.0, std::pow(size.flops / size.entries / 600, -0.35)) : 1;
}

/// The same for the factors that are kept. Those on disk are not compressed.
double storedShare(const Analysis& size, const FactorOptions& factor) {
  return factor.scratchFolder.empty() ? compressedShare(size, factor) : 1;
}

/// The work of writing the factors to disk, or of reading them, at a gigabyte a second. Ranks share the disk.
double diskWork(const Analysis& size, const FactorOptions& factor) {
  return factor.scratchFolder.empty() ? 0 : bytesOf(factor) * size.entries;
}

/// KLU2's work, if it may be chosen and would take less than MUMPS for the expected solves.
std::optional<EngineWork> workByKlu(const Facts& facts, const Analysis& size, const FactorOptions& factor) {
  if (factor.solver != "Auto" || factor.needsMumps() || factor.isComplex) return std::nullopt;
  const EngineWork klu = kluWork(facts.rows, size.entries, size.flops);
  if (klu.total(factor.solves) > mumpsWork(facts.rows, size.entries, size.flops).total(factor.solves))
    return std::nullopt;
  return klu;
}

}  // namespace

Analysis leastFactor(const Facts& facts) { return {20 * facts.entries, facts.entries}; }

Analysis estimatedFactor(const Facts& facts) {
  const Analysis least = leastFactor(facts);
  const FactorSize size = facts.factorSize().value_or(FactorSize{});
  const double triangles = facts.goal != Goal::Solution || facts.isSymmetric() ? 1 : 2;
  return {triangles * std::max(size.flops, least.flops), triangles * std::max(size.entries, least.entries)};
}

double factorWork(const Facts& facts, const Analysis& size, const FactorOptions& factor, double ranks) {
  const double flopsPerUnit = 170 / bytesOf(factor);
  return (size.flops * std::pow(compressedShare(size, factor), 2) / flopsPerUnit +
          (4 + bytesOf(factor)) * size.entries + 500 * facts.rows) /
             ranks +
         diskWork(size, factor);
}

double solveWork(const Facts& facts, const Analysis& size, const FactorOptions& factor, double ranks) {
  if (const std::optional<EngineWork> klu = workByKlu(facts, size, factor)) return klu->solve / ranks;
  return (bytesOf(factor) / 3 * size.entries * storedShare(size, factor) + 250 * facts.rows) / ranks +
         2 * diskWork(size, factor);
}

double factorMegabytes(const Analysis& size, const FactorOptions& factor) {
  return bytesOf(factor) * size.entries * storedShare(size, factor) / megabyte;
}

}  // namespace Cimmino::detail
