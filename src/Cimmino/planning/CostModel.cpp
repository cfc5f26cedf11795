#include "Cimmino/planning/CostModel.hpp"

namespace Cimmino::detail {

namespace {

double bytesOf(const FactorOptions& factor) { return factor.precision == Precision::Single ? 4 : 8; }

/// The share of a 3D factor's entries that low-rank compression leaves. Of the flops it leaves the square.
double compressedShare(const Analysis& size, const FactorOptions& factor) {
  return factor.compression > 0 ? std::min(1.0, std::pow(size.flops / size.entries / 600, -0.35)) : 1;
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
         ranks;
}

double solveWork(const Facts& facts, const Analysis& size, const FactorOptions& factor, double ranks) {
  return (bytesOf(factor) / 3 * size.entries * compressedShare(size, factor) + 250 * facts.rows) / ranks;
}

double factorMegabytes(const Analysis& size, const FactorOptions& factor) {
  return bytesOf(factor) * size.entries * compressedShare(size, factor) / megabyte;
}

}  // namespace Cimmino::detail
