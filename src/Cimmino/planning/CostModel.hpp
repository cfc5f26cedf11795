#pragma once

#include "Cimmino/planning/Facts.hpp"
#include "Cimmino/planning/Plan.hpp"

namespace Cimmino::detail {

/// Predicts work and memory. The rates were measured on one machine; only their ratios matter.
class CostModel {
 public:
  /// Keeps both references.
  CostModel(const Facts& facts, const Use& use) : facts_(facts), use_(use) {}

  /// Replaces the estimate of one block's factors by what an analysis found.
  void learn(const Analysis& analysis) { analyzed_ = analysis; }
  /// The flops and entries of one block's factors. Short of an analysis or an estimate, a lower bound.
  Analysis wholeFactor() const;

  /// All but the iterations, which the planner knows better.
  Cost sweeps(const Plan& plan) const;
  Cost oneBlock(const ProjectionRecipe& recipe) const;
  Cost blocks(int count, const FactorOptions& factor) const;
  /// What the first rank needs to order and analyze one block.
  double analysisMegabytes() const;

  /// Whether minimum degree leaves so much fill that nested dissection repays its time.
  bool repaysDissection() const;
  /// Whether the fronts are large enough to have blocks of low rank.
  bool repaysCompression() const;

 private:
  double factorWork(const Analysis& size, const FactorOptions& factor, double ranks) const;
  double solveWork(const Analysis& size, const FactorOptions& factor, double ranks) const;
  /// The work of all the right-hand sides, where one costs 1 and each further one `share`.
  double forAllColumns(double share) const;
  double baseMegabytes() const;

  const Facts& facts_;
  const Use& use_;
  std::optional<Analysis> analyzed_;
};

/// Flops for each entry of the matrix, from which nested dissection repays taking several times as long to
/// find.
constexpr double heavyFlopsPerEntry = 5000;

}  // namespace Cimmino::detail
