#include "Cimmino/planning/CostModel.hpp"

namespace Cimmino::detail {

namespace {

/// A linear map is applied about this many times as often as a solve would apply it.
constexpr double usesOfALinearMap = 20;
/// The vectors of one column's iteration.
constexpr double bytesPerUnknown = 210;
constexpr double bytesPerUnknownIfWide = 670;  ///< Beyond those, for eight columns.
constexpr double bytesPerEntry = 12;

double bytesOf(const FactorOptions& factor) { return factor.precision == Precision::Single ? 4 : 8; }

/// What low rank leaves of a 3D factor's entries. Of the flops it leaves the square of that.
double compressedShare(const Analysis& size, const FactorOptions& factor) {
  return factor.compression > 0 ? std::min(1.0, std::pow(size.flops / size.entries / 600, -0.35)) : 1;
}

}  // namespace

double CostModel::forAllColumns(double share) const {
  return (1 + share * (use_.rightHandSides - 1)) * (use_.linearMap ? usesOfALinearMap : 1);
}

double CostModel::baseMegabytes() const {
  return (bytesPerEntry * facts_.entries + bytesPerUnknown * (facts_.rows + facts_.columns) / 2) *
         facts_.fullestShare / megabyte;
}

double CostModel::analysisMegabytes() const { return baseMegabytes() + 60 * facts_.entries / megabyte; }

Analysis CostModel::wholeFactor() const {
  if (analyzed_) return *analyzed_;
  const FactorSize least{facts_.entries, 20 * facts_.entries};
  const FactorSize size = facts_.factorSize().value_or(least);
  const double triangles = facts_.goal != Goal::Solution || facts_.isSymmetric() ? 1 : 2;
  return {triangles * std::max(size.flops, least.flops), triangles * std::max(size.entries, least.entries)};
}

bool CostModel::repaysDissection() const { return wholeFactor().flops > heavyFlopsPerEntry * facts_.entries; }

bool CostModel::repaysCompression() const {
  constexpr double largeFront = 800;
  return wholeFactor().flops > largeFront * wholeFactor().entries;
}

double CostModel::factorWork(const Analysis& size, const FactorOptions& factor, double ranks) const {
  const double flopsPerUnit = 170 / bytesOf(factor);
  return (size.flops * std::pow(compressedShare(size, factor), 2) / flopsPerUnit +
          (4 + bytesOf(factor)) * size.entries + 500 * facts_.rows) /
         ranks;
}

double CostModel::solveWork(const Analysis& size, const FactorOptions& factor, double ranks) const {
  return (bytesOf(factor) / 3 * size.entries * compressedShare(size, factor) + 250 * facts_.rows) / ranks;
}

Cost CostModel::sweeps(const Plan& plan) const {
  const double latency = 3000 * std::log2(2.0 * facts_.ranks);
  const double one =
      (3 * facts_.entries + 2.5 * (facts_.rows + facts_.columns)) * facts_.fullestShare + latency;
  const double copies = 4 + bytesOf(plan.recipe().factor) + (plan.split == Plan::InPlace ? 0 : bytesPerEntry);
  const double vectors = plan.isWide ? bytesPerUnknownIfWide * facts_.columns : 0;
  return {3 * one, one * std::max(forAllColumns(0.6), plan.isWide ? 4.5 : 1), 0,
          baseMegabytes() + (copies * facts_.entries + vectors) * facts_.fullestShare / megabyte};
}

Cost CostModel::oneBlock(const ProjectionRecipe& recipe) const {
  const Analysis size = wholeFactor();
  const FactorOptions& factor = recipe.factor;
  const double ranks = recipe.dissect ? std::pow(facts_.ranks, 0.9) : 1;
  const double dissection = (280 * facts_.entries + 4000 * facts_.rows) * (0.2 + 0.8 / facts_.ranks);
  const double solve = solveWork(size, factor, ranks);
  // Light factors need more steps, and now and then fail, so that exact ones are made after all.
  constexpr double riskOfLight = 0.2;
  const double risk = factor.isLight() ? riskOfLight * factorWork(size, FactorOptions(), ranks) : 0;
  const double setUp = 80 * facts_.entries + 600 * facts_.rows + (recipe.dissect ? dissection : 0) +
                       factorWork(size, factor, ranks) + risk + solve;
  // The fronts in progress take about half as much again as the factors.
  const double factors = 1.5 * bytesOf(factor) * size.entries * compressedShare(size, factor) /
                         (recipe.dissect ? facts_.ranks : 1);
  return {setUp, solve * forAllColumns(0.2),
          factor.compression > 0 ? 6.0
          : factor.isLight()     ? 3.0
                                 : 1.0,
          baseMegabytes() + (2 * bytesPerEntry * facts_.entries * facts_.fullestShare + factors) / megabyte};
}

Cost CostModel::blocks(int count, const FactorOptions& factor) const {
  // A square matrix's Gram matrix has separators twice as thick. In 3D a block's entries grow as the power
  // 4/3 of its rows.
  Analysis size = wholeFactor();
  const double triangles = facts_.goal == Goal::Solution && !facts_.isSymmetric() ? 2 : 1;
  const double thickness = facts_.goal == Goal::Solution ? 2 : 1;
  size.entries *= std::pow(thickness, 2) / triangles / std::cbrt(count);
  size.flops *= std::pow(thickness, 3) / triangles / count;
  const double ranks = std::min(count, facts_.ranks);
  const double setUp = ((count > 1 ? 60 : 30) * facts_.gramProducts() + 3000 * facts_.rows) / ranks +
                       factorWork(size, factor, ranks);
  const double iteration = solveWork(size, factor, ranks) + 4 * facts_.entries / ranks;
  constexpr double usualIterations = 300;
  return {setUp, iteration * forAllColumns(0.2),
          count > 1          ? usualIterations
          : factor.isLight() ? 6
                             : 2,
          baseMegabytes() +
              (3 * bytesPerEntry * facts_.entries + 1.2 * bytesOf(factor) * size.entries) / ranks / megabyte};
}

}  // namespace Cimmino::detail
