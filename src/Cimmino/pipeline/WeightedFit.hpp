#pragma once

#include "Cimmino/pipeline/Pipeline.hpp"

namespace Cimmino::detail {

/// Least squares where some rows are so much heavier than others that `A^T A` and `A^T r` lose the light ones
/// to rounding. With `A = W C` and balanced rows in C, it solves the square system
///
///     [ W^-2  C ] [ multipliers ]   [ W^-1 b ]
///     [ C^T   0 ] [      x      ] = [   0    ]
///
/// in which a heavy row is a constraint, and its weight does no harm. Calls are collective.
class WeightedFit {
 public:
  /// Null unless the weights of the rows are what hides the direction `weak`, which A nearly maps to zero.
  /// `fit` is the pipeline of the least-squares system. Keeps the reference to the context.
  static std::unique_ptr<WeightedFit> ifNeeded(Context& context, const Pipeline& fit, const Panel& weak);

  /// For one column. The result's residuals are those of the square system.
  Result solve(Panel& x, const Panel& b, Findings& findings);
  /// For the search for null vectors, in terms of C. `multiply` is by A.
  FittingMaps maps(const Layout& unknowns, const PanelMap& multiply);

  /// The factors of `A = W C diag(columns)^-1`.
  struct Balance {
    std::vector<double> weights;  ///< For the owned equations and the ghosts.
    std::vector<double> columns;
  };
  WeightedFit(Context& context, const Pipeline& fit, Balance balance, double lightWeight);

 private:
  /// The right-hand side of the square system.
  Panel extended(const Panel& b) const;
  void extractUnknowns(const Panel& u, Panel& x) const;

  Context& outer_;
  Balance balance_;
  int equations_;
  std::vector<Statistics::Attempt> earlierPlans_;
  Context context_;
  Pipeline pipeline_;
};

}  // namespace Cimmino::detail
